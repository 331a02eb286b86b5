"""Samples that dilute, transfer and top off can serve, handed to the solvers of a single step."""

from collections.abc import Sequence
from dataclasses import replace

from cmrobot.order.data import Order, Request, Source
from cmrobot.solvers.precision import SingleStepPrecision
from cmrobot.solvers.results import SOURCE, Fill, Slot, SourceResult, Transfer, Vessel
from cmrobot.solvers.single_step import solve_single_step


def solve_directly(
    order: Order, sources: Sequence[Source], *, reasons: bool, dilute_to: float | None = None
) -> list[SourceResult]:
    """`dilute_to` stands in for the order's."""
    handler, rules = order.handler, order.source_rules
    if any(source.pick or source.control for source in sources):
        # Picked wells lie scattered, and not all of these will be used: none is diluted for the sake of a stamp.
        handler = replace(handler, heads=tuple(head for head in handler.heads if head != 96) or (1,))
    order = replace(order, handler=handler, source_rules=replace(rules, dilute_to=dilute_to or rules.dilute_to))
    flat: dict[int, tuple[Request, object]] = {}
    alike: dict[object, list[int]] = {}
    for index, source in enumerate(sources):
        if id(source.request) not in flat:
            flat[id(source.request)] = _flattened(source.request)
        alike.setdefault(flat[id(source.request)][1], []).append(index)
    results: dict[int, SourceResult] = {}
    for indices in alike.values():
        members = tuple(sources[at]._replace(request=flat[id(sources[at].request)][0]) for at in indices)
        results.update(zip(indices, solve_single_step(replace(order, sources=members), reasons=reasons), strict=True))
    precision = SingleStepPrecision(order)
    return [_as_route(results[index], source, precision) for index, source in enumerate(sources)]


def _flattened(request: Request) -> tuple[Request, object]:
    """To a single step a replicate is one more copy. Requests of one shape differ only in their numbers."""
    destinations = tuple(
        replace(each, copies=each.copies * each.replicates, replicates=1)
        for each in request.destinations
        if each.replicates
    )
    shape = tuple((each.name, each.copies, each.stated, each.fixed, each.volume is None) for each in destinations)
    return replace(request, destinations=destinations), shape


def _as_route(result: SourceResult, source: Source, precision: SingleStepPrecision) -> SourceResult:
    made = {transfer.destination: transfer for transfer in result.transfers}
    destinations = source.request.destinations
    transfers = tuple(made.get(each.name) or Transfer(each.name, 0.0, 0.0, 0.0) for each in destinations)
    stock, vessels = precision.of_source(source.volume, result.dilution), []
    for index, (each, (_, volume, amount, top_off)) in enumerate(zip(destinations, transfers, strict=True)):
        if not volume or each.in_source:
            continue
        total, solvent = each.initial_volume + volume + top_off, 0.0 if each.diluent else top_off
        share = (each.initial_volume * each.initial_solvent + volume + solvent) / total
        cv = precision.of_well(stock, each.name, volume, top_off, each.initial_volume)
        fill = Fill(volume, solvent, top_off - solvent, 0.0, total, each.initial_amount + amount, share, cv)
        vessels += [
            Vessel(Slot(index, 0, replicate, copy), SOURCE, fill, each.diluent, total)
            for replicate in range(each.replicates)
            for copy in range(each.copies)
        ]
    return result._replace(source=source, transfers=transfers, route=tuple(vessels))
