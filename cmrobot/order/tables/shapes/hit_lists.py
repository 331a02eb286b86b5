"""Find the table of a hit list, which may have a single column and no header."""

from dataclasses import replace

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import find_unit
from cmrobot.order.tables.fields.columns import Columns, mostly
from cmrobot.order.tables.fields.flags import answers
from cmrobot.order.tables.fields.headers import (
    ALL_KINDS,
    FIELD_OF,
    FIELDS,
    LAST_RESORT,
    read_header,
    squash,
)
from cmrobot.order.tables.fields.matching import choose_columns
from cmrobot.order.tables.fields.wishes import read_wish
from cmrobot.order.tables.files.cells import Sheet, as_well, quoted
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.numbers import read_number
from cmrobot.order.tables.shapes.lists import find_lists
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import Options

_HIT_HEADERS = ("hit", "hits", "hitid", "pick", "picks")


def with_header(sheet: Sheet, options: Options, findings: Findings) -> list[Columns]:
    named = [*options.columns.values(), *_HIT_HEADERS, "source", "destination"]
    found = []
    for table in find_lists(sheet, named, findings) or find_lists(sheet, named, findings, least=1):
        if not table.rows and not table.preamble:
            return [Columns(table, {name: [] for name in FIELDS})]
        hits = [
            text for at, text in enumerate(table.headers) if squash(text) in _HIT_HEADERS and not answers(table, at)
        ]
        columns = choose_columns(table, options, asking=True)
        compound = columns.first("compound")
        if hits and (compound is None or compound.rank == LAST_RESORT):
            chosen = {"columns": {"compound": hits[0]} | options.columns}
            found.append(choose_columns(table, options.model_copy(update=chosen), asking=True))
        elif (columns.placed and not (table.preamble and len(table.headers) == 1)) or (
            compound and _is_header(table, compound.header, options)
        ):
            found.append(columns)
    return found


def _is_header(table: Table, text: str, options: Options) -> bool:
    """A compound may be called "Probe" or "Control compound", and those above it must not pass for a title."""
    if (
        sum(read_header(header).field is not None or bool(read_wish(header)) for header in table.headers) > 1
        or options.columns
    ):
        return True
    header = read_header(text)
    above = table.preamble
    is_title = all(" " in "".join(row) or "".join(row).startswith(("#", "```")) for row in above)
    return header.field in ("compound", "barcode") and (not above or (is_title and header.rank < LAST_RESORT))


def without_header(sheet: Sheet, options: Options) -> Columns:
    """The compound or a plate comes first, and each further cell is a well or says by its unit what it is."""
    numbers = [n for n, row in enumerate(sheet.rows) if any(row) and not "".join(row).startswith(("# ", "```"))]
    width = max((len(sheet.rows[number]) for number in numbers), default=1)
    rows = [sheet.rows[number] + ("",) * (width - len(sheet.rows[number])) for number in numbers]
    places, headers = [number + 1 for number in numbers], [""] * width
    table = Table(sheet.where, sheet.container, "a list", (), rows, places, "", hidden=sheet.hidden_rows)
    first, *others = [at for at in range(width) if table.sample(at, 1)] or [0]
    headers[first] = "compound"
    for at in others:
        text = table.sample(at, 1)[0]
        if (field := _field_of(text) or "well" * (at == first + 1 and mostly(table, at, as_well))) == "":
            raise InputError(
                f"{table.origin(table.column(at).index(text))}: with no header, it is not clear what {quoted(text)} "
                'is. Give it a unit, or add a header line like "compound, amount (nmol)".'
            )
        headers[at] = field
    table = replace(table, headers=tuple(headers), semicolons=sheet.separator == ";")
    return choose_columns(table, options, asking=True)


def _field_of(text: str) -> str | None:
    try:
        found = find_unit(read_number(text.replace(",", ""), ".")[1], *ALL_KINDS)
    except ValueError:
        return None
    return FIELD_OF[found[1]].replace("mass", "amount") if found else None
