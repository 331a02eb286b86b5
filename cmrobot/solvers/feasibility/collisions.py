"""Why fixed values cannot be had from a source in one step: the rules that collide, with their numbers."""

import math

import numpy as np

from cmrobot.basics.tolerances import RELATIVE
from cmrobot.solvers.feasibility.problem import Problem, number
from cmrobot.solvers.feasibility.rules import Budget, Limit, budgets, limits, ranges, tightest
from cmrobot.solvers.results import Reason, reason


def collisions(problem: Problem) -> tuple[Reason, ...]:
    """Of a problem with one source."""
    handler = problem.handler
    if not math.isnan(number(ranges(problem)[0])):
        smallest = max([handler.min_solvent, *(demand.use.min_top_off for demand in problem.demands)])
        return (reason("pipettable_volumes", step=handler.resolution, smallest=smallest, tolerance=problem.tolerance),)

    def overlap(budget: Budget) -> float:
        low, high = tightest(budget)
        return number(np.nan_to_num(high / low))

    with np.errstate(all="ignore"):
        budget = max(budgets(problem), key=overlap)
        every = list(limits(budget))
    floors = [(number(limit.bound.low), limit) for limit in every if limit.bound.low is not None]
    ceilings = [(number(limit.bound.high), limit) for limit in every if limit.bound.high is not None]
    broken = [limit for value, limit in ceilings if value <= 0] + [limit for v, limit in floors if v == math.inf]
    # With no compound left for it, a contents transfer breaks every rule of its own as a mere consequence.
    starved = [limit for limit in broken if limit.flow is not None and number(limit.flow.base) <= 0]
    if causes := [limit for limit in broken if not any(limit is other for other in starved)] or starved[:1]:
        return tuple(_impossible(limit, budget) for limit in causes[:3])

    low, floor = max((pair for pair in floors if not math.isnan(pair[0])), key=lambda pair: pair[0])
    high, ceiling = min((pair for pair in ceilings if not math.isnan(pair[0])), key=lambda pair: pair[0])
    found = [_bound(floor, budget, high), _bound(ceiling, budget, low)]
    # A shortage matters most, and is named even where another rule is tighter still.
    for value, limit in ceilings if ceiling.rule != "enough_compound" and budget.spare < problem.amount else ():
        if limit.rule == "enough_compound" and value * (1 + RELATIVE) < low:
            found.append(_bound(limit, budget, low))
    return tuple(found)


def _of_source(budget: Budget) -> dict[str, float]:
    problem = budget.problem
    facts = {"amount": problem.amount, "volume": problem.volume, "drawn": problem.amount - budget.spare}
    facts |= {"dead": problem.dead_volume, "stays": problem.dead_volume + budget.lost, "most": problem.max_volume}
    wishes = {"keep": problem.keep, "final": problem.final_concentration, "pinned": problem.dilute_to}
    facts |= wishes | {"strongest": problem.strongest}
    return {key: number(value) for key, value in facts.items()}


def _impossible(limit: Limit, budget: Budget) -> Reason:
    """A rule that no concentration satisfies."""
    facts = _of_source(budget)
    if limit.rule == "topped_off_source_fits":
        total = number(budget.left) / facts["final"]
        return reason(limit.rule, "rest_too_large", final=facts["final"], total=total, most=facts["most"])
    if limit.flow is None or number(limit.flow.base) <= 0:
        return reason(limit.rule, "overdrawn", **facts)
    demand, use = limit.flow.demand, limit.flow.demand.use
    well = {"name": use.name, "held": use.initial_volume, "most": demand.max_volume}
    if limit.rule == "topped_off_destination_fits":
        total = demand.volume or (demand.initial_amount + limit.flow.base) / demand.concentration
        return reason(limit.rule, "overflows", total=number(total), **well)
    if limit.rule == "destination_not_too_dilute" and demand.concentration is not None:
        return reason(limit.rule, "starts_too_wet", final=number(demand.concentration), **well)
    return reason(limit.rule, "starts_full", **well)


def _bound(limit: Limit, budget: Budget, other: float) -> Reason:
    """What stands behind a bound. `other` is the concentration that the opposing rule insists on."""
    if limit.flow is None:
        facts = _of_source(budget)
        undiluted = limit.rule == "diluted_as_ordered" and facts["pinned"] == facts["volume"]
        stock = facts["amount"] / facts["volume"] if facts["volume"] else math.inf
        return reason(limit.rule, "undiluted" * undiluted, stock=stock, **facts)
    demand, use = limit.flow.demand, limit.flow.demand.use
    by_volume = limit.rule in ("topped_off_destination_fits", "destination_not_too_dilute") and not demand.concentration
    transfer = max(number(limit.flow.base / other - limit.flow.slope), 0.0)
    facts = {"transfer": transfer, "smallest": use.min_transfer, "largest": use.max_transfer}
    well = {"held": use.initial_volume, "least": demand.min_volume, "most": demand.max_volume}
    ends = {"final": number(demand.concentration), "total": number(demand.volume)}
    return reason(limit.rule, "ends_at_volume" * by_volume, name=use.name, **facts, **well, **ends)
