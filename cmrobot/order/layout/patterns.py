"""The patterns in which samples fill a destination's plates: in their places, by quadrants, or in turn."""

import hashlib
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.basics.wells import position, well_name
from cmrobot.hardware.labware import Labware
from cmrobot.order.models import DestinationSection
from cmrobot.order.stock import StockRow

Seat = tuple[int, str]  # the number of one of a destination's plates, from 0, and a well
_Run = tuple[str, ...]  # the wells of one series, or a single well


class Seating(NamedTuple):
    labels: list[str]  # for each plate, what it is filled from
    seats: Sequence[Sequence[Seat]]  # for each sample, replicate after replicate and point after point


def choose_pattern(
    section: DestinationSection,
    picked: bool,
    racks: Sequence[Labware | None],
    target: Labware | None,
    rows: Sequence[StockRow],
    reserved: Collection[str],
    heads: Collection[int],
    origin: str,
) -> str:
    """Positions for an equal format; else quadrants where the 96 head stamps them into no more plates; else columns."""
    asked, source = "quadrants" if section.layout.quadrants else section.layout.order, racks[0]
    if section.layout.grid or section.lists_compounds:
        return "grid" if section.layout.grid else "table" if section.layout.table else "matrix"
    if picked or section.pool or section.points_on_a_plate * section.replicates > 1:
        if asked in ("positions", "quadrants"):
            raise InputError(
                f'{origin}: layout: "{asked}" has one well for each well of the stock, which rules out picks, a series '
                'and replicates. Use order = "columns".'
            )
        return asked or ("blocks" if section.points_on_a_plate > 1 else "columns")
    if source is None or target is None:
        return asked or "positions"
    other = next((rack for rack in racks if rack and (rack.rows, rack.columns) != (source.rows, source.columns)), None)
    if asked == "quadrants" and (other or not (_ratio(target, source) or _ratio(source, target))):
        raise InputError(
            f"{origin}: layout: '{source.name}' and '{(other or target).name}' do not interleave by quadrants, as 96 "
            'and 384 wells do. Use order = "columns".'
        )
    if asked == "positions" and (outside := next((row for row in rows if not target.has(row.well)), None)):
        raise InputError(f"{origin}: layout: '{target.name}' has no well {outside.well}. Use order = \"columns\".")
    if asked or other:
        return asked or "columns"
    if (source.rows, source.columns) == (target.rows, target.columns):
        return "columns" if reserved and any(row.well in reserved for row in rows) else "positions"
    return "quadrants" if 96 in heads and not reserved and suits_quadrants(source, target, rows) else "columns"


def suits_quadrants(source: Labware, target: Labware, rows: Sequence[StockRow]) -> bool:
    """Whether a head with fixed tips spans both plates, and quadrants would waste few wells."""
    merging, splitting = _ratio(target, source), _ratio(source, target)
    if not (source.head_stride and target.head_stride and (merging or splitting)):
        return False
    if merging:
        by_quadrant = math.ceil(len({row.plate for row in rows}) / merging**2)
    else:
        by_quadrant = len({(row.plate, *(index % splitting for index in position(row.well))) for row in rows})
    wells = target.rows * target.columns
    # Racks that are mostly full are worth a few more plates; a few scattered wells are not.
    return by_quadrant <= math.ceil(len(rows) / wells) or len(rows) >= 0.75 * by_quadrant * wells


def seat(
    rows: Sequence[StockRow],
    section: DestinationSection,
    pattern: str,
    reserved: Collection[str],
    source: Labware,
    target: Labware,
    origin: str,
) -> Seating:
    """Seats for the samples whose first wells are `rows`."""
    if pattern not in ("positions", "quadrants"):
        return in_turn(len(rows), section, pattern, reserved, target, origin)
    corners = _corners(section, source, target, origin) if pattern == "quadrants" else []
    labels, seats = _in_place([row[:2] for row in rows], corners, source, target)
    if reserved and (clash := next((well for _, well in seats if well in reserved), None)):
        raise InputError(f'{origin}: layout: a source would land on {clash}, which is reserved. Use order = "columns".')
    return Seating(labels, [(each,) for each in seats])


def over_plates(seating: Seating, points: int) -> Seating:
    """Each plate once for each point of a series, with the samples in the same wells on all."""
    seats = [
        [(plate * points + point, well) for plate, well in own for point in range(points)] for own in seating.seats
    ]
    return Seating([label for label in seating.labels for _ in range(points)], seats)


def free_wells(labware: Labware, taken: Collection[str]) -> list[str]:
    """Down the columns."""
    every = (well_name(row, column) for column in range(labware.columns) for row in range(labware.rows))
    return [well for well in every if well not in taken]


def numbered(plates: int) -> list[str]:
    return [f"p{number + 1}" for number in range(plates)]


