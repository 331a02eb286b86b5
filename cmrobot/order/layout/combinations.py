"""Compounds crossed with each other: every point of one with every point of the others, as a block of wells."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.basics.wells import position, well_name
from cmrobot.hardware.labware import Labware
from cmrobot.order.layout.listed import Listed
from cmrobot.order.layout.patterns import Seat, Seating, free_wells, numbered, shuffled
from cmrobot.order.layout.wanted import Ask
from cmrobot.order.models import DestinationSection
from cmrobot.order.tables import Line, Pick


def crossed(
    lines: Sequence[Line],
    section: DestinationSection,
    own: Mapping[str, Pick],
    labware: Labware | None,
    reserved: Collection[str],
    spare: int,
) -> Listed:
    """The first compound runs down the rows and the second along them; a third has a square for each of its points.

    `own` has the compounds that a hit list gives values of their own, and `spare` wells stay free on each plate.
    """
    points, plates = section.points, _Plates(section, labware, reserved, spare)
    picks, seats = list[Pick](), list[list[Seat]]()
    for line in lines:
        size = len(line.compounds)
        wells = plates.place(line, points ** (size - 1) if size < 3 else points, points**size * section.replicates)
        # A block's wells come square by square and row by row, so the last compound is the fastest to change.
        strides = [(1,), (points, 1), (points, 1, points**2)][size - 1]
        for name, stride in zip(line.compounds, strides, strict=True):
            firsts = [at for at in range(len(wells)) if at // stride % points == 0]
            seats.append([wells[first + point * stride] for first in firsts for point in range(points)])
            pick = own.get(name.casefold())
            picks.append(pick._replace(origin=line.origin) if pick else Pick(name, None, None, None, line.origin))
    asks = [Ask(0, *pick[1:4], shared=True) for pick in picks]
    return Listed(picks, asks, Seating(numbered(plates.number + 1), seats))


class _Plates:
    def __init__(
        self, section: DestinationSection, labware: Labware | None, reserved: Collection[str], spare: int
    ) -> None:
        self._section, self._labware, self._spare = section, labware, spare
        self._every = free_wells(labware, reserved) if labware else []
        if section.layout.order != "columns":
            self._every.sort(key=position)
        self.number = -1
        self._free: dict[str, None] = {}

    def place(self, line: Line, height: int, size: int) -> list[Seat]:
        """The wells of one line, all on one plate. Without labware, each well is a plate."""
        if self._labware is None:
            self.number += size
            return [(self.number - at, "A1") for at in range(size)]
        scattered = self._section.layout.order == "random"
        wells = self._running(size) if scattered else self._squares(height, size)
        if not wells:
            self.number += 1
            seed = f"{self._section.layout.seed or 0} {self.number}"
            self._free = dict.fromkeys(shuffled(self._every, seed) if scattered else self._every)
            wells = (None if scattered else self._squares(height, size)) or self._running(size)
        if not wells:
            raise InputError(
                f"{line.origin}: {' and '.join(line.compounds)} take {count(size, 'well')}, and "
                f"'{self._labware.name}' has {max(len(self._every) - self._spare, 0)} free. Ask for fewer points, use "
                "copies in place of replicates, or choose a denser plate."
            )
        for well in wells:
            del self._free[well]
        return [(self.number, well) for well in wells]

    def _running(self, size: int) -> list[str] | None:
        return list(self._free)[:size] if size + self._spare <= len(self._free) else None

    def _squares(self, height: int, size: int) -> list[str] | None:
        if size + self._spare > len(self._free):
            return None
        wells, cells = dict[str, None](), list(product(range(height), range(self._section.points)))
        for top, left in map(position, self._free):
            square = (well_name(top + row, left + column) for row, column in cells)
            if all(well in self._free and well not in wells for well in square):
                wells |= dict.fromkeys(well_name(top + row, left + column) for row, column in cells)
                if len(wells) == size:
                    return list(wells)
        return None
