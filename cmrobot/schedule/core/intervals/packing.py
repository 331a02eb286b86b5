"""One window of a layout, solved again."""

from collections.abc import Iterable

from cmrobot.schedule.core.cp_sat import Limits, minimise
from cmrobot.schedule.core.intervals.model import Model
from cmrobot.schedule.core.intervals.variables import Time, Window
from cmrobot.schedule.model.layout import Layout

# Seconds on a usual machine, for each of the model's constraints and each dead end. CP-SAT's own deterministic time
# leaves out too much to be a measure of such small models.
_SETTING_UP, _A_DEAD_END = 4e-5, 5e-7
_A_STEP = 1.2e-5  # of the whole layout, which is gone through for each window


def pack(layout: Layout, window: Window, at_least: int, busy: Iterable[str], limits: Limits) -> float:
    """End the schedule, and the window's work on each `busy` unit, as soon as can be. Gives the work that it took."""
    model = Model(layout, window, at_least, layout.end, hinted=True)
    # Time gained on one unit counts for more than the makespan, which gains only once all of them have.
    ends = [(1, Time(model.makespan, layout.end)), *((2, _last_end(model, unit)) for unit in busy)]
    chores = [offer.done for offer in model.chores.offers]
    unit = len(chores) + 1
    model.model.minimize(unit * sum(weight * end.value for weight, end in ends) + sum(chores))
    found = minimise(model.model, limits)
    if found.solution and found.solution.objective_value < unit * (sum(weight * end.now for weight, end in ends) + 1):
        model.apply(found.solution)
    size = len(model.model.proto.constraints)
    return size * (_SETTING_UP + _A_DEAD_END * found.dead_ends) + _A_STEP * len(layout.steps)


def _last_end(model: Model, unit: str) -> Time:
    """What comes forward with the later work, or is left at the end, is counted in the makespan instead."""
    variables, window = model.variables, model.variables.window
    inside = [
        each
        for each in variables.occupants[unit]
        if (each.start.now < window.cut or each.present is not True) and each.end.now < variables.never
    ]
    last = variables.time(max([window.opens, *(each.end.now for each in inside if each.there)]), None, variables.never)
    for each in inside:
        model.model.add(last.value >= each.end.value).only_enforce_if(each.present)
    return last
