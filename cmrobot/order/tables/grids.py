"""Find the plates that are drawn as grids in a sheet: numbers along one edge, and letters along the other."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from cmrobot.basics.wells import MAX_COLUMNS, MAX_ROWS, column_order, row_index, well_name
from cmrobot.order.tables.cells import Row, Sheet, filled, whole_number
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.headers import read_header

_TITLE_ROWS = 3
_Axis = Callable[[str], int | None]


@dataclass(frozen=True)
class Grid:
    sheet: Sheet
    top: int  # the row of the labels along its upper edge, from 0
    titles: tuple[str, ...]  # its corner cell and the lines above it, nearest first
    cells: dict[str, str]  # the text of each well that has any, down the columns
    size: tuple[int, int]  # the rows and columns that are drawn

    @property
    def where(self) -> str:
        return f"{self.sheet.where}, grid at row {self.top + 1}"


def find_grids(sheet: Sheet, findings: Findings) -> list[Grid]:
    """Grids may be stacked or side by side, and turned so that the letters run across."""
    grids = []
    taken: set[int] = set()
    for top, row in enumerate(sheet.rows):
        if top in taken:
            continue
        for across, down in ((_column, _row), (_row, _column)):
            for left, labels in _runs(row, across):
                for plate, lines in _blocks(sheet.rows, top, left - 1, down):
                    grid = _grid(sheet, top, left, labels, lines, turned=across is _row, taken=taken)
                    grids.append(replace(grid, titles=(f"Plate: {plate}", *grid.titles)) if plate else grid)
                    taken.update(lines)
                    beyond = left + len(labels)
                    edge = [str(n + 1) for n in lines if any(sheet.rows[n][beyond : beyond + 1])]
                    if edge and not any(row[beyond : beyond + 2]):
                        findings.note(f"{grid.where}: cells past its last column were not read, in rows {some(edge)}.")
    taken.update(number for grid in grids for number in range(grid.top - _TITLE_ROWS, grid.top + 1))
    if grids:
        after = range(grids[0].top, len(sheet.rows))
        if stray := [str(number + 1) for number in after if number not in taken and any(sheet.rows[number])]:
            findings.note(f"{sheet.where}: rows outside the grids were not read: {some(stray)}.")
    return grids


def _column(text: str) -> int | None:
    number = whole_number(text) if text[:1].isdigit() else None
    return number - 1 if number and number <= MAX_COLUMNS else None


def _row(text: str) -> int | None:
    row = row_index(text.upper()) if len(text) < 3 and re.fullmatch(r"[A-Z]{1,2}|[a-z]{1,2}", text) else MAX_ROWS
    return row if row < MAX_ROWS else None


def _runs(row: Row, axis: _Axis) -> Iterator[tuple[int, list[int]]]:
    """Each stretch of rising labels that starts with two in sequence, and the cell at which it starts."""
    left = 1
    while left < len(row):
        labels: list[int] = []
        for index in range(left, len(row)):
            label = axis(row[index])
            if label is None or (labels and label <= labels[-1]):
                break
            labels.append(label)
        if len(labels) > 1 and labels[1] == labels[0] + 1 and (axis(row[left - 1]) is None):
            yield left, labels
        left += len(labels) or 1


def _blocks(rows: Sequence[Row], top: int, edge: int, axis: _Axis) -> list[tuple[str, dict[int, int]]]:
    """For each plate under `top`, its name if a column gives one, and the label in the column `edge` of each row.

    Plates may share one line of numbers: the next starts where the labels or the name start afresh.
    """
    is_named = edge > 0 and read_header(rows[top][edge - 1]).field == "plate"
    blocks: list[tuple[str, dict[int, int]]] = []
    last = MAX_COLUMNS
    for number in range(top + 1, len(rows)):
        row = rows[number]
        if not any(row):
            continue
        label = axis(row[edge]) if edge < len(row) else None
        if label is None:
            break
        plate = row[edge - 1] if is_named else ""
        if label <= last or (plate and plate != blocks[-1][0]):
            blocks.append((plate, {}))
        blocks[-1][1][number] = last = label
    return blocks


def _grid(
    sheet: Sheet, top: int, left: int, labels: list[int], lines: dict[int, int], turned: bool, taken: set[int]
) -> Grid:
    cells = {}
    for number, line in lines.items():
        for label, text in zip(labels, sheet.rows[number][left:], strict=False):
            if text:
                cells[well_name(label, line) if turned else well_name(line, label)] = text
    titles = [sheet.rows[top][left - 1]]
    for number in range(top - 1, max(top - 1 - _TITLE_ROWS, -1), -1):
        if number in taken:
            break
        texts = filled(sheet.rows[number][left - 1 : left + len(labels)])
        is_label = len(texts) == 2 and read_header(texts[0]).field == "plate" and not texts[0].endswith(":")
        titles.append((": " if is_label else " ").join(texts))
    size = (max(lines.values()) + 1, labels[-1] + 1)
    ordered = {well: cells[well] for well in sorted(cells, key=column_order)}
    return Grid(sheet, top, tuple(filter(None, titles)), ordered, size[::-1] if turned else size)
