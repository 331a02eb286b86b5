"""Orders for demands that follow one another, as runs do that share a plate.

Placed back to back on one machine, each would wait for the last to be sealed, in a gap too short for other work.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from cmrobot.schedule.model.network import Process, Task

_REACHES = (25, 12, 6)  # how many demands ahead to look for one that can start at once


def interleaved(process: Process, order: Sequence[int], upstream: Mapping[str, set[str]]) -> Iterator[tuple[int, ...]]:
    """`upstream` has the tasks on the way to each demanded material."""
    owner: dict[str, int] = {}
    own: dict[int, list[Task]] = {}
    for index in order:
        names = sorted(upstream[process.demands[index].material] - owner.keys())
        owner |= dict.fromkeys(names, index)
        own[index] = [process.tasks[name] for name in names]
    follows = {}
    for index, tasks in own.items():
        makers = (maker.name for task in tasks for flow in task.inputs for maker, _ in process.makers[flow.material])
        follows[index] = {owner[name] for name in makers if name in owner} - {index}
    if any(follows.values()) and all(own.values()):
        # Each demand is reckoned as its longest task on a machine, and a hand-over as one step.
        main = {i: max(tasks, key=lambda t: t.shortest * bool(t.modes[0].equipment)) for i, tasks in own.items()}
        yield from (_dispatched(order, follows, main, reach) for reach in _REACHES)


def _dispatched(
    order: Sequence[int], follows: Mapping[int, set[int]], main: Mapping[int, Task], reach: int
) -> tuple[int, ...]:
    """Again and again, take the demand that could start soonest, and then the one listed first."""
    waiting, done = list(order), dict[int, int]()
    free: dict[str, int] = defaultdict(int)

    def start(index: int) -> tuple[int, str]:
        ready = max((done[other] + 1 for other in follows[index]), default=0)
        return min((max(ready, free[mode.equipment]), mode.equipment) for mode in main[index].modes)

    while waiting:
        ready = [index for index in waiting[:reach] if follows[index] <= done.keys()]
        if not ready:
            return tuple(order)
        index = min(ready, key=lambda index: start(index)[0])
        time, unit = start(index)
        done[index] = free[unit] = time + main[index].shortest
        waiting.remove(index)
    return tuple(done)
