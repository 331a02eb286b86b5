"""The material balance over a whole schedule, with time left out. It gives the grid model its finite limits."""

import math

from cmrobot.basics.errors import InputError
from cmrobot.schedule.core.highs import Program
from cmrobot.schedule.model.network import Process, Task


def _balance(process: Process, most: dict[str, float]) -> tuple[Program, dict[str, int]]:
    program = Program()
    total = {name: program.variable(most.get(name, math.inf)) for name in process.tasks}
    for name, material in process.materials.items():
        if not material.unlimited:
            made = [(total[task.name], flow.fraction) for task, flow in process.makers[name]]
            taken = [(total[task.name], -flow.fraction) for task, flow in process.takers[name]]
            owed = process.demanded.get(name, 0.0) - material.initial
            program.row(made + taken, owed, owed + process.room(material))
    return program, total


def least_work(process: Process) -> int | None:
    """The steps that the fewest batches take end to end, or None if no amounts at all meet the demands."""
    program, total = _balance(process, {})
    cost = []
    for name, task in process.tasks.items():
        largest = max(mode.max_batch for mode in task.modes)
        count = program.variable(whole=True)
        program.row([(total[name], 1), (count, -min(mode.min_batch for mode in task.modes))], lower=0)
        if largest < math.inf:
            program.row([(total[name], 1), (count, -largest)], upper=0)
        cost.append((count, float(max(mode.duration for mode in task.modes))))
    answer = program.minimise(cost, math.inf, nodes=1000, gap=0.1)
    if answer.status == "infeasible":
        return None
    once_each = sum(duration for _, duration in cost)
    return round(once_each + (answer.cost if answer.values else 0))


def most_processed(process: Process, horizon: int) -> dict[str, float]:
    """For each task, a finite total of its batches that a best schedule need not pass."""
    most = {
        name: sum(mode.max_batch * (horizon // mode.duration) for mode in task.modes if mode.duration <= horizon)
        for name, task in process.tasks.items()
    }
    unlimited = [name for name, amount in most.items() if amount == math.inf]
    if not unlimited:
        return most
    program, total = _balance(process, most)
    for name in unlimited:
        answer = program.minimise([(total[name], -1)], math.inf)
        if answer.status in ("optimal", "infeasible"):
            most[name] = max(0.0, -answer.cost)
    if process.objective == "value":
        worth = [(total[name], -_margin(process, task)) for name, task in process.tasks.items()]
        if program.minimise(worth, math.inf).status == "unbounded":
            names = ", ".join(name for name in unlimited if most[name] == math.inf)
            raise InputError(
                f"{process.name}: nothing limits the batches of {names}, so the value has no limit either. Give them a "
                "max_batch, or their equipment a capacity."
            )
    return _wanted(process, horizon, most) if math.inf in most.values() else most


def _margin(process: Process, task: Task) -> float:
    flows = [(1, flow) for flow in task.outputs] + [(-1, flow) for flow in task.inputs]
    priced = [(sign * flow.fraction, process.materials[flow.material]) for sign, flow in flows]
    return sum(amount * material.price for amount, material in priced if not material.unlimited)


def _wanted(process: Process, horizon: int, most: dict[str, float]) -> dict[str, float]:
    """Where the balance sets no limit, allow twice what could be of use, or could need clearing away."""
    free = [process.tasks[name] for name, amount in most.items() if amount == math.inf]
    totals = most | {t.name: sum(m.min_batch * (horizon // m.duration) for m in t.modes) for t in free}
    for _ in range(min(len(free), 50) + 10):
        for task in free:
            for flow in task.outputs:
                material = process.materials[flow.material]
                taken = sum(totals[t.name] * f.fraction for t, f in process.takers[material.name] if t is not task)
                kept = process.room(material) if material.price > 0 and process.room(material) < math.inf else 0.0
                useful = taken + kept + process.demanded.get(material.name, 0.0)
                net = flow.fraction - sum(f.fraction for f in task.inputs if f.material == material.name)
                if net > 0 and not material.unlimited:
                    totals[task.name] = max(totals[task.name], min(useful / net, 1e15))
            for flow in task.inputs:
                material = process.materials[flow.material]
                if not material.unlimited and (material.confined or material.price < 0):
                    made = sum(totals[t.name] * f.fraction for t, f in process.makers[material.name] if t is not task)
                    totals[task.name] = max(totals[task.name], min((made + material.initial) / flow.fraction, 1e15))
    return totals | {task.name: 2 * totals[task.name] for task in free}
