"""The sentences and tables that the terminal and the page both show."""

from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any, NamedTuple

from cmrobot.basics.text import brief, count
from cmrobot.report.words import listed
from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.model.clock import by_the_clock, day_name, moment, span, time_of_day, weekday
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.usage import bottleneck, time_out, usage
from cmrobot.schedule.output.entries import Entry

Data = Mapping[str, Any]

_A_MOMENT_SECONDS = 300


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def _hours(process: Process, hours: float) -> str:
    return span(process, hours * 3600 / process.step_seconds)


class Verdict(NamedTuple):
    headline: str
    detail: str
    remarks: list[str]

    @property
    def lines(self) -> list[str]:
        return [f"{self.headline}. {self.detail}".rstrip(), *self.remarks]


def verdict(answer: Answer, data: Data) -> Verdict:
    process, timeline = answer.process, answer.timeline
    if timeline is None:
        headline = "Infeasible" if answer.status == "infeasible" else "No schedule was found"
        return Verdict(headline, "", [*(reason.message for reason in answer.reasons), *process.notes])
    batches = count(len(timeline.batches), "task")
    if process.objective == "value":
        reached = f"a value of {brief(data['value'], 8)} at {span(process, timeline.end)}, from {batches}"
        limit = f"None is worth more than {brief(data['bound'] or 0, 8)}"
    else:
        reached = f"{batches} in {span(process, timeline.end)}"
        limit = f"None is shorter than {span(process, answer.bound)}"
    details, lines = [], []
    if answer.status != "optimal" and data["gap"] is not None:
        details.append(f"{limit}, a gap of {data['gap']:.1%}.")
    if process.start:
        details.append(f"It ends on {_named_moment(process, timeline.end)}.")
    if busiest := bottleneck(process, usage(process, timeline)):
        names = listed(sorted(use.name for use in busiest), 6)
        lines.append(f"Bottleneck: {names}, {fmean(use.total for use in busiest):.0%} in use.")
    if longest := max(time_out(process, timeline), key=lambda each: each[2] - each[1], default=None):
        plates, start, end = longest
        lines.append(f"Longest out of the store: {listed(plates, 3)}, for {span(process, end - start)}.")
    if answer.runs and (first := answer.runs[0]):
        lost = (
            f"{count(first.failures, 'batch', 'batches')} failed and {count(first.discards, 'lot')} had to be discarded"
        )
        lines.append(f"This is one run, drawn from seed {answer.seed}: {lost}.")
    lines += [f"Late: {late['name']}, by {_hours(process, late['by_h'])}." for late in data["late"]]
    return Verdict(f"{answer.status.capitalize()}: {reached}", " ".join(details), [*lines, *process.notes])


def _named_moment(process: Process, steps: int) -> str:
    day, seconds = by_the_clock(process, steps)
    return f"{day_heading(process, day)} at {time_of_day(process, seconds)}"


def day_heading(process: Process, day: int) -> str:
    return day_name(process, day) + (f" ({name})" if (name := weekday(process, day)) else "")


def timetable(process: Process, found: Iterable[Entry], end: int, day: int | None = None) -> Table:
    """Under the heading of a `day`, its own times go without it."""

    def when(time: int) -> str:
        on, seconds = by_the_clock(process, time)
        return time_of_day(process, seconds) if on == day else moment(process, time, end)

    rows = []
    for entry in found:
        amount = "" if entry.amount is None or process.is_lab else brief(entry.amount, 6)
        name = weekday(process, by_the_clock(process, entry.start)[0]) if day is None else ""
        rows.append([name, when(entry.start), when(entry.end), entry.equipment, entry.what, amount, entry.note])
    header = ["", "Start", "End", "Equipment", "What", "Amount", "Note"]
    return _without_empty_columns(Table("Timetable" if day is None else day_heading(process, day), header, rows))


def worth_a_line(process: Process, found: Iterable[Entry]) -> list[Entry]:
    """In a lab, plates that wait only a moment stay in the operator's hand."""
    least = _A_MOMENT_SECONDS / process.step_seconds if process.is_lab else 0
    return [entry for entry in found if entry.kind not in ("wait", "pause") or entry.end - entry.start > least]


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
