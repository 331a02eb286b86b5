"""A solution becomes a plan: dilute, dissolve, put solvent in the destinations, transfer, and top the sources off."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cmrobot.basics.rounding import split_evenly
from cmrobot.order.data import Destination, Order
from cmrobot.plan import common
from cmrobot.plan.common import container_name as container_name
from cmrobot.plan.common import left_out as left_out
from cmrobot.plan.data import Address, Liquid, Move, Moves, Plan, Plate, Step, Stock, Stocks, Target, Targets
from cmrobot.plan.layout import Layout, lay_out
from cmrobot.plan.routed import build_routed
from cmrobot.plan.targets import destination_target, source_target
from cmrobot.solvers.precision import SingleStepPrecision
from cmrobot.solvers.results import SourceResult, Transfer
from cmrobot.solvers.solution import Solution


class _Delivery(NamedTuple):
    """One source's transfer into one well."""

    result: SourceResult
    destination: Destination
    transfer: Transfer
    address: Address


def build_plan(solution: Solution, layout: Layout | None = None) -> Plan:
    """The plan for the sources in `solution`. Give `layout` where they are only a part of their order."""
    order, results = solution.order, solution.sources
    if order.routed:
        return build_routed(solution)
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
        stocks=Stocks(stocks),
        steps=tuple(step for step in _steps(order, feasible, deliveries, solvent) if step.moves or step.mix),
        targets=Targets([*map(source_target, feasible), *_targets(order, every)]),
        exceptions=tuple(left_out(result) for result in results if not result.feasible),
    )


def _deliveries(results: Sequence[SourceResult], index: int, layout: Layout) -> Iterator[_Delivery]:
    for result in results:
        source, transfer = result.source, result.transfers[index]
        destination = source.request.destinations[index]
        if transfer.volume and not destination.in_source:
            place = layout[destination.name][source.plate, source.well]
            for plate in place.plates:
                yield _Delivery(result, destination, transfer, (plate, place.well))


def _plates(order: Order, results: Sequence[SourceResult], deliveries: Sequence[_Delivery]) -> tuple[Plate, ...]:
    filled = {delivery.address[0]: delivery.destination for delivery in deliveries}
    return (
        *common.source_plates(order, (result.source.plate for result in results)),
        *(common.destination_plate(name, destination, order.origin) for name, destination in filled.items()),
    )


def _steps(
    order: Order, results: Sequence[SourceResult], deliveries: Sequence[Sequence[_Delivery]], solvent: Liquid
) -> Iterator[Step]:
    name = solvent.name
    yield from common.dilute_sources(results, solvent)

    every = [delivery for group in deliveries for delivery in group]
    prefill = common.additions(solvent, {delivery.address: delivery.transfer.top_off for delivery in every})
    yield Step("top_off", f"Put {name} into the destinations, ahead of the compounds", name, prefill)

    for group in sorted(filter(None, deliveries), key=lambda group: group[0].destination.contents):
        moves = Moves(
            Move(result.source.plate, result.source.well, *address, piece)
            for result, destination, transfer, address in group
            for piece in split_evenly(transfer.volume, destination.max_transfer, order.handler.resolution)
        )
        wet = (item for item in group if item.transfer.top_off or item.destination.initial_volume)
        mix = tuple(item.address for item in wet if not common.holds_powder(item.destination))
        yield Step("transfer", f"Transfer to {group[0].destination.name}", name, moves, mix)
    yield common.dissolve(
        [delivery.address for delivery in every if common.holds_powder(delivery.destination)], solvent
    )
    yield common.top_off_sources(results, solvent)


def _targets(order: Order, deliveries: Sequence[_Delivery]) -> Iterator[Target]:
    """The copies of a transfer follow each other, and differ only in their plate."""
    precision, last, target = SingleStepPrecision(order), None, None
    for result, destination, transfer, address in deliveries:
        if target is None or result is not last or target.destination != destination.name:
            last, target = result, destination_target(address, result.source.compound, destination, transfer.amount)
            if precision.stated:
                stock, held = precision.of_source(result.source.volume, result.dilution), destination.initial_volume
                target = target._replace(
                    cv=precision.of_well(stock, destination.name, transfer.volume, transfer.top_off, held)
                )
        yield Target._make((*address, *target[2:]))
