"""For each infeasible source, the cheapest line to paste into the order. Each is solved before it is offered.

Cheapest means that it changes least of what is delivered: split transfers, then an intermediate plate, then larger
containers, and only then other amounts.
"""

import math
import tomllib
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief
from cmrobot.hardware.catalogue import find_labware, labware_names
from cmrobot.hardware.labware import Labware
from cmrobot.order.data import Destination, Order, Source
from cmrobot.order.load import amended
from cmrobot.solvers.remedies import NOTHING_HELPS
from cmrobot.solvers.results import Reason, Remedy, SourceResult

_TOO_SMALL = {"transfer_not_too_small", "pipettable_volumes", "backfill_not_too_small"}
_NO_ROOM = {"topped_off_destination_fits", "destination_not_overfilled"}
_NO_ROOM_IN_SOURCE = {"topped_off_source_fits", "diluted_source_fits"}
_TOO_WEAK = {"dilution_cannot_concentrate", "solvent_share"}
_TOO_MUCH = {"enough_compound", "transfer_not_too_large", *_NO_ROOM}
_SHARES = (0.8, 0.6, 0.4, 0.2, 0.1)
_LARGER_TRIED = 4


def with_offers(order: Order, results: Sequence[SourceResult], works: Callable[[Order], bool]) -> list[SourceResult]:
    found: dict[object, Remedy | None] = {}
    offered = list(results)
    for at, result in enumerate(results):
        if result.feasible:
            continue
        source = result.source if result.sample is None else order.sources[result.sample]
        key = id(source.request), *((well.amount, well.volume) for well in (source, *source.spares)), result.reasons
        if key not in found:
            found[key] = _cheapest(order, source, result, works)
        offered[at] = result._replace(remedy=found[key], reasons=_with_line(result.reasons, found[key]))
    return offered


def pasted(document: Mapping[str, Any], remedy: Remedy) -> dict[str, Any]:
    change = tomllib.loads(remedy.line)
    if remedy.table == "sources":
        change = {"sources": {**document["sources"], **change}}
    elif remedy.table:
        sections = document["destinations"]
        change = {remedy.table: [each | change if each["name"] == remedy.destination else each for each in sections]}
    return {**document, **change}


def _with_line(reasons: tuple[Reason, ...], remedy: Remedy | None) -> tuple[Reason, ...]:
    if remedy is None:
        return reasons
    place = {"": "at the top of the order", "sources": "under [sources]"}.get(remedy.table, f"for {remedy.destination}")
    rule, message = reasons[-1]
    message = message.removesuffix(NOTHING_HELPS).rstrip()
    return (*reasons[:-1], Reason(rule, f"{message} It works with this line {place}: {remedy.line}"))


def _cheapest(order: Order, source: Source, result: SourceResult, works: Callable[[Order], bool]) -> Remedy | None:
    if source.control or result.source.control or not any(well.amount for well in (source, *source.spares)):
        return None

    def solves(document: Mapping[str, Any]) -> bool:
        try:
            return works(amended(order, source, document))
        except InputError:
            return False

    # What fails only beside other samples cannot be shown to work by solving it alone.
    if order.routed and solves(order.document):
        return None
    helps = cache(lambda remedy: _is_proven(remedy, order, result) or solves(pasted(order.document, remedy)))
    return next(filter(helps, _candidates(order, result, helps)), None)


def _is_proven(remedy: Remedy, order: Order, result: SourceResult) -> bool:
    """The search for a reason has solved its own line, which stands as it is where the order gives no third value."""
    if order.routed or remedy != result.remedy:
        return False
    asked = (each for each in result.source.request.destinations if each.name == remedy.destination)
    return any(len(each.stated) < 3 and each.unreached is None for each in asked)


