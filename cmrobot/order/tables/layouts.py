"""Tables that say what goes into a destination: a layout with a row for each compound in a well, and combinations."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Quantity
from cmrobot.basics.text import uncell
from cmrobot.order.tables import kinds
from cmrobot.order.tables.doubts import warn_of_hidden_rows
from cmrobot.order.tables.fields.columns import Columns
from cmrobot.order.tables.fields.flags import ruled_out
from cmrobot.order.tables.fields.headers import read_header, split_unit, words_of
from cmrobot.order.tables.fields.matching import choose_columns
from cmrobot.order.tables.fields.unused import unused_in
from cmrobot.order.tables.files.cells import Sheet, as_well, filled, quoted
from cmrobot.order.tables.files.containers import choose_sheets, open_file
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.rows.positions import read_name, read_positions
from cmrobot.order.tables.rows.values import Numbers, given_in
from cmrobot.order.tables.shapes.finder import find_tables
from cmrobot.order.tables.spec import Options

_HEADER_ROWS = 200
_WANTED = frozenset(
    ["destination", "dest", "dst", "target", "assay", "final", "daughter", "requested", "required", "test", "screening"]
)
_MOVED = frozenset(["transfer", "dispense", "dispensed", "xfer"])
_OF_THE_STOCK = frozenset(["source", "src", "stock", "mother", "library"])
_SYNONYMS = {"treatment": "compound", "agent": "compound", "perturbation": "compound", "dose": "concentration"}
_NAMES_ONE = re.compile(
    r"(?i)(.*[ _])?(compound|cmpd|cpd|drug|agent|sample|name|anchor|library|partner|first|second|third)"
    r"[ _#-]*(id|name)?[ _#-]*(?P<which>[1-3abc]|row|col|column)?"
)
_ORDER_KEYS = re.compile(r"(, or add units = .*| Add decimal = .*|, or keep the first with .*)")


class LayoutRow(NamedTuple):
    plate: str  # empty where the file names none
    well: str
    compound: str
    amount: Quantity | None
    concentration: Quantity | None
    volume: float | None  # of the whole well, where it stands beside one of those
    transfer: float | None  # µL of the stock, where a volume stands alone
    where: str
    place: str

    @property
    def origin(self) -> str:
        return f"{self.where}, {self.place}"

    @property
    def valued(self) -> bool:
        return bool(self.amount or self.concentration or self.transfer is not None)

    @property
    def zero(self) -> bool:
        return self.transfer == 0 or any(each and not each.value for each in (self.amount, self.concentration))


class Line(NamedTuple):
    compounds: tuple[str, ...]
    origin: str


def read_layout(path: Path, solvent: str, findings: Findings, ignore: tuple[str, ...] = ()) -> list[LayoutRow]:
    """In any shape that a stock list may have. What a row of the `solvent` says of its strength is not read."""
    first, sheets = len(findings.notes), open_file(path, findings)
    kinds.refuse(sheets, *kinds.NO_TABLES, kinds.SURVEY, kinds.REPORT)
    written = {plain: text for sheet in sheets for text, plain in _plain_headers(sheet, ignore).items()}
    sheets, options = [_plainly_headed(sheet, ignore) for sheet in sheets], Options(ignore=ignore)
    try:
        found = find_tables(sheets, options, findings, lambda each: each.placed)
    except InputError as error:
        if "no header or plate grid" not in error.problems[0]:
            raise
        raise InputError(
            f"{path}: no header was found. Head the columns like plate, well, compound, concentration (uM)."
        ) from None
    several = len(found) > 1
    tables = [_narrowed(columns, options, findings) for columns in found]
    rows = [row for columns in tables for row in _rows(columns, solvent, several, findings)]
    try:
        findings.settle()
    except InputError as error:
        # The keys that say how to read a table are about the stock list alone.
        raise InputError(*(_ORDER_KEYS.sub(_without_keys, each) for each in error.problems)) from None
    if not rows:
        raise InputError(f"{path}: there is a header, but no well under it. List one compound in a well on each row.")
    notes = findings.notes[first:]
    findings.notes[first:] = [
        note.partition(" To choose, write")[0].replace("as sources", "as wells") for note in notes
    ]
    for columns in tables:
        warn_of_hidden_rows(columns.table, findings)
        seen = unused_in(columns, lambda *_: "")
        findings.unused += (each._replace(header=written.get(each.header, each.header)) for each in seen)
    return rows


def _without_keys(advice: re.Match[str]) -> str:
    return " Write it with a decimal point, and no other mark." if "decimal" in advice[0] else "."


def _plain_headers(sheet: Sheet, ignore: tuple[str, ...]) -> dict[str, str]:
    """A "Destination well" or an "Assay concentration" is the very thing here, and a bare one beside it the stock's."""
    headers: dict[str, str] = {}
    for row in islice((row for row in sheet.rows if any(row)), _HEADER_ROWS):
        if any(map(as_well, row)):
            break
        own = {text: plain for text in row if text and text not in ignore and (plain := _plain_header(text))}
        fields = {read_header(plain).field for plain in own.values()} - {"compound", "volume"}
        bare = (text for text in row if text not in own and text not in ignore and read_header(text).field in fields)
        headers |= {text: f"source {text}" for text in bare if not _OF_THE_STOCK & words_of(text)} | own
    return headers


def _plainly_headed(sheet: Sheet, ignore: tuple[str, ...]) -> Sheet:
    if not (headers := _plain_headers(sheet, ignore)):
        return sheet
    rows = [row if any(map(as_well, row)) else tuple(headers.get(text, text) for text in row) for row in sheet.rows]
    return replace(sheet, rows=rows)


