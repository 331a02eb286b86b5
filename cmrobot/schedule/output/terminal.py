"""A schedule as plain text."""

from collections.abc import Iterator

from rich.cells import cell_len

from cmrobot.basics.text import count, printable
from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.output.entries import entries
from cmrobot.schedule.output.wording import Data, Table, summaries, timetable, verdict, worth_a_line

MAX_ROWS = 60


def text(answer: Answer, data: Data) -> str:
    """The verdict comes last, where it is still on the screen."""
    process, timeline = answer.process, answer.timeline
    tables = [timetable(process, worth_a_line(process, entries(process, timeline)), timeline.end)] if timeline else []
    blocks = [list(_lines(table)) for table in (*tables, *summaries(process, data)) if table.rows]
    blocks.append([printable(line) for line in verdict(answer, data).lines])
    return "\n\n".join("\n".join(block) for block in blocks)


def _lines(table: Table) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows[:MAX_ROWS])]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    yield table.title
    for row in rows:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield ("  " + "  ".join(padded)).rstrip()
    if len(table.rows) > MAX_ROWS:
        yield f"  ... and {count(len(table.rows) - MAX_ROWS, 'more row')}. --out DIR writes them all."
