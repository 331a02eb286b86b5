"""Hit lists: which samples are wanted, by name or by place, and what each is to get."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Quantity
from cmrobot.basics.text import inline_toml, uncell
from cmrobot.order.stock import Pick, Seen
from cmrobot.order.tables import kinds
from cmrobot.order.tables.fields import vocabulary as words
from cmrobot.order.tables.fields.columns import Column, Columns, columns_line, find_header, mostly
from cmrobot.order.tables.fields.flags import ruled_out
from cmrobot.order.tables.fields.headers import KINDS, PLACES, WISHES, read_header, words_of
from cmrobot.order.tables.fields.unused import unused_in
from cmrobot.order.tables.files.cells import as_well, filled, quoted
from cmrobot.order.tables.files.containers import choose_sheets, open_file
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.rows.positions import is_total, read_name, read_well, report_misshapen
from cmrobot.order.tables.rows.values import Numbers, Values, given_in
from cmrobot.order.tables.rows.wants import WantsReader
from cmrobot.order.tables.shapes.hit_lists import with_header, without_header
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import ListFile, Options, listed

# The roles of columns whose meaning only the stock can show.
BARE_PLACE, BARE_VALUE, GUESSED_NAME = "bare place", "bare value", "guessed name"

_COUNT = re.compile(r"(?i)(totals?|count|n) ?[:=]? ?\d+( \w+)?|\d+ (hits|compounds|samples|picks)( in total)?")
_TEXT = r'"(?:[^"\\]|\\.)*"'
_KEY = re.compile(rf"(?:columns|units) = \{{ \w+ = {_TEXT} \}}|decimal = {_TEXT}|ignore = \[{_TEXT}\]")


def read_picks(
    path: Path,
    options: ListFile | None = None,
    findings: Findings | None = None,
    carry: Sequence[str] = (),
    *,
    is_stock: bool = False,
) -> list[Pick]:
    """A hit list, with or without a header, in its own order and with its repeats. It may be the stock list too."""
    options, findings = options or ListFile(table=path.name), findings or Findings()
    try:
        sheets = open_file(path, findings, options.encoding, options.columns.values())
        sheets = choose_sheets(sheets, listed(options.sheet), findings)
        kinds.refuse(sheets, *kinds.NO_TABLES, kinds.SURVEY, kinds.REPORT)
        headed = [(sheet.name, columns) for sheet in sheets for columns in with_header(sheet, options, findings)]
        names = list(dict.fromkeys(name for name, _ in headed)) or [sheet.name for sheet in sheets]
        if len(names) > 1:
            raise InputError(
                f"{path}: the sheets '{names[0]}' and '{names[1]}' could each be the list. Keep one of them, or write "
                f"{options.line(f'sheet = {inline_toml(names[0])}')}."
            )
        tables = [columns for _, columns in headed] or [without_header(sheets[0], options)]
        picks = [pick for each in tables for pick in _picks(each, options, findings, carry, is_stock)]
        findings.settle()
    except InputError as error:
        raise InputError(*(_as_keys_of_picks(each, options) for each in error.problems)) from None
    if not picks:
        ruled = (note for note in findings.notes if note.startswith(str(path)) and " rules out " in note)
        raise InputError(f"{path}: the list names no compound. Put one on each line.", *ruled)
    return picks


def _as_keys_of_picks(message: str, options: ListFile) -> str:
    """A remedy names keys as a stock list has them."""

    def line(key: re.Match[str]) -> str:
        with suppress(ValueError):  # a cell that is quoted in the message may look like a key
            return options.line(key[0])
        return key[0]

    return _KEY.sub(line, message)


def _narrow(columns: Columns, options: Options, is_stock: bool) -> None:
    """Keep the bare quantities that are requests, and one column for each part of a source's place."""
    bare = [each for name in KINDS for each in columns.taken.get(name, ()) if name not in options.columns]
    wished = {each.field for role, each in columns.wishes.items() if role != "diluent_volume"}
    # Beside a target for the same thing, or a transfer, they describe the stock.
    described = is_stock or "transfer_volume" in columns.wishes or wished & {_asks(each) for each in bare}
    columns.drop(*(each for each in bare if described or each.worded or _is_the_stocks(each)))
    columns.drop(*(each for name in ("solvent", "formulation", "labware") for each in columns.taken.get(name, ())))
    places = [each for name in PLACES for each in columns.taken.get(name, ())]
    if columns.has("compound"):
        columns.drop(*(each for each in places if each.field == "well" and not mostly(columns.table, each.at, as_well)))
    for name in PLACES:
        columns.drop(*sorted(columns.taken.get(name, ()), key=lambda each: not _is_the_stocks(each))[1:])
    if is_stock:
        columns.settled.update(range(len(columns.table.headers)))


def _asks(column: Column) -> str:
    return column.field.replace("mass", "amount")


def _is_the_stocks(column: Column) -> bool:
    return bool(words_of(column.header) & (words.OF_THE_STOCK | ({"library"} if column.field in PLACES else set())))


