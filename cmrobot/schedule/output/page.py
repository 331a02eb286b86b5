"""A schedule as one page that needs no script, no network and no other file."""

import math
import statistics
from collections.abc import Iterator, Sequence
from itertools import groupby

from cmrobot.report.page.markup import Html, banner, document, section, table, tag
from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.model.clock import by_the_clock
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline, levels
from cmrobot.schedule.model.usage import Trace, delivery_traces, resource_loads, stock_traces
from cmrobot.schedule.output import charts
from cmrobot.schedule.output.axis import breaks
from cmrobot.schedule.output.entries import Entry, entries
from cmrobot.schedule.output.wording import Data, Table, summaries, timetable, verdict, worth_a_line

_WIDTH, _WIDEST, _MOST_TRACES = 1140, 30_000, 40
_KEYS = {
    "storage": "stored",
    "wait": "waiting",
    "manual": "by hand",
    "pause": "standing",
    "closed": "outside the hours",
}


def page(answer: Answer, data: Data) -> bytes:
    process, timeline = answer.process, answer.timeline
    headline, detail, remarks = verdict(answer, data)
    state = "failed" if timeline is None else "partial" if data["late"] else "passed"
    found = entries(process, timeline) if timeline else []
    body = tag(
        "main",
        tag("header", tag("h1", process.name)),
        banner(state, headline, detail),
        tag("section", tag("ul.notes", (tag("li", line) for line in remarks))) if remarks else None,
        tag("div.timeline", _pictures(process, timeline, found)) if timeline and timeline.end else None,
        tag(
            "div.figures",
            (
                section(
                    f"table-{number}", each.title, _table(each, data["bottleneck"] if each.title == "Use" else None)
                )
                for number, each in enumerate(summaries(process, data), start=1)
            ),
            section("timetable", "Timetable", _days(process, found, timeline.end)) if timeline and found else None,
        ),
    )
    title = f"Schedule: {process.name}"
    return document(title, body, footer=title, styles=["schedule.css"])


def _pictures(process: Process, timeline: Timeline, found: Sequence[Entry]) -> Iterator[Html]:
    fills = charts.colours(found)
    keys = [(tag("i.key", style=f"--role:{colour}"), name) for name, colour in fills.items()]
    kinds = {entry.kind for entry in found} - {"task"} | ({"closed"} if breaks(process, timeline.end) else set())
    keys = keys if len(fills) <= len(charts.COLOURS) else []
    keys += [(tag(f"i.key.{kind}"), _KEYS.get(kind, kind)) for kind in sorted(kinds)]
    typical = statistics.median([batch.end - batch.start for batch in timeline.batches] or [timeline.end])
    width = min(_WIDEST, round(30 * timeline.end / typical))
    enlarged = charts.gantt(process, found, timeline.end, width) if width > 2 * _WIDTH else None
    yield section(
        "work",
        "Work and storage",
        charts.gantt(process, found, timeline.end, _WIDTH),
        tag("p.keys", (tag("span", key) for key in keys)),
        enlarged and tag("details", tag("summary", "Enlarge"), enlarged),
    )
    if rows := _levels(process, timeline):
        more = tag("p.note", f"{len(rows) - _MOST_TRACES} more materials are in stock.csv.")
        chart = charts.traces(process, timeline.end, rows[:_MOST_TRACES], _WIDTH)
        yield section("levels", "Stock and resources", chart, more if len(rows) > _MOST_TRACES else None)


def _levels(process: Process, timeline: Timeline) -> list[tuple[str, Trace, float | None]]:
    rows: list[tuple[str, Trace, float | None]] = [
        (name, trace, limit if (limit := process.resources[name]) < math.inf else None)
        for name, trace in resource_loads(process, timeline).items()
    ]
    if process.is_lab:
        return [*rows, ("runs done", levels((delivery.time, 1.0) for delivery in timeline.deliveries), None)]
    rows += [(f"{name} delivered", trace, None) for name, trace in delivery_traces(timeline).items()]
    for name, trace in stock_traces(process, timeline).items():
        room = process.room(process.materials[name])
        # What a vessel still holds for a running task has left the stock, but an engineer sizing it wants to see it.
        if process.materials[name].storage:
            stays = [stay for stay in timeline.stays if stay.material == name]
            trace = levels(move for s in stays for move in ((s.start, s.amount), (s.end, -s.amount)))
        if any(level for _, level in trace):
            rows.append((name, trace, room if room < math.inf else None))
    return rows


def _days(process: Process, found: Sequence[Entry], end: int) -> Iterator[Html]:
    """A lab's timetable has a heading for each day."""
    lines = worth_a_line(process, found)
    if not process.is_lab:
        yield _table(timetable(process, lines, end))
        return
    for day, of_day in groupby(lines, key=lambda entry: by_the_clock(process, entry.start)[0]):
        rows = timetable(process, of_day, end, day)
        yield from (tag("h3", rows.title[0].upper() + rows.title[1:]), _table(rows))


def _table(rows: Table, marked: str | None = None) -> Html:
    lines = (tag("tr.busiest", (tag("td", text) for text in row)) if row[0] == marked else row for row in rows.rows)
    return table(rows.header, lines)
