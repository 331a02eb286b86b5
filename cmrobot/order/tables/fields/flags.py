"""Columns of yes and no, and the rows that they rule out."""

from cmrobot.order.tables.fields import vocabulary as words
from cmrobot.order.tables.fields.columns import Column, Columns, mostly
from cmrobot.order.tables.fields.headers import words_of
from cmrobot.order.tables.files.cells import quoted
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.shapes.table import Table

_FILLER = frozenset(["is", "to", "this", "flag", "sample", "compound", "well", "row", "cherry", "y", "n", "yes", "no"])


def answers(table: Table, at: int) -> set[bool | None] | None:
    """What a column's cells say, with None for an empty one. None if it is no column of yes and no."""
    if not (sample := table.sample(at, 20)) or not {text.casefold() for text in sample} <= words.YES | words.NO:
        return None
    texts = {text.casefold() for text in set(table.column(at))}
    return {text in words.YES if text else None for text in texts} if texts - {""} <= words.YES | words.NO else None


def choose_flags(columns: Columns, asking: bool) -> None:
    """In a stock list, "Hit" may only tell of an earlier screen."""
    table, named = columns.table, {each.at for name in ("include", "exclude") for each in columns.taken.get(name, ())}
    kinds = {"include": words.INCLUDE | (words.PICK if asking else set()), "exclude": words.EXCLUDE}
    for at in sorted(set(range(len(table.headers))) - columns.settled - named):
        own = words_of(table.headers[at]) - _FILLER
        name = next((name for name, known in kinds.items() if own and own <= known), None)
        if name and (answers(table, at) or mostly(table, at, _is_worded_answer)):
            columns.drop(*(each for candidates in columns.taken.values() for each in candidates if each.at == at))
            columns.taken.setdefault(name, []).append(Column(name, at, table.headers[at]))


def _is_worded_answer(text: str) -> bool:
    return text.isalpha() and text.casefold() in words.YES | words.NO


def ruled_out(columns: Columns, findings: Findings) -> set[int]:
    """An empty cell is a no, unless the only other answer is no."""
    table, rows = columns.table, set[int]()
    for column in (*columns.taken.get("include", ()), *columns.taken.get("exclude", ())):
        cells, wanted = [text.casefold() for text in table.column(column.at)], column.field == "include"
        yes = words.YES | ({""} if wanted and words.YES.isdisjoint(cells) else set())
        for row in (row for row, text in enumerate(cells) if text and text not in words.YES | words.NO):
            found = quoted(table.rows[row][column.at])
            findings.bad_row(table, row, column.header, found, "is neither yes nor no. Write one", skippable=False)
        if own := [row for row, text in enumerate(cells) if (text in yes) != wanted]:
            places = some([table.place(row) for row in own[:10]], len(own))
            findings.note(f"{table.where}: '{column.header}' rules out {len(own):,} of {len(cells):,} rows: {places}.")
            rows.update(own)
    return rows