def _picks(
    columns: Columns, options: ListFile, findings: Findings, carry: Sequence[str], is_stock: bool
) -> Iterator[Pick]:
    if not (table := columns.table).rows:
        return
    _narrow(columns, options, is_stock)
    _record(columns, options, findings)
    numbers = Numbers(columns, options)
    quantities, wants = numbers.quantities(), WantsReader(columns, numbers, findings)
    carried = {name: at for name in carry if (at := find_header(table, name)) is not None}
    gone, remarks = ruled_out(columns, findings) | _hidden(table, findings), []
    for row, cells in (pair for pair in enumerate(table.rows) if pair[0] not in gone):
        if _is_remark(columns, row):
            remarks.append(f"{table.place(row)} ({quoted(' '.join(filled(cells)), 40)})")
        elif row in table.misshapen:
            report_misshapen(columns, row, findings)
        elif pick := _pick(columns, row, wants, quantities, findings):
            yield pick._replace(carried={header: uncell(str(cells[at])) for header, at in carried.items()} or None)
    if remarks:
        findings.note(f"{table.where}: not read as picks: {some(remarks)}.")


def _pick(
    columns: Columns, row: int, wants: WantsReader, quantities: Sequence[Values[Quantity]], findings: Findings
) -> Pick | None:
    """None for a row that has been reported, or that says nothing."""
    table, compound, tube = columns.table, columns.first("compound"), columns.first("barcode")
    name = read_name(columns, row, compound, findings) if compound else ""
    given, place = given_in(table, row, quantities, findings, "compound"), _place(columns, row, findings)
    if name is None or name == "```" or place is None or (pick := wants.read(row, name)) is None:
        return None
    pick = pick._replace(
        amount=given.get("amount", pick.amount),
        concentration=given.get("concentration", pick.concentration),
        volume=given["volume"].value if "volume" in given else pick.volume,
        plate=place[0],
        well=place[1],
        tube=str(table.rows[row][tube.at]) if tube else "",
    )
    if name or pick.well or pick.tube:
        return pick
    if pick.valued or pick.to_well:
        findings.bad_row(table, row, compound.header if compound else "", "this row", "has no compound. Name it")
    return None


def _record(columns: Columns, options: ListFile, findings: Findings) -> None:
    """Which columns are followed and which are not, and the notes that hold for a hit list."""

    def advise(role: str, header: str) -> str:
        role = {"target": "concentration", "well": "destination_well", "plate": "destination_plate"}.get(role, role)
        if role not in (*KINDS, *WISHES, "include") or words_of(header) & words.OF_THE_STOCK:
            return ""
        return f"To follow '{header}', write {options.line(columns_line(role, header))}."

    where, compound = columns.table.where, columns.first("compound")
    for column in (each for each in columns.used if each.field in (*PLACES, *KINDS, "barcode", "include")):
        roles = [f"target_{_asks(column)}" if column.field in KINDS else column.field]
        if column.field in (*PLACES, *KINDS) and column.field not in options.columns and not _is_the_stocks(column):
            roles.append(BARE_VALUE if column.field in KINDS else BARE_PLACE)
        findings.followed += (Seen(where, column.header, role, advise(column.field, column.header)) for role in roles)
    is_headed = compound and columns.table.shape != "a list" and read_header(compound.header).field == "compound"
    if compound and not (is_headed or "compound" in options.columns):
        findings.followed.append(Seen(where, compound.header, GUESSED_NAME))
    findings.unused += unused_in(columns, advise)
    taken = (note for note in columns.notes if "was taken" in note and "of each source" not in note)
    findings.notes += (_as_keys_of_picks(note, options) for note in taken if " as the plate" not in note)


def _hidden(table: Table, findings: Findings) -> set[int]:
    if rows := table.hidden_rows():
        numbers = some([str(table.places[row]) for row in rows])
        findings.warn(
            "rows_hidden",
            f"{table.where}: only the {len(table.rows) - len(rows):,} rows that the sheet shows are picked, and not "
            f"those that it hides: {numbers}. For them all, clear its filter and show every row.",
        )
    return set(rows)


def _is_remark(columns: Columns, row: int) -> bool:
    """A total or a comment. Among the picks of a bare list, such a word may be a name."""
    cells, well = columns.table.rows[row], columns.first("well")
    if well and as_well(cells[well.at]):
        return False
    text, is_late = " ".join(filled(cells)), row >= len(columns.table.rows) - 3 or len(cells) > 1
    is_sum = is_total(cells) and (len(filled(cells)) > 1 or "total" in text.lower())
    return text.startswith("# ") or (is_late and (is_sum or bool(_COUNT.fullmatch(text))))


def _place(columns: Columns, row: int, findings: Findings) -> tuple[str, str] | None:
    """The plate and the well that a pick is to come from, as far as it says. None if that has been reported."""
    plate, well, letter, number = map(columns.first, PLACES)
    own = [well] if well else [letter, number] if letter and number else []
    if (found := read_well(columns, row, own, findings, ignorable=True)) is None:
        return None
    name = read_name(columns, row, plate, findings) if plate else columns.table.plate * columns.table.titled
    return None if name is None else (name, found)
