"""The least changes to one number that give an infeasible source a range. They are right on paper, before rounding."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cmrobot.solvers.feasibility.problem import Demand, Problem, Values, number
from cmrobot.solvers.feasibility.rules import ranges

# Values are offered with three significant digits, up to a thousand times away from the order's.
_MANTISSAS = np.arange(100, 1000) / 100
_DECADES = 3
_TRIES = (0, 1, 2, 4, 8, 16, 32, 64)


class Change(NamedTuple):
    destination: str  # empty for a key of the sources, or of the stock
    key: str
    value: float


_Lever = tuple[Change, Callable[[Values], Problem]]  # a number as it is, and the problem with another in its place


def changes_to_order(problem: Problem) -> list[Change]:
    levers = [lever for demand in problem.demands for lever in _of_demand(problem, demand)]
    fields = {key: key for key in ("final_concentration", "keep", "dilute_to", "max_volume")}
    for key, field in (fields | {"max_concentration": "strongest"}).items():
        if getattr(problem, field) is not problem.volume:
            levers.append((Change("", key, number(getattr(problem, field))), partial(_with_field, problem, field)))
    return _nearest(levers)


def changes_to_stock(problem: Problem) -> list[Change]:
    amount, volume = number(problem.amount), number(problem.volume)

    def refilled(new: Values) -> Problem:
        pinned = new if problem.dilute_to is problem.volume else problem.dilute_to
        return replace(problem, amount=problem.amount * new / volume, volume=problem.volume * 0 + new, dilute_to=pinned)

    def restocked(new: Values) -> Problem:
        return replace(problem, amount=problem.amount * 0 + new * (volume or 1.0))

    if not volume:
        return _nearest([(Change("", "amount", amount), restocked)])
    strength = Change("", "concentration", amount / volume)
    return _nearest([(Change("", "volume", volume), refilled), (strength, restocked)])


def _nearest(levers: Iterable[_Lever]) -> list[Change]:
    tries = []
    for now, pull in levers:
        if not 0 < now.value < math.inf:
            continue
        decade = math.floor(math.log10(now.value))
        values = np.concatenate([_MANTISSAS * 10.0**e for e in range(decade - _DECADES, decade + _DECADES + 1)])
        values = values[np.broadcast_to(~np.isnan(ranges(pull(values[None, :]))[0]), (1, len(values)))[0]]
        for side in (values[values > now.value], values[values < now.value][::-1]):
            tries += [(abs(math.log(side[at] / now.value)), now, float(side[at])) for at in _TRIES if at < len(side)]
    tries.sort(key=lambda each: each[0])
    return [now._replace(value=value) for _, now, value in tries[: 4 * len(_TRIES)]]


def _with_field(problem: Problem, field: str, new: Values) -> Problem:
    return replace(problem, **{field: new})


def _of_demand(problem: Problem, demand: Demand) -> Iterator[_Lever]:
    """A lever for each value that the order states. Moving one moves the value that was derived from it."""
    stated, held = demand.use.stated, demand.initial_amount

    def restated(key: str, new: Values) -> Problem:
        changed = replace(demand, **{key: new})
        if demand.amount is not None and "amount" not in stated and changed.concentration is not None:
            changed = replace(changed, amount=changed.concentration * changed.volume - held)
        elif demand.amount is not None and "concentration" not in stated and changed.volume is not None:
            changed = replace(changed, concentration=(held + changed.amount) / changed.volume)
        return replace(problem, demands=tuple(changed if each is demand else each for each in problem.demands))

    keys = [key for key in ("amount", "concentration", "volume") if key in stated and len(stated) < 3]
    for key in (*keys, "min_volume", *(["max_volume"] if demand.use.labware is None else [])):
        yield Change(demand.use.name, key, number(getattr(demand, key))), partial(restated, key)
