"""Find the tables in a file, whichever sheets they are on and whichever shape they have."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cmrobot.basics.errors import InputError
from cmrobot.order.tables.fields.columns import Columns
from cmrobot.order.tables.fields.headers import KINDS
from cmrobot.order.tables.fields.matching import choose_columns
from cmrobot.order.tables.files.cells import Sheet, check_size, filled, quoted, to_cell
from cmrobot.order.tables.files.containers import choose_sheets
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.shapes.grids import find_grids
from cmrobot.order.tables.shapes.layers import stack
from cmrobot.order.tables.shapes.lists import find_lists
from cmrobot.order.tables.shapes.table import INLINE, Table
from cmrobot.order.tables.spec import ROW_KEYS, Options, check_keys, listed

_LONGEST_GRID_SHEET = 50_000


def find_tables(
    sheets: list[Sheet], options: Options, findings: Findings, is_placed: Callable[[Columns], bool]
) -> list[Columns]:
    """The tables that come closest to listing stock. `is_placed` says whether one tells where its sources are."""
    sheets = choose_sheets(sheets, listed(options.sheet), findings)
    found: list[tuple[Sheet, Columns]] = []
    failures: list[str] = []
    for sheet in sheets:
        for table in find_lists(sheet, options.columns.values(), findings):
            try:
                found.append((sheet, choose_columns(table, options)))
            except InputError as error:
                failures += error.problems

    def merit(columns: Columns) -> tuple[bool, ...]:
        return is_placed(columns), columns.has(*KINDS), columns.has("compound"), bool(columns.table.rows)

    best = max((merit(columns) for _, columns in found), default=(False,))
    if not all(best):
        drawn, placed = Findings(), {sheet.name for sheet, columns in found if is_placed(columns)}
        rest = [sheet for sheet in sheets if sheet.name not in placed and len(sheet.rows) < _LONGEST_GRID_SHEET]
        grids = [grid for sheet in rest for grid in find_grids(sheet, drawn)]
        try:
            plates = [choose_columns(table, options) for table in stack(grids, options, drawn)]
        except InputError:
            # A cover sheet may draw the plates in any way, where a list behind it says what is where.
            if not (best[0] and best[2]):
                raise
            plates = []
        if plates and merit(plates[0]) > best:
            findings.notes += drawn.notes
            _note_unread(sheets, {grid.sheet.name for grid in grids}, findings)
            return plates
    if failures and (options.sheet or not best[0]):
        raise InputError(*dict.fromkeys(failures))
    if not found:
        first = next(row for row in sheets[0].rows if any(row))
        raise InputError(
            f"{sheets[0].file}: no header or plate grid was found. The file starts with "
            f"{quoted(', '.join(filled(first)), 100)}. Head the columns like plate, well, compound, volume (uL), "
            'concentration (mM), or name them under [sources], like columns = { well = "...", compound = "..." }.'
        )
    # A sheet that was asked for, or that is read in part, is read whole, so that its faults are reported.
    read = {sheet.name for sheet, columns in found if options.sheet or merit(columns) == best}
    findings.notes += [f"Not read: {failure}" for failure in failures]
    _note_unread(sheets, read, findings)
    several = len(read) > 1
    return [_named_apart(sheet, columns, several) for sheet, columns in found if sheet.name in read]


def inline_table(rows: Sequence[Mapping[str, Any]], origin: str, findings: Findings) -> Table:
    """The order's own `rows`."""
    check_size(f"{origin}: sources.rows", len(rows), 1)
    given = {key for row in rows for key in row}
    headers = tuple(key for key in ROW_KEYS if key in given)
    places = [f"sources.rows[{number}]" for number in range(1, len(rows) + 1)]
    cells = [tuple(to_cell(row.get(key)) for key in headers) for row in rows]
    table = Table(origin, INLINE, "rows", headers, cells, places, plate="sources", titled=True, exact=True)
    for number, row in enumerate(rows):
        try:
            check_keys(row, ROW_KEYS)
        except ValueError as error:
            findings.bad_row(table, number, "", "there is an", str(error), skippable=False)
        for key, value in row.items():
            if isinstance(value, bool | Mapping | list | tuple):
                findings.bad_row(table, number, str(key), "this", "should be text in quotation marks", skippable=False)
    findings.settle()
    return table


def _named_apart(sheet: Sheet, columns: Columns, several: bool) -> Columns:
    """Where each sheet is a plate, even "Sheet2" is a better name than the file's."""
    if several and not columns.table.titled:
        columns.table = replace(columns.table, plate=sheet.name)
    return columns


def _note_unread(sheets: list[Sheet], read: set[str], findings: Findings) -> None:
    if len(sheets) > 1:
        names = [f"'{sheet.name}'" for sheet in sheets if sheet.name in read]
        unread = [f"'{sheet.name}'" for sheet in sheets if sheet.name not in read]
        rest = f"; not {some(unread)}" if unread else ""
        findings.note(f'{sheets[0].file}: sheets read: {some(names)}{rest}. To choose, write sheet = "...".')
