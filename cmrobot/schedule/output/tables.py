"""A schedule as JSON and CSV files."""

import csv
import io
import json
from collections.abc import Iterable, Sequence

from cmrobot.basics.text import cell, exact
from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.model.clock import moment
from cmrobot.schedule.model.usage import resource_loads, stock_traces
from cmrobot.schedule.output.entries import entries
from cmrobot.schedule.output.wording import Data

PAGE, CALENDAR = "schedule.html", "schedule.ics"
FILES = ("timetable.csv", PAGE, "schedule.json", "stock.csv", "use.csv", "runs.csv", "what_if.csv", CALENDAR)


def as_json(data: Data) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def tables(answer: Answer, data: Data) -> dict[str, str]:
    process, timeline = answer.process, answer.timeline
    files = {"schedule.json": as_json(data)}
    if timeline:
        files["timetable.csv"] = _csv(
            ["start", "end", "start_h", "end_h", "equipment", "kind", "name", "amount", "note"],
            (
                [
                    *(moment(process, time, timeline.end) for time in (entry.start, entry.end)),
                    *(process.hours(time) for time in (entry.start, entry.end)),
                    *(entry.equipment, entry.kind, entry.name, entry.amount, entry.note),
                ]
                for entry in entries(process, timeline)
            ),
        )
        traces = {"material": stock_traces(process, timeline), "resource": resource_loads(process, timeline)}
        files["stock.csv"] = _csv(
            ["kind", "name", "time_h", "amount"],
            (
                [kind, name, process.hours(time), amount]
                for kind, by_name in traces.items()
                for name, trace in by_name.items()
                for time, amount in trace
            ),
        )
        files["use.csv"] = _csv(
            ["name", "kind", "working", "holding", "upkeep", "bottleneck"],
            ([*use.values(), use["name"] == data["bottleneck"]] for use in data["use"]),
        )
    if len(answer.runs) > 1:
        files["runs.csv"] = _csv(
            ["run", "makespan_h", "failures", "discards", "late"],
            (
                [number, process.hours(run.makespan), *run[1:]] if run else [number, None, None, None, None]
                for number, run in enumerate(answer.runs, start=1)
            ),
        )
    if data["what_if"]:
        keys = ["change", "status", "makespan_h", "value", "bound", "bottleneck"]
        files["what_if.csv"] = _csv(
            [*keys, "median_makespan_h"],
            (
                [*(case[key] for key in keys), ((case["monte_carlo"] or {}).get("makespan_h") or {}).get("p50")]
                for case in ({**data, "change": "as it is"}, *data["what_if"])
            ),
        )
    return files


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return cell(value) if isinstance(value, str) else exact(value) if isinstance(value, float) else value
