"""A solution becomes a plan: dilute, dissolve, put solvent in the destinations, transfer, and top the sources off."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from cmrobot.order.data import Destination, Order, Span
from cmrobot.plan.data import RESERVOIR_WELL, Address, LeftOut, Liquid, Move, Plan, Plate, Step, Stock, Target, Wanted
from cmrobot.plan.layout import Layout, lay_out, require_labware
from cmrobot.plan.volumes import split_evenly
from cmrobot.solvers.results import SourceResult, Transfer
from cmrobot.solvers.solution import Solution, requested


class _Delivery(NamedTuple):
    """One source's transfer into one well."""

    result: SourceResult
    destination: Destination
    transfer: Transfer
    address: Address


def build_plan(solution: Solution, layout: Layout | None = None) -> Plan:
    """The plan for the sources in `solution`. Give `layout` where they are only a part of their order."""
    order, results = solution.order, solution.sources
    layout = lay_out(order) if layout is None else layout
    feasible = [result for result in results if result.feasible]
    deliveries = [list(_deliveries(feasible, index, layout)) for index in range(len(order.destinations))]
    every = [delivery for group in deliveries for delivery in group]
    plates = _plates(order, results, every)
    solvent = Liquid(order.solvent, container_name("solvent", [plate.name for plate in plates]))
    stocks = [
        Stock(r.source.plate, r.source.well, r.source.compound, r.source.volume, r.source.amount) for r in results
    ]
    stocks += [
        Stock(*address, result.source.compound, destination.initial_volume, destination.initial_amount)
        for result, destination, _, address in every
        if destination.initial_volume or destination.initial_amount
    ]
    return Plan(
        name=order.name,
        units=order.units,
        tolerance=order.tolerance,
        handler=order.handler,
        liquids=(solvent,),
        plates=plates,
        stocks=tuple(stocks),
        steps=tuple(step for step in _steps(order, feasible, deliveries, solvent) if step.moves or step.mix),
        targets=(*map(_source_target, feasible), *map(_destination_target, every)),
        exceptions=tuple(left_out(result) for result in results if not result.feasible),
    )


def container_name(name: str, plates: Collection[str]) -> str:
    while name in plates:
        name += "_reservoir"
    return name


def left_out(result: SourceResult) -> LeftOut:
    rules = " + ".join(dict.fromkeys(reason.rule for reason in result.reasons))
    source, message = result.source, " ".join(reason.message for reason in result.reasons)
    return LeftOut(source.plate, source.well, source.compound, rules, message)


def _deliveries(results: Sequence[SourceResult], index: int, layout: Layout) -> Iterator[_Delivery]:
    for result in results:
        source, transfer = result.source, result.transfers[index]
        destination = source.request.destinations[index]
        if transfer.volume and not destination.in_source:
            place = layout[destination.name][source.plate, source.well]
            for plate in place.plates:
                yield _Delivery(result, destination, transfer, (plate, place.well))


def _plates(order: Order, results: Sequence[SourceResult], deliveries: Sequence[_Delivery]) -> tuple[Plate, ...]:
    rules = order.source_rules
    labware = require_labware(rules.labware, order.origin)
    plates = [
        Plate(name, "source", labware, rules.min_volume, rules.max_volume)
        for name in dict.fromkeys(result.source.plate for result in results)
    ]
    for name, destination in {delivery.address[0]: delivery.destination for delivery in deliveries}.items():
        labware = require_labware(destination.labware, order.origin)
        plates.append(Plate(name, "destination", labware, labware.min_volume, destination.max_volume))
    return tuple(plates)


def _steps(
    order: Order, results: Sequence[SourceResult], deliveries: Sequence[Sequence[_Delivery]], solvent: Liquid
) -> Iterator[Step]:
    name = solvent.name

    def additions(volumes: dict[Address, float]) -> tuple[Move, ...]:
        return tuple(Move(solvent.container, RESERVOIR_WELL, *at, volume) for at, volume in volumes.items() if volume)

    def dissolve(wells: Sequence[Address]) -> Step:
        plates = ", ".join(dict.fromkeys(plate for plate, _ in wells))
        return Step("dissolve", f"Shake {plates} until all powder has dissolved, and put it back", name, mix=(*wells,))

    by_address = {(result.source.plate, result.source.well): result for result in results}
    dilutions = additions({address: result.dilution for address, result in by_address.items()})
    diluted = [(move.plate, move.well) for move in dilutions]
    solutions = tuple(address for address in diluted if by_address[address].source.volume)
    yield Step("dilute", f"Dilute the sources with {name}", name, dilutions, solutions)
    yield dissolve([address for address in diluted if not by_address[address].source.volume])

    every = [delivery for group in deliveries for delivery in group]
    prefill = additions({delivery.address: delivery.transfer.top_off for delivery in every})
    yield Step("top_off", f"Put {name} into the destinations, ahead of the compounds", name, prefill)

    for group in sorted(filter(None, deliveries), key=lambda group: group[0].destination.contents):
        moves = tuple(
            Move(result.source.plate, result.source.well, *address, piece)
            for result, destination, transfer, address in group
            for piece in split_evenly(transfer.volume, destination.max_transfer, order.handler.resolution)
        )
        wet = (item for item in group if item.transfer.top_off or item.destination.initial_volume)
        mix = tuple(item.address for item in wet if not _holds_powder(item.destination))
        yield Step("transfer", f"Transfer to {group[0].destination.name}", name, moves, mix)
    yield dissolve([delivery.address for delivery in every if _holds_powder(delivery.destination)])

    top_offs = additions({address: result.top_off for address, result in by_address.items()})
    mix = tuple((move.plate, move.well) for move in top_offs)
    yield Step("top_off", f"Top the sources off with {name}", name, top_offs, mix)


def _holds_powder(destination: Destination) -> bool:
    return destination.initial_amount > 0 and destination.initial_volume == 0


def exactly(value: float | None) -> Wanted | None:
    return None if value is None else Wanted(value, value, value)


def _within(span: Span | None, achieved: float = 0.0, held: float = 0.0) -> Wanted | None:
    """What a span allows, on top of what a well `held`. Of several levels, it is the one that was chosen."""
    if span is None:
        return None
    if span.levels:
        return exactly(held + min(span.levels, key=lambda level: abs(level - achieved)))
    value = requested(span)
    return Wanted(held + span.low, held + span.high, None if value is None else held + value)


def _destination_target(delivery: _Delivery) -> Target:
    result, destination, transfer, address = delivery
    volume = exactly(destination.volume)
    if volume and "volume" not in destination.stated:
        # It follows from the other two, and their deviations may add up in it.
        volume = Wanted(destination.min_volume, None, destination.volume)
    elif volume is None and destination.min_volume:
        volume = Wanted(destination.min_volume, None, None)
    amount = _within(destination.amount, transfer.amount, destination.initial_amount)
    return Target(
        *address, result.source.compound, destination.name, amount, _within(destination.concentration), volume
    )


def _source_target(result: SourceResult) -> Target:
    source, request = result.source, result.source.request
    least, concentration = request.keep, exactly(request.final_concentration)
    for destination, transfer in zip(request.destinations, result.transfers, strict=True):
        if destination.in_source and transfer.volume:
            claimed = _within(destination.amount, transfer.amount)
            least = max(least, claimed.low if claimed else 0.0)
            concentration = _within(destination.concentration) or concentration
    amount = Wanted(least, None, None) if least else None
    return Target(source.plate, source.well, source.compound, "", amount, concentration)
