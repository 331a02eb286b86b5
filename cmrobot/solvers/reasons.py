"""Why a source of a fixed order is infeasible: the rules that collide, with their numbers."""

import math

import numpy as np

from cmrobot.basics.quantities import Units
from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.solvers.problem import Problem, Values
from cmrobot.solvers.remedies import remedy
from cmrobot.solvers.results import Reason, Remedy
from cmrobot.solvers.rules import Budget, Limit, budgets, limits, ranges, tightest


def explain(problem: Problem, units: Units) -> tuple[tuple[Reason, ...], Remedy | None]:
    """The reasons of a problem with one source. The last one ends with the smallest change that would help."""
    if _number(problem.amount) == 0:
        return (Reason("enough_compound", "The source holds no compound. Replace it, or take its row out."),), None
    low, high = (_number(end) for end in ranges(problem))
    with np.errstate(all="ignore"):
        reasons = _collisions(problem, units) if math.isnan(low) else [_unpipettable(problem, low, high, units)]
    sentence, line = remedy(problem, units)
    return (*reasons[:-1], Reason(reasons[-1].rule, f"{reasons[-1].message} {sentence}")), line


def _number(value: Values) -> float:
    return float(np.asarray(value).item())


def _unpipettable(problem: Problem, low: float, high: float, units: Units) -> Reason:
    handler = problem.handler
    window = brief(low) if brief(low) == brief(high) else f"{brief(low)} to {brief(high)}"
    smallest = max([handler.min_solvent, *(demand.destination.min_top_off for demand in problem.demands)])
    steps = [f"steps of {brief(handler.resolution)} µL"] if handler.resolution else []
    steps += [f"solvent additions of at least {brief(smallest)} µL"] if smallest else []
    return Reason(
        "pipettable_volumes",
        f"On paper {window} {units.concentration} works, but with {' and '.join(steps) or 'the loss of each piece'} "
        f"no volumes come within {brief(100 * problem.tolerance)}% of the order.",
    )


def _collisions(problem: Problem, units: Units) -> list[Reason]:
    def overlap(budget: Budget) -> float:
        low, high = tightest(budget)
        return _number(np.nan_to_num(high / low))

    budget = max(budgets(problem), key=overlap)
    every = list(limits(budget))
    floors = [(_number(limit.bound.low), limit) for limit in every if limit.bound.low is not None]
    ceilings = [(_number(limit.bound.high), limit) for limit in every if limit.bound.high is not None]
    hopeless = [limit for value, limit in ceilings if value <= 0] + [limit for v, limit in floors if v == math.inf]
    # With no compound left for it, a contents transfer breaks every rule of its own as a mere consequence.
    starved = [limit for limit in hopeless if limit.flow is not None and _number(limit.flow.base) <= 0]
    if causes := [limit for limit in hopeless if not any(limit is other for other in starved)] or starved[:1]:
        return [Reason(limit.rule, _impossible(limit, budget, units)) for limit in causes[:3]]

    low, floor = max((pair for pair in floors if not math.isnan(pair[0])), key=lambda pair: pair[0])
    high, ceiling = min((pair for pair in ceilings if not math.isnan(pair[0])), key=lambda pair: pair[0])
    digits = next((digits for digits in (4, 6, 8) if brief(low, digits) != brief(high, digits)), 10)
    shown = [f"{brief(value, digits)} {units.concentration}" for value in (low, high)]
    reasons = [
        Reason(floor.rule, f"{_cause(floor, budget, high, units)}, so the source must be at {shown[0]} or more."),
        Reason(ceiling.rule, f"{_cause(ceiling, budget, low, units)}, so it must be at {shown[1]} or less."),
    ]
    # A shortage matters most, and is named even where another rule is tighter still.
    for value, limit in ceilings:
        if (
            limit.rule == "enough_compound" != ceiling.rule
            and budget.spare < problem.amount
            and value * (1 + RELATIVE) < low
        ):
            cause = _cause(limit, budget, low, units)
            reasons.append(Reason(limit.rule, f"{cause}, which allows {brief(value)} {units.concentration} at most."))
    return reasons


