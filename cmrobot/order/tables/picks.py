"""Lists of compounds that need no positions, and layouts drawn as grids of text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Quantity, find_unit
from cmrobot.basics.text import uncell
from cmrobot.order.tables.cells import Sheet, quoted
from cmrobot.order.tables.columns import Columns, choose_columns, find_header
from cmrobot.order.tables.containers import choose_sheets, open_file
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.grids import find_grids
from cmrobot.order.tables.headers import ALL_KINDS, FIELD_OF, FIELDS, KINDS, LAST_RESORT, Fit, read_header, squash
from cmrobot.order.tables.lists import find_lists, plate_title, sheet_title
from cmrobot.order.tables.numbers import read_number
from cmrobot.order.tables.positions import read_name, report_misshapen
from cmrobot.order.tables.spec import Options, listed
from cmrobot.order.tables.table import Table
from cmrobot.order.tables.values import Numbers, given_in

_HIT_HEADERS = ("hit", "hits", "hitid", "pick", "picks")
_WANTED = ("requested", "required", "needed", "target", "ordered", "assay")


class Pick(NamedTuple):
    compound: str
    amount: Quantity | None
    concentration: Quantity | None
    volume: float | None  # µL
    origin: str
    carried: Mapping[str, str] | None = None  # its cells in the columns that were asked for


class PlateGrid(NamedTuple):
    name: str  # from its title or sheet; may be empty
    rows: int  # as many as are drawn
    columns: int
    cells: dict[str, str]  # the text of each well that has any, down the columns
    origin: str


def read_picks(
    path: Path, options: Options | None = None, notes: list[str] | None = None, carry: Sequence[str] = ()
) -> list[Pick]:
    """A hit list, with or without a header, in its own order and with its repeats. `notes` receives any notes."""
    options = options or Options()
    findings = Findings()
    sheets = open_file(path, findings, options.encoding, options.columns.values())
    sheets = choose_sheets(sheets, listed(options.sheet), findings)
    headed = [(sheet.name, columns) for sheet in sheets for columns in _headed(sheet, options, findings)]
    names = list(dict.fromkeys(name for name, _ in headed)) or [sheet.name for sheet in sheets]
    if len(names) > 1:
        raise InputError(f"{path}: the sheets '{names[0]}' and '{names[1]}' could each be the list. Keep one of them.")
    tables = [columns for _, columns in headed] or [_headless(sheets[0], options)]
    picks = [pick for columns in tables for pick in _picks(columns, options, findings, carry)]
    findings.settle()
    if not picks:
        raise InputError(f"{path}: the list names no compound. Put one on each line.")
    if notes is not None:
        notes += findings.notes + [note for columns in tables for note in columns.notes]
    return picks


def read_grids(path: Path, sheet: str | None = None) -> list[PlateGrid]:
    """Every plate that a file draws as a grid, with its cells as text."""
    findings = Findings()
    sheets = choose_sheets(open_file(path, findings), listed(sheet), findings)
    grids = [grid for each in sheets for grid in find_grids(each, findings)]
    if not grids:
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


def _headed(sheet: Sheet, options: Options, findings: Findings) -> list[Columns]:
    named = [*options.columns.values(), *_HIT_HEADERS]
    found = []
    for table in find_lists(sheet, named, findings) or find_lists(sheet, named, findings, least=1):
        if not table.rows and not table.preamble:
            return [Columns(table, {name: [] for name in FIELDS})]
        hits = [text for text in table.headers if squash(text) in _HIT_HEADERS]
        columns = choose_columns(table, options)
        compound = columns.first("compound")
        if hits and (compound is None or compound.rank == LAST_RESORT):
            columns = choose_columns(table, options.model_copy(update={"columns": {"compound": hits[0]}}))
        elif compound is None or not _is_header(table, compound.header, options):
            continue
        # In a hit list, unlike a stock list, "Requested amount" is the very thing.
        wanted = {c.field: c.header for c in columns.passed if c.rank == Fit.FOREIGN and _is_wanted(c.header)}
        if wanted:
            chosen = {"compound": columns.taken["compound"][0].header} | wanted | options.columns
            columns = choose_columns(table, options.model_copy(update={"columns": chosen}))
        found.append(columns)
    return found


def _is_wanted(header: str) -> bool:
    return any(word in _WANTED for word in read_header(header).name.split())


def _is_header(table: Table, text: str, options: Options) -> bool:
    """A compound may be called "Probe" or "Control compound", and those above it must not pass for a title."""
    if sum(read_header(header).field is not None for header in table.headers) > 1 or options.columns:
        return True
    header = read_header(text)
    above = table.preamble
    is_title = all(" " in "".join(row) or "".join(row).startswith(("#", "```")) for row in above)
    return header.field == "compound" and (not above or (is_title and header.rank < LAST_RESORT))


def _headless(sheet: Sheet, options: Options) -> Columns:
    """The compound comes first, and each further cell says by its unit what it is."""
    numbers = [n for n, row in enumerate(sheet.rows) if any(row) and not "".join(row).startswith(("# ", "```"))]
    width = max((len(sheet.rows[number]) for number in numbers), default=1)
    rows = [sheet.rows[number] + ("",) * (width - len(sheet.rows[number])) for number in numbers]
    first = next((at for at in range(width) if any(row[at] for row in rows)), 0)
    headers = [""] * width
    headers[first] = "compound"
    for at in range(first + 1, width):
        cells = [(number, row[at]) for number, row in zip(numbers, rows, strict=True) if row[at]]
        if cells and (field := _field_of(cells[0][1])) is None:
            raise InputError(
                f"{sheet.where}, row {cells[0][0] + 1}: with no header, it is not clear what {quoted(cells[0][1])} is. "
                'Give it a unit, or add a header line like "compound, amount (nmol)".'
            )
        headers[at] = field or "" if cells else ""
    table = Table(sheet.where, sheet.container, "a list", tuple(headers), rows, [n + 1 for n in numbers], "")
    return choose_columns(replace(table, semicolons=sheet.separator == ";"), options)


def _field_of(text: str) -> str | None:
    try:
        found = find_unit(read_number(text.replace(",", ""), ".")[1], *ALL_KINDS)
    except ValueError:
        return None
    return FIELD_OF[found[1]].replace("mass", "amount") if found else None


def _picks(columns: Columns, options: Options, findings: Findings, carry: Sequence[str]) -> list[Pick]:
    table, compound = columns.table, columns.taken.get("compound")
    quantities = Numbers(columns, options).quantities()
    picks, carried = [], {name: at for name in carry if (at := find_header(table, name)) is not None}
    for row in range(len(table.rows) if compound else 0):
        if row in table.misshapen:
            report_misshapen(columns, row, findings)
            continue
        name = read_name(columns, row, columns.taken["compound"][0], findings)
        given = given_in(table, row, quantities, findings, "compound")
        if name and name != "```":
            volume = given["volume"].value if "volume" in given else None
            own = {header: uncell(str(table.rows[row][at])) for header, at in carried.items()} or None
            picks.append(Pick(name, given.get("amount"), given.get("concentration"), volume, table.origin(row), own))
        elif name == "" and given.keys() & KINDS.keys():
            findings.bad_row(table, row, columns.taken["compound"][0].header, "this row", "has no compound. Name it")
    return picks
