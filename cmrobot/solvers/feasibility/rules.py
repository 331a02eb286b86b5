"""The rules of a fixed order. Each bounds C, the source's concentration after dilution; its name is what users see.

A transfer carries `base - slope * C` of compound in `base / C - slope` of liquid. A measured transfer has no slope,
and a contents transfer has one for what stays behind, so one form of each rule serves both.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from cmrobot.basics.tolerances import RELATIVE
from cmrobot.solvers.feasibility.problem import Array, Demand, Mask, Problem, Values

# Sources worked at a time: the temporaries of one block stay in the processor's cache.
_BLOCK = 16_384


class Bound(NamedTuple):
    """None is no bound. A rule that nothing can satisfy has an infinite `low` or a `high` of zero or less."""

    low: Values | None = None
    high: Values | None = None


class Flow(NamedTuple):
    demand: Demand
    base: Values
    slope: Values


class Budget(NamedTuple):
    """A source's account: it ends with `left + left_slope * C` of compound."""

    problem: Problem
    spare: Values  # compound left by the measured transfers, before their fixed losses
    lost: float  # the volume of those fixed losses
    left: Values
    left_slope: Values
    keep_governs: bool  # a contents transfer leaves `keep` behind, which is then more than the dead volume


class Limit(NamedTuple):
    rule: str
    flow: Flow | None
    bound: Bound


def _at_most(factor: Values, limit: Values, scale: Values) -> Bound:
    """The C for which factor * C <= limit. `scale` is the size of the terms that `limit` is the difference of."""
    if np.ndim(factor) == 0 and factor != 0:
        return Bound(high=limit / factor) if factor > 0 else Bound(low=limit / factor)
    always = np.where(limit >= -RELATIVE * scale, np.inf, 0.0)
    if np.ndim(factor) == 0:
        return Bound(high=always)
    edge = limit / factor
    return Bound(np.where(factor < 0, edge, 0.0), np.where(factor > 0, edge, np.where(factor < 0, np.inf, always)))


def _volume_at_least(flow: Flow, volume: Values) -> Bound:
    return Bound(high=np.divide(flow.base, np.maximum(volume, 0.0) + flow.slope))


def _volume_at_most(flow: Flow, volume: Values) -> Bound:
    return Bound(low=np.where(volume > 0, np.divide(flow.base, volume + flow.slope), np.inf))


def topped_off_source_fits(budget: Budget) -> Bound:
    problem = budget.problem
    if problem.final_concentration is None:
        return Bound()
    return _at_most(budget.left_slope, problem.final_concentration * problem.max_volume - budget.left, problem.amount)


def topped_off_destination_fits(flow: Flow) -> Bound:
    demand = flow.demand
    if demand.concentration is not None:
        amount = demand.initial_amount + flow.base
        return _at_most(-flow.slope, demand.concentration * demand.max_volume - amount, amount)
    return Bound() if demand.volume is None else _at_most(0.0, demand.max_volume - demand.volume, demand.volume)


def diluted_source_fits(budget: Budget) -> Bound:
    return Bound(low=budget.problem.amount / budget.problem.max_volume)


def covers_dead_volume(budget: Budget) -> Bound:
    return Bound(high=budget.problem.amount / budget.problem.dead_volume)


def dilution_cannot_concentrate(budget: Budget) -> Bound:
    return Bound(high=budget.problem.amount / budget.problem.volume)


def top_off_cannot_concentrate(budget: Budget) -> Bound:
    return Bound(low=budget.problem.final_concentration)


def enough_compound(budget: Budget) -> Bound:
    return _at_most(budget.problem.dead_volume + budget.lost, budget.spare, budget.problem.amount)


def transfer_not_too_small(flow: Flow) -> Bound:
    return _volume_at_least(flow, flow.demand.use.min_transfer)


def transfer_not_too_large(flow: Flow) -> Bound:
    use = flow.demand.use
    return Bound() if use.split else _volume_at_most(flow, use.max_transfer)


def destination_not_too_dilute(flow: Flow) -> Bound:
    demand, held = flow.demand, flow.demand.use.initial_volume
    if demand.concentration is None:
        return Bound() if demand.volume is None else _volume_at_most(flow, demand.volume - held)
    # slope * C² - middle * C + concentration * base <= 0, with the roots in the form that does not cancel.
    middle = demand.initial_amount + flow.base + demand.concentration * (flow.slope - held)
    discriminant = middle * middle - 4 * flow.slope * demand.concentration * flow.base
    possible = (middle > 0) & (discriminant >= -RELATIVE * middle * middle)
    outer = middle + np.sqrt(np.maximum(discriminant, 0.0))
    low = np.where(possible, np.divide(2 * demand.concentration * flow.base, outer), np.inf)
    return Bound(low, np.where(possible, np.divide(outer, 2 * flow.slope), np.inf))


def destination_not_overfilled(flow: Flow) -> Bound:
    return _volume_at_most(flow, flow.demand.max_volume - flow.demand.use.initial_volume)


def destination_not_underfilled(flow: Flow) -> Bound:
    return _volume_at_least(flow, flow.demand.min_volume - flow.demand.use.initial_volume)


