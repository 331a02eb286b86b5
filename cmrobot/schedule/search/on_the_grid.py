"""What is asked of HiGHS: a schedule that is better than the best so far, or else one on ever longer horizons."""

import math
from dataclasses import replace

from cmrobot.basics.errors import InputError
from cmrobot.schedule.bounds.relaxed import is_exact
from cmrobot.schedule.core import grid
from cmrobot.schedule.core.grid.totals import least_work
from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.progress import Search

# Past these sizes it seldom proves anything, so it is not left to run on for as long as it may.
_PROVABLE_TERMS = 150_000
_PROVABLE_TERMS_WITH_UPKEEP = 6000

# For a minute's search.
_NODES_WITH_UPKEEP = 200
_SOLVABLE_TERMS_WITH_UPKEEP = 30_000
_MOST_NODES = 1e9  # to be divided by the terms to the power of 1.5, which is how the cost of a node grows


def most_value(found: Search, budget: Budget) -> Search:
    process, horizon = found.process, found.process.horizon or 0
    if (terms := grid.terms_per_step(process) * horizon) > grid.MAX_TERMS:
        raise _too_large(process, horizon)
    timeline, bound, proved = grid.solve_on_grid(process, horizon, 0, budget.deadline, _nodes(budget, terms))
    return replace(found, timeline=timeline, bound=bound, proved=proved, method="HiGHS", cut_short=not proved)


def shortest_on_grid(found: Search, budget: Budget, *, upkeep: bool) -> None:
    process, terms = found.process, grid.terms_per_step(found.process)
    exact, nodes = is_exact(process), budget.effort(_NODES_WITH_UPKEEP) if upkeep and found.timeline else None
    if found.timeline:
        horizon = last = found.timeline.end - 1
        # No count can stop HiGHS in its first node, so a share of the minute allows only a share of the size.
        provable = min(_PROVABLE_TERMS_WITH_UPKEEP if upkeep else _PROVABLE_TERMS, budget.most(_PROVABLE_TERMS))
        if terms * horizon > provable:
            return
    elif (long_enough := _long_enough(process, int(found.bound))) is None:
        return found.offer(Finding(None, math.inf), "", binding=exact)
    else:
        last = long_enough if process.horizon is None else process.horizon
        horizon = min(last, int(found.bound) + max(8, int(found.bound) // 2))
    while not (found.proved or budget.over):
        if terms * horizon > grid.MAX_TERMS:
            raise _too_large(process, horizon)
        if upkeep and terms * horizon > max(_PROVABLE_TERMS_WITH_UPKEEP, budget.most(_SOLVABLE_TERMS_WITH_UPKEEP)):
            found.cut_short = True
            return
        most = nodes or _nodes(budget, terms * horizon)
        timeline, bound, proved = grid.solve_on_grid(process, horizon, int(found.bound), budget.deadline, most)
        found.cut_short = not proved
        exhausted = horizon == last and bound > horizon and not found.timeline
        found.offer(Finding(timeline, math.inf if exhausted else min(bound, horizon + 1)), "HiGHS", binding=exact)
        if exhausted and exact and process.horizon is None:
            found.searched_to = last
        if bound <= horizon or horizon == last:
            return
        horizon = min(last, 2 * horizon, max(horizon + 1, grid.MAX_TERMS // terms))


def _long_enough(process: Process, bound: int) -> int | None:
    """Several times the whole work, or None if no amounts at all meet the demands."""
    if (work := least_work(process)) is None:
        return None
    batches = math.ceil(work / min(task.shortest for task in process.tasks.values()))
    work += batches * sum(rule.duration for unit in process.equipment.values() for rule in unit.rules.values())
    latest_due = max((demand.due or 0 for demand in process.demands), default=0)
    if process.calendars:
        work = math.ceil(
            work * max(hours.period / (hours.worked or hours.period) for hours in process.calendars.values())
        )
    return max(4 * work + latest_due + 2 * process.period, 2 * bound, 32)


def _nodes(budget: Budget, terms: int) -> int | None:
    return None if budget.timed else math.ceil(budget.most(_MOST_NODES) / max(100, terms) ** 1.5)


def _too_large(process: Process, horizon: int) -> InputError:
    most = grid.MAX_TERMS // grid.terms_per_step(process)
    outer = "" if process.objective == "value" else "placing the demands one by one found no schedule, and "
    return InputError(
        f"{process.name}: {outer}{span(process, horizon)} in steps of {span(process, 1)} is too large for the time "
        f"grid: {horizon:,} steps, where this process allows {most:,}. Set a longer time_step or a shorter horizon."
    )
