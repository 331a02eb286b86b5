"""The smallest change to one number that makes an infeasible source work. Each is solved again before it is offered."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cmrobot.basics.quantities import Units
from cmrobot.basics.text import brief
from cmrobot.solvers.choice import choose_each
from cmrobot.solvers.problem import Demand, Problem, Values
from cmrobot.solvers.results import Remedy
from cmrobot.solvers.rules import ranges

# Values are offered with three significant digits, up to a thousand times away from the order's.
_MANTISSAS = np.arange(100, 1000) / 100
_DECADES = 3
_TRIES = (0, 1, 2, 4, 8, 16, 32, 64)

NOTHING_HELPS = "No change to one number was found that helps: take this source out, or relax several."


class Lever(NamedTuple):
    """One number that can be changed, with the words that stand before and after its new value."""

    before: str
    unit: str
    value: float
    pull: Callable[[Values], Problem]
    key: tuple[str, str, str] | None = None  # the table, destination and key of the order that hold it


def remedy(problem: Problem, units: Units) -> tuple[str, Remedy | None]:
    """A sentence with the least change to what is asked and to what there is, and the first as a line of the order."""
    asking, line = _least(list(_asking(problem, units)))
    phrases = [asking, _least(list(_having(problem, units)))[0]]
    demands = tuple(replace(item, destination=replace(item.destination, split=True)) for item in problem.demands)
    if _works(replace(problem, demands=demands)):
        phrases.append("set split = true")
    if not any(phrases):
        return NOTHING_HELPS, None
    sentence = ", or ".join(phrase for phrase in phrases if phrase)
    return f"{sentence[0].upper()}{sentence[1:]}.", line


def _works(problem: Problem) -> bool:
    return bool(choose_each(problem, *ranges(problem)).works[0])


def _least(levers: list[Lever]) -> tuple[str, Remedy | None]:
    """Try the values that work on paper, nearest first, until one can also be pipetted."""
    tries = []
    for number, lever in enumerate(levers):
        if not 0 < lever.value < math.inf:
            continue
        decade = math.floor(math.log10(lever.value))
        values = np.concatenate([_MANTISSAS * 10.0**e for e in range(decade - _DECADES, decade + _DECADES + 1)])
        values = values[np.broadcast_to(~np.isnan(ranges(lever.pull(values[None, :]))[0]), (1, len(values)))[0]]
        for side in (values[values > lever.value], values[values < lever.value][::-1]):
            tries += [(abs(math.log(side[at] / lever.value)), number, side[at]) for at in _TRIES if at < len(side)]
    for _, number, value in sorted(tries)[: 4 * len(_TRIES)]:
        lever, shown = levers[number], brief(value)
        if _works(lever.pull(float(shown))):
            line = lever.key and Remedy(*lever.key[:2], f'{lever.key[2]} = "{shown} {lever.unit}"')
            return f"{lever.before} {shown} {lever.unit}".rstrip(), line
    return "", None


def _with(problem: Problem, old: Demand, **changes: Values) -> Problem:
    demands = tuple(replace(demand, **changes) if demand is old else demand for demand in problem.demands)
    return replace(problem, demands=demands)


def _scalar(value: Values) -> float:
    return 0.0 if value is None else float(np.asarray(value).item())


def _asking(problem: Problem, units: Units) -> Iterator[Lever]:
    for demand in problem.demands:
        yield from _asking_of(problem, demand, units)
    for key, unit in (("final_concentration", units.concentration), ("keep", units.amount), ("dilute_to", "µL")):
        yield _source_lever(problem, key, f"set {key} to", unit)._replace(key=("sources", "", key))


def _asking_of(problem: Problem, demand: Demand, units: Units) -> Iterator[Lever]:
    """A lever for each value that the order states. Moving one moves the value that was derived from it."""
    stated, held = demand.destination.stated, demand.initial_amount
    ask = f"ask {demand.destination.name} for"

    def restate(amount: Values, concentration: Values, volume: Values) -> Problem:
        if demand.amount is not None and "amount" not in stated:
            amount = concentration * volume - held
        elif demand.amount is not None and "concentration" not in stated and volume is not None:
            concentration = (held + amount) / volume
        return _with(problem, demand, amount=amount, concentration=concentration, volume=volume)

    amount, concentration, volume = demand.amount, demand.concentration, demand.volume if len(stated) < 3 else None

    def lever(key: str, unit: str, value: Values, pull: Callable[[Values], Problem]) -> Lever:
        return Lever(ask, unit, _scalar(value), pull, ("destinations", demand.destination.name, key))

    if "amount" in stated:
        yield lever("amount", units.amount, amount, lambda new: restate(new, concentration, volume))
    if "concentration" in stated:
        yield lever("concentration", units.concentration, concentration, lambda new: restate(amount, new, volume))
    yield lever("volume", "µL", volume, lambda new: restate(amount, concentration, new))


def _source_lever(problem: Problem, key: str, before: str, unit: str) -> Lever:
    return Lever(before, unit, _scalar(getattr(problem, key)), lambda new: replace(problem, **{key: new}))


def _having(problem: Problem, units: Units) -> Iterator[Lever]:
    amount, volume = _scalar(problem.amount), _scalar(problem.volume)

    def refill(new: Values) -> Problem:
        return replace(problem, amount=problem.amount * new / volume, volume=problem.volume * 0 + new)

    def restock(new: Values) -> Problem:
        return replace(problem, amount=problem.amount * 0 + new * (volume or 1.0))

    if volume:
        yield Lever("start from", "µL of this stock", volume, refill)
        yield Lever("start from a stock of", units.concentration, amount / volume, restock)
    else:
        yield Lever("start from", units.amount, amount, restock)
    yield _source_lever(problem, "max_volume", "use source labware that holds", "µL")
    yield _source_lever(problem, "dead_volume", "use source labware with a dead volume of", "µL")
    for demand in problem.demands:
        yield from _wells_of(problem, demand)


def _wells_of(problem: Problem, demand: Demand) -> Iterator[Lever]:
    give = f"give {demand.destination.name}"
    yield Lever(f"{give} wells that hold", "µL", demand.max_volume, lambda new: _with(problem, demand, max_volume=new))
    yield Lever(f"{give} a min_volume of", "µL", demand.min_volume, lambda new: _with(problem, demand, min_volume=new))
