"""The batches that the demands call for, and how soon each can start."""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from cmrobot.schedule.bounds.relaxed import kindest
from cmrobot.schedule.bounds.shifts import first_in_hours
from cmrobot.schedule.model.network import ROUNDING, Process, Task


def earliest(
    process: Process, *, with_stock: bool = True, not_before: Mapping[str, int] | None = None
) -> tuple[dict[str, int], dict[str, int]]:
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
        time = max(time, not_before.get(task.name, 0)) if not_before else time
        if process.calendars:
            time = min(first_in_hours(process, mode, time) or time for mode in task.modes)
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


def _first_cleanings(process: Process, starts: Mapping[str, int]) -> dict[str, int]:
    """The tasks whose equipment will have stood too long before anything can use it, and when it can be clean."""
    vessels = {vessel for material in process.materials.values() for vessel in material.storage or ()}
    clean_at = {}
    for name, unit in process.equipment.items():
        if (rule := unit.cleaning) and rule.after_idle is not None and name not in vessels:
            first = min((start for task, start in starts.items() if name in process.tasks[task].units), default=0)
            clean_at[name] = rule.duration if first > rule.after_idle else 0
    tasks = process.tasks.items() if any(clean_at.values()) else ()
    return {name: min(clean_at.get(unit, 0) for unit in task.units) for name, task in tasks}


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

    Chance is taken at its kindest. `luck` gives, for a task's batches in turn, the share of that output that each makes
    and its extra steps.
    """

    def __init__(self, process: Process, luck: Mapping[str, Sequence[tuple[float, int]]] | None = None) -> None:
        self.by_chance, self.luck = process.uncertain, luck or {}
        self.process = process = kindest(process)
        self.amounts: dict[str, float] = defaultdict(float, process.demanded)
        self.totals: dict[str, float] = defaultdict(float)
        self.batches: dict[str, int] = {}
        self.available, self.starts = earliest(process)
        if washed := _first_cleanings(process, self.starts):
            self.available, self.starts = earliest(process, not_before=washed)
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
