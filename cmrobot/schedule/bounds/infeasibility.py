"""Why there is no schedule, where no search is needed to see it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cmrobot.basics.text import brief
from cmrobot.report.words import listed
from cmrobot.schedule.bounds.makespan import first_made, least_makespan
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.model.answers import Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Flow, Process, Task


def plain_reasons(needs: Needs, whole: Process, blocked: dict[str, Reason]) -> list[Reason]:
    """Why there is no schedule, where no search is needed to see it. `whole` still has the blocked tasks."""
    process, reasons = needs.process, []
    for name in list(needs.amounts):
        if not needs.short(name) or any(task.name in needs.starts for task, _ in process.makers[name]):
            continue
        if obstacles := [blocked[task.name] for task, _ in whole.makers[name] if task.name in blocked]:
            reasons += obstacles
        elif not process.makers[name]:
            amounts = f"{brief(needs.amounts[name])} of {name}, but there is {brief(process.materials[name].initial)}"
            reasons.append(Reason("stock", f"The demands need {amounts} and no task makes it. Raise its initial."))
    if reasons:
        return list(dict.fromkeys(reasons))
    for name in process.demanded:
        if needs.short(name) and first_made(needs, name) >= FOREVER:
            lacking = sorted({f.material for t, _ in process.makers[name] for f in t.inputs} - needs.available.keys())
            message = f"{name} cannot be made, because there is never any {' or '.join(lacking)}. Give it an initial."
            return [Reason("stock", message), *blocked.values()]
    for demand in process.demands:
        if demand.due is not None and demand.amount > process.materials[demand.material].initial * (1 + ROUNDING):
            soonest = first_made(needs, demand.material)
            if soonest > demand.due:
                times = f"due at {span(process, demand.due)}, but none can be made before {span(process, soonest)}"
                reasons.append(Reason("due", f"{demand.material} is {times}. Allow more time."))
    reasons = reasons or list(_spoils(needs)) or _too_much_due(process)
    bound, cause = (0, "") if process.horizon is None else least_makespan(needs)
    if process.horizon is not None and bound > process.horizon:
        times = f"{span(process, process.horizon)}, but the demands take at least {span(process, bound)}"
        reasons.append(Reason("horizon", f"The horizon is {times}, because of {cause}. Lengthen the horizon."))
    return reasons


def _too_much_due(process: Process) -> list[Reason]:
    """The first due time by which more is owed than can be made."""
    dues = sorted({demand.due for demand in process.demands if demand.due is not None})
    # A batch may go on after its output has appeared.
    modes = [(task, mode) for task in process.tasks.values() for mode in task.modes]
    overhang = max((m.duration - flow.delay(m.duration) for task, m in modes for flow in task.outputs), default=0)
    for due in dues[:: 1 + len(dues) // 20]:
        early = replace(process, demands=tuple(d for d in process.demands if d.due is not None and d.due <= due))
        bound, cause = least_makespan(Needs(early))
        if bound - overhang > due:
            names = listed(early.demanded, 3)
            times = f"by {span(process, due)} ({names}) takes at least {span(process, bound - overhang)}"
            return [Reason("due", f"What is due {times}, because of {cause}. Allow more time.")]
    return []


def _spoils(needs: Needs) -> Iterator[Reason]:
    """A batch that is more than its takers can start on within its hold time, where the work cannot end by then."""
    process = needs.process
    for name, material in process.materials.items():
        makers, takers, hold = process.makers[name], process.takers[name], material.max_hold
        exempt = material.initial or material.discard or needs.by_chance or name in process.demanded
        if hold is None or exempt or not (makers and needs.short(name)):
            continue
        needed = [task for task, _ in takers if task.name in needs.batches]
        busy = max((-(-needs.batches[task.name] // len(task.units)) * task.shortest for task in needed), default=0)
        least = min(mode.min_batch * flow.fraction for task, flow in makers for mode in task.modes)
        most = sum(_taken_within(process, unit, takers, hold) for unit in {u for task, _ in takers for u in task.units})
        if busy > hold and least > most * (1 + 1000 * ROUNDING):
            yield Reason(
                "max_hold",
                f"No schedule keeps to the max_hold of {name} ({span(process, hold)}): a batch makes at least "
                f"{brief(least)}, and only {brief(most)} can be taken in that time. Let it wait longer or be "
                "discarded, or lower min_batch.",
            )


def _taken_within(process: Process, unit: str, takers: Iterable[tuple[Task, Flow]], steps: int) -> float:
    if not unit:
        return math.inf
    ways = [(mode, flow) for task, flow in takers for mode in task.modes if mode.equipment == unit]
    cleaning = process.equipment[unit].cleaning
    cycle = min(mode.duration for mode, _ in ways) + (
        cleaning.duration if cleaning and cleaning.after_batches == 1 else 0
    )
    return (steps // cycle + 1) * max(mode.max_batch * flow.fraction for mode, flow in ways)
