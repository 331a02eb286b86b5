"""Find the plates that are drawn as grids in a sheet: numbers along one edge, and letters along the other."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from cmrobot.basics.wells import MAX_COLUMNS, MAX_ROWS, column_order, row_index, well_name
from cmrobot.order.tables.fields.headers import read_header
from cmrobot.order.tables.files.cells import Row, Sheet, filled, whole_number
from cmrobot.order.tables.findings import Findings, some

_TITLE_ROWS = 3
_MOST_LINES = 6  # in one well
_Axis = Callable[[str], int | None]


@dataclass(frozen=True)
class Grid:
    sheet: Sheet
    top: int  # the row of the labels along its upper edge, from 0
    titles: tuple[str, ...]  # its corner cell and the lines above it, nearest first
    cells: dict[str, str]  # the text of each well that has any, down the columns
    size: tuple[int, int]  # the rows and columns that are drawn
    further: tuple[dict[str, str], ...] = ()  # the cells of each next line, where a well is drawn with several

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
                    taken.update(lines, *_further_lines(sheet.rows, top, lines, left))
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
        plate = row[edge - 1] if is_named else ""
        if blocks and _goes_on(rows, top, number, edge, max(blocks[-1][1])) and plate in ("", blocks[-1][0]):
            continue
        if label is None:
            break
        if label <= last or (plate and plate != blocks[-1][0]):
            blocks.append((plate, {}))
        blocks[-1][1][number] = last = label
    return blocks


def _goes_on(rows: Sequence[Row], top: int, number: int, edge: int, labelled: int) -> bool:
    """Whether a row may be one more line of the wells in the row `labelled`: it has no label, or the same."""
    row = rows[number]
    if number - labelled >= _MOST_LINES or row[edge + 1 : edge + 3] == rows[top][edge + 1 : edge + 3]:
        return False
    return all(map(any, rows[labelled:number])) and row[edge : edge + 1] in (("",), rows[labelled][edge : edge + 1])


def _further_lines(rows: Sequence[Row], top: int, lines: dict[int, int], left: int) -> list[dict[int, int]]:
    """Like `lines`, for the second line of each well and so on. The last row has no more of them than the others."""
    further: list[dict[int, int]] = []
    for depth in range(1, min(max((below - above for above, below in pairwise(lines)), default=1), _MOST_LINES)):
        own = {above + depth: label for above, label in lines.items() if above + depth < len(rows)}
        further.append(
            {n: label for n, label in own.items() if n not in lines and _goes_on(rows, top, n, left - 1, n - depth)}
        )
    return further


def _grid(
    sheet: Sheet, top: int, left: int, labels: list[int], lines: dict[int, int], turned: bool, taken: set[int]
) -> Grid:
    def cells_of(rows: dict[int, int]) -> dict[str, str]:
        cells = {}
        for number, line in rows.items():
            for label, text in zip(labels, sheet.rows[number][left:], strict=False):
                if text:
                    cells[well_name(label, line) if turned else well_name(line, label)] = text
        return {well: cells[well] for well in sorted(cells, key=column_order)}

    first, *further = _by_lines(cells_of(lines))
    further += filter(None, map(cells_of, _further_lines(sheet.rows, top, lines, left)))
    titles = [sheet.rows[top][left - 1]]
    for number in range(top - 1, max(top - 1 - _TITLE_ROWS, -1), -1):
        if number in taken:
            break
        texts = filled(sheet.rows[number][left - 1 : left + len(labels)])
        is_label = len(texts) == 2 and read_header(texts[0]).field == "plate" and not texts[0].endswith(":")
        titles.append((": " if is_label else " ").join(texts))
    size = (max(lines.values()) + 1, labels[-1] + 1)
    return Grid(sheet, top, tuple(filter(None, titles)), first, size[::-1] if turned else size, tuple(further))


def _by_lines(cells: dict[str, str]) -> list[dict[str, str]]:
    """Where most cells have several lines, each line says something else."""
    if sum("\n" in text for text in cells.values()) <= len(cells) / 3:
        return [cells]
    lines = {well: [line.strip() for line in text.splitlines()[:_MOST_LINES]] for well, text in cells.items()}
    depths = range(max(map(len, lines.values())))
    return [{well: own[depth] for well, own in lines.items() if any(own[depth : depth + 1])} for depth in depths]
