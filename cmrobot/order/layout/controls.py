"""Where controls stand: in the wells that the order names, or spread over the plate by count."""

import math
from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.basics.wells import column_order, position
from cmrobot.hardware.labware import Labware
from cmrobot.order.layout.patterns import free_wells
from cmrobot.order.layout.well_ranges import edge_wells, wells_in
from cmrobot.order.models import DestinationSection

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_SWAPPED = 200  # wells of one control; more than these are even enough without


def reserved_wells(section: DestinationSection, labware: Labware | None, origin: str) -> frozenset[str]:
    """The wells that get no sample, with those that are named for controls."""
    if labware is None:
        return frozenset()
    controls: dict[str, str] = {}
    for control in section.controls:
        for well in wells_in(control.wells, labware, f"{origin}: controls"):
            if well in controls:
                raise InputError(f"{origin}: '{controls[well]}' and '{control.label}' are both in {well}. Move one.")
            controls[well] = control.label
    reserved = wells_in(section.layout.reserved, labware, f"{origin}: layout.reserved")
    return frozenset([*reserved, *edge_wells(section.layout.edge, labware), *controls])


def control_wells(
    section: DestinationSection, labware: Labware | None, taken: Collection[str], origin: str
) -> list[Sequence[str]]:
    """Each control's wells. Those that are counted keep off the wells that are `taken`."""
    if labware is None or not section.controls:
        return []
    free, found = free_wells(labware, taken), list[Sequence[str]]()
    if (needed := sum(each.count or 0 for each in section.controls)) > len(free):
        raise InputError(
            f"{origin}: controls: they count {count(needed, 'well')}, and '{labware.name}' has {len(free)} free. "
            "Ask for fewer, or name their wells."
        )
    for number, control in enumerate(section.controls):
        if control.count:
            found.append(spread(control.count, free, labware, (number + 1 + (section.layout.seed or 0)) * _GOLDEN % 1))
            used = set(found[-1])
            free = [well for well in free if well not in used]
        else:
            found.append(wells_in(control.wells, labware, origin))
    return found


def spread(number: int, free: Sequence[str], labware: Labware, shift: float) -> list[str]:
    """So many of the free wells, as evenly over the rows, the columns and the plate's four quarters as they allow.

    They start from a lattice that is moved sideways by `shift`, and each is moved or swapped while that evens them out.
    """
    rows, columns = np.array(list(map(position, free))).T
    quarters = 2 * (2 * rows // labware.rows) + 2 * columns // labware.columns
    lines, stride = (rows, columns, quarters), _stride(number)
    counts = [np.zeros(line.max() + 1, int) for line in lines]
    open_rows, open_columns, chosen = np.unique(rows), np.unique(columns), list[int]()

    def book(well: int, change: int) -> None:
        for line, tally in zip(lines, counts, strict=True):
            tally[line[well]] += change

    def crowding() -> np.ndarray:
        cost = sum((tally[line] for line, tally in zip(lines, counts, strict=True)), np.zeros(len(free)))
        cost[chosen] = np.inf
        return cost

    for at in range(number):
        row = open_rows[int((at + shift) / number * len(open_rows))]
        column = open_columns[int(((at * stride + 0.5) / number + shift) % 1 * len(open_columns))]
        distance = np.hypot(rows - row, columns - column)
        distance[chosen] = np.inf
        chosen.append(int(distance.argmin()))
        book(chosen[-1], 1)
    places, moved = {(row, column): at for at, (row, column) in enumerate(zip(rows, columns, strict=True))}, True
    while moved:
        moved = False
        for _ in range(number):
            book(old := chosen.pop(0), -1)
            chosen.append(int(np.lexsort((np.hypot(rows - rows[old], columns - columns[old]), crowding()))[0]))
            book(chosen[-1], 1)
            moved |= chosen[-1] != old
        # Two wells that trade columns leave the rows and columns as they are, and may even out the quarters.
        for one, other in combinations(range(number), 2) if number <= _MOST_SWAPPED else ():
            if np.ptp(counts[2]) <= 1:
                break
            pair = chosen[one], chosen[other]
            new = [places.get((rows[a], columns[b]), pair[0]) for a, b in (pair, pair[::-1])]
            after = counts[2] + sum(
                sign * np.bincount(quarters[list(wells)], minlength=len(counts[2]))
                for sign, wells in ((1, new), (-1, pair))
            )
            if not set(new) & set(chosen) and (after**2).sum() < (counts[2] ** 2).sum():
                chosen[one], chosen[other], counts[2], moved = *new, after, True
    return sorted((free[at] for at in chosen), key=column_order)


def _stride(number: int) -> int:
    """Steps of this size visit each of so many places once, and leave the largest gaps between neighbours."""
    coprime = (step for step in range(1, number + 1) if math.gcd(step, number) == 1)
    return min(coprime, key=lambda step: abs(step / number - _GOLDEN))
