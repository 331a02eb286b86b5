"""Acting a fixed order out with volumes that the robot can pipette, for many sources and candidates at once."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from cmrobot.basics.rounding import down, nearest, pieces, up
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.solvers.feasibility.problem import Array, Demand, Mask, Problem, Values

Rounding = Callable[[Values, float], Values]

BULK_SHARE = 0.25  # of the tolerance may go to rounding an addition to a bulk dispenser's steps


class Trial(NamedTuple):
    """Arrays of (sources, candidates). `volumes` and `top_offs` have one for each use."""

    works: Mask
    deviation: Array  # the worst relative distance of a result from what was asked
    concentration: Array
    dilution: Array
    source_top_off: Array
    volumes: list[Array]
    top_offs: list[Array]


def act(problem: Problem, nominal: Values, rounding: Rounding = nearest) -> Trial:
    """Dilute toward `nominal`, and size the transfers for it, so that sources with one nominal share their volumes."""
    with np.errstate(all="ignore"):
        return _act(problem, nominal, rounding)


def _act(problem: Problem, nominal: Values, rounding: Rounding) -> Trial:
    handler = problem.handler
    wanted = problem.amount / nominal if problem.dilute_to is None else problem.dilute_to + 0 * nominal
    dilution = _solvent(wanted - problem.volume, problem, handler.min_solvent)
    diluted = problem.volume + dilution
    concentration = problem.amount / diluted
    works = (diluted > 0) & (diluted <= problem.max_volume + VOLUME) & _splits_evenly(dilution, problem)
    works &= concentration <= problem.strongest * (1 + RELATIVE)
    deviation = np.zeros_like(diluted) if problem.dilute_to is None else abs(diluted / problem.dilute_to - 1)
    must_stay = np.maximum(problem.dead_volume, problem.keep / concentration)

    left, zeros = diluted, np.zeros_like(diluted)
    volumes, top_offs = [zeros] * len(problem.demands), [zeros] * len(problem.demands)
    for index, demand in sorted(enumerate(problem.demands), key=lambda pair: pair[1].amount is None):
        use = demand.use
        low, high = _transfer_limits(demand, handler.resolution)
        if demand.amount is None:
            volume = _contents(left - must_stay, demand, problem)
        else:
            volume = np.clip(rounding(demand.amount / nominal, handler.resolution), low, high) + zeros
            deviation = np.maximum(deviation, abs(volume * concentration / demand.amount - 1))
        parts = pieces(volume, use.max_transfer, handler.resolution) if use.split else 1
        works &= (volume > VOLUME) & (volume >= low - VOLUME) & (volume <= high + VOLUME)
        works &= volume >= parts * up(use.min_transfer, handler.resolution) - VOLUME
        left = left - use.repeats * (volume * (1 + handler.loss_fraction) + parts * handler.loss)
        volumes[index] = volume
        top_offs[index], missed = _top_off_destination(demand, volume, concentration, problem)
        deviation = np.maximum(deviation, missed)
    works &= left >= must_stay - VOLUME

    source_top_off = zeros
    if problem.final_concentration is not None:
        ideal = left * concentration / problem.final_concentration
        source_top_off, missed = _top_off(left, [ideal], problem.max_volume, handler.min_solvent, problem)
        deviation = np.maximum(deviation, np.where(left > VOLUME, missed, 0.0))
    works &= deviation <= problem.tolerance + RELATIVE
    return Trial(works, deviation, concentration, dilution, source_top_off, volumes, top_offs)


def _transfer_limits(demand: Demand, resolution: float) -> tuple[Values, Values]:
    use = demand.use
    low = np.maximum(use.min_transfer, demand.min_volume - use.initial_volume)
    room = demand.max_volume - use.initial_volume
    high = room if use.split else np.minimum(use.max_transfer, room)
    return up(low, resolution), down(high, resolution)


def _contents(available: Values, demand: Demand, problem: Problem) -> Values:
    handler, use = problem.handler, demand.use
    each = available / use.repeats
    parts, full_parts = 1.0, np.zeros_like(each)
    if use.split:
        largest = down(use.max_transfer, handler.resolution)
        parts = pieces(each, largest + handler.loss_of(largest) if largest < np.inf else largest, 0.0)
        # The last piece may be too small to pay for its own loss.
        full_parts = np.where(parts > 1, (parts - 1) * largest, 0.0)
    return np.maximum(down((each - parts * handler.loss) / (1 + handler.loss_fraction), handler.resolution), full_parts)


def _solvent(volume: Values, problem: Problem, smallest: float, *, in_bulk: bool = True) -> Values:
    """The nearest addition that can be made: none, or on the grid and no less than `smallest`."""
    resolution = problem.handler.resolution
    smallest = up(smallest, resolution)
    rounded = nearest(volume, resolution)
    if problem.handler.acoustic and in_bulk:
        # The dispenser's own steps spare the Echo a row, and are taken wherever they cost little of the tolerance.
        bulk = nearest(volume, problem.handler.bulk_resolution)
        near = abs(bulk - volume) <= BULK_SHARE * problem.tolerance * volume
        rounded = np.where(near & (bulk >= problem.handler.bulk_min - VOLUME), bulk, rounded)
    return np.where(volume <= smallest / 2 + VOLUME, 0.0, np.maximum(rounded, smallest))


def _splits_evenly(solvent: Values, problem: Problem) -> Values:
    """Just above a narrow handler's maximum, the two halves of an addition are each below its minimum."""
    handler = problem.handler
    smallest = up(handler.min_solvent, handler.resolution)
    if handler.acoustic or handler.max_volume >= 2 * smallest + handler.resolution:
        return True
    return (solvent == 0) | (solvent >= pieces(solvent, handler.max_volume, handler.resolution) * smallest - VOLUME)


