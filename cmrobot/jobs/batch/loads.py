"""An order becomes loads, one at a time, each with no more of the order than it needs."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from statistics import median_low

from cmrobot.jobs.batch.names import PlateNames, rename_plates
from cmrobot.jobs.batch.packing import Room, Supplies, Unit, pack
from cmrobot.jobs.batch.pieces import split_plan
from cmrobot.jobs.batch.places import Places
from cmrobot.jobs.batch.task import Load
from cmrobot.order.data import Order, Source
from cmrobot.order.tables import TableSpec
from cmrobot.plan.build import build_plan
from cmrobot.plan.data import Plan
from cmrobot.solvers.solution import Solution, solve

# So many source plates are solved to see what tips and solvent one takes. Their median does not follow one odd rack.
SAMPLE = 3
# Racks that each overfill the deck are cut together, so that the last copies of one share a load with the next's first.
CUT_TOGETHER = 8

Loads = Iterator[tuple[Load, float]]  # each with the share of its order that is done after it


class Cutter:
    """Names the plates of all the orders at the start, so that a clash is found before anything is written."""

    def __init__(self, orders: Sequence[Order], sources: Collection[str]) -> None:
        self._names = PlateNames(sources)
        self._first = Places(orders[0])
        planned = [self._first.names, *(Places(order).names for order in orders[1:])]
        for order, names in zip(orders, planned, strict=True):
            self._names.reserve(order, {destination: [*chain(*plates)] for destination, plates in names.items()})
        self._renamed = [
            self._names.claim(order, number, [*chain(*chain(*names.values()))])
            for number, (order, names) in enumerate(zip(orders, planned, strict=True), start=1)
        ]

    def cut(self, index: int, order: Order, formats: tuple[str, ...]) -> Loads:
        """The loads of the batch's order `index`, which is as it now stands."""
        renamed = self._renamed[index]
        if order.separable:
            loads = _by_plates(order, Places(order) if index else self._first, renamed, formats)
            # What is wrong with the whole order shows in making its first load.
            return chain([next(loads)], loads)
        solution = solve(order)
        plan = build_plan(solution)
        intermediates = [plate.name for plate in plan.plates if plate.role == "intermediate"]
        plan = rename_plates(plan, renamed | self._names.claim(order, index + 1, intermediates))
        return _by_moves(solution, plan, formats)


def _by_plates(order: Order, places: Places, renamed: dict[str, str], formats: tuple[str, ...]) -> Loads:
    """Whole source plates go to the workers unsolved. Which share a load depends on their shape, not their volumes."""
    room = Room(order, formats)
    plates = {rack: (rack, *places.filled_from(rack)) for rack in places.racks}
    small = [rack for rack in plates if len(plates[rack]) <= room.sites]
    typical, wells = _typical(order, small, places, room) if len(small) > 1 else (Supplies(), 1)
    units = [Unit(plates[rack], typical.scaled(len(places.racks[rack]) / wells)) for rack in plates]

    done = 0
    for too_large, group in groupby(pack(units, room), lambda load: len(load[0].plates) > room.sites):
        loads = list(group)
        if too_large:
            loads = [[*chain(*loads[start : start + CUT_TOGETHER])] for start in range(0, len(loads), CUT_TOGETHER)]
        for load in loads:
            racks = [unit.plates[0] for unit in load]
            part, layout = _part(order, places.sources(racks)), places.layout(racks)
            names = {name: renamed[name] for unit in load for name in unit.plates if name in renamed}
            if too_large:
                solution = solve(part)
                pieces = _by_moves(solution, rename_plates(build_plan(solution, layout), names), formats)
            else:
                pieces = iter([(Load(part, formats, layout, names), 1.0)])
            for piece, share in pieces:
                yield piece, (done + share * len(part.sources)) / len(order.sources)
            done += len(part.sources)


def _typical(order: Order, racks: Sequence[str], places: Places, room: Room) -> tuple[Supplies, int]:
    """What a rack of the usual size takes, and that size."""
    size, used = median_low(len(places.racks[rack]) for rack in racks), []
    for rack in sorted(racks, key=lambda rack: abs(len(places.racks[rack]) - size))[:SAMPLE]:
        plan = build_plan(solve(replace(order, sources=tuple(places.sources([rack])))), places.layout([rack]))
        used += [room.measure(plan)] if plan.steps else []
    return Supplies(*map(median_low, zip(*used, strict=True))), size


def _by_moves(solution: Solution, plan: Plan, formats: tuple[str, ...]) -> Loads:
    total, pieces = split_plan(plan, solution.order, formats)
    indices: dict[tuple[str, str], list[int]] = {}
    for index, result in enumerate(solution.sources):
        for key in (result.source[:2], ("", result.source.compound)):
            indices.setdefault(key, []).append(index)

    def load(piece: Plan) -> Load:
        """It is about the sources that it draws from or leaves out, and the compounds that it gets from elsewhere."""
        sources = {plate.name for plate in piece.plates if plate.role == "source"}
        keys = [stock[:2] if stock.plate in sources else ("", stock.compound) for stock in piece.stocks]
        keys += [entry[:2] if entry.plate else ("", entry.compound) for entry in piece.exceptions]
        chosen = sorted({index for key in keys for index in indices.get(key, ())}) or [0]
        part = _part(solution.order, [solution.sources[index].source for index in chosen])
        results = tuple(
            solution.sources[index]._replace(source=part.sources[number], sample=None)
            for number, index in enumerate(chosen)
        )
        return Load(part, formats, plan=piece, solution=replace(solution, order=part, sources=results))

    return ((load(piece), number / total) for number, piece in enumerate(pieces, start=1))


def _part(order: Order, sources: Sequence[Source]) -> Order:
    """Some of an order, without its files and row numbers, so that a run stays the same wherever its rows stand."""
    document = dict(order.document)
    document["sources"] = {
        key: value for key, value in document["sources"].items() if key not in TableSpec.model_fields
    }
    document["destinations"] = [
        {key: value for key, value in section.items() if key != "barcodes"}
        for section in document.get("destinations", ())
    ]
    placeless = tuple(map(_placeless, sources))
    return replace(order, origin=order.name, sources=placeless, notes=(), inputs=(), seating={}, document=document)


def _placeless(source: Source) -> Source:
    row = source.row._replace(origin=f"{source.plate} {source.well}")
    if source.pick is None and not source.spares:
        return source._replace(row=row)
    pick = source.pick and source.pick._replace(origin=source.pick.compound)
    return source._replace(row=row, pick=pick, spares=tuple(map(_placeless, source.spares)))
