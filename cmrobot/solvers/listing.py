"""A result as `cmrobot solve --json` lists it."""

import math
from collections.abc import Sequence
from typing import Any

from cmrobot.basics.quantities import Units
from cmrobot.basics.text import tidy
from cmrobot.order.data import Destination, Span
from cmrobot.solvers.precision import SingleStepPrecision
from cmrobot.solvers.results import SOURCE, SourceResult, Transfer, Vessel


def requested(span: Span | None) -> float | None:
    """The one value that a span asks for, if it has one."""
    return None if span is None else span.low if span.fixed else span.target


def _number(value: float | None) -> float | None:
    return None if value is None or math.isinf(value) else tidy(value)


def source_entry(result: SourceResult, units: Units, precision: SingleStepPrecision) -> dict[str, Any]:
    source, amount, concentration = result.source, units.amount, units.concentration_key
    pairs = list(zip(result.transfers, source.request.destinations, strict=True))
    transfers = [_transfer_entry(transfer, destination, units) for transfer, destination in pairs]
    entry = {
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
        "transfers": transfers,
        "reasons": [reason._asdict() for reason in result.reasons],
        "notes": list(result.notes),
        **(result.details or {}),
    }
    if result.remedy:
        entry["remedy"] = result.remedy._asdict()
    if result.sample is not None:
        entry |= {"sample": result.sample + 1, "control": source.control or None}
        entry["intermediates"] = _add_route(result.route, source.request.destinations, transfers, units)
    elif precision.stated and result.feasible:
        stock = precision.of_source(source.volume, result.dilution)
        for listed, ((name, volume, _, top_off), each) in zip(transfers, pairs, strict=True):
            if volume and not each.in_source:
                listed["expected_cv"] = precision.of_well(stock, name, volume, top_off, each.initial_volume)
    return entry


def _transfer_entry(transfer: Transfer, destination: Destination, units: Units) -> dict[str, Any]:
    total = destination.initial_volume + transfer.volume + transfer.top_off
    achieved = (destination.initial_amount + transfer.amount) / total if transfer.volume else 0.0
    asked = destination.unreached or requested(destination.concentration)
    return {
        "destination": transfer.destination,
        "volume_uL": tidy(transfer.volume),
        f"amount_{units.amount}": tidy(transfer.amount),
        "top_off_uL": tidy(transfer.top_off),
        f"concentration_{units.concentration_key}": tidy(achieved),
        "copies": destination.copies,
        f"requested_amount_{units.amount}": _number(requested(destination.amount)),
        f"requested_concentration_{units.concentration_key}": _number(asked),
    }


def _add_route(
    route: Sequence[Vessel], destinations: Sequence[Destination], transfers: list[dict[str, Any]], units: Units
) -> list[dict[str, Any]]:
    """Give each transfer its points, and return the intermediates. Wells that are made alike are listed once."""
    intermediates: list[dict[str, Any]] = []
    names, concentration = {SOURCE: "source"}, f"concentration_{units.concentration_key}"
    points: list[dict[object, dict[str, Any]]] = [{} for _ in destinations]
    for at, (slot, parent, fill, _, left, partial, discard) in enumerate(route):
        names[at] = f"point {slot.point + 1}" if slot else f"intermediate {len(intermediates) + 1}"
        if slot and (slot.point, fill, partial) in points[slot.destination]:
            points[slot.destination][slot.point, fill, partial]["wells"] += 1
            continue
        entry = {
            "from": names[parent] if fill.volume else None,
            "volume_uL": tidy(fill.volume),
            "solvent_uL": tidy(fill.solvent),
            "diluent_uL": tidy(fill.diluent),
            "premix_uL": tidy(fill.premix),
            "discard_uL": tidy(discard),
            "final_volume_uL": tidy(left),
            concentration: tidy(fill.concentration),
            "solvent_fraction": tidy(fill.share),
            "expected_cv": fill.cv,
        }
        if slot is None:
            intermediates.append(entry)
            continue
        each = destinations[slot.destination]
        asked = each.series[slot.point] if each.series else each.unreached or requested(each.concentration)
        entry |= {f"requested_{concentration}": _number(asked), "wells": 1, "partial": partial}
        points[slot.destination][slot.point, fill, partial] = {"point": slot.point + 1, **entry}
    for transfer, made in zip(transfers, points, strict=True):
        transfer["points"] = sorted(made.values(), key=lambda entry: entry["point"])
        if made:
            transfer[concentration] = next(iter(made.values()))[concentration]
    return intermediates