def _ratio(large: Labware, small: Labware) -> int:
    """How many wells of `large` lie along one of `small`: 2 from 96 to 384. It is 0 where they do not interleave."""
    ratio = large.rows // small.rows
    return ratio if ratio > 1 and (large.rows, large.columns) == (small.rows * ratio, small.columns * ratio) else 0


def _corners(section: DestinationSection, source: Labware, target: Labware, origin: str) -> list[tuple[int, int]]:
    """The first well of each quadrant of the denser plate, in the order in which they are used."""
    ratio = _ratio(source, target) or _ratio(target, source)
    every = [divmod(number, ratio) for number in range(ratio * ratio)]
    named = [position(well) for well in section.layout.quadrants]
    if stray := next((corner for corner in named if corner not in every), None):
        raise InputError(
            f"{origin}: layout.quadrants: no quadrant starts at {well_name(*stray)}. Name each by its first well, from "
            f"A1 to {well_name(*every[-1])}."
        )
    # Racks may leave a quadrant empty, but no sample of a denser source is passed over.
    return named if named and _ratio(target, source) else list(dict.fromkeys([*named, *every]))


def _in_place(
    addresses: Sequence[tuple[str, str]], order: Sequence[tuple[int, int]], source: Labware, target: Labware
) -> tuple[list[str], list[Seat]]:
    """By quadrants in that `order`, or without one by positions."""
    racks = {plate: number for number, plate in enumerate(dict.fromkeys(plate for plate, _ in addresses))}
    if not order:
        return list(racks), [(racks[plate], well) for plate, well in addresses]

    seats = []
    if ratio := _ratio(source, target):
        corners = [(racks[plate], *(index % ratio for index in position(well))) for plate, well in addresses]
        ranked = sorted(set(corners), key=lambda corner: (corner[0], order.index((corner[1], corner[2]))))
        numbers = {corner: number for number, corner in enumerate(ranked)}
        for corner, (_, well) in zip(corners, addresses, strict=True):
            row, column = position(well)
            seats.append((numbers[corner], well_name(row // ratio, column // ratio)))
        names = list(racks)
        return [f"{names[rack]}-{well_name(row, column)}" for rack, row, column in numbers], seats

    ratio = _ratio(target, source)
    for plate, well in addresses:
        number, quadrant = divmod(racks[plate], len(order))
        row, column = position(well)
        seats.append((number, well_name(ratio * row + order[quadrant][0], ratio * column + order[quadrant][1])))
    return numbered(math.ceil(len(racks) / len(order))), seats


def in_turn(
    samples: int, section: DestinationSection, pattern: str, reserved: Collection[str], target: Labware, origin: str
) -> Seating:
    """A sample's wells stay on one plate, and a series stays in one line unless that would take more plates."""
    points, replicates = section.points_on_a_plate, section.replicates
    grid = [[well_name(row, column) for column in range(target.columns)] for row in range(target.rows)]
    across = pattern in ("rows", "blocks")
    lines = [[well for well in line if well not in reserved] for line in (grid if across else zip(*grid, strict=True))]
    free = [well for line in lines for well in line]
    if len(free) < points * replicates:
        raise InputError(
            f"{origin}: each compound takes {count(points * replicates, 'well')}, and '{target.name}' has "
            f"{len(free)} free. Reserve fewer wells, ask for fewer points, or use copies in place of replicates."
        )

    def plates_for(runs: Sequence[_Run]) -> float:
        return math.ceil(samples / (len(runs) // replicates)) if len(runs) >= replicates else math.inf

    by_line = [_runs(line, points) for line in lines]
    if pattern == "blocks":
        unbroken = [runs[at] for at in range(max(map(len, by_line))) for runs in by_line if at < len(runs)]
    else:
        unbroken = [run for runs in by_line for run in runs]
    runs = min(unbroken, _runs(free, points), key=plates_for)

    seats: list[tuple[Seat, ...]] = []
    plates, each = int(plates_for(runs)), len(runs) // replicates
    for number in range(plates):
        if pattern == "random":
            runs = _runs(shuffled(free, f"{section.layout.seed or 0} {number}"), points)
        for start in range(0, min(each, samples - len(seats)) * replicates, replicates):
            seats.append(tuple((number, well) for run in runs[start : start + replicates] for well in run))
    return Seating(numbered(plates), seats)


def _runs(wells: Sequence[str], length: int) -> list[_Run]:
    return [tuple(wells[start : start + length]) for start in range(0, len(wells) - length + 1, length)]


def shuffled(wells: Sequence[str], seed: str) -> list[str]:
    """By a hash, because `random.shuffle` may change from one Python to the next."""
    return sorted(wells, key=lambda well: hashlib.sha256(f"{seed} {well}".encode()).digest())
