"""Choosing each source's concentration out of its range: no dilution, then no top-off, then a round number."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cmrobot.basics.rounding import down, nearest, up
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Dilute
from cmrobot.solvers.feasibility.problem import Array, Mask, Problem, Values
from cmrobot.solvers.feasibility.rules import Flow, budgets, flow_of
from cmrobot.solvers.feasibility.volumes import Trial, act

_ROUND = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8])
_LADDER = np.concatenate([_ROUND * 10.0**exponent for exponent in range(-15, 16)])
_RUNGS = 12  # tried on each side of the middle of a range: a factor of about ten
_STRONGEST_RUNGS = 4
_NEAR_WEAKEST = 1.25
_SCAN_POINTS = 4096


class Choice(NamedTuple):
    """One row for each source: concentration, dilution, source top-off, then each volume and each top-off."""

    works: Mask
    numbers: Array

    @classmethod
    def none(cls, problem: Problem) -> "Choice":
        size = len(problem.amount)
        return cls(np.zeros(size, dtype=bool), np.zeros((size, 3 + 2 * len(problem.demands))))

    def copy(self) -> "Choice":
        return Choice(self.works.copy(), self.numbers.copy())

    def adopt(self, rows: Values, trial: Trial, columns: Values) -> Mask:
        """Take a trial's chosen candidate for each of `rows` where it works, and say where it did."""
        cells = np.arange(len(rows)), columns
        works: Mask = trial.works[cells]
        fields = [trial.concentration, trial.dilution, trial.source_top_off, *trial.volumes, *trial.top_offs]
        self.numbers[rows[works]] = np.stack([field[cells] for field in fields], axis=1)[works]
        self.works[rows[works]] = True
        return works


def choose_each(problem: Problem, low: Array, high: Array, soluble: Array, dilute: Dilute) -> tuple[Choice, Array]:
    """The best workable volumes for each source by itself, and the top of the range that they were chosen in."""
    choice, dry = Choice.none(problem), problem.volume == 0
    with np.errstate(all="ignore"):
        stock = problem.amount / problem.volume
    as_it_is, free = ~dry & (stock <= high * (1 + RELATIVE)), dry | (dilute != Dilute.NEVER)
    if len(rows := np.flatnonzero(as_it_is)):
        choice.adopt(rows, act(problem.take(rows), stock[rows]), 0)
    if problem.dilute_to is not None:
        free |= True
    elif dilute != Dilute.FREELY:
        _search(choice, replace(problem, dilute_to=problem.volume), as_it_is, stock, stock)
        _dilute_least(choice, problem, np.flatnonzero(~dry & free & (low <= high) & ~choice.works[:, None]), low, high)

    # A powder is dissolved no stronger than is usual, or else nearly as weak as its range allows. Where it is to be
    # used as it is dissolved, rounding may leave it a little short of that.
    top = np.where(dry, np.minimum(high, np.maximum(soluble, _NEAR_WEAKEST * low)), high)
    slack = np.where(dry & (problem.handler.resolution > 0), problem.tolerance / 4, 0.0)
    _search(choice, replace(problem, strongest=soluble), free & (low <= soluble), low, np.minimum(top, soluble), slack)
    _search(choice, problem, dry, low, top, slack)
    top = np.where(choice.works[:, None], top, high)
    _search(choice, problem, dry, low, top, slack)
    return choice, top


def _dilute_least(choice: Choice, problem: Problem, rows: Values, low: Array, high: Array) -> None:
    """To the strongest round concentration that serves."""
    if len(rows):
        rungs = np.searchsorted(_LADDER, high[rows] * (1 + RELATIVE)) - np.arange(1, _STRONGEST_RUNGS + 1)
        trial = act(problem.take(rows), np.maximum(_LADDER[np.maximum(rungs, 0)], low[rows]))
        choice.adopt(rows, trial, trial.works.argmax(axis=1))


def _search(choice: Choice, problem: Problem, wanted: Mask, low: Array, high: Array, slack: Values = 0.0) -> None:
    """Of the `wanted` sources that have a range and no volumes yet: likely concentrations, and then every one."""
    wanted, least = (wanted & (low <= high))[:, 0], low * (1 - slack)
    if len(rows := np.flatnonzero(wanted & ~choice.works)):
        nominal = likely_concentrations(problem.take(rows), low[rows], high[rows])
        trial = act(problem.take(rows), nominal)
        choice.adopt(rows, trial, penalty(trial, nominal, least[rows], high[rows], problem.tolerance).argmin(axis=1))
    for rows in np.flatnonzero(wanted & ~choice.works)[:, None]:
        nominal = _every_concentration(problem.take(rows), low[rows].item(), high[rows].item())
        for rounding in (nearest, down, up):
            trial = act(problem.take(rows), nominal, rounding)
            if trial.works.any():
                cost = penalty(trial, nominal, least[rows], high[rows], problem.tolerance)
                choice.adopt(rows, trial, cost.argmin(axis=1))
                break


def leading_flow(problem: Problem) -> Flow | None:
    """The transfer that most is gained by stamping, and by landing exactly on the resolution."""
    demands = sorted(problem.demands, key=lambda demand: (demand.amount is None, -demand.use.repeats))
    return flow_of(budgets(problem)[-1], demands[0]) if demands else None