def _impossible(limit: Limit, budget: Budget, units: Units) -> str:
    """A rule that no concentration satisfies."""
    problem = budget.problem

    def amount(value: Values) -> str:
        return f"{brief(_number(value))} {units.amount}"

    needed = amount(problem.amount - budget.spare)
    if limit.rule == "topped_off_source_fits":
        final = _number(problem.final_concentration)
        return (
            f"The {amount(budget.left)} left in the source make {brief(_number(budget.left) / final)} µL at "
            f"{brief(final)} {units.concentration}, and it holds {brief(problem.max_volume)} µL."
        )
    if limit.flow is None or _number(limit.flow.base) <= 0:
        kept = f", {amount(problem.keep)} is to be kept" if _number(problem.keep) else ""
        dead = f", {brief(problem.dead_volume)} µL of dead volume stays behind" if problem.dead_volume else ""
        return f"The transfers draw {needed}{kept}{dead}, and the source holds only {amount(problem.amount)}."
    demand, destination = limit.flow.demand, limit.flow.demand.destination
    name, held = destination.name, brief(destination.initial_volume)
    if limit.rule == "topped_off_destination_fits":
        total = demand.volume
        if total is None:
            total = (demand.initial_amount + limit.flow.base) / demand.concentration
        return f"{name} would end at {brief(_number(total))} µL, and its wells hold {brief(demand.max_volume)} µL."
    if limit.rule == "destination_not_too_dilute" and demand.concentration is not None:
        return (
            f"With the {held} µL that it starts with, {name} cannot reach {brief(_number(demand.concentration))} "
            f"{units.concentration} from the {amount(limit.flow.base)} at most that it would get."
        )
    return f"{name} starts with {held} µL, and its wells hold {brief(demand.max_volume)} µL: nothing more fits."


def _cause(limit: Limit, budget: Budget, other: float, units: Units) -> str:
    """What stands behind a bound. `other` is the concentration that the opposing rule insists on."""
    problem = budget.problem
    amount = f"{brief(_number(problem.amount))} {units.amount}"
    if limit.flow is None:
        drawn = f"{brief(_number(problem.amount - budget.spare))} {units.amount}"
        stays = f"{brief(problem.dead_volume + budget.lost)} µL of dead volume{' and loss' if budget.lost else ''}"
        holds = f"The source holds {brief(problem.max_volume)} µL at most"
        return {
            "topped_off_source_fits": f"{holds}, also after its top-off",
            "diluted_source_fits": f"{holds} and has {amount} in it",
            "covers_dead_volume": f"Its {amount} must cover {brief(problem.dead_volume)} µL of dead volume",
            "dilution_cannot_concentrate": (
                f"The stock is {amount} in {brief(_number(problem.volume))} µL, and solvent cannot concentrate it"
            ),
            "top_off_cannot_concentrate": "A top-off can only dilute toward final_concentration",
            "enough_compound": f"The transfers draw {drawn} of {amount}, and the rest must cover {stays}",
            "source_keeps_enough": f"The source must keep {brief(_number(problem.keep))} {units.amount}",
            "diluted_as_ordered": f"dilute_to puts its {amount} in {brief(problem.dilute_to or 0)} µL",
        }[limit.rule]

    demand, destination = limit.flow.demand, limit.flow.demand.destination
    volume = max(_number(limit.flow.base / other - limit.flow.slope), 0.0)
    needs = f"At {brief(other)} {units.concentration} {destination.name} would get a {brief(volume)} µL transfer"
    held = f" with the {brief(destination.initial_volume)} µL in them" if destination.initial_volume else ""
    if demand.concentration is not None:
        final = f"{brief(_number(demand.concentration))} {units.concentration}"
    else:
        final = f"{brief(_number(demand.volume or 0))} µL"
    return {
        "topped_off_destination_fits": f"{destination.name} must fit in {brief(demand.max_volume)} µL at {final}",
        "transfer_not_too_small": f"{needs}, and the smallest is {brief(destination.min_transfer)} µL",
        "transfer_not_too_large": f"{needs}, and the largest is {brief(destination.max_transfer)} µL",
        "destination_not_too_dilute": f"{destination.name} is to end at {final}, and a top-off can only dilute",
        "destination_not_overfilled": f"{needs}, and its wells hold {brief(demand.max_volume)} µL{held}",
        "destination_not_underfilled": f"{needs}, and its wells need {brief(demand.min_volume)} µL{held}",
    }[limit.rule]
