"""What counting alone shows: the batches that must run, how soon the work can end, and some reasons why it cannot."""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from cmrobot.basics.text import brief
from cmrobot.schedule.clock import span
from cmrobot.schedule.handover import handover_limits
from cmrobot.schedule.network import FOREVER, ROUNDING, Mode, Process, Task
from cmrobot.schedule.timeline import Reason


def runnable(process: Process) -> tuple[Process, dict[str, Reason]]:
    """The same process with each batch limit as tight as the rules make it, and why any task can never run."""
    tasks, blocked = {}, {}
    for name, task in process.tasks.items():
        tried = [_tightened(process, task, mode) for mode in task.modes]
        if modes := tuple(mode for mode in tried if isinstance(mode, Mode)):
            tasks[name] = replace(task, modes=modes)
        else:
            blocked[name] = next(reason for reason in tried if isinstance(reason, Reason))
    return replace(process, tasks=tasks), blocked


def _tightened(process: Process, task: Task, mode: Mode) -> Mode | Reason:
    unit = process.equipment.get(mode.equipment)
    upkeep = [use for rule in (unit.cleaning, unit.service) if rule for use in rule.uses] if unit else []
    for use in (*mode.uses, *upkeep):
        if use.amount > process.resources[use.resource]:
            have = brief(process.resources[use.resource])
            return Reason("resource", f"{task.name} uses {brief(use.amount)} {use.resource}, but the limit is {have}.")
    least = max(mode.min_batch * (1 - ROUNDING), math.ulp(0))
    largest = min(mode.max_batch, unit.capacity if unit else math.inf)
    if largest < least:
        sizes = f"a batch of at least {brief(mode.min_batch)}, but {mode.equipment} holds {brief(largest)}"
        return Reason("capacity", f"{task.name} needs {sizes}. Raise its capacity.")
    for flow in task.inputs:
        if flow.throughout:
            room = process.room(process.materials[flow.material], without=mode.equipment)
            largest = min(largest, room / flow.fraction)
            if largest < least:
                return Reason(
                    "storage",
                    f"{task.name} is fed {flow.material} throughout, but its storage outside {mode.equipment} holds "
                    f"only {brief(room)}, too little for one batch. Give {flow.material} a larger vessel.",
                )
    for most, message in handover_limits(process, task, mode):
        largest = min(largest, most)
        if largest < least:
            return Reason("storage", message)
    if task.wear_per_unit and unit and (service := unit.service):
        largest = min(largest, (service.limit - task.wear) / task.wear_per_unit)
        if largest < least:
            return Reason("service", f"One batch of {task.name} is past the service limit of {mode.equipment}.")
    return replace(mode, max_batch=max(largest, mode.min_batch))


def earliest(process: Process, *, with_stock: bool = True) -> tuple[dict[str, int], dict[str, int]]:
    """How soon each material can exist and each task can start. Those that never can are left out."""
    materials: dict[str, int] = {}
    starts: dict[str, int] = {}
    missing = {name: len(task.inputs) for name, task in process.tasks.items()}
    queue = [
        (0, name)
        for name, material in process.materials.items()
        if material.unlimited or (material.initial and (with_stock or not process.makers[name]))
    ]
    heapq.heapify(queue)

    def start(task: Task, time: int) -> None:
        starts[task.name] = time
        for flow in task.outputs:
            heapq.heappush(queue, (time + flow.delay(task.shortest), flow.material))

    for task in process.tasks.values():
        # An output that appears at once can feed the task that makes it, or another that starts with it.
        if not task.inputs or any(flow.after == 0 for flow in task.outputs if _loops(process, task, flow.material)):
            start(task, 0)
    while queue:
        time, name = heapq.heappop(queue)
        if name not in materials:
            materials[name] = time
            for task, _ in process.takers[name]:
                missing[task.name] -= 1
                if not missing[task.name] and task.name not in starts:
                    start(task, time)
    return materials, starts


def _loops(process: Process, task: Task, material: str) -> bool:
    seen, waiting = {material}, [material]
    while waiting:
        for taker, _ in process.takers[waiting.pop()]:
            if taker is task:
                return True
            fresh = {flow.material for flow in taker.outputs if flow.after == 0} - seen
            seen |= fresh
            waiting += fresh
    return False


