"""The fewest batches that meet the demands, and whether a best schedule runs just those."""

import math
from collections import Counter

from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.relaxed import is_exact
from cmrobot.schedule.model.lots import initial_stock
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.outer.breakdown import Breakdown, Lessons, Stuck
from cmrobot.schedule.outer.recipes import Recipes


def fewest_batches(process: Process) -> Breakdown | None:
    """The demands broken down in order of their due times, with nothing made that they do not call for."""
    work = Breakdown(Recipes(process), "pull", Lessons())
    work.release(initial_stock(process))
    demands = sorted(process.demands, key=lambda demand: demand.latest)
    try:
        for demand in demands:
            owed = demand.amount
            while owed := work.deliver(demand, owed):
                work.run_job(0, demand.material, owed)
    except Stuck:
        return None
    return work


def is_forced(work: Breakdown, needs: Needs) -> bool:
    """Whether some best schedule runs exactly these batches, with these lots between them."""
    process, counts = work.process, Counter(step.task.name for step in work.steps)
    # A batch that nothing needs can keep its equipment from standing idle, and one that is discarded can make room.
    if not is_exact(process):
        return False
    if counts != Counter(needs.batches) or any(lot.material.confined for lot in work.spare):
        return False
    materials = [material for material in process.materials.values() if not material.unlimited]
    for material in materials:
        users = len(process.takers[material.name]) + (material.name in process.demanded)
        makers = len(process.makers[material.name])
        if makers > 1 or users > 1:
            return False
    # Splitting a batch can help only to get round a limit on waiting, or to meet the first of several due times.
    never_split = not any(m.confined for m in process.materials.values()) and len(process.demanded) == len(
        process.demands
    )
    for step in work.steps:
        modes = step.task.modes
        fixed = all(math.isclose(m.min_batch, step.size) and math.isclose(m.max_batch, step.size) for m in modes)
        if counts[step.task.name] > 1 and not (fixed and len({mode.duration for mode in modes}) == 1):
            return False
        if not fixed and not (never_split and len(step.modes) == len(modes) and max(counts.values()) == 1):
            return False
    return True


def storage_is_exact(work: Breakdown) -> bool:
    """Whether a lot has nothing to gain from moving, splitting or sharing a vessel."""
    process = work.process
    lots = Counter(lot.material.name for step in work.steps for lot in step.takes)
    return all(
        not (storage := process.materials[name].storage)
        or (len(storage) == 1 and (count == 1 or storage[0] in process.own_tanks))
        for name, count in lots.items()
    )
