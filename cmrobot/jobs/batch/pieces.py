"""A plan cut into pieces, each a whole plan of its own that starts from what the earlier ones leave."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from cmrobot.jobs.batch.packing import Room, Supplies
from cmrobot.jobs.batch.sequence import Parcel, parcels_of, plates_of, sequence, widest
from cmrobot.order.data import Order
from cmrobot.plan.audit import replay
from cmrobot.plan.data import Address, LeftOut, Moves, Plan, Step, Stock, Stocks, Target, Targets, Wanted
from cmrobot.plan.ledger import Ledger
from cmrobot.plan.remains import as_stocks
from cmrobot.plan.steps import dissolve


def split_plan(plan: Plan, order: Order, formats: Sequence[str]) -> tuple[int, Iterator[Plan]]:
    """How many loads a plan takes, and their plans in order."""
    parcels = parcels_of(plan)
    if not parcels:
        return 1, iter([plan])
    drawn = plan.touched()
    room = Room(order, formats, sum(liquid.container in drawn for liquid in plan.liquids))
    loads = sequence(parcels, room.sites)
    # No plate is left half made for the sake of tips or solvent: the operator brings more.
    narrowest = max(widest(parcels, room.sites), 2)
    if narrowest < max(len(plates_of(load)) for load in loads):
        used = zip(loads, map(room.measure, pieces(plan, loads)), strict=True)
        if any(room.share(len(plates_of(load)), supplies) > 1 for load, supplies in used):
            loads = _joined(plan, sequence(parcels, narrowest), room)
    return len(loads), pieces(plan, loads)


def _joined(plan: Plan, small: list[list[Parcel]], room: Room) -> list[list[Parcel]]:
    """Small loads, joined in their order for as long as the sites, the tips and the solvent last."""
    loads: list[list[Parcel]] = []
    used = Supplies()
    for load, supplies in zip(small, map(room.measure, pieces(plan, small)), strict=True):
        used = used.plus(supplies)
        if loads and room.share(len(plates_of(loads[-1] + load)), used) <= 1:
            loads[-1] = sorted(loads[-1] + load, key=lambda parcel: parcel.number)
        else:
            loads.append(load)
            used = supplies
    return loads


def pieces(plan: Plan, loads: Sequence[Sequence[Parcel]]) -> Iterator[Plan]:
    """A well that a piece finishes has the order's target. One that it does not has to end just as the plan has it."""
    if len(loads) == 1:
        yield plan
        return
    touched = [_wells(load) for load in loads]
    last = {address: number for number, wells in enumerate(touched) for address in wells}
    first = {name: number for number in reversed(range(len(loads))) for name in plates_of(loads[number])}
    stocks: dict[Address, list[Stock]] = defaultdict(list)
    targets: dict[Address, list[Target]] = defaultdict(list)
    for stock in plan.stocks:
        stocks[stock[:2]].append(stock)
    for target in plan.targets:
        targets[target[:2]].append(target)
    ranks = {address: rank for rank, address in enumerate(dict.fromkeys([*stocks, *targets]))}
    for address in (address for address in ranks if address not in last):
        last[address] = first.get(address[0], 0)
        touched[last[address]][address] = None
    left_out: dict[int, list[LeftOut]] = defaultdict(list)
    for entry in plan.exceptions:
        left_out[first.get(entry.plate, 0)].append(entry)

    for number, load in enumerate(loads):
        wells = sorted(touched[number], key=lambda address: ranks.get(address, len(ranks)))
        names = {plate for plate, _ in wells}
        piece = replace(
            plan,
            plates=tuple(plate for plate in plan.plates if plate.name in names),
            stocks=Stocks(stock for address in wells for stock in stocks[address]),
            steps=_steps(plan, load),
            targets=Targets(),
            exceptions=tuple(left_out[number]),
        )
        ledger, ends = replay(piece), list[Target]()
        unfinished = [address for address in wells if last[address] > number]
        for address in wells:
            if last[address] > number:
                named = stocks[address] or targets[address]
                stocks[address] = as_stocks(ledger, address, named[0].compound if named else "")
                ends += _interim(stocks[address], targets[address])
            else:
                ends += targets[address]
        yield replace(piece, steps=(*piece.steps, *_tidying(ledger, unfinished)), targets=Targets(ends))


def _wells(load: Sequence[Parcel]) -> dict[Address, None]:
    wells: dict[Address, None] = {}
    for parcel in load:
        wells |= {(parcel.source, move.source_well): None for move in parcel.moves if move[0] == parcel.source}
        wells |= dict.fromkeys([*((move.plate, move.well) for move in parcel.moves), *parcel.mix])
    return wells


def _steps(plan: Plan, load: Sequence[Parcel]) -> tuple[Step, ...]:
    steps = []
    for index, group in groupby(load, lambda parcel: parcel.step):
        parcels, whole = list(group), plan.steps[index]
        moves = Moves(move for parcel in parcels for move in parcel.moves)
        mix = tuple(dict.fromkeys(address for parcel in parcels for address in parcel.mix))
        steps.append(dissolve(mix, whole.liquid) if whole.kind == "dissolve" else replace(whole, moves=moves, mix=mix))
    return tuple(steps)


def _tidying(ledger: Ledger, unfinished: Sequence[Address]) -> Iterator[Step]:
    """A well that goes on in a later run leaves this one dissolved and mixed, which is how that run takes it to be."""
    solvent, wells = ledger.plan.liquids[0].name, [(address, ledger.well(address)) for address in unfinished]
    if wet := [address for address, well in wells if ledger.powder[well] and ledger.volume[well] > 0]:
        yield dissolve(wet, solvent)
    if unmixed := tuple(address for address, well in wells if ledger.to_mix[well] and not ledger.powder[well]):
        yield Step("transfer", "Mix the wells that a later run finishes", solvent, mix=unmixed)


def _interim(stocks: Sequence[Stock], final: Sequence[Target]) -> Iterator[Target]:
    for stock in {stock.compound: stock for stock in reversed(stocks)}.values():
        amount, volume = (Wanted(value, value, None) if value else None for value in (stock.amount, stock.volume))
        alike = [each for each in final if each.compound == stock.compound] or final[:1]
        target = alike[-1] if alike else Target(*stock[:3], "")
        yield target._replace(
            compound=stock.compound,
            amount=amount,
            concentration=None,
            volume=volume,
            solvent_share=None,
            max_solvent_share=None,
            cv=None,
        )