class Needs:
    """The least that the demands call for. It follows a material upstream only while one task alone makes it.

    `luck` gives, for a task's batches in turn, the share of the stated output that each makes and its extra steps.
    """

    def __init__(self, process: Process, luck: Mapping[str, Sequence[tuple[float, int]]] | None = None) -> None:
        self.process, self.luck = process, luck or {}
        self.amounts: dict[str, float] = defaultdict(float, process.demanded)
        self.totals: dict[str, float] = defaultdict(float)
        self.batches: dict[str, int] = {}
        self.available, self.starts = earliest(process)
        waiting = deque(process.demanded)
        # Round a recycle the needs creep up for ever, and they are true lower bounds wherever that is stopped.
        for _ in range(50 * len(process.tasks) + len(waiting) + 1000):
            if waiting:
                waiting += self._pass_upstream(waiting.popleft())

    def short(self, material: str) -> float:
        lack = self.amounts[material] - self.process.materials[material].initial
        return lack if lack > ROUNDING * self.amounts[material] else 0.0

    def _pass_upstream(self, material: str) -> Iterator[str]:
        if len(self.process.makers[material]) != 1 or not self.short(material):
            return
        task, output = self.process.makers[material][0]
        total = min(self.short(material) / output.fraction, 1e100)
        full = total / max(mode.max_batch for mode in task.modes) * (1 - ROUNDING)
        count = max(1, math.ceil(full))
        if task.name in self.luck:
            made = list(accumulate(share for share, _ in self.luck[task.name]))
            count = max(count, min(len(made), bisect_left(made, full) + 1))
        total = max(total, count * min(mode.min_batch for mode in task.modes))
        if (more := total - self.totals[task.name]) > ROUNDING * total:
            self.totals[task.name], self.batches[task.name] = total, count
            for flow in task.inputs:
                self.amounts[flow.material] += more * flow.fraction
                yield flow.material

    def tails(self) -> dict[str, int]:
        """For each needed task, the least time that must follow the end of each of its needed batches."""
        process, tails = self.process, dict.fromkeys(self.batches, 0)
        waiting = deque(self.batches)
        for _ in range(50 * len(tails)):
            if not waiting:
                break
            task = process.tasks[waiting.popleft()]
            longest = max(mode.duration for mode in task.modes)
            options = []
            for flow in task.outputs:
                if len(process.makers[flow.material]) == 1 and self.short(flow.material):
                    takers = [taker for taker, _ in process.takers[flow.material] if taker.name in tails]
                    rest = min((taker.shortest + tails[taker.name] for taker in takers), default=0)
                    options.append(0 if flow.material in process.demanded else rest + flow.delay(longest) - longest)
            tail = (max if self.batches[task.name] == 1 else min)(options)
            if tail > tails[task.name] and not self._recycled(task):
                tails[task.name] = tail
                waiting += (m.name for f in task.inputs for m, _ in process.makers[f.material] if m.name in tails)
        return tails

    def _recycled(self, task: Task) -> bool:
        # Stock at the start can stand in for any one batch's output, so nothing need follow that batch.
        return any(self.process.materials[flow.material].initial for flow in task.outputs)


def least_makespan(needs: Needs) -> tuple[int, str]:
    """A time before which no schedule ends, and what sets it."""
    process, tails = needs.process, needs.tails()
    best = (0, "")
    work: dict[frozenset[str], list[tuple[int, int, float]]] = defaultdict(list)
    loads: dict[str, list[tuple[int, int, float]]] = defaultdict(list)
    for name in process.demanded:
        if needs.short(name):
            best = max(best, (_first_made(needs, name), f"the chain of tasks that makes {name}"))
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


def _first_made(needs: Needs, material: str) -> int:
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
        if needs.short(name) and _first_made(needs, name) >= FOREVER:
            lacking = sorted({f.material for t, _ in process.makers[name] for f in t.inputs} - needs.available.keys())
            message = f"{name} cannot be made, because there is never any {' or '.join(lacking)}. Give it an initial."
            return [Reason("stock", message), *blocked.values()]
    for demand in process.demands:
        if demand.due is not None and demand.amount > process.materials[demand.material].initial * (1 + ROUNDING):
            soonest = _first_made(needs, demand.material)
            if soonest > demand.due:
                times = f"due at {span(process, demand.due)}, but none can be made before {span(process, soonest)}"
                reasons.append(Reason("due", f"{demand.material} is {times}. Allow more time."))
    reasons = reasons or _too_much_due(process)
    bound, cause = least_makespan(needs)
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
            names = ", ".join(list(early.demanded)[:3]) + " and others" * (len(early.demanded) > 3)
            times = f"by {span(process, due)} ({names}) takes at least {span(process, bound - overhang)}"
            return [Reason("due", f"What is due {times}, because of {cause}. Allow more time.")]
    return []
