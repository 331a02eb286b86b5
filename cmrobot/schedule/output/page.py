"""A schedule as one page that needs no script, no network and no other file."""

import math
import statistics
from collections.abc import Iterator

from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline, levels
from cmrobot.schedule.model.usage import Trace, delivery_traces, resource_loads, stock_traces
from cmrobot.schedule.output import charts
from cmrobot.schedule.output.charts import safe
from cmrobot.schedule.output.wording import Data, Table, entries, summaries, timetable, verdict

_WIDTH, _WIDEST, _MOST_TRACES = 1140, 30_000, 40

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2530; background: #fff; max-width: 1140px; margin: 2rem auto;
  padding: 0 1rem }
h1 { font-size: 1.6rem; margin-bottom: .4rem } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
p { margin: .25rem 0 } h1 + p { font-weight: 600 } summary { cursor: pointer; margin-top: .6rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2rem 1.4rem .2rem 0; border-bottom: 1px solid #e2e6eb; vertical-align: top }
td:not(:last-child) { white-space: nowrap } tr.busiest { font-weight: 700 }
.scroll { overflow-x: auto } svg { width: 100%; min-width: 760px; display: block } details svg { width: var(--w) }
text { font-size: 12px; fill: #1d2530 } .tick { text-anchor: middle } .tick, .small { fill: #5a6675; font-size: 11px }
.bar { font-size: 11px; pointer-events: none } .grid { stroke: #e2e6eb }
rect { fill: var(--c); stroke: #1d2530; stroke-width: .3 }
.storage, .wait { fill-opacity: .25; stroke: var(--c); stroke-width: 1 }
.cleaning { --c: #d3d8de } .service, .disposal { --c: #8e99a6 } .failed, .discard { --c: #ef5350 }
.trace { fill: #56b4e955; stroke: #2a7fb8 } .limit { stroke: #c62828; stroke-dasharray: 4 3 }
.key { font-size: 13px } .key span { display: inline-block; margin-right: 1rem }
.key i { display: inline-block; width: 1.1em; height: .8em; margin-right: .3em; background: var(--c);
  border: 1px solid #8e99a6 }
.key .storage, .key .wait { --c: #56b4e940 }
@media print { details { display: none } svg { min-width: 0 } tr, svg { break-inside: avoid } }
"""


def page(answer: Answer, data: Data) -> str:
    process, timeline = answer.process, answer.timeline
    parts = [f"<h1>{safe(process.name)}</h1>", *(f"<p>{safe(line)}</p>" for line in verdict(answer, data))]
    if timeline and timeline.end:
        parts += _pictures(process, timeline)
    tables = [*summaries(process, data), *([timetable(process, timeline)] if timeline else [])]
    parts += (_table(table, data["bottleneck"] if table.title == "Use" else None) for table in tables)
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>Schedule: {safe(process.name)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>\n"
    )


def _pictures(process: Process, timeline: Timeline) -> Iterator[str]:
    yield f'<h2>Work and storage</h2>\n<div class="scroll">{charts.gantt(process, timeline, _WIDTH)}</div>'
    fills = list(charts.colours(process, timeline).items())
    key = [
        f'<i style="--c:{colour}"></i>{safe(product)}' for product, colour in fills if len(fills) <= len(charts.COLOURS)
    ]
    kinds = {entry.kind for entry in entries(process, timeline)} - {"task"}
    key += [f'<i class="{kind}"></i>{kind}{" (pale)" * (kind in ("storage", "wait"))}' for kind in sorted(kinds)]
    yield f'<p class="key">{"".join(f"<span>{item}</span>" for item in key)}</p>'
    typical = statistics.median([batch.end - batch.start for batch in timeline.batches] or [timeline.end])
    if (width := min(_WIDEST, round(30 * timeline.end / typical))) > 2 * _WIDTH:
        enlarged = charts.gantt(process, timeline, width)
        yield f'<details><summary>Enlarge</summary><div class="scroll">{enlarged}</div></details>'
    if rows := _levels(process, timeline):
        chart = charts.traces(process, timeline.end, rows[:_MOST_TRACES], _WIDTH)
        yield f'<h2>Stock and resources</h2>\n<div class="scroll">{chart}</div>'
        if len(rows) > _MOST_TRACES:
            yield f"<p>{len(rows) - _MOST_TRACES} more materials are in stock.csv.</p>"


def _levels(process: Process, timeline: Timeline) -> list[tuple[str, Trace, float | None]]:
    rows: list[tuple[str, Trace, float | None]] = [
        (name, trace, process.resources[name]) for name, trace in resource_loads(process, timeline).items()
    ]
    if process.clock_seconds is not None:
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


def _table(table: Table, marked: str | None) -> str:
    header = "".join(f"<th>{safe(name)}</th>" for name in table.header)
    rows = "\n".join(
        ('<tr class="busiest">' if row[0] == marked else "<tr>")
        + "".join(f"<td>{safe(cell)}</td>" for cell in row)
        + "</tr>"
        for row in table.rows
    )
    return f'<h2>{safe(table.title)}</h2>\n<div class="scroll"><table>\n<tr>{header}</tr>\n{rows}\n</table></div>'
