"""A time before which no schedule ends."""

import math
from collections import defaultdict

from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Mode, Process, Task


def least_makespan(needs: Needs) -> tuple[int, str]:
    """A time before which no schedule ends, and what sets it."""
    process, tails = needs.process, needs.tails()
    best = (0, "")
    work: dict[frozenset[str], list[tuple[int, int, float]]] = defaultdict(list)
    loads: dict[str, list[tuple[int, int, float]]] = defaultdict(list)
    for name in process.demanded:
        if needs.short(name):
            best = max(best, (first_made(needs, name), f"the chain of tasks that makes {name}"))
    for name, count in needs.batches.items():
        task, head, tail = process.tasks[name], needs.starts.get(name, 0), tails[name]
        units = frozenset(mode.equipment for mode in task.modes)
        rounds = 1 if "" in units else -(-count // len(units))
        best = max(best, (head + rounds * task.shortest + tail, f"{name} and what must precede and follow it"))
        if "" not in units:
            each = min(mode.duration + _upkeep_share(process, task, mode) for mode in task.modes)
            # Each unit's last batch may be one that nothing waits for, so its extra time is not counted.
            extra = sorted(steps for _, steps in needs.luck.get(name, ())[:count])[: -len(units)]
            work[units].append((head, tail, count * each + sum(extra)))
        for flow in task.inputs:
            vessels = process.materials[flow.material].storage or ()
            if flow.throughout and len(vessels) == len(units) == len(process.takers[flow.material]) == 1:
                work[frozenset(vessels)].append((head, tail, count * task.shortest))
        for resource in {use.resource for use in task.modes[0].uses}:
            loads[resource].append((head, tail, count * min(_load(mode, resource) for mode in task.modes)))
    for units in list(work)[:200]:
        jobs = [job for others, jobs in work.items() if others <= units for job in jobs]
        # Every unit starts clean and serviced, which saves it one round of upkeep.
        rules = [rule for unit in units for rule in (process.equipment[unit].cleaning, process.equipment[unit].service)]
        saved = sum(rule.duration for rule in rules if rule)
        best = max(best, (_busy_until(jobs, len(units), saved), f"the work on {' and '.join(sorted(units))}"))
    for resource, jobs in sorted(loads.items()):
        best = max(best, (_busy_until(jobs, process.resources[resource], 0), f"the work for {resource}"))
    return best


def first_made(needs: Needs, material: str) -> int:
    makers = needs.process.makers[material]
    return min((needs.starts.get(task.name, FOREVER) + flow.delay(task.shortest) for task, flow in makers), default=0)


def _load(mode: Mode, resource: str) -> float:
    spans = [(use.amount, *use.span(0, mode.duration)) for use in mode.uses if use.resource == resource]
    return sum(amount * (end - start) for amount, start, end in spans)


def _upkeep_share(process: Process, task: Task, mode: Mode) -> float:
    cleaning, service = process.equipment[mode.equipment].cleaning, process.equipment[mode.equipment].service
    share = cleaning.duration / cleaning.after_batches if cleaning and cleaning.after_batches else 0.0
    if service:
        share += service.duration * (task.wear + task.wear_per_unit * mode.min_batch) / service.limit
    return share


def _busy_until(jobs: list[tuple[int, int, float]], width: float, saved: float) -> int:
    """Jobs are (head, tail, work). Those with long heads, or long tails, must all fit between the two."""
    best = 0
    for side in (0, 1):
        total, head, tail = -saved, FOREVER, FOREVER
        for job in sorted(jobs, key=lambda job: -job[side]):
            total, head, tail = total + job[2], min(head, job[0]), min(tail, job[1])
            best = max(best, head + math.ceil(total / width * (1 - ROUNDING)) + tail)
    return best
