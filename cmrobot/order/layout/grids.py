"""Layouts that a file draws, with a compound's name in each well."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.text import count
from cmrobot.basics.wells import column_order, position
from cmrobot.hardware.labware import Labware
from cmrobot.order.layout.patterns import Seat, Seating, numbered
from cmrobot.order.models import DestinationSection
from cmrobot.order.tables import read_grids

Drawn = dict[str, list[Seat]]  # each compound's wells


def read_drawn(
    path: Path, section: DestinationSection, labware: Labware | None, reserved: Collection[str], origin: str
) -> Drawn:
    """A grid's compounds, down its columns. A series is read along the rows, unless it fills whole columns."""
    drawn: Drawn = defaultdict(list)
    controls = {control.label for control in section.controls}
    for number, grid in enumerate(read_grids(path)):
        for well in sorted(grid.cells, key=column_order):
            if labware and not labware.has(well):
                raise InputError(f"{grid.origin}: '{labware.name}' has no well {well}. Correct {origin}.")
            if well not in reserved:
                drawn[grid.cells[well].strip()].append((number, well))
            elif grid.cells[well].strip() not in controls:
                raise InputError(f"{grid.origin}: {well} is reserved in {origin}. Clear the cell, or free the well.")
    if not drawn:
        raise InputError(f"{path}: the grid names no compound. Write one in each well that is to be filled.")
    points = section.points_on_a_plate
    for compound, seats in drawn.items():
        if len(seats) % points:
            raise InputError(
                f"{path}: {compound} is drawn in {count(len(seats), 'well')}, and its series has {points} points. "
                "Draw one well for each point."
            )
        columns = Counter((number, position(well)[1]) for number, well in seats)
        if any(wells % points for wells in columns.values()):
            seats.sort(key=lambda seat: (seat[0], position(seat[1])))
    return drawn


def as_drawn(compounds: Sequence[str], drawn: Drawn, spell: Callable[[str], str], origin: str) -> Seating:
    """`compounds` are the samples', and `spell` gives a name as the stock has it."""
    named: Drawn = defaultdict(list)
    for written, seats in drawn.items():
        named[spell(written)] += seats
    listed = Counter(compounds)
    for name in named:
        if name not in listed:
            raise InputError(f"{origin}: the grid draws '{name}', which is not a source. {suggest(name, listed)}")
        if listed[name] > 1:
            raise InputError(f"{origin}: '{name}' is a source twice, and the grid draws it once. Pick it once.")
    plates = 1 + max(number for seats in named.values() for number, _ in seats)
    return Seating(numbered(plates), [named.get(compound, []) for compound in compounds])
