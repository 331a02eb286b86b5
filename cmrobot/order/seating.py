"""Which wells of a destination's plates each source goes to."""

import hashlib
import math
from collections.abc import Mapping, Sequence

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.basics.wells import position, well_name
from cmrobot.hardware.labware import Labware
from cmrobot.order.arrangement import quadrant_ratio
from cmrobot.order.data import Destination, Seat, Seating

_Address = tuple[str, str]
_Run = tuple[str, ...]  # the wells of one series, or a single well


def seat(
    addresses: Sequence[_Address], destination: Destination, source: Labware, target: Labware, origin: str
) -> Seating:
    """Seats for the sources at `addresses`, in their order."""
    if destination.layout not in ("positions", "quadrants"):
        return _in_turn(len(addresses), destination, target, origin)
    labels, seats = _in_place(addresses, destination, source, target)
    if destination.reserved and (clash := next((well for _, well in seats if well in destination.reserved), None)):
        raise InputError(f'{origin}: layout: a source would land on {clash}, which is reserved. Use order = "columns".')
    return Seating(labels, [(each,) for each in seats])


def seat_as_drawn(compounds: Sequence[str], drawn: Mapping[str, tuple[Seat, ...]]) -> Seating:
    plates = 1 + max((number for seats in drawn.values() for number, _ in seats), default=0)
    return Seating(_numbered(plates), [drawn.get(compound, ()) for compound in compounds])


def _numbered(plates: int) -> list[str]:
    return [f"p{number + 1}" for number in range(plates)]


def _in_place(
    addresses: Sequence[_Address], destination: Destination, source: Labware, target: Labware
) -> tuple[list[str], list[Seat]]:
    racks = {plate: number for number, plate in enumerate(dict.fromkeys(plate for plate, _ in addresses))}
    if destination.layout == "positions":
        return list(racks), [(racks[plate], well) for plate, well in addresses]

    seats = []
    if ratio := quadrant_ratio(source, target):
        corners = [(racks[plate], *(index % ratio for index in position(well))) for plate, well in addresses]
        numbers = {corner: number for number, corner in enumerate(sorted(set(corners)))}
        for corner, (_, well) in zip(corners, addresses, strict=True):
            row, column = position(well)
            seats.append((numbers[corner], well_name(row // ratio, column // ratio)))
        names = list(racks)
        return [f"{names[rack]}-{well_name(row, column)}" for rack, row, column in numbers], seats

    ratio = quadrant_ratio(target, source)
    for plate, well in addresses:
        number, quadrant = divmod(racks[plate], ratio * ratio)
        row, column = position(well)
        seats.append((number, well_name(ratio * row + quadrant // ratio, ratio * column + quadrant % ratio)))
    return _numbered(math.ceil(len(racks) / ratio**2)), seats


def _in_turn(samples: int, destination: Destination, target: Labware, origin: str) -> Seating:
    """A sample's wells stay on one plate, and a series stays in one line unless that would take more plates."""
    points, replicates = destination.points, destination.replicates
    grid = [[well_name(row, column) for column in range(target.columns)] for row in range(target.rows)]
    across = destination.layout in ("rows", "blocks")
    lines = [
        [well for well in line if well not in destination.reserved]
        for line in (grid if across else zip(*grid, strict=True))
    ]
    free = [well for line in lines for well in line]
    if len(free) < points * replicates:
        raise InputError(
            f"{origin}: each compound takes {count(points * replicates, 'well')}, and '{target.name}' has "
            f"{len(free)} free. Reserve fewer wells, ask for fewer points, or use copies in place of replicates."
        )

    def plates_for(runs: Sequence[_Run]) -> float:
        return math.ceil(samples / (len(runs) // replicates)) if len(runs) >= replicates else math.inf

    by_line = [_runs(line, points) for line in lines]
    if destination.layout == "blocks":
        unbroken = [runs[at] for at in range(max(map(len, by_line))) for runs in by_line if at < len(runs)]
    else:
        unbroken = [run for runs in by_line for run in runs]
    runs = min(unbroken, _runs(free, points), key=plates_for)

    seats: list[tuple[Seat, ...]] = []
    plates, each = int(plates_for(runs)), len(runs) // replicates
    for number in range(plates):
        if destination.layout == "random":
            runs = _runs(_shuffled(free, f"{destination.seed} {number}"), points)
        for start in range(0, min(each, samples - len(seats)) * replicates, replicates):
            seats.append(tuple((number, well) for run in runs[start : start + replicates] for well in run))
    return Seating(_numbered(plates), seats)


def _runs(wells: Sequence[str], length: int) -> list[_Run]:
    return [tuple(wells[start : start + length]) for start in range(0, len(wells) - length + 1, length)]


def _shuffled(wells: Sequence[str], seed: str) -> list[str]:
    """By a hash, because `random.shuffle` may change from one Python to the next."""
    return sorted(wells, key=lambda well: hashlib.sha256(f"{seed} {well}".encode()).digest())