def _candidates(order: Order, result: SourceResult, helps: Callable[[Remedy], bool]) -> Iterator[Remedy]:
    rules, source = {reason.rule for reason in result.reasons}, result.source
    destinations = [each for each in source.request.destinations if each.replicates and not each.in_source]
    if "transfer_not_too_large" in rules:
        yield Remedy("", "", "split = true")
    if rules & _TOO_SMALL and not order.intermediates and destinations and source.request.measured:
        plate = "echo_384pp" if order.handler.acoustic else "eppendorf_96_wellplate_500ul_Vb"
        yield Remedy("", "", f'intermediates = {{ labware = "{plate}" }}')
    for each in destinations:
        if rules & _NO_ROOM or (each.series and rules & _TOO_SMALL and not order.handler.acoustic):
            for name in _larger(each.labware, each.max_volume, order):
                yield Remedy("destinations", each.name, f'labware = "{name}"')
    if rules & _NO_ROOM_IN_SOURCE:
        for name in _larger(order.source_rules.labware, order.source_rules.max_volume, order):
            yield Remedy("sources", "", f'labware = "{name}"')
    stock = source.amount / source.volume if source.volume else math.inf
    if stock < (source.request.final_concentration or 0.0):
        yield Remedy("sources", "", 'too_dilute = "take"')
    for each in destinations:
        if each.concentration and stock < each.concentration.low and not each.series:
            yield Remedy("destinations", each.name, 'too_dilute = "take"')
    if result.remedy:
        yield result.remedy
    elif order.routed:
        for each in destinations:
            yield from _asking_less(each, source, rules, order, helps)


def _asking_less(
    destination: Destination, source: Source, rules: set[str], order: Order, helps: Callable[[Remedy], bool]
) -> Iterator[Remedy]:
    unit, series = order.units.concentration, destination.series
    line = partial(Remedy, "destinations", destination.name)

    def listed(points: Sequence[float]) -> Remedy:
        written = next(each for each in order.document["destinations"] if each["name"] == destination.name)["series"]
        method = f', method = "{destination.method}"' if destination.method else ""
        if "factor" in written:
            keys = f'top = "{brief(points[0], 6)} {unit}", factor = {written["factor"]}, points = {len(points)}'
        else:
            keys = "concentrations = [" + ", ".join(f'"{brief(point, 6)} {unit}"' for point in points) + "]"
        return line(f"series = {{ {keys}{method} }}")

    if rules & _TOO_WEAK and source.volume and destination.concentration:
        strongest = source.amount / source.volume * (destination.backfill_to or destination.max_solvent or 1.0)
        if series and (reachable := [point for point in series if point <= strongest]):
            yield listed(reachable)
        elif not series:
            yield line(f'concentration = "{brief(strongest, 3)} {unit}"')
    elif rules & _TOO_SMALL and series:
        ends = sorted(set(filter(None, series)))[1:]
        lines = [listed([point for point in series if point >= weakest or not point]) for weakest in ends]
        yield from lines[bisect_left(lines, True, key=helps) :][:1]
    elif rules & _TOO_MUCH and "amount" in destination.stated and destination.amount:
        yield from (
            line(f'amount = "{brief(destination.amount.low * share, 2)} {order.units.amount}"') for share in _SHARES
        )
    elif rules & _TOO_MUCH and destination.volume:
        yield from (line(f'volume = "{brief(destination.volume * share, 2)} µL"') for share in _SHARES)


def _larger(labware: Labware | None, volume: float, order: Order) -> list[str]:
    """Of the same format, so that the layout stands, and the smallest first."""
    if labware is None:
        return []
    own = list(order.deck.labware.values()) if order.deck else []
    by_volume: dict[float, str] = {}
    for each in (*own, *_shipped()):
        if (each.rows, each.columns) == (labware.rows, labware.columns) and each.max_volume > volume:
            by_volume.setdefault(each.max_volume, each.name)
    return [by_volume[size] for size in sorted(by_volume)[:_LARGER_TRIED] if by_volume[size].isidentifier()]


@cache
def _shipped() -> list[Labware]:
    return [find_labware(name, None, "labware") for name in labware_names(None)]
