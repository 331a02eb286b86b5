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
    asked, source = section.layout.order, racks[0]
    if section.layout.grid:
        return "grid"
    if picked or section.points * section.replicates > 1:
        if asked in ("positions", "quadrants"):
            raise InputError(
                f'{origin}: layout: "{asked}" has one well for each well of the stock, which rules out picks, a series '
                'and replicates. Use order = "columns".'
            )
        return asked or ("blocks" if section.points > 1 else "columns")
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
        return _in_turn(len(rows), section, pattern, reserved, target, origin)
    labels, seats = _in_place([row[:2] for row in rows], pattern, source, target)
    if reserved and (clash := next((well for _, well in seats if well in reserved), None)):
        raise InputError(f'{origin}: layout: a source would land on {clash}, which is reserved. Use order = "columns".')
    return Seating(labels, [(each,) for each in seats])


def numbered(plates: int) -> list[str]:
    return [f"p{number + 1}" for number in range(plates)]


def _ratio(large: Labware, small: Labware) -> int:
    """How many wells of `large` lie along one of `small`: 2 from 96 to 384. It is 0 where they do not interleave."""
    ratio = large.rows // small.rows
    return ratio if ratio > 1 and (large.rows, large.columns) == (small.rows * ratio, small.columns * ratio) else 0


def _in_place(
    addresses: Sequence[tuple[str, str]], pattern: str, source: Labware, target: Labware
) -> tuple[list[str], list[Seat]]:
    racks = {plate: number for number, plate in enumerate(dict.fromkeys(plate for plate, _ in addresses))}
    if pattern == "positions":
        return list(racks), [(racks[plate], well) for plate, well in addresses]

    seats = []
    if ratio := _ratio(source, target):
        corners = [(racks[plate], *(index % ratio for index in position(well))) for plate, well in addresses]
        numbers = {corner: number for number, corner in enumerate(sorted(set(corners)))}
        for corner, (_, well) in zip(corners, addresses, strict=True):
            row, column = position(well)
            seats.append((numbers[corner], well_name(row // ratio, column // ratio)))
        names = list(racks)
        return [f"{names[rack]}-{well_name(row, column)}" for rack, row, column in numbers], seats

    ratio = _ratio(target, source)
    for plate, well in addresses:
        number, quadrant = divmod(racks[plate], ratio * ratio)
        row, column = position(well)
        seats.append((number, well_name(ratio * row + quadrant // ratio, ratio * column + quadrant % ratio)))
    return numbered(math.ceil(len(racks) / ratio**2)), seats


def _in_turn(
    samples: int, section: DestinationSection, pattern: str, reserved: Collection[str], target: Labware, origin: str
) -> Seating:
    """A sample's wells stay on one plate, and a series stays in one line unless that would take more plates."""
    points, replicates = section.points, section.replicates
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
            runs = _runs(_shuffled(free, f"{section.layout.seed or 0} {number}"), points)
        for start in range(0, min(each, samples - len(seats)) * replicates, replicates):
            seats.append(tuple((number, well) for run in runs[start : start + replicates] for well in run))
    return Seating(numbered(plates), seats)


def _runs(wells: Sequence[str], length: int) -> list[_Run]:
    return [tuple(wells[start : start + length]) for start in range(0, len(wells) - length + 1, length)]


def _shuffled(wells: Sequence[str], seed: str) -> list[str]:
    """By a hash, because `random.shuffle` may change from one Python to the next."""
    return sorted(wells, key=lambda well: hashlib.sha256(f"{seed} {well}".encode()).digest())
