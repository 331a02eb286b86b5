"""Parts of a plate as people write them: a column, a row, a well, or a range of any of these."""

import re
from collections.abc import Iterable

from cmrobot.basics.errors import InputError
from cmrobot.basics.wells import MAX_COLUMNS, MAX_ROWS, parse_well, position, row_index, well_name
from cmrobot.hardware.labware import Labware

_Corner = tuple[int | None, int | None]  # a row and a column; None stands for all


def parse_area(text: object) -> tuple[_Corner, _Corner]:
    """Read "23", "1:2", "A", "O:P", "B3" or "A1:H2". Raises ValueError for anything else."""
    shown = str(text)[:40]
    ends = [_corner(end.strip()) for end in re.split("[:-]", shown)] if isinstance(text, str | int) else []
    corners = [end for end in ends if end]
    kinds = {(row is None, column is None) for row, column in corners}
    if isinstance(text, bool) or not 0 < len(corners) == len(ends) <= 2 or len(kinds) > 1:
        raise ValueError(f'"{shown}" is not a part of a plate. Write it like "23", "1:2", "A:B" or "A1:H2"')
    return corners[0], corners[-1]


def _corner(text: str) -> _Corner | None:
    if re.fullmatch("[0-9]+", text):
        return (None, int(text) - 1) if 0 < int(text) <= MAX_COLUMNS else None
    if re.fullmatch("[A-Za-z]{1,2}", text):
        return (row_index(text.upper()), None) if row_index(text.upper()) < MAX_ROWS else None
    try:
        return position(parse_well(text))
    except ValueError:
        return None


def wells_in(areas: Iterable[str], labware: Labware, origin: str) -> tuple[str, ...]:
    """The wells of some areas, each down its columns, and none twice."""
    wells: dict[str, None] = {}
    for area in areas:
        first, last = parse_area(area)
        rows, columns = _between(first[0], last[0], labware.rows), _between(first[1], last[1], labware.columns)
        if rows[-1] >= labware.rows or columns[-1] >= labware.columns:
            end = well_name(labware.rows - 1, labware.columns - 1)
            raise InputError(f"{origin}: \"{area}\" is not on '{labware.name}', which ends at {end}. Correct it.")
        wells |= dict.fromkeys(well_name(row, column) for column in columns for row in rows)
    return tuple(wells)


def _between(first: int | None, last: int | None, size: int) -> range:
    return range(size) if first is None or last is None else range(min(first, last), max(first, last) + 1)


def edge_wells(rings: int, labware: Labware) -> list[str]:
    return [
        well_name(row, column)
        for column in range(labware.columns)
        for row in range(labware.rows)
        if rings and min(row, column, labware.rows - 1 - row, labware.columns - 1 - column) < rings
    ]
