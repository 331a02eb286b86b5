"""The sentences and tables that the terminal and the page both show."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any, NamedTuple

from cmrobot.basics.text import brief, count
from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.model.clock import moment, span
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline
from cmrobot.schedule.model.usage import bottleneck, usage, waits

Data = Mapping[str, Any]


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


class Entry(NamedTuple):
    """One line of the timetable, and one bar of the chart."""

    start: int
    end: int
    equipment: str
    kind: str
    name: str
    amount: float | None
    product: str = ""
    note: str = ""


def entries(process: Process, timeline: Timeline) -> list[Entry]:
    found = []
    for batch in timeline.batches:
        task, (variant, failed) = process.tasks[batch.task], batch.outcome
        note = ", ".join(
            filter(None, (task.instruction, f"variant {variant.name}" if variant else "", "FAILED" * failed))
        )
        kind = "failed" if failed else "task"
        found.append(Entry(batch.start, batch.end, batch.equipment, kind, task.name, batch.size, task.product, note))
    for material, vessel, start, end, amount in timeline.stays:
        found.append(Entry(start, end, vessel, "storage", material, amount, process.materials[material].product))
    for name, resource, start, end, amount in waits(process, timeline):
        waiting = process.materials[name]
        found.append(Entry(start, end, resource, "wait", name, amount, waiting.product, waiting.instruction))
    found += [Entry(c.start, c.end, c.equipment, c.kind, c.name, None) for c in timeline.chores]
    found += [Entry(d.time, d.time, "", "discard", d.material, d.amount) for d in timeline.discards]
    return sorted(found, key=lambda entry: entry.start)


def describe(entry: Entry) -> str:
    verb = {"storage": "hold ", "wait": "hold ", "discard": "discard ", "disposal": "dispose of "}.get(entry.kind, "")
    return verb + entry.name


def _hours(process: Process, hours: float) -> str:
    return span(process, hours * 3600 / process.step_seconds)


def verdict(answer: Answer, data: Data) -> list[str]:
    process, timeline = answer.process, answer.timeline
    lines = [reason.message for reason in answer.reasons]
    if timeline is None:
        lines.insert(0, "Infeasible." if answer.status == "infeasible" else "No schedule was found.")
        return [*lines, *process.notes]
    batches = count(len(timeline.batches), "task")
    if process.objective == "value":
        reached = f"a value of {brief(data['value'], 8)} at {span(process, timeline.end)}, from {batches}"
        limit = f"None is worth more than {brief(data['bound'] or 0, 8)}"
    else:
        reached = f"{batches} in {span(process, timeline.end)}"
        limit = f"None is shorter than {span(process, answer.bound)}"
    if answer.status == "optimal":
        lines.append(f"Optimal: {reached}.")
    else:
        distance = "" if data["gap"] is None else f" {limit}, a gap of {data['gap']:.1%}."
        lines.append(f"Feasible: {reached}.{distance}")
    if busiest := bottleneck(process, usage(process, timeline)):
        names = ", ".join(sorted(use.name for use in busiest)[:6]) + " and others" * (len(busiest) > 6)
        lines.append(f"Bottleneck: {names}, {fmean(use.total for use in busiest):.0%} in use.")
    if answer.runs and (first := answer.runs[0]):
        lost = (
            f"{count(first.failures, 'batch', 'batches')} failed and {count(first.discards, 'lot')} had to be discarded"
        )
        lines.append(f"This is one run, drawn from seed {answer.seed}: {lost}.")
    lines += [f"Late: {late['name']}, by {_hours(process, late['by_h'])}." for late in data["late"]]
    return [*lines, *process.notes]


def timetable(process: Process, timeline: Timeline) -> Table:
    rows = []
    for entry in entries(process, timeline):
        times = [moment(process, time, timeline.end) for time in (entry.start, entry.end)]
        amount = "" if entry.amount is None or process.clock_seconds is not None else brief(entry.amount, 6)
        rows.append([*times, entry.equipment, describe(entry), amount, entry.note])
    return _without_empty_columns(Table("Timetable", ["Start", "End", "Equipment", "What", "Amount", "Note"], rows))


def summaries(process: Process, data: Data) -> list[Table]:
    """The use of equipment, and the Monte Carlo and what-if tables where they were asked for."""
    keys = ("working", "holding", "upkeep")
    shares = [
        [use["name"], *(f"{use[key]:.0%}" if use[key] else "" for key in keys), f"{sum(use[key] for key in keys):.0%}"]
        for use in data["use"]
    ]
    found = [Table("Use", ["", "Working", "Holding", "Upkeep", "In use"], shares)]
    if (runs := data["monte_carlo"]) and runs["runs"] > 1 and runs["makespan_h"]:
        found.append(_monte_carlo(process, runs))
    if data["what_if"]:
        rows = [_what_if(process, data, case) for case in ({**data, "change": "as it is"}, *data["what_if"])]
        measure = "Value" if process.objective == "value" else "Median makespan" if runs else "Makespan"
        found.append(Table("What if", ["Change", measure, "Difference", "Status", "Bottleneck"], rows))
    return [_without_empty_columns(table) for table in found if table.rows]


def _monte_carlo(process: Process, runs: Data) -> Table:
    columns = ["p5", "p25", "p50", "p75", "p95", "mean"]
    rows = [["Makespan", *(_hours(process, runs["makespan_h"][column]) for column in columns)]]
    for key, label in (("throughput_per_day", "Throughput a day"), ("failures", "Failures"), ("discards", "Discards")):
        if runs[key]:
            rows.append([label, *(brief(runs[key][column]) for column in columns)])
    trouble = "".join(f", {runs[key]} {key}" for key in ("late", "unfinished") if runs[key])
    return Table(f"Monte Carlo: {count(runs['runs'], 'run')}{trouble}", ["", *columns], rows)


def _measure(case: Data) -> float | None:
    if case["monte_carlo"] and case["monte_carlo"]["makespan_h"]:
        return float(case["monte_carlo"]["makespan_h"]["p50"])
    reached: float | None = case["makespan_h"] if case["value"] is None else case["value"]
    return reached


def _what_if(process: Process, base: Data, case: Data) -> list[str]:
    before, after = _measure(base), _measure(case)
    reached = "" if after is None else brief(after, 8) if process.objective == "value" else _hours(process, after)
    change = f"{(after - before) / abs(before):+.1%}" if before and after is not None and after != before else ""
    status = case["status"] + (f", gap {case['gap']:.1%}" if case["gap"] else "")
    if case["monte_carlo"] and base["monte_carlo"] and case["monte_carlo"]["runs"] != base["monte_carlo"]["runs"]:
        status += f", {count(case['monte_carlo']['runs'], 'run')}"
    return [case["change"], reached, change, status, case["bottleneck"] or ""]


def _without_empty_columns(table: Table) -> Table:
    kept = [index for index in range(len(table.header)) if any(row[index] for row in table.rows)]
    return Table(table.title, [table.header[i] for i in kept], [[row[i] for i in kept] for row in table.rows])
