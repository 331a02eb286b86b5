"""A time before which no schedule ends: the work on each set of equipment, and what must precede and follow it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from cmrobot.report.words import joined
from cmrobot.schedule.bounds.ends import first_starts, last_two_tails
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.shifts import running_hours
from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Equipment, Mode, Process, Task

_MOST_GROUPS = 200


class _Job(NamedTuple):
    """All the needed batches of a task, or the feeding of them from a vessel. `work` has their share of the upkeep."""

    head: int
    tail: int
    work: float
    task: Task | None = None


def least_makespan(needs: Needs) -> tuple[int, str]:
    """With what sets it."""
    process, tails = needs.process, needs.tails()
    found = [(0, "")]
    found += [(first_made(needs, n), f"the chain of tasks that makes {n}") for n in process.demanded if needs.short(n)]
    work: dict[frozenset[str], list[_Job]] = defaultdict(list)
    loads: dict[str, list[_Job]] = defaultdict(list)
    for name, count in needs.batches.items():
        task, head, tail = process.tasks[name], needs.starts.get(name, 0), tails[name]
        rounds = 1 if "" in task.units else -(-count // len(task.units))
        found.append((head + rounds * task.shortest + tail, f"{name} and what must precede and follow it"))
        if "" not in task.units:
            each = min(mode.duration + _upkeep_share(process, task, mode) for mode in task.modes)
            # A unit's last batch may be one that nothing waits for, and then it can overrun into the tail.
            extra = [steps for _, steps in needs.luck.get(name, ())[:count]]
            busy = count * each + sum(extra) + max(0, count - 1) * _emptying(needs, task)
            work[task.units].append(_Job(head, max(0, tail - max(extra, default=0)), busy, task))
        for flow in task.inputs:
            vessels = process.materials[flow.material].storage
            if flow.throughout and vessels and len(task.units) == len(process.takers[flow.material]) == 1:
                work[frozenset(vessels)].append(_Job(head, tail, count * task.shortest))
        for resource in {use.resource for use in task.modes[0].uses}:
            loads[resource].append(_Job(head, tail, count * min(_load(mode, resource) for mode in task.modes)))
    for units in list(work)[:_MOST_GROUPS]:
        jobs = [job for others, jobs in work.items() if others <= units for job in jobs]
        found.append((_on_equipment(needs, units, jobs, tails), _work_on(process, units)))
    for resource, jobs in sorted(loads.items()):
        end = _busy_until(jobs, process.resources[resource], 0, process.calendars.get(resource))
        found.append((end, f"the work for {resource}"))
    return max(found)


def first_made(needs: Needs, material: str) -> int:
    makers = needs.process.makers[material]
    return min((needs.starts.get(task.name, FOREVER) + flow.delay(task.shortest) for task, flow in makers), default=0)


def _work_on(process: Process, units: frozenset[str]) -> str:
    kinds = sorted({kind for unit in units for kind in process.equipment[unit].rules})
    return f"the work {f'and the {joined(kinds)} of' if kinds else 'on'} {joined(sorted(units))}"


def _on_equipment(needs: Needs, units: frozenset[str], jobs: list[_Job], tails: Mapping[str, int]) -> int:
    process, width = needs.process, len(units)
    equipment, tasks = [process.equipment[unit] for unit in sorted(units)], [job.task for job in jobs if job.task]
    # Every unit starts clean and serviced, which saves it one round of upkeep.
    saved = sum(unit.cleaning.duration for unit in equipment if unit.cleaning and unit.cleaning.after_batches)
    saved += sum(unit.service.duration for unit in equipment if unit.service)
    best = _busy_until(jobs, width, saved)
    # However many units are used, each has a head and a tail of its own.
    feeding = [job.head for job in jobs if not job.task]
    heads = sorted([*first_starts(needs, tasks, width), *feeding * width])
    tail, total = min(job.tail for job in jobs), sum(job.work for job in jobs) - saved
    tail_of_several = max(tail, last_two_tails(needs, tasks, tails) / 2 if width > 1 else 0)
    ends = (
        (total + _changeovers(equipment, tasks, used) + sum(heads[:used])) / used
        + (tail_of_several if used > 1 else tail)
        for used in range(1, width + 1)
    )
    best = max(best, math.ceil(min(ends) * (1 - ROUNDING)))
    for resource in process.calendars:
        tended = [(job, job.task) for job in jobs if job.task and all(_load(mode, resource) for mode in job.task.modes)]
        if tended:
            bare = [job._replace(work=needs.batches[task.name] * task.shortest) for job, task in tended]
            hours = running_hours(process, resource, [task for _, task in tended])
            best = max(best, _busy_until(bare, width, 0, hours))
    return best


def _emptying(needs: Needs, task: Task) -> int:
    """How long a batch stays in the one unit that makes and stores it, until the last of it is taken."""
    process, found = needs.process, 0
    for flow in task.outputs if len(task.units) == 1 and not needs.by_chance else ():
        material, takers = process.materials[flow.material], process.takers[flow.material]
        stays = material.storage == tuple(task.units) and flow.after is None and not material.discard
        if stays and len(takers) == 1 and material.name not in process.demanded:
            taker, feed = takers[0]
            at_once = feed.fraction * sum(mode.max_batch for mode in taker.modes)
            rounds = math.ceil(flow.fraction * task.modes[0].min_batch / at_once * (1 - ROUNDING))
            # Feeding is counted as work for the vessel by itself.
            found = max(found, 0 if feed.throughout or "" in taker.units else (rounds - 1) * taker.shortest)
    return found


def _changeovers(equipment: Sequence[Equipment], tasks: Iterable[Task], used: int) -> int:
    """The time for cleaning between products, where no other cleaning is counted."""
    rules = [unit.cleaning for unit in equipment]
    each = min(rule.duration if rule and rule.between_products else 0 for rule in rules)
    return 0 if any(r and r.after_batches for r in rules) else each * max(0, len({t.product for t in tasks}) - used)


def _load(mode: Mode, resource: str) -> float:
    spans = mode.spans(0, mode.duration)
    return sum(use.amount * (end - start) for use, start, end in spans if use.resource == resource)


def _upkeep_share(process: Process, task: Task, mode: Mode) -> float:
    cleaning, service = process.equipment[mode.equipment].cleaning, process.equipment[mode.equipment].service
    share = cleaning.duration / cleaning.after_batches if cleaning and cleaning.after_batches else 0.0
    if service:
        share += service.duration * (task.wear + task.wear_per_unit * mode.min_batch) / service.limit
    return share


def _busy_until(jobs: list[_Job], width: float, saved: float, hours: Hours | None = None) -> int:
    """The jobs with long heads, or those with long tails, must all fit between the two."""
    best = 0
    for longest in (attrgetter("head"), attrgetter("tail")):
        total, head, tail = -saved, FOREVER, FOREVER
        for job in sorted(jobs, key=longest, reverse=True):
            total, head, tail = total + job.work, min(head, job.head), min(tail, job.tail)
            steps = math.ceil(total / width * (1 - ROUNDING))
            best = max(best, (hours.after(head, steps) if hours else head + steps) + tail)
    return best