def source_keeps_enough(budget: Budget) -> Bound:
    problem = budget.problem
    if not np.any(problem.keep):
        return Bound()
    if problem.contents is None:
        return _at_most(budget.lost, budget.spare - problem.keep, problem.amount)
    sign = 1.0 if budget.keep_governs else -1.0
    return _at_most(sign * problem.dead_volume, sign * problem.keep, problem.keep)


def powder_dissolves(budget: Budget) -> Bound:
    return Bound(high=budget.problem.strongest)


def diluted_as_ordered(budget: Budget) -> Bound:
    if budget.problem.dilute_to is None:
        return Bound()
    pinned = budget.problem.amount / budget.problem.dilute_to
    return Bound(pinned, pinned)


_SOURCE_RULES: tuple[Callable[[Budget], Bound], ...] = (
    topped_off_source_fits,
    diluted_source_fits,
    covers_dead_volume,
    dilution_cannot_concentrate,
    top_off_cannot_concentrate,
    enough_compound,
    source_keeps_enough,
    powder_dissolves,
    diluted_as_ordered,
)
_DESTINATION_RULES: tuple[Callable[[Flow], Bound], ...] = (
    topped_off_destination_fits,
    transfer_not_too_small,
    transfer_not_too_large,
    destination_not_too_dilute,
    destination_not_overfilled,
    destination_not_underfilled,
)


def budgets(problem: Problem) -> list[Budget]:
    """One account, or two where a contents transfer may stop at either the dead volume or `keep`."""
    handler, measured = problem.handler, problem.measured
    drawn = sum(amount * demand.use.repeats for demand, amount in measured) * (1 + handler.loss_fraction)
    lost = handler.loss * sum(demand.use.repeats for demand, _ in measured)
    spare = problem.amount - drawn
    if problem.contents is None:
        return [Budget(problem, spare, lost, spare, -lost, False)]
    to_dead_volume = Budget(problem, spare, lost, 0.0, problem.dead_volume, False)
    to_keep = Budget(problem, spare, lost, problem.keep, 0.0, True)
    return [to_dead_volume, to_keep] if np.any(problem.keep) else [to_dead_volume]


def flow_of(budget: Budget, demand: Demand) -> Flow:
    if demand.amount is not None:
        return Flow(demand, demand.amount, 0.0)
    handler, copies = budget.problem.handler, demand.use.repeats
    shares = copies * (1 + handler.loss_fraction)
    behind = budget.left_slope + budget.lost + copies * handler.loss
    return Flow(demand, (budget.spare - budget.left) / shares, behind / shares)


def limits(budget: Budget) -> Iterator[Limit]:
    """Every rule's bound. Division by zero stands for "no bound", so call this with NumPy's warnings off."""
    for source_rule in _SOURCE_RULES:
        yield Limit(source_rule.__name__, None, source_rule(budget))
    for demand in budget.problem.demands:
        flow = flow_of(budget, demand)
        for destination_rule in _DESTINATION_RULES:
            yield Limit(destination_rule.__name__, flow, destination_rule(flow))


def tightest(budget: Budget) -> tuple[Values, Values]:
    """The greatest lower bound and the least upper one, crossed or not."""
    # Each bound is folded in as it comes, so that few arrays are alive at once. Those of one shape go together, so
    # that bounds which all sources share cost no pass over the arrays.
    lows: dict[tuple[int, ...], Values] = {(): np.float64(0.0)}
    highs: dict[tuple[int, ...], Values] = {(): np.float64(np.inf)}
    for limit in limits(budget):
        for found, tighter, value in ((lows, np.fmax, limit.bound.low), (highs, np.fmin, limit.bound.high)):
            if value is not None:
                shape = np.shape(value)
                found[shape] = tighter(found[shape], value) if shape in found else value
    return reduce(np.fmax, lows.values()), reduce(np.fmin, highs.values())


def ranges(problem: Problem) -> tuple[Array, Array]:
    """Each source's lowest and highest workable concentration; NaN where there is none."""
    size = len(problem.amount)
    if size <= _BLOCK:
        return _ranges(problem)
    width = _ranges(problem.take(slice(1)))[0].shape[1:]
    lows, highs = np.empty((size, *width)), np.empty((size, *width))
    for block in (slice(at, at + _BLOCK) for at in range(0, size, _BLOCK)):
        # While the last block's answer is held, the allocator keeps that block's memory for the next.
        found = _ranges(problem.take(block))
        lows[block], highs[block] = found
    return lows, highs


def _ranges(problem: Problem) -> tuple[Array, Array]:
    found = []
    with np.errstate(all="ignore"):
        for budget in budgets(problem):
            low, high = tightest(budget)
            works: Mask = (low <= high * (1 + RELATIVE)) & (high > 0) & (low < np.inf) & (problem.amount > 0)
            # 0 where it works and NaN where not. Adding this is several times as fast as choosing by the mask.
            blank = 0.0 / works
            found.append((np.minimum(low, high) + blank, high + blank))
    if len(found) == 1:
        return found[0]
    return np.fmin(found[0][0], found[1][0]), np.fmax(found[0][1], found[1][1])
