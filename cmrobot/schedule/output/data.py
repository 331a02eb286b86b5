"""A schedule as the plain data that `--json` prints."""

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from cmrobot.basics.text import tidy
from cmrobot.schedule.model.answers import Answer, RunSummary
from cmrobot.schedule.model.clock import moment
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Batch, Removal, Stay, Timeline, lateness
from cmrobot.schedule.model.usage import bottleneck, time_out, usage, value_of, waits
from cmrobot.schedule.output.entries import by_hand

PERCENTILES = (5, 10, 25, 50, 75, 90, 95)


def schedule_data(answer: Answer, what_if: Iterable[tuple[str, Answer]]) -> dict[str, Any]:
    process, timeline = answer.process, answer.timeline
    shown = timeline or Timeline(0, (), (), (), ())
    uses = usage(process, shown) if timeline else []

    def removals(entries: Sequence[Removal]) -> list[dict[str, Any]]:
        return [{"material": e.material, "time_h": _hours(process, e.time), "amount": tidy(e.amount)} for e in entries]

    return {
        "format": 1,
        **_headline(answer),
        "method": answer.method or None,
        "start": moment(process, 0, 0) if process.start else None,
        "tasks": [_batch(process, batch) for batch in shown.batches],
        "storage": [_stay(process, stay) for stay in shown.stays],
        "waits": [
            {
                "material": w.material,
                "resource": w.equipment,
                **_times(process, w.start, w.end),
                "amount": tidy(w.amount),
            }
            for w in waits(process, shown)
        ],
        "manual": [
            {
                "task": batch.task,
                "kind": use.kind,
                "equipment": batch.equipment or None,
                **_times(process, start, end),
                "note": use.instruction,
            }
            for batch, use, start, end in by_hand(process, shown)
        ],
        "out_of_store": [
            {"plates": list(plates), **_times(process, start, end)} for plates, start, end in time_out(process, shown)
        ],
        "left": [{"material": s.material, "equipment": s.equipment, "amount": tidy(s.amount)} for s in shown.left],
        "deliveries": removals(shown.deliveries),
        "discards": removals(shown.discards),
        "upkeep": [
            {"kind": c.kind, "name": c.name, "equipment": c.equipment, **_times(process, c.start, c.end)}
            for c in shown.chores
        ],
        "late": [{"name": name, "by_h": _hours(process, by)} for name, by in lateness(process, shown) if timeline],
        "use": [{k: v if isinstance(v, str) else round(v, 6) for k, v in u._asdict().items()} for u in uses],
        "what_if": [{"change": change, **_headline(other)} for change, other in what_if],
        "notes": list(process.notes),
    }


def _hours(process: Process, steps: float) -> float:
    return tidy(process.hours(steps))


def _times(process: Process, start: int, end: int) -> dict[str, float]:
    return {"start_h": _hours(process, start), "end_h": _hours(process, end)}


def _batch(process: Process, batch: Batch) -> dict[str, Any]:
    entry = {"task": batch.task, "equipment": batch.equipment or None, **_times(process, batch.start, batch.end)}
    entry["batch"] = tidy(batch.size)
    if process.tasks[batch.task].uncertain:
        return {
            **entry,
            "variant": batch.outcome.variant and batch.outcome.variant.name,
            "failed": batch.outcome.failed,
        }
    return entry


def _stay(process: Process, stay: Stay) -> dict[str, Any]:
    times = _times(process, stay.start, stay.end)
    return {"material": stay.material, "equipment": stay.equipment, **times, "amount": tidy(stay.amount)}


def _headline(answer: Answer) -> dict[str, Any]:
    process, timeline = answer.process, answer.timeline
    for_value = process.objective == "value"
    bound = (answer.bound if for_value else process.hours(answer.bound)) if math.isfinite(answer.bound) else None
    reached = gap = None
    busiest = []
    if timeline:
        reached = float(f"{value_of(process, timeline):.10g}") if for_value else _hours(process, timeline.end)
        bound = reached if answer.status == "optimal" else bound
        gap = None if bound is None else round(abs(reached - bound) / (max(abs(reached), abs(bound)) or 1), 6)
        busiest = bottleneck(process, usage(process, timeline))
    return {
        "status": answer.status,
        "makespan_h": _hours(process, timeline.makespan) if timeline else None,
        "value": reached if for_value else None,
        "bound": None if bound is None else tidy(bound),
        "gap": gap,
        "bottleneck": busiest[0].name if busiest else None,
        "reasons": [reason._asdict() for reason in answer.reasons],
        "monte_carlo": _monte_carlo(process, answer.seed, answer.runs) if answer.runs else None,
    }


def _monte_carlo(process: Process, seed: int, runs: Sequence[RunSummary | None]) -> dict[str, Any]:
    done = [run for run in runs if run]
    hours = [process.hours(run.makespan) for run in done]
    total = sum(process.demanded.values())
    return {
        "seed": seed,
        "runs": len(runs),
        "unfinished": len(runs) - len(done),
        "late": sum(run.late for run in done),
        "makespan_h": _percentiles(hours),
        "throughput_per_day": _percentiles([24 * total / length for length in hours if length]),
        "failures": _percentiles([run.failures for run in done]),
        "discards": _percentiles([run.discards for run in done]),
    }


def _percentiles(values: Sequence[float]) -> dict[str, float] | None:
    if not values:
        return None
    cuts = statistics.quantiles(values, n=100, method="inclusive") if len(values) > 1 else [values[0]] * 99
    return {"mean": tidy(statistics.fmean(values)), **{f"p{share}": tidy(cuts[share - 1]) for share in PERCENTILES}}
