"""The core for a known list of batches: CP-SAT chooses when and where each runs, however fine the time grid.

Each lot is tied to the batch that takes it. Where that loses nothing, as in a job shop or a plate campaign, the answer
is proved; elsewhere it is a good schedule for the grid model to beat.
"""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

from cmrobot.schedule.core.cp_sat import Limits, minimise
from cmrobot.schedule.core.intervals.model import Model
from cmrobot.schedule.core.intervals.variables import Window
from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.model.layout import Layout
from cmrobot.schedule.model.lots import Step

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntVar

    from cmrobot.schedule.core.intervals.variables import Expression

_MOST_BREAKS = 20_000
_TIDYING_DEAD_ENDS = 200


def solve_intervals(
    layout: Layout, at_least: int, known: int | None, limits: Limits, *, in_order: bool = False
) -> Finding:
    """Change a layout to the shortest schedule of its batches. The bound holds for them alone.

    With a `known` makespan, the search sets out from the layout's times and takes nothing longer. With `in_order`, the
    batches of each task are alike.
    """
    process = layout.process
    horizon = _long_enough(layout) if known is None else known
    horizon = horizon if process.horizon is None else min(horizon, process.horizon)
    # A long wait for working hours is seldom needed, and a long horizon is slow to search.
    while known is None and process.period and (near := 2 * at_least + process.period) < horizon:
        found = _solve_within(layout, at_least, near, False, limits, in_order)
        if found.timeline or not found.proved:
            return found._replace(bound=min(found.bound, near + 1))
        at_least = near + 1
    return _solve_within(layout, at_least, horizon, known is not None, limits, in_order)


def _solve_within(layout: Layout, at_least: int, horizon: int, hinted: bool, limits: Limits, in_order: bool) -> Finding:
    process = layout.process
    if horizon < at_least or any(step.task.shortest > horizon for step in layout.steps):
        return Finding(None, math.inf, proved=True)
    if sum(len(hours.shifts) * horizon // hours.period for hours in process.calendars.values()) > _MOST_BREAKS:
        return Finding(None, at_least)
    whole = Window(layout.steps, 0, horizon + 1, horizon + 1)
    model = Model(layout, whole, at_least, horizon, hinted=hinted)
    last: dict[str, Step] = {}
    for step in layout.steps if in_order else ():
        if step.task.name in last:
            model.model.add(model.variables.starts[last[step.task.name]].value <= model.variables.starts[step].value)
        last[step.task.name] = step
    model.model.minimize(model.makespan)
    found = minimise(model.model, limits)
    bound = found.bound if found.bound == math.inf else max(at_least, math.ceil(found.bound - 1e-6))
    if found.solution is None:
        return Finding(None, bound, found.proved)
    model.apply(_tidied(model, found.solution, limits.deadline))
    return Finding(layout.timeline(), bound, found.proved)


def _long_enough(layout: Layout) -> int:
    """If there is a schedule, there is one in which nothing stands idle for longer than the working hours make it."""
    process, total = layout.process, 0
    chores = max(
        (sum(rule.duration + process.period for rule in u.rules.values()) for u in process.equipment.values()),
        default=0,
    )
    for step in layout.steps:
        total += chores + max(mode.duration + process.period * (1 + len(mode.uses) * mode.waits) for mode in step.modes)
    return total + chores * len(layout.holdings)


def _tidied(model: Model, found: "CpSolver", deadline: float) -> "CpSolver":
    """Among equally short schedules: few chores, few products on each machine, early, and like tasks together."""
    cp, variables = model.model, model.variables
    rank = {name: -number for number, name in enumerate(variables.process.tasks)}
    cp.clear_hints()  # type: ignore[no-untyped-call]
    for index, value in enumerate(found.response_proto.solution):
        cp.add_hint(cp.get_int_var_from_proto_index(index), value)
    makespan = found.value(model.makespan)
    cp.add(model.makespan <= makespan)
    duties: dict[tuple[str, str], list[IntVar]] = defaultdict(list)
    early: Expression = 0
    for step, chosen in model.batches.modes.items():
        early += (2 * len(rank) + rank[step.task.name]) * variables.ends[step].value
        for number, (mode, runs) in enumerate(zip(step.modes, chosen, strict=True)):
            duties[mode.equipment, step.task.product].append(runs)
            early += number * runs
    troubles = [offer.done for offer in model.chores.offers]
    for runs_there in duties.values():
        troubles.append(variables.model.new_bool_var(""))
        cp.add_hint(troubles[-1], any(map(found.value, runs_there)))
        cp.add_max_equality(troubles[-1], runs_there)
    # One trouble less outweighs any delay, as far as 64 bits allow.
    weight = min(3 * len(rank) * len(variables.ends) * (makespan + 1), 2**60 // (len(troubles) + 1))
    cp.minimize(weight * sum(troubles) + early)
    return minimise(cp, Limits(deadline, _TIDYING_DEAD_ENDS)).solution or found
