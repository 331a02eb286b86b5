"""The core on a uniform time grid: the mixed-integer program of Kondili, Pantelides and Sargent, with named vessels.

It is exact for any process without chance, discarding or cleaning after idle time. Its size grows with the number of
time steps.
"""

import math
import time

from cmrobot.schedule.core.grid.model import GridModel
from cmrobot.schedule.core.grid.tidying import tidied
from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.model.network import Process

# Terms in the constraints. HiGHS takes about a kilobyte for each, and with more it overruns its time limit.
MAX_TERMS = 500_000


def terms_per_step(process: Process) -> int:
    """Roughly how much each time step adds to the model."""
    terms = 1
    for task in process.tasks.values():
        fed = sum(len(process.materials[flow.material].storage or ()) for flow in task.inputs if flow.throughout)
        holds = sum(min(process.materials[flow.material].max_hold or 0, 3) for flow in task.outputs)
        for mode in task.modes:
            terms += mode.duration * (1 + len(mode.uses) + fed) + len(task.inputs) + len(task.outputs) + holds + 4
    products = len({task.product for task in process.tasks.values()})
    for unit in process.equipment.values():
        terms += sum(rule.duration * (1 + len(rule.uses)) + 4 for rule in unit.rules.values())
        if unit.cleaning:
            terms += 6 * products * unit.cleaning.between_products + (unit.cleaning.after_idle or 0) * (1 + products)
    return terms + sum(3 + 5 * len(material.storage or ()) for material in process.materials.values())


def solve_on_grid(process: Process, horizon: int, at_least: int, deadline: float, nodes: int | None = None) -> Finding:
    """The best schedule that ends by `horizon`. No schedule is known to end before `at_least`."""
    model = GridModel(process, horizon, at_least)
    answer = model.program.minimise(model.cost, deadline - time.monotonic(), nodes)
    if answer.status == "infeasible":
        return Finding(None, math.inf if process.objective == "makespan" else -math.inf, proved=True)
    if process.objective == "value":
        bound = -answer.bound * model.price_unit
    else:
        bound = math.ceil(max(answer.bound, at_least) - 1e-6)
    if answer.values is None:
        return Finding(None, bound)
    values = tidied(model, answer.values, deadline)
    return Finding(model.timeline(values), bound, proved=answer.status == "optimal")
