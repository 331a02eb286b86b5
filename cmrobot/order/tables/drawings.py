"""Layouts that are drawn as grids of text."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import uncell
from cmrobot.order.tables import kinds
from cmrobot.order.tables.fields.headers import KINDS
from cmrobot.order.tables.files.containers import choose_sheets, open_file
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.shapes.grids import find_grids
from cmrobot.order.tables.shapes.layers import content_of
from cmrobot.order.tables.shapes.lists import plate_title, sheet_title
from cmrobot.order.tables.spec import listed


class PlateGrid(NamedTuple):
    name: str  # from its title or sheet; may be empty
    rows: int  # as many as are drawn
    columns: int
    cells: dict[str, str]  # the text of each well that has any, down the columns
    origin: str


def read_grids(path: Path, sheet: str | None = None) -> list[PlateGrid]:
    """Every plate that a file draws as a grid, with its cells as text."""
    findings = Findings()
    sheets = choose_sheets(open_file(path, findings), listed(sheet), findings)
    grids = [grid for each in sheets for grid in find_grids(each, findings)]
    for grid in grids:
        if any(content_of(replace(grid, cells=cells)) in KINDS for cells in grid.further):
            raise InputError(
                f"{grid.where}: its wells have quantities under their names, and a grid gives only names. Write "
                f'layout = {{ table = "{path.name}" }}.'
            )
    if not grids:
        kinds.refuse(sheets, *kinds.NO_TABLES, kinds.SURVEY, kinds.REPORT, kinds.SCAN)
        raise InputError(f"{path}: no plate grid was found. Put 1, 2, 3... along the top and A, B, C... down the left.")
    return [
        PlateGrid(
            plate_title([(title,) for title in grid.titles]) or next(iter(grid.titles), sheet_title(grid.sheet)),
            *grid.size,
            {well: uncell(str(text)) for well, text in grid.cells.items()},
            grid.where,
        )
        for grid in grids
    ]
