"""Parallel equipment is shared out among the products, so that each unit keeps to as few as it can."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise

from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.model.network import ROUNDING, Process


def dedicated(process: Process) -> Process | None:
    """The products' work is laid end to end and cut into one share for each unit. None if that restricts nothing."""
    loads: dict[frozenset[str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for name, count in Needs(process).batches.items():
        task = process.tasks[name]
        loads[task.units][task.product] += count * task.shortest
    tasks = dict(process.tasks)
    for group, products in loads.items():
        units, share = [name for name in process.equipment if name in group], sum(products.values()) / len(group)
        edges = pairwise(accumulate(products.values(), initial=0.0))
        own = {
            product: units[math.floor(first / share + ROUNDING) : math.ceil(last / share - ROUNDING)]
            for product, (first, last) in zip(products, edges, strict=True)
        }
        for name, task in process.tasks.items() if len(products) > 1 and len(units) > 1 else ():
            if task.units == group and own.get(task.product):
                tasks[name] = replace(task, modes=tuple(m for m in task.modes if m.equipment in own[task.product]))
    return None if tasks == process.tasks else replace(process, tasks=tasks)
