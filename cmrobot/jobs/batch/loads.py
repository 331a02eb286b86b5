"""An order becomes loads, one at a time, each with no more of the order than it needs."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from statistics import median_low

from cmrobot.jobs.batch.names import PlateNames, rename_plates
from cmrobot.jobs.batch.orders import READING_KEYS
from cmrobot.jobs.batch.packing import Room, Supplies, Unit, pack
from cmrobot.jobs.batch.pieces import split_plan
from cmrobot.jobs.batch.task import Load
from cmrobot.order.data import Order, Source
from cmrobot.plan.build import build_plan
from cmrobot.plan.data import Plan
from cmrobot.plan.layout import Layout, lay_out, name_plates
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
        self._first = orders[0], lay_out(orders[0])
        planned = [_plate_names(order, self._layout(order)) for order in orders]
        for order, names in zip(orders, planned, strict=True):
            self._names.reserve(order, names)
        self._renamed = [
            self._names.claim(order, number, [name for group in names.values() for name in group])
            for number, (order, names) in enumerate(zip(orders, planned, strict=True), start=1)
        ]

    def cut(self, index: int, order: Order, formats: tuple[str, ...]) -> Loads:
        """The loads of the batch's order `index`, which is as it now stands."""
        renamed = self._renamed[index]
        if order.separable:
            loads = _by_plates(order, self._layout(order), renamed, formats)
            # What is wrong with the whole order shows in making its first load.
            return chain([next(loads)], loads)
        solution = solve(order)
        plan = build_plan(solution)
        intermediates = [plate.name for plate in plan.plates if plate.role == "intermediate"]
        plan = rename_plates(plan, renamed | self._names.claim(order, index + 1, intermediates))
        return _by_moves(solution, plan, formats)

    def _layout(self, order: Order) -> Layout:
        return self._first[1] if order is self._first[0] else lay_out(order)


def _plate_names(order: Order, layout: Layout) -> dict[str, list[str]]:
    """The names of each destination's plates."""
    names = {}
    taken = {source.plate for source in order.sources}
    for destination in order.destinations:
        if destination.name in layout:
            copies = list(dict.fromkeys(place.plates for place in layout[destination.name].values()))
        elif destination.name in order.seating:
            origin = f"{order.origin}: destination '{destination.name}'"
            copies = name_plates(destination, order.seating[destination.name].labels, taken, origin)
        else:
            continue
        names[destination.name] = [name for group in copies for name in group]
    return names


def _by_plates(order: Order, layout: Layout, renamed: dict[str, str], formats: tuple[str, ...]) -> Loads:
    """Whole source plates go to the workers unsolved. Which share a load depends on their shape, not their volumes."""
    racks: dict[str, list[Source]] = {}
    for source in order.sources:
        racks.setdefault(source.plate, []).append(source)
    room = Room(order, formats)
    plates = {rack: (rack, *_filled_from(sources, layout)) for rack, sources in racks.items()}
    small = [racks[rack] for rack in racks if len(plates[rack]) <= room.sites]
    typical, wells = _typical(order, small, layout, room) if len(small) > 1 else (Supplies(), 1)
    units = [Unit(plates[rack], typical.scaled(len(sources) / wells)) for rack, sources in racks.items()]

    done = 0
    for too_large, group in groupby(pack(units, room), lambda load: len(load[0].plates) > room.sites):
        if too_large:
            large = [unit for load in group for unit in load]
            loads = [large[start : start + CUT_TOGETHER] for start in range(0, len(large), CUT_TOGETHER)]
        for load in loads if too_large else group:
            sources = [source for unit in load for source in racks[unit.plates[0]]]
            part = _part(order, sources)
            places = {name: {source[:2]: wells[source[:2]] for source in sources} for name, wells in layout.items()}
            names = {name: renamed[name] for unit in load for name in unit.plates if name in renamed}
            if too_large:
                solution = solve(part)
                pieces = _by_moves(solution, rename_plates(build_plan(solution, places), names), formats)
            else:
                pieces = iter([(Load(part, formats, places, names), 1.0)])
            for piece, share in pieces:
                yield piece, (done + share * len(sources)) / len(order.sources)
            done += len(sources)


def _filled_from(sources: Sequence[Source], layout: Layout) -> list[str]:
    copies = dict.fromkeys(wells[source[:2]].plates for wells in layout.values() for source in sources)
    return [name for group in copies for name in group]


def _typical(order: Order, racks: Sequence[Sequence[Source]], layout: Layout, room: Room) -> tuple[Supplies, int]:
    """What a rack of the usual size takes, and that size."""
    size = median_low(map(len, racks))
    sample = sorted(racks, key=lambda sources: abs(len(sources) - size))[:SAMPLE]
    plans = (build_plan(solve(replace(order, sources=tuple(sources))), layout) for sources in sample)
    used = [room.measure(plan) for plan in plans if plan.steps] or [Supplies()]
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
        results = (solution.sources[at]._replace(source=new) for at, new in zip(chosen, part.sources, strict=True))
        return Load(part, formats, plan=piece, results=tuple(results))

    return ((load(piece), number / total) for number, piece in enumerate(pieces, start=1))


def _part(order: Order, sources: Sequence[Source]) -> Order:
    """Some of an order, without its files and row numbers, so that a run stays the same wherever its rows stand."""
    document = dict(order.document)
    document["sources"] = {
        key: value for key, value in document["sources"].items() if key not in {*READING_KEYS, "carry"}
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
