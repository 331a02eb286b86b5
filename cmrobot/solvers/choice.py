"""Choosing each source's concentration out of its range: no dilution, then no top-off, then a round number."""

from typing import NamedTuple

import numpy as np

from cmrobot.basics.tolerances import RELATIVE
from cmrobot.solvers.problem import Array, Mask, Problem, Values
from cmrobot.solvers.rules import Flow, budgets, flow_of
from cmrobot.solvers.trial import Trial, act, down, on_grid, up

_ROUND = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8])
_LADDER = np.concatenate([_ROUND * 10.0**exponent for exponent in range(-15, 16)])
_RUNGS = 12  # tried on each side of the middle of a range: a factor of about ten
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


def choose_each(problem: Problem, low: Array, high: Array) -> Choice:
    """The best workable volumes for each source by itself."""
    choice = Choice.none(problem)
    feasible = ~np.isnan(low[:, 0])
    with np.errstate(all="ignore"):
        stock = problem.amount / problem.volume
    rows = np.flatnonzero(feasible & np.isfinite(stock[:, 0]) & (stock <= high * (1 + RELATIVE))[:, 0])
    if len(rows):
        choice.adopt(rows, act(problem.take(rows), stock[rows]), 0)

    rows = np.flatnonzero(feasible & ~choice.works)
    if len(rows):
        part = problem.take(rows)
        nominal = likely_concentrations(part, low[rows], high[rows])
        trial = act(part, nominal)
        choice.adopt(rows, trial, penalty(trial, nominal, low[rows], high[rows], problem.tolerance).argmin(axis=1))

    for row in np.flatnonzero(feasible & ~choice.works):
        rows = np.array([row])
        part = problem.take(rows)
        nominal = _every_concentration(part, low[row, 0], high[row, 0])
        for rounding in (np.rint, down, up):
            trial = act(part, nominal, rounding)
            if trial.works.any():
                cost = penalty(trial, nominal, low[rows], high[rows], problem.tolerance)
                choice.adopt(rows, trial, cost.argmin(axis=1))
                break
    return choice


def leading_flow(problem: Problem) -> Flow | None:
    """The transfer that most is gained by stamping, and by landing exactly on the resolution."""
    demands = sorted(problem.demands, key=lambda demand: (demand.amount is None, -demand.destination.copies))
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
    volume = np.maximum(on_grid(flow.base / nominal - flow.slope, resolution), resolution)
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
