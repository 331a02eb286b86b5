"""Parallel units cannot all start at once, nor all end at once, where they share what comes before or after them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Process, Task

_MOST_STAGES = 10
_MOST_PAIRED, _MOST_FOLLOWING = 300, 50  # tasks


def first_starts(needs: Needs, tasks: Sequence[Task], count: int, stages: int = _MOST_STAGES) -> list[int]:
    """How soon the first batch of any of these tasks can start, and the second, and so on."""
    if not tasks:
        return []
    starts = [min(needs.starts.get(task.name, 0) for task in tasks)] * count
    feeders = [_feeder(needs.process, task) for task in tasks] if stages else [None]
    makers = list({maker.name: maker for maker in feeders if maker}.values())
    units = {unit for maker in makers for unit in maker.units}
    if None in feeders or "" in units:
        return starts
    shortest = min(maker.shortest for maker in makers)
    rules = [needs.process.equipment[unit].cleaning for unit in units]
    turnaround = min(rule.duration if rule and rule.after_batches == 1 else 0 for rule in rules)
    ends: list[int] = []
    for number, start in enumerate(first_starts(needs, makers, count, stages - 1)):
        ends.append(max(start, ends[number - len(units)] + turnaround if number >= len(units) else 0) + shortest)
    return list(map(max, starts, ends))


def _feeder(process: Process, task: Task) -> Task | None:
    """A task of which each batch of this one uses up at least one whole batch."""
    for flow in task.inputs:
        if len(process.makers[flow.material]) == 1 and not process.materials[flow.material].initial:
            maker, output = process.makers[flow.material][0]
            most = output.fraction * max(mode.max_batch for mode in maker.modes)
            whole = flow.fraction * min(mode.min_batch for mode in task.modes) >= most * (1 - ROUNDING)
            if whole and output.after is None and len(maker.outputs) == 1:
                return maker
    return None


def last_two_tails(needs: Needs, tasks: Sequence[Task], tails: Mapping[str, int]) -> int:
    """The least sum of the times that must follow any two of these tasks.

    All that follows either of the two comes after the earlier. It is worked out for a lab, whose tasks each run once.
    """
    process = needs.process
    if not (process.is_lab and 1 < len(tasks) <= _MOST_PAIRED):
        return 0
    following = _following(process, tasks)
    ordered = sorted(tasks, key=lambda task: tails[task.name])
    best = FOREVER
    for earlier in ordered:
        for later in ordered:
            if tails[earlier.name] + tails[later.name] >= best:
                break
            if later is not earlier and earlier.name not in following[later.name]:
                shared = _busiest(process, following[earlier.name] | following[later.name], tails)
                best = min(best, max(shared, tails[earlier.name]) + tails[later.name])
    return best


def _following(process: Process, tasks: Iterable[Task]) -> dict[str, set[str]]:
    found = {}
    for task in tasks:
        seen, waiting = set[str](), [task]
        while waiting and len(seen) < _MOST_FOLLOWING:
            takers = (taker for flow in waiting.pop(0).outputs for taker, _ in process.takers[flow.material])
            waiting += (fresh := [taker for taker in takers if taker.name not in seen])
            seen.update(taker.name for taker in fresh)
        found[task.name] = seen
    return found


def _busiest(process: Process, names: Iterable[str], tails: Mapping[str, int]) -> int:
    """How long these tasks take on the equipment that has most to do for them, with what must follow."""
    groups: dict[frozenset[str], list[Task]] = defaultdict(list)
    for name in names:
        groups[process.tasks[name].units].append(process.tasks[name])
    groups.pop(frozenset([""]), None)
    times = (
        sum(task.shortest for task in tasks) // len(units) + min(tails[task.name] for task in tasks)
        for units, tasks in groups.items()
    )
    return max(times, default=0)
