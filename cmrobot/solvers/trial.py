"""Acting a fixed order out with volumes that the robot can pipette, for many sources and candidates at once."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.solvers.problem import Array, Demand, Mask, Problem, Values

Rounding = Callable[[Values], Values]

_BULK_SHARE = 0.25  # of the tolerance may go to rounding an addition to a bulk dispenser's steps


def down(steps: Values) -> Values:
    return np.floor(steps + VOLUME)


def up(steps: Values) -> Values:
    return np.ceil(steps - VOLUME)


def on_grid(volume: Values, resolution: float, rounding: Rounding = np.rint) -> Values:
    return rounding(volume / resolution) * resolution if resolution else volume


class Trial(NamedTuple):
    """Arrays of (sources, candidates). `volumes` and `top_offs` have one for each destination."""

    works: Mask
    deviation: Array  # the worst relative distance of a result from what was asked
    concentration: Array
    dilution: Array
    source_top_off: Array
    volumes: list[Array]
    top_offs: list[Array]


def act(problem: Problem, nominal: Values, rounding: Rounding = np.rint) -> Trial:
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
    deviation = np.zeros_like(diluted) if problem.dilute_to is None else abs(diluted / problem.dilute_to - 1)
    must_stay = np.maximum(problem.dead_volume, problem.keep / concentration)

    left, zeros = diluted, np.zeros_like(diluted)
    volumes, top_offs = [zeros] * len(problem.demands), [zeros] * len(problem.demands)
    for index, demand in sorted(enumerate(problem.demands), key=lambda pair: pair[1].amount is None):
        destination = demand.destination
        low, high = _transfer_limits(demand, handler.resolution)
        if demand.amount is None:
            volume = _contents(left - must_stay, demand, problem)
        else:
            volume = np.clip(on_grid(demand.amount / nominal, handler.resolution, rounding), low, high) + zeros
            deviation = np.maximum(deviation, abs(volume * concentration / demand.amount - 1))
        pieces = _pieces(volume, destination.max_transfer, problem) if destination.split else 1
        works &= (volume > VOLUME) & (volume >= low - VOLUME) & (volume <= high + VOLUME)
        works &= volume >= pieces * on_grid(destination.min_transfer, handler.resolution, up) - VOLUME
        left = left - destination.copies * (volume * (1 + handler.loss_fraction) + pieces * handler.loss)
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
    destination = demand.destination
    low = np.maximum(destination.min_transfer, demand.min_volume - destination.initial_volume)
    room = demand.max_volume - destination.initial_volume
    high = room if destination.split else np.minimum(destination.max_transfer, room)
    return on_grid(low, resolution, up), on_grid(high, resolution, down)


def _pieces(volume: Values, largest: float, problem: Problem) -> Values:
    return np.maximum(up(volume / on_grid(largest, problem.handler.resolution, down)), 1)


def _contents(available: Values, demand: Demand, problem: Problem) -> Values:
    handler, destination = problem.handler, demand.destination
    each, pieces = available / destination.copies, 1
    if destination.split:
        largest = on_grid(destination.max_transfer, handler.resolution, down)
        pieces = np.maximum(up(each / (largest * (1 + handler.loss_fraction) + handler.loss)), 1)
        # The last piece may be too small to pay for its own loss.
        full_pieces = np.where(pieces > 1, (pieces - 1) * largest, 0.0)
    else:
        full_pieces = np.zeros_like(each)
    volume = on_grid((each - pieces * handler.loss) / (1 + handler.loss_fraction), handler.resolution, down)
    return np.maximum(volume, full_pieces)


def _solvent(volume: Values, problem: Problem, smallest: float, *, in_bulk: bool = True) -> Values:
    """The nearest addition that can be made: none, or on the grid and no less than `smallest`."""
    resolution = problem.handler.resolution
    smallest = on_grid(smallest, resolution, up)
    rounded = on_grid(volume, resolution)
    if problem.handler.acoustic and in_bulk:
        # The dispenser's own steps spare the Echo a row, and are taken wherever they cost little of the tolerance.
        bulk = on_grid(volume, problem.handler.bulk_resolution)
        near = abs(bulk - volume) <= _BULK_SHARE * problem.tolerance * volume
        rounded = np.where(near & (bulk >= problem.handler.bulk_min - VOLUME), bulk, rounded)
    return np.where(volume <= smallest / 2 + VOLUME, 0.0, np.maximum(rounded, smallest))


def _splits_evenly(solvent: Values, problem: Problem) -> Values:
    """Just above a narrow handler's maximum, the two halves of an addition are each below its minimum."""
    handler = problem.handler
    smallest = on_grid(handler.min_solvent, handler.resolution, up)
    if handler.acoustic or handler.max_volume >= 2 * smallest + handler.resolution:
        return True
    return (solvent == 0) | (solvent >= _pieces(solvent, handler.max_volume, problem) * smallest - VOLUME)


def _top_off_destination(demand: Demand, volume: Array, concentration: Array, problem: Problem) -> tuple[Array, Values]:
    held = demand.destination.initial_volume + volume
    totals = [] if demand.volume is None else [demand.volume]
    if demand.concentration is not None:
        totals.append((demand.initial_amount + volume * concentration) / demand.concentration)
    if not totals:
        return np.zeros_like(volume), 0.0
    ordered = None
    if demand.amount is not None and demand.concentration is not None:
        ordered = (demand.initial_amount + demand.amount) / demand.concentration
    return _top_off(held, totals, demand.max_volume, demand.destination.min_top_off, problem, ordered)


def _top_off(
    held: Array, ideals: list[Values], capacity: Values, smallest: float, problem: Problem, ordered: Values = None
) -> tuple[Array, Array]:
    """The solvent that brings `held` near all the `ideals`, and the relative distance that remains.

    Filling to the `ordered` total comes first, because it is the same in every well and so can be stamped.
    """
    resolution = problem.handler.resolution
    room = on_grid(capacity - held, resolution, down)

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
