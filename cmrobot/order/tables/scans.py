"""Rack scans: which barcoded tube stands where. The table says what is in each tube."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.order.stock import SkippedRow
from cmrobot.order.tables import kinds
from cmrobot.order.tables.fields.columns import Columns
from cmrobot.order.tables.fields.headers import squash
from cmrobot.order.tables.fields.matching import choose_columns
from cmrobot.order.tables.files.cells import Sheet, as_well, quoted
from cmrobot.order.tables.files.containers import choose_sheets, open_file
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.rows.positions import Position, read_name, read_positions
from cmrobot.order.tables.shapes.grids import find_grids
from cmrobot.order.tables.shapes.lists import find_lists, plate_title, sheet_title
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import Options

# Scanners also write "No" before their own make of tube.
_NO_TUBE = re.compile(r"|no[a-z]{3,20}|empty(tube|well|position)?|none|na|vacant|0+")
_NO_READ = re.compile(
    r"no(read|code|scan|decode|barcode)|not?(read|decoded|scanned)|unread(able)?|error|(decode|read)?fail(ed|ure)?"
)


class Tube(NamedTuple):
    position: Position
    scan: Table
    row: int


def read_scans(paths: Sequence[Path], findings: Findings) -> dict[str, Tube]:
    """Each barcode that was read, in the order of the scans."""
    tubes: dict[str, Tube] = {}
    for path in paths:
        sheets = choose_sheets(open_file(path, findings), (), findings)
        kinds.refuse(sheets, *kinds.NO_TABLES, kinds.SURVEY, kinds.REPORT, kinds.NAMES, kinds.TRANSFERS)
        scans = [scan for sheet in sheets for scan in _scans(sheet, findings)]
        if not scans:
            raise InputError(f"{path}: this is not a rack scan. It needs a position and a tube barcode in each row.")
        for columns in scans:
            _add_tubes(columns, tubes, findings)
    return tubes


def locate(tables: list[Columns], tubes: dict[str, Tube], findings: Findings) -> list[tuple[int, int, Position]]:
    """The table, row and position of each scanned tube. An inventory lists other tubes too, and those are not read."""
    rows: dict[str, tuple[int, int]] = {}
    unpadded = {}
    others = 0
    for number, columns in enumerate(tables):
        column = columns.taken["barcode"][0]
        for row, code in enumerate(columns.table.column(column.at)):
            if code not in tubes:
                others += 1
                unpadded[code.lstrip("0")] = code
            elif (first := rows.setdefault(code, (number, row))) != (number, row):
                found = f"{quoted(code)} is also in {tables[first[0]].table.origin(first[1])},"
                findings.bad_row(columns.table, row, column.header, found, "and a tube has one row. Keep one", False)
    for code, tube in tubes.items():
        if code not in rows:
            cause = f"is not in {tables[0].table.where}. Add it there, or add skip_unusable = true under [sources]"
            if code.lstrip("0") in unpadded:
                cause = "is in the table only with other leading zeros. Export both files with barcodes as text"
            findings.bad_row(tube.scan, tube.row, "", f"the tube {quoted(code)} at {tube.position[1]}", cause)
    if others:
        findings.note(f"{tables[0].table.where}: rows whose tubes are in no scan, and so are not sources: {others:,}.")
    return [(*rows[code], tube.position) for code, tube in tubes.items() if code in rows]


def _scans(sheet: Sheet, findings: Findings) -> Iterator[Columns]:
    listings = [choose_columns(table, Options()) for table in find_lists(sheet, (), findings)]
    if listings := [columns for columns in listings if columns.placed and columns.has("barcode", "compound")]:
        yield from listings
    elif grids := [grid for grid in find_grids(sheet, findings) if grid.cells]:
        for grid in grids:
            name = plate_title([(title,) for title in grid.titles]) or sheet_title(sheet)
            places = [f"well {well}" for well in grid.cells]
            rows = list(grid.cells.items())
            table = Table(grid.where, "", "", ("well", "tube"), rows, places, name or sheet.stem, bool(name))
            yield choose_columns(table, Options())
    else:
        tables = (_headless(sheet, numbers, top) for top, numbers in _traces(sheet))
        yield from (choose_columns(table, Options()) for table in tables if table)


def _traces(sheet: Sheet) -> Iterator[tuple[int, list[int]]]:
    """The rows of each rack, after the first of the lines above them. A line that names a rack starts another."""
    top, numbers = 0, list[int]()
    for number, row in enumerate(sheet.rows):
        if numbers and plate_title([row]) and not as_well(row[0]):
            yield top, numbers
            top, numbers = number, []
        elif len(row) > 1 and any(map(as_well, row)) and not plate_title([row]):
            numbers.append(number)
    yield from [(top, numbers)] * bool(numbers)


def _headless(sheet: Sheet, numbers: Sequence[int], top: int) -> Table | None:
    """Many scanners write no header. The tubes are the column that varies, and the rack one that repeats."""
    width = max(len(sheet.rows[number]) for number in numbers)
    rows = [sheet.rows[number] + ("",) * (width - len(sheet.rows[number])) for number in numbers]
    cells = list(zip(*rows, strict=True))
    well = max(range(width), key=lambda at: len(set(filter(as_well, cells[at]))))
    codes = [at for at in range(width) if at != well and any(re.fullmatch(r"[\w-]*\d[\w-]*", c) for c in cells[at])]
    if not codes:
        return None
    tube = max(codes, key=lambda at: (len(set(cells[at])), at == well + 1))
    dated = re.compile(r"\d{4}-\d\d-\d\d|\d{1,2}")
    racks = [at for at in codes if at != tube and all(cells[at]) and not dated.fullmatch(cells[at][0])]
    names = {well: "well", tube: "tube"} | ({racks[0]: "rack"} if racks else {})
    title = plate_title(sheet.rows[top : numbers[0]])
    headers = tuple(names.get(at, "") for at in range(width))
    return Table(sheet.where, "", "", headers, rows, [n + 1 for n in numbers], title or sheet.stem, bool(title))


def _add_tubes(columns: Columns, tubes: dict[str, Tube], findings: Findings) -> None:
    table = columns.table
    column = columns.first("barcode") or columns.taken["compound"][0]
    unread = []
    for row, position in enumerate(read_positions(columns, "", findings)):
        code = read_name(columns, row, column, findings) if position else None
        if position is None or code is None:
            continue
        if any(_NO_READ.fullmatch(squash(text)) for text in table.rows[row]):
            unread.append(" ".join(position))
            message = f"{table.origin(row)}: the scanner could not read the tube here. Scan the rack again."
            findings.skipped.append(SkippedRow(*position, "unread tube", "unusable_row", message))
        elif not _NO_TUBE.fullmatch(squash(code)):
            first = tubes.setdefault(code, Tube(position, table, row))
            if first.position != position:
                found = f"{quoted(code)} was also scanned at {' '.join(first.position)},"
                findings.bad_row(table, row, column.header, found, "and a tube has one place. Scan again", False)
    if unread:
        findings.note(
            f"{table.where}: NO READ at {some(unread, shown=96)}. Any tube there is left out; scan again to use it."
        )
