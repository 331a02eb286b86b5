"""The routes of all sources, summed up by destination and point."""

from collections.abc import Sequence
from typing import NamedTuple

from cmrobot.basics.text import brief, count
from cmrobot.solvers.listing import requested
from cmrobot.solvers.results import SOURCE, SourceResult, Vessel
from cmrobot.solvers.solution import Solution


class Row(NamedTuple):
    """Each pair is the least and the most."""

    label: str
    wells: int
    origin: str
    volumes: tuple[float, float]
    concentrations: tuple[float, float]
    shares: tuple[float, float]
    miss: float  # the largest relative distance from the order
    cv: float | None  # the largest


def rows(results: Sequence[SourceResult]) -> list[Row]:
    groups: dict[tuple[int, str, int], list[tuple[SourceResult, Vessel]]] = {}
    for result in results:
        for vessel in result.route:
            if vessel.slot and not vessel.partial:
                key = vessel.slot.destination, result.source.control, vessel.slot.point
                groups.setdefault(key, []).append((result, vessel))
    return [_row(key[0], key[2], groups[key]) for key in sorted(groups)]


def _row(index: int, point: int, group: Sequence[tuple[SourceResult, Vessel]]) -> Row:
    source = group[0][0].source
    destination = source.request.destinations[index]
    label = " ".join(filter(None, (destination.name, source.control, str(point + 1) if destination.series else "")))
    fills = [vessel.fill for _, vessel in group]
    misses, origins = [0.0], set()
    for result, vessel in group:
        asked, fill = result.source.request.destinations[index], vessel.fill
        concentration = asked.series[point] if asked.series else asked.unreached or requested(asked.concentration)
        if concentration:
            misses.append(abs(fill.concentration / concentration - 1))
        if not asked.series and (amount := requested(asked.amount)):
            misses.append(abs(fill.amount / (asked.initial_amount + amount) - 1))
        parent = result.route[vessel.parent].slot if vessel.parent != SOURCE else None
        origins.add(f"point {parent.point + 1}" if parent else "source" if vessel.parent == SOURCE else "intermediate")
    return Row(
        label,
        len(group),
        "" if not any(fill.volume for fill in fills) else origins.pop() if len(origins) == 1 else "various",
        _ends([fill.volume for fill in fills]),
        _ends([fill.concentration for fill in fills]),
        _ends([fill.share for fill in fills]),
        max(misses),
        max((fill.cv for fill in fills if fill.cv is not None), default=None),
    )


def _ends(values: Sequence[float]) -> tuple[float, float]:
    return min(values), max(values)


def summary(results: Sequence[SourceResult], solution: Solution) -> list[str]:
    """What the tables do not show."""
    order, lines = solution.order, []
    counts = [number for result in results if (number := sum(vessel.slot is None for vessel in result.route))]
    if counts:
        each = str(counts[0]) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"
        lines.append(f"{count(sum(counts), 'intermediate well')}: {each} for each of {count(len(counts), 'source')}.")
    if shared := len(results) - len({result.sample for result in results}):
        lines.append(
            f"{count(shared, 'further well')} of stock {'is' if shared == 1 else 'are'} used where one runs short."
        )
    if discards := sum(vessel.discard > 0 for result in results for vessel in result.route):
        lines.append(f"A waste plate takes the excess of {count(discards, 'well')}, made larger for the backfill.")
    premixed = {each.slot.destination for result in results for each in result.route if each.slot and each.fill.premix}
    for index, destination in enumerate(order.destinations):
        blend = solution.blends.get(destination.name)
        if blend and blend.share:
            used = blend.premix if index in premixed else None
            premix = f", in part from wells of {brief(100 * used.share, 3)}%" if used else ""
            lines.append(f"{destination.name} is backfilled to {brief(100 * blend.share, 3)}% {order.solvent}{premix}.")
        if blend and blend.vehicle:
            lines.append(f"Each plate of {destination.name} has {count(len(destination.vehicles), 'vehicle well')}.")
    return lines
