"""What is in doubt about a table that could be read: its unread columns, its hidden rows and its strengths."""

from collections.abc import Sequence
from functools import partial

from cmrobot.basics.text import brief
from cmrobot.order.stock import Seen, StockRow
from cmrobot.order.tables.fields.columns import Columns, columns_line
from cmrobot.order.tables.fields.formulations import read_formulation
from cmrobot.order.tables.fields.headers import KINDS, WISHES, words_of
from cmrobot.order.tables.fields.unused import unused_in
from cmrobot.order.tables.fields.vocabulary import DILUENTS, LIQUIDS
from cmrobot.order.tables.files.cells import quoted
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.numbers import NOT_APPLICABLE
from cmrobot.order.tables.shapes.table import INLINE, Table

_UNUSUAL_MM, _UNUSUAL_NG_PER_UL = 2000.0, 1e6
_NAMED = 3


def question_stock(columns: Columns, findings: Findings) -> None:
    table = columns.table
    if table.container != INLINE:
        findings.unused += unused_in(columns, partial(_how_to_follow, columns))
    for column in columns.taken.get("formulation", ()):
        texts = dict.fromkeys(text for text in columns.cells(column) if text.lower() not in NOT_APPLICABLE)
        if unread := [quoted(text) for text in texts if read_formulation(text) is None]:
            advice = f'Write {some(unread, shown=_NAMED)} like "10 mM in DMSO".'
            findings.unused.append(Seen(table.where, column.header, "formulation", advice))
    warn_of_hidden_rows(table, findings)


def _how_to_follow(columns: Columns, role: str, header: str) -> str:
    """Only a column whose header does not speak against it is offered, and only for a field that has none."""
    role = "target_concentration" if role == "target" else role
    if role in KINDS:
        is_offered = any(each.header == header for each in columns.doubted) and not columns.has(role)
    else:
        is_free = role in ("include", "solvent", *WISHES) and role not in columns.wishes
        is_offered = is_free and not words_of(header) & DILUENTS
    return f"To follow '{header}', write {columns_line(role, header)}." * is_offered


def warn_of_hidden_rows(table: Table, findings: Findings) -> None:
    if rows := [str(table.places[row]) for row in table.hidden_rows()]:
        findings.warn(
            "rows_hidden",
            f"{table.where}: rows that the sheet hides are read like the others: {some(rows)}. Delete those that you "
            "do not mean, or show them all.",
        )


def question_strengths(sources: Sequence[StockRow], findings: Findings) -> None:
    strong = [
        row
        for row in sources
        if row.volume and max((row.nmol or 0.0) / _UNUSUAL_MM, (row.ng or 0.0) / _UNUSUAL_NG_PER_UL) > row.volume
    ]
    if strong := [row for row in strong if not LIQUIDS.fullmatch(row.compound)]:
        rows = some([f"{row.origin} ({row.compound} at {_strength(row)})" for row in strong[:_NAMED]], len(strong))
        message = "Check the units and the molecular weights. Hardly any stock is above 2 M or 1 g/mL, and these are"
        findings.warn("strength_in_doubt", f"{message}: {rows}.")


def _strength(row: StockRow) -> str:
    molar, by_mass = (row.nmol or 0.0) / row.volume, (row.ng or 0.0) / row.volume
    return f"{brief(molar / 1000, 3)} M" if molar > _UNUSUAL_MM else f"{brief(by_mass / 1e6, 3)} g/mL"
