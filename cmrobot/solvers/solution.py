"""The one entrance from an order to its volumes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cmrobot.basics.quantities import Units
from cmrobot.basics.text import tidy
from cmrobot.order.data import Destination, Order, Span
from cmrobot.solvers.feasibility import solve_fixed
from cmrobot.solvers.results import SourceResult, Transfer

# Whole plates are solved together up to about this many sources, which bounds memory and paces the progress bar.
_CHUNK = 1536


@dataclass(frozen=True)
class Solution:
    """The volumes for each source of an order, or the reasons why there are none."""

    order: Order
    sources: tuple[SourceResult, ...]  # in the table's order

    @property
    def feasible(self) -> bool:
        """Whether every source can be fulfilled."""
        return all(result.feasible for result in self.sources)

    def to_dict(self) -> dict[str, Any]:
        """What `cmrobot solve --json` prints."""
        return {"format": 1, "sources": [_source_entry(result, self.order.units) for result in self.sources]}


def solve(order: Order, *, progress: Callable[[float], None] | None = None) -> Solution:
    """Decide which sources can be fulfilled, and with which volumes. An infeasible source is a result, not an error.

    `progress` is called now and then with the share of the work that is done.
    """
    solver = solve_fixed
    if not all(destination.fixed for destination in order.destinations):
        from cmrobot.solvers.distribution import optimise

        solver = optimise
    results: dict[int, SourceResult] = {}
    for chunk in _chunks(order):
        results.update(zip(chunk, solver(order, [order.sources[index] for index in chunk]), strict=True))
        if progress:
            progress(len(results) / len(order.sources))
    return Solution(order, tuple(results[index] for index in range(len(order.sources))))


def _chunks(order: Order) -> list[list[int]]:
    plates: dict[str, list[int]] = {}
    for index, source in enumerate(order.sources):
        plates.setdefault(source.plate, []).append(index)
    chunks: list[list[int]] = []
    for members in plates.values():
        if not chunks or len(chunks[-1]) + len(members) > _CHUNK:
            chunks.append([])
        chunks[-1] += members
    return chunks


def _number(value: float | None) -> float | None:
    return None if value is None or math.isinf(value) else tidy(value)


def _source_entry(result: SourceResult, units: Units) -> dict[str, Any]:
    source, amount, concentration = result.source, units.amount, units.concentration_key
    pairs = zip(result.transfers, source.request.destinations, strict=True)
    return {
        "plate": source.plate,
        "well": source.well,
        "compound": source.compound,
        f"initial_amount_{amount}": tidy(source.amount),
        "initial_volume_uL": tidy(source.volume),
        "feasible": result.feasible,
        f"range_{concentration}": result.range and [_number(end) for end in result.range],
        f"concentration_{concentration}": _number(result.concentration),
        "dilution_uL": tidy(result.dilution),
        "top_off_uL": tidy(result.top_off),
        "error": result.error,
        "transfers": [_transfer_entry(transfer, destination, units) for transfer, destination in pairs],
        "reasons": [reason._asdict() for reason in result.reasons],
        "notes": list(result.notes),
        **(result.details or {}),
    }


def requested(span: Span | None) -> float | None:
    """The one value that a span asks for, if it has one."""
    return None if span is None else span.low if span.fixed else span.target


def _transfer_entry(transfer: Transfer, destination: Destination, units: Units) -> dict[str, Any]:
    total = destination.initial_volume + transfer.volume + transfer.top_off
    achieved = (destination.initial_amount + transfer.amount) / total if transfer.volume else 0.0
    return {
        "destination": transfer.destination,
        "volume_uL": tidy(transfer.volume),
        f"amount_{units.amount}": tidy(transfer.amount),
        "top_off_uL": tidy(transfer.top_off),
        f"concentration_{units.concentration_key}": tidy(achieved),
        "copies": destination.copies,
        f"requested_amount_{units.amount}": _number(requested(destination.amount)),
        f"requested_concentration_{units.concentration_key}": _number(requested(destination.concentration)),
    }
