"""The columns that are not read, though they look as if they could change the result."""

import re
from collections.abc import Callable, Iterable, Iterator

from cmrobot.basics.errors import Caution
from cmrobot.basics.quantities import find_unit
from cmrobot.order.stock import Seen, Stock
from cmrobot.order.tables.fields import formulations
from cmrobot.order.tables.fields import vocabulary as words
from cmrobot.order.tables.fields.columns import Columns, ignore_line, mostly
from cmrobot.order.tables.fields.flags import answers
from cmrobot.order.tables.fields.headers import (
    ALL_KINDS,
    LAST_RESORT,
    WISHES,
    is_dilution,
    read_header,
    squash,
    words_of,
)
from cmrobot.order.tables.fields.wishes import read_wish
from cmrobot.order.tables.files.cells import as_well
from cmrobot.order.tables.findings import some
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import Options

_UNDILUTED = re.compile(r"(?i)x?1([.,]0*)?x?|1[:/]1|0|-|neat|none|undiluted|n/?a")
_PLACES = frozenset(["well", "position", "pos", "location", "to", "from", "source", "src"])
_COUNTS = frozenset(["replicates", "replicate", "reps", "copies", "repeats", "points"])
_FLAGS = words.INCLUDE | words.PICK | words.EXCLUDE | {"flag", "qc", "ok", "pass", "active", "valid", "run", "status"}
_LOOKS = {
    "barcode": "a tube",
    "include": "a yes or no",
    "transfer_volume": "a volume to transfer",
    "diluent_volume": "a volume of diluent",
    "amount": "an amount",
    "count": "a number of wells",
}
_MOST_NAMED = 12


def unused_in(columns: Columns, advise: Callable[[str, str], str]) -> Iterator[Seen]:
    """`advise` says from a role and a header how such a column is followed in this kind of table, if it can be."""
    table, gone = columns.table, columns.claimed | columns.settled
    for at, header in enumerate(table.headers):
        if at not in gone and table.sample(at, 1) and not words_of(header) & words.FINDINGS:
            is_of_another = at and at - 1 not in columns.claimed and mostly(table, at - 1, _is_number)
            if (role := _role(table, at)) and not (role == "unit" and is_of_another):
                yield Seen(table.where, header or f"column {at + 1}", role, advise(role, header) if header else "")


def is_diluted(table: Table, at: int) -> bool:
    return is_dilution(table.headers[at]) and not all(map(_UNDILUTED.fullmatch, filter(None, set(table.column(at)))))


def _is_number(text: str) -> bool:
    return bool(re.match(r"[-+<>~]? ?[.,]?\d", text))


def _role(table: Table, at: int) -> str:
    text = table.headers[at]
    header, own, numeric = read_header(text), words_of(text), mostly(table, at, _is_number)
    if is_dilution(text) or "factor" in own:
        return "dilution" * is_diluted(table, at)
    if (
        (wish := read_wish(text))
        and not (numeric and own == {"target"})
        and (numeric or WISHES[wish.role] in ("plate", "row") or mostly(table, at, as_well))
    ):
        return wish.role
    if (said := answers(table, at)) and (own & _FLAGS or not numeric):
        return "include" * (len(said) > 1 or (said == {False} and bool(own & _FLAGS)))
    if own & _FLAGS and not numeric and not words.NO.isdisjoint(map(str.casefold, table.sample(at))):
        return "include"
    if header.field in ("volume", "concentration") or (header.field == "amount" and not own & words.RESERVE):
        # A catalogue's "DMSO (mM)" is a solubility, and its bare "Quantity" counts vials.
        is_plain = own <= words.SOLVENTS | words.DILUENTS | {"ethanol"} and header.field == "concentration"
        return header.field * (numeric and not is_plain and bool(header.unit or header.field != "amount"))
    if header.unit_of is not None or mostly(table, at, lambda cell: len(cell) > 1 and find_unit(cell[:40], *ALL_KINDS)):
        return "unit" * mostly(table, at, lambda cell: find_unit(cell[:40], *ALL_KINDS))
    if place := _place_role(table, at):
        return place
    if numeric and own & _COUNTS:
        return "count" * (set(table.sample(at)) != {"1"})
    if numeric and own & words.WANTED and not own & {"id", "gene", "no", "count"}:
        return "target"
    return _liquid_role(table, at)


def _place_role(table: Table, at: int) -> str:
    header, own, cells = read_header(table.headers[at]), words_of(table.headers[at]), table.sample(at)
    if header.field == "plate" or (
        header.field == "well" and (header.rank < LAST_RESORT or mostly(table, at, as_well))
    ):
        return header.field or ""
    if own & _PLACES and mostly(table, at, lambda cell: as_well(re.split(r"[ :/_.-](?=[A-Za-z])", cell)[-1])):
        return "well"
    if own & {"destination", "dest", "dst"} and "type" not in own:
        return "destination_plate"
    if "plate" in own and own <= words.FOREIGN | words.LABELS | {"plate"} and not own & {"type", "format"}:
        return "plate"
    # Names like C1, C2 and C3 would all be in one row.
    return "well" * (not header.field and all(map(as_well, cells)) and len({cell[0] for cell in cells}) > 1)


def _liquid_role(table: Table, at: int) -> str:
    text = table.headers[at]
    if mostly(table, at, formulations.is_phrase) or squash(text).startswith("formulation"):
        return "formulation"
    if mostly(
        table,
        at,
        lambda cell: (
            _is_number(cell) and (formulations.read_formulation(cell) or {}).keys() & {"volume", "concentration"}
        ),
    ):
        return "formulation"
    is_named = words_of(text) & {"solvent", "diluent", "buffer", "vehicle"} and not answers(table, at)
    return "solvent" * bool(is_named or mostly(table, at, words.LIQUIDS.fullmatch))


def unused_warnings(unused: Iterable[Seen], settle: Callable[[list[str]], str]) -> list[Caution]:
    """One for each table. `settle` says which line makes the order ignore some headers, and where it goes."""
    tables: dict[str, dict[str, Seen]] = {}
    for each in unused:
        tables.setdefault(each.where, {}).setdefault(each.header, each)
    headers = [header for own in tables.values() for header in own]
    return [Caution("column_unused", _message(where, own, settle(headers))) for where, own in tables.items()]


def warnings_of_the_stock(stock: Stock, spec: Options, more: Iterable[Seen] = ()) -> list[Caution]:
    unused = (*stock.unused, *more)
    return [
        *stock.warnings,
        *unused_warnings(unused, lambda own: f"under [sources]: {ignore_line(*spec.ignore, *own)}"),
    ]


def _message(where: str, seen: dict[str, Seen], line: str) -> str:
    roles = {header: each.role for header, each in seen.items()}
    advice = "".join(dict.fromkeys(f"{each.advice} " for each in list(seen.values())[:3] if each.advice))
    named = [f"'{header}' ({_LOOKS.get(role) or 'a ' + role.replace('_', ' ')})" for header, role in roles.items()]
    subject = "this column is" if len(roles) == 1 else "these columns are"
    return (
        f"{where}: {subject} not followed, and could change the result: {some(named, shown=_MOST_NAMED)}. "
        f"{advice}If nothing is missed, write this line {line}"
    )