def finite_window(low: Values, high: Values) -> tuple[Values, Values]:
    """A range with an open end, cut to a factor of a hundred."""
    high = np.where(np.isinf(high), np.where(low > 0, 100 * low, 100.0), high)
    return np.where(low > 0, low, high / 100), high


def round_numbers(low: Array, high: Array) -> Array:
    """For each row, the round numbers nearest the middle of its range, clipped to it."""
    middle = np.searchsorted(_LADDER, np.sqrt(low * high))
    rungs = np.clip(middle + np.arange(-_RUNGS, _RUNGS), 0, len(_LADDER) - 1)
    return np.asarray(np.clip(_LADDER[rungs], low, high))


def likely_concentrations(problem: Problem, low: Array, high: Array) -> Array:
    """A few dozen candidates for each source: those that spare a top-off, round ones, and their neighbours on grid."""
    low, high = finite_window(low, high)
    special = [problem.final_concentration, *(demand.concentration for demand in problem.demands)]
    spread = low * (high / low) ** np.linspace(0, 1, 9)
    parts = [round_numbers(low, high), spread, *(np.clip(value, low, high) for value in special if value is not None)]
    nominal = np.concatenate(parts, axis=1)
    flow, resolution = leading_flow(problem), problem.handler.resolution
    if flow is None or not resolution:
        return nominal
    volume = np.maximum(nearest(flow.base / nominal - flow.slope, resolution), resolution)
    return np.concatenate([nominal, np.abs(flow.base) / (volume + flow.slope)], axis=1)


def grid_between(first: float, last: float, resolution: float) -> Array:
    """The multiples of the resolution that span two volumes, thinned evenly where there are very many."""
    if not resolution:
        return np.linspace(first, last, 257)
    start, stop = np.floor(first / resolution), np.ceil(last / resolution)
    return np.rint(np.linspace(start, stop, int(min(abs(stop - start) + 1, _SCAN_POINTS)))) * resolution


def _every_concentration(problem: Problem, low: float, high: float) -> Array:
    """For one source, every dilution and every transfer volume in its range or within tolerance of it."""
    low, high = finite_window(low, high)
    low, high = low * (1 - problem.tolerance), high * (1 + problem.tolerance)
    amount, volume, resolution = problem.amount.item(), problem.volume.item(), problem.handler.resolution
    with np.errstate(all="ignore"):
        parts = [amount / (volume + grid_between(max(amount / high - volume, 0), amount / low - volume, resolution))]
        for _, asked in problem.measured:
            wanted = float(np.max(asked))
            parts.append(wanted / grid_between(wanted / high, wanted / low, resolution))
    nominal = np.concatenate(parts)
    return np.asarray(nominal[np.isfinite(nominal) & (nominal > 0)][None, :])


def penalty(
    trial: Trial, nominal: Array, low: Array, high: Array, tolerance: float, *, together: bool = False
) -> Array:
    """What is least is preferred. Each term outweighs all that follow it.

    `together` judges each candidate for all sources at once: first by how many it serves, and then by quarters of
    them, so that sparing one well in a rack its dilution does not cost all the others a round concentration.
    """

    def share(flags: Values) -> Values:
        return np.floor(4 * np.mean(flags & trial.works, axis=0)) if together else flags & trial.works

    outside: Values = (trial.concentration < low * (1 - RELATIVE)) | (trial.concentration > high * (1 + RELATIVE))
    outside &= trial.works
    failing: Values = ~trial.works
    deviation = np.where(trial.works, trial.deviation, 0.0)
    additions = [trial.source_top_off, *trial.top_offs]
    spared = sum(share(solvent == 0) for solvent in additions) / len(additions)
    low, high = finite_window(low, high)
    with np.errstate(all="ignore"):
        off_centre = np.nan_to_num(np.log(nominal * nominal / (low * high)) / np.log(high / low), posinf=1, neginf=1)
    taste = _digits(nominal) + 1.5 * np.minimum(off_centre**2, 1)
    taste = taste + sum(_digits(volume) for volume in trial.volumes) / (4 * max(len(trial.volumes), 1))
    if together:
        failing, outside, deviation, taste = failing.sum(0), outside.any(0), deviation.max(0), taste.mean(0)
    accuracy = np.searchsorted(tolerance * np.array([0.1, 0.25, 0.5]) + RELATIVE, deviation)
    cost = 1e10 * failing + 1e9 * outside - 1e8 * share(trial.dilution == 0) - 1e5 * spared + 10 * accuracy + taste
    return np.asarray(cost)


def _digits(values: Array) -> Values:
    """How unround a number is: 0 for 1, 2 and 5, 0.5 for another single digit, then 1 and 2 for each digit more."""
    with np.errstate(all="ignore"):
        lead = values / 10 ** np.floor(np.log10(values) + RELATIVE)

        def whole(scaled: Array) -> Mask:
            return np.abs(scaled - np.rint(scaled)) < 1e-6

        return 3.0 - whole(100 * lead) - whole(10 * lead) - 0.5 * whole(lead) - 0.5 * whole(10 / lead)
