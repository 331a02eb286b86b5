"""Volumes that the wells under the 96 head can share, and whether sharing them is faster."""

from collections.abc import Callable, Sequence

import numpy as np

from cmrobot.basics.rounding import nearest
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.hardware.timing import Pace
from cmrobot.solvers.feasibility.concentration import (
    Choice,
    finite_window,
    grid_between,
    leading_flow,
    penalty,
    round_numbers,
)
from cmrobot.solvers.feasibility.problem import Array, Problem, Values
from cmrobot.solvers.feasibility.volumes import act


def fewest_groups(low: Array, high: Array) -> list[Values]:
    """The fewest sets of intervals that each have a point in common, by greedy stabbing, which is optimal."""
    waiting, groups = np.argsort(high, kind="stable"), []
    while len(waiting):
        stabbed = low[waiting] <= high[waiting[0]] * (1 + RELATIVE) + VOLUME
        stabbed[0] = True
        groups.append(np.sort(waiting[stabbed]))
        waiting = waiting[~stabbed]
    return groups


def fastest(
    problem: Problem, low: Array, high: Array, alone: Choice, pace: Pace, stampable: Sequence[bool], sparing: bool
) -> Choice:
    """The fastest of: each source by itself, one dilution for many, and one transfer volume for many.

    The sources are those that the head covers at once, and `stampable` says which destinations lie under it too.
    """
    options = [alone]
    if len(np.unique(alone.numbers[alone.works, 1])) > 1:
        options.append(_shared_dilution(problem, low, high, alone))
    if any(stampable) and np.ptp(alone.numbers[alone.works, 3:], axis=0).any():
        options.append(_shared_transfer(problem, low, high, alone))
        if sparing:
            _undo_needless_dilutions(options[-1], alone, problem, pace, stampable)
    return min(options, key=lambda choice: _seconds(choice, problem, pace, stampable))


def _undo_needless_dilutions(
    shared: Choice, alone: Choice, problem: Problem, pace: Pace, stampable: Sequence[bool]
) -> None:
    """A solution whose group is too small to stamp is better off with its own volumes."""
    stamped = (problem.volume == 0)[:, 0]
    for volumes in shared.numbers[:, 3 : 3 + len(stampable)].T[np.array(stampable)]:
        _, groups, sizes = np.unique(volumes.round(6), return_inverse=True, return_counts=True)
        stamped |= np.array([pace.worth_stamping(size) for size in sizes.tolist()])[groups]
    shared.numbers[~stamped] = alone.numbers[~stamped]


def _seconds(choice: Choice, problem: Problem, pace: Pace, stampable: Sequence[bool]) -> tuple[float, float]:
    """The wells that no allowed head can serve, and the time for the rest."""
    copies = [demand.use.repeats for demand in problem.demands]
    stranded = seconds = 0.0
    for volumes, repeats, under_head in zip(
        choice.numbers[choice.works, 1:].T, [1, 1, *copies, *copies], [True, True, *stampable, *stampable], strict=True
    ):
        sizes = np.unique(volumes[volumes > 0].round(6), return_counts=True)[1].tolist()
        unserved, each = pace.of_groups(sizes, under_head=under_head)
        stranded, seconds = stranded + unserved, seconds + repeats * each
    return stranded, seconds


def _shared_transfer(problem: Problem, low: Array, high: Array, alone: Choice) -> Choice:
    """Dilute each source by its own volume, so that one transfer volume serves its whole group."""
    flow = leading_flow(problem)
    if flow is None:
        return alone
    base, (least, most) = flow.base + np.zeros_like(low), finite_window(low, high)
    special = [problem.final_concentration, *(demand.concentration for demand in problem.demands)]
    with np.errstate(all="ignore"):
        special.append(problem.amount / problem.volume)
        favourites = np.hstack([base / value - flow.slope for value in special if value is not None])
        smallest, largest = base / most - flow.slope, base / least - flow.slope

    def candidates(rows: Values, first: float, last: float) -> Array:
        volumes = np.array([[first + flow.slope]]), np.array([[last + flow.slope]])
        concentrations = round_numbers(base[rows[0]] / volumes[1], base[rows[0]] / volumes[0])
        parts = [favourites[rows], base[rows[0]] / concentrations - flow.slope, round_numbers(*volumes) - flow.slope]
        return np.concatenate([part.ravel() for part in parts])

    rows = np.flatnonzero(alone.works)
    return _share(
        problem, low, high, alone, rows, smallest, largest, candidates, lambda at, v: base[at] / (v + flow.slope)
    )


def _shared_dilution(problem: Problem, low: Array, high: Array, alone: Choice) -> Choice:
    """Add one volume to all the sources that need any, and leave the transfers to differ."""
    least, most = finite_window(low, high)
    smallest = np.maximum(problem.amount / most - problem.volume, max(problem.handler.min_solvent, VOLUME))
    largest = np.maximum(problem.amount / least - problem.volume, smallest)

    def candidates(rows: Values, first: float, last: float) -> Array:
        return round_numbers(np.array([[first]]), np.array([[last]])).ravel()

    def nominal(rows: Values, dilution: Array) -> Values:
        return problem.amount[rows] / (problem.volume[rows] + dilution)

    rows = np.flatnonzero(alone.works & (alone.numbers[:, 1] > 0))
    return _share(problem, low, high, alone, rows, smallest, largest, candidates, nominal)


def _share(
    problem: Problem,
    low: Array,
    high: Array,
    alone: Choice,
    rows: Values,
    smallest: Array,
    largest: Array,
    candidates: Callable[[Values, float, float], Array],
    nominal: Callable[[Values, Array], Array],
) -> Choice:
    """Give each group of `rows` one volume between `smallest` and `largest`.

    Rounding leaves holes in a range, so a group's best volume may miss a few members. They are grouped again, and
    a source that shares with no other keeps its own choice.
    """
    choice, resolution = alone.copy(), problem.handler.resolution
    groups = [rows[group] for group in fewest_groups(smallest[rows, 0], largest[rows, 0])]
    while groups:
        members = groups.pop()
        if len(members) < 2:
            continue
        last = max(float(largest[members].min()), VOLUME)
        first = min(max(float(smallest[members].max()), VOLUME), last)
        part = problem.take(members)
        likely = np.clip(np.append(candidates(members, first, last), np.linspace(first, last, 9)), first, last)
        for volumes in (nearest(likely, resolution), grid_between(first, last, resolution)):
            concentrations = nominal(members, np.unique(np.maximum(volumes, resolution))[None, :])
            trial = act(part, concentrations)
            if trial.works.all(axis=0).any():
                break
        best = penalty(trial, concentrations, low[members], high[members], problem.tolerance, together=True).argmin()
        if trial.works[:, best].sum() >= 2:
            missed = members[~choice.adopt(members, trial, best)]
            groups += [missed[group] for group in fewest_groups(smallest[missed, 0], largest[missed, 0])]
    return choice