def _top_off_destination(demand: Demand, volume: Array, concentration: Array, problem: Problem) -> tuple[Array, Values]:
    held = demand.use.initial_volume + volume
    totals = [] if demand.volume is None else [demand.volume]
    if demand.concentration is not None:
        totals.append((demand.initial_amount + volume * concentration) / demand.concentration)
    if not totals:
        return np.zeros_like(volume), 0.0
    ordered = None
    if demand.amount is not None and demand.concentration is not None:
        ordered = (demand.initial_amount + demand.amount) / demand.concentration
    return _top_off(held, totals, demand.max_volume, demand.use.min_top_off, problem, ordered)


def _top_off(
    held: Array, ideals: list[Values], capacity: Values, smallest: float, problem: Problem, ordered: Values = None
) -> tuple[Array, Array]:
    """The solvent that brings `held` near all the `ideals`, and the relative distance that remains.

    Filling to the `ordered` total comes first, because it is the same in every well and so can be stamped.
    """
    resolution = problem.handler.resolution
    room = down(capacity - held, resolution)

    def judge(solvent: Array) -> tuple[Array, Array]:
        solvent = np.where(room < max(smallest, resolution) - VOLUME, 0.0, np.minimum(solvent, np.maximum(room, 0.0)))
        total = held + solvent
        # Both ways round: an ideal is a volume in one case, and stands for a concentration in the other.
        missed = np.max([np.maximum(total / ideal, ideal / total) for ideal in ideals], axis=0) - 1
        return solvent, np.where(_splits_evenly(solvent, problem), missed, np.inf)

    best, least = judge(_solvent((ideals[0] if ordered is None else ordered) - held, problem, smallest))
    for in_bulk, ideal in product((True, False) if problem.handler.acoustic else (True,), ideals):
        failing = ~(least <= problem.tolerance + RELATIVE)
        if not failing.any():
            break
        solvent, missed = judge(_solvent(ideal - held, problem, smallest, in_bulk=in_bulk))
        best, least = np.where(failing, solvent, best), np.where(failing, missed, least)
    return best, least