def _plain_header(text: str) -> str:
    words, unit = split_unit(text[:120])
    kept = [_SYNONYMS.get(word, word) for word in words if word not in _WANTED | _MOVED]
    plain = " ".join(kept) + f" ({unit})" * bool(unit)
    if kept == words or _OF_THE_STOCK.intersection(words) or not read_header(plain).field:
        return ""
    return f"{plain} per well" if _MOVED.intersection(words) else plain


def _narrowed(columns: Columns, options: Options, findings: Findings) -> Columns:
    """Without the columns that are about the stock. A table with two compounds in a row is refused."""
    table = columns.table
    unread = [
        text
        for text in table.headers
        if _OF_THE_STOCK.intersection(split_unit(text)[0]) and read_header(text).field not in (None, "compound")
    ]
    if unread:
        ignored = {
            at for at in columns.settled if table.headers[at] not in unread or table.headers[at] in options.ignore
        }
        columns = choose_columns(table, Options(ignore=(*options.ignore, *unread)))
        columns.settled = ignored
    columns.drop(*(each for name in ("solvent", "formulation") for each in columns.taken.get(name, ())))
    columns.wishes = {}
    for at, text in enumerate(table.headers):
        found = _NAMES_ONE.fullmatch(text[:120])
        if found and (found["which"] or "").lower() in ("2", "b") and any(table.column(at)):
            raise InputError(
                f"{table.where}: '{text}' names a second compound in a row. Give each compound of a well a row of its "
                "own, with the same plate and well."
            )
    for lacking, name in ((not columns.placed, "well"), (not columns.has("compound"), "compound")):
        if lacking and table.rows:
            if empty := next(
                (text for text in table.headers if read_header(text).field == name and text not in unread), None
            ):
                raise InputError(f"{table.where}: the column '{empty}' is empty. Give each row its {name}.")
            headed = some([f"'{text}'" for text in table.headers if text], shown=30)
            raise InputError(f"{table.where}: no column gives the {name}; the headers are {headed}. Head one '{name}'.")
    findings.notes += [
        note.partition(" For another")[0].replace("each source", "each well")
        for note in columns.notes
        if "was taken" in note
    ]
    return columns


def _rows(columns: Columns, solvent: str, several: bool, findings: Findings) -> Iterator[LayoutRow]:
    table, name = columns.table, columns.first("compound")
    if not (table.rows and name):
        return
    quantities = Numbers(columns, Options()).quantities()
    volumes = [each for each in quantities if each.column.field == "volume"]
    transfers = [cells for column, cells in volumes if column.header.endswith(" per well")]
    named, gone = columns.has("plate") or table.titled or several, ruled_out(columns, findings)
    for row, position in enumerate(read_positions(columns, "", findings)):
        if position is None or row in gone or (compound := read_name(columns, row, name, findings)) is None:
            continue
        is_solvent = compound.casefold() == solvent.casefold()
        given = given_in(table, row, volumes if is_solvent else quantities, findings, "row")
        moved = any(cells[row] is not None for cells in transfers)
        volume = given.pop("volume").value if "volume" in given else None
        if given and volume and moved:
            cause = f"has both a transfer volume and its {next(iter(given))}, which may not agree. Keep one of them"
            findings.bad_row(table, row, "", "this row", cause)
        whole = bool(given) or (is_solvent and not moved and columns.has("concentration", "amount", "mass"))
        total, transfer = (volume or None, None) if whole else (None, volume)
        values = given.get("amount"), given.get("concentration"), total, transfer
        yield LayoutRow(position[0] * named, position[1], compound, *values, table.where, table.place(row))


def read_lines(path: Path, most: int, in_stock: Callable[[str], bool], notes: list[str]) -> list[Line]:
    """One combination on each line, with or without a header."""
    findings = Findings()
    sheets = choose_sheets(open_file(path, findings), (), findings)
    if len(sheets) > 1:
        raise InputError(
            f"{path}: the sheets '{sheets[0].name}' and '{sheets[1].name}' could each be the list. Keep one."
        )
    kinds.refuse(sheets, *kinds.NO_TABLES, kinds.SURVEY, kinds.REPORT)
    sheet = sheets[0]
    rows = [
        (at + 1, row) for at, row in enumerate(sheet.rows) if any(row) and not "".join(row).startswith(("#", "```"))
    ]
    columns: Sequence[int] = range(max((len(row) for _, row in rows), default=0))
    for at, (_, row) in enumerate(rows):
        if any(map(in_stock, filled(row))):
            break
        if named := [column for column, text in enumerate(row) if _NAMES_ONE.fullmatch(text[:120])]:
            if others := [f"'{text}'" for column, text in enumerate(row) if text and column not in named]:
                notes.append(f"{sheet.where}: only the compounds' names are read, and not {some(others)}.")
            rows, columns = rows[at + 1 :], named
            break
    lines = []
    for number, row in rows:
        names = tuple(uncell(str(row[column])) for column in columns if column < len(row) and row[column])
        if len(names) > most or len({name.casefold() for name in names}) < len(names):
            raise InputError(
                f"{sheet.where}, row {number}: {quoted(', '.join(names))} is no combination. Name up to {most} "
                "different compounds on each line."
            )
        lines += [Line(names, f"{sheet.where}, row {number}")] * bool(names)
    if not lines:
        raise InputError(f"{path}: the list names no compound. Put each combination on a line, like A,B.")
    if alone := [line.compounds[0] for line in lines if len(line.compounds) == 1]:
        notes.append(f"{sheet.where}: these are alone on their lines, and are crossed with nothing: {some(alone)}.")
    notes += findings.notes
    return lines
