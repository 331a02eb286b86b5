"""The paper's curves: the best distribution at each dilution volume of one source."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import inf
from typing import NamedTuple

from cmrobot.order.data import Dilute, Order
from cmrobot.solvers.distribution.bounds import cells
from cmrobot.solvers.distribution.discrete import Rounder
from cmrobot.solvers.distribution.model import Model
from cmrobot.solvers.results import SourceResult
from cmrobot.solvers.routes.single_step import merged

_EVEN_STEPS = 200
_MOST_REFINEMENTS = 1_200
_SHARP = 1e-7  # a change of choices is placed to within this share of its volume


class Share(NamedTuple):
    """One destination at one dilution. All but the error is zero where it is skipped."""

    error: float
    volume: float
    top_off: float
    amount: float
    concentration: float
    level: float | None


class Sample(NamedTuple):
    """The best distribution at one dilution. Where there is none, `error` is None and `shares` is empty."""

    volume: float
    error: float | None
    source_error: float | None
    shares: tuple[Share, ...]

    @property
    def choices(self) -> tuple[tuple[bool, float | None], ...] | None:
        return None if self.error is None else tuple((share.volume > 0, share.level) for share in self.shares)


@dataclass(frozen=True)
class Curves:
    order: Order
    result: SourceResult  # what `solve` gives this source
    samples: tuple[Sample, ...]  # by rising volume

    def stretches(self) -> list[list[Sample]]:
        """The runs of samples that make the same destinations at the same levels."""
        return [list(run) for _, run in groupby(self.samples, key=lambda sample: sample.choices)]


def has_curves(result: SourceResult) -> bool:
    """Whether the optimiser had its whole request, use by use."""
    request = result.source.request
    places = [at for use, at in zip(request.uses, merged(request)[1], strict=True) if use.contents or not use.fixed]
    if result.route is None or len(set(places)) < len(places):
        return request.one_step and len(set(places)) == len(places)
    return result.route.optimum is not None and result.route.optimum.continuous_error is not None


def curves_of(order: Order, result: SourceResult, volumes: Iterable[float] | None = None) -> Curves:
    """The curves of a source that is already solved."""
    request = replace(result.source.request, rules=replace(result.source.request.rules, dilute_to=None))
    model = Model(replace(order, handler=replace(order.handler, resolution=0.0)), request)
    rounder = Rounder(model, result.source._replace(dilute=Dilute.FREELY, soluble=inf), 0.0)
    if volumes is not None:
        return Curves(order, result, tuple(_sample(rounder, volume) for volume in volumes))
    samples = [_sample(rounder, volume) for volume in _telling_volumes(rounder)]
    changes = deque(pair for pair in pairwise(samples) if _jumps(*pair))
    sides: list[Sample] = []
    for _ in range(_MOST_REFINEMENTS):
        if not changes:
            break
        before, after = changes.popleft()
        if after.volume > before.volume * (1 + _SHARP):
            middle = _sample(rounder, (before.volume + after.volume) / 2)
            changes += [pair for pair in ((before, middle), (middle, after)) if _jumps(*pair)]
        else:
            sides += [before, after]
    by_volume = {sample.volume: sample for sample in [*samples, *sides, *(side for pair in changes for side in pair)]}
    return Curves(order, result, tuple(by_volume[volume] for volume in sorted(by_volume)))


def _jumps(before: Sample, after: Sample) -> bool:
    """Whether a choice changes between two samples, or a top-off starts or stops."""
    pairs = zip(before.shares, after.shares, strict=False)
    return before.choices != after.choices or any(bool(one.top_off) != bool(other.top_off) for one, other in pairs)


def _telling_volumes(rounder: Rounder) -> list[float]:
    """Even steps, the optimum, and the volumes at which any rule starts to bind, so that no narrow window is missed."""
    model, amount, ranges = rounder.model, rounder.amount, rounder.ranges
    if not ranges or amount <= 0:
        return [model.rules.max_volume]
    volumes = [end for ends in ranges for end in ends]
    for items in model.variants():
        volumes += [amount / ray for cell in cells([*items, model.supply(amount, ranges)]) for ray in cell]
    if optimum := model.solve(amount, ranges).best:
        volumes.append(optimum.volumes[-1])
    open_to = volumes[2 * len(ranges) :] or volumes
    low, high = min(open_to), max(open_to)
    volumes += [low + (high - low) * step / _EVEN_STEPS for step in range(_EVEN_STEPS)]
    volumes += [volume * factor for volume, factor in ((low, 1 - _SHARP / 2), (high, 1 + _SHARP / 2))]
    inside = (
        volume for volume in volumes if ranges[0][0] <= volume * (1 + 1e-12) and volume <= ranges[-1][1] * (1 + 1e-12)
    )
    return sorted({float(f"{volume:.13g}") for volume in inside})


def _sample(rounder: Rounder, volume: float) -> Sample:
    model, amount = rounder.model, rounder.amount
    point = model.solve(amount, [(volume, volume)]).best if amount > 0 and rounder.reachable(volume) else None
    answer = point and rounder.at(volume, point)
    if not point or not answer:
        return Sample(volume, None, None, ())
    ways = model.ways_in(point)
    shares = []
    for index, (well, filled) in enumerate(zip(model.wells, answer.filled, strict=True)):
        if filled is None:
            shares.append(Share(well.weight, 0.0, 0.0, 0.0, 0.0, None))
            continue
        got, total = filled.volume * amount / volume, well.initial_volume + filled.volume + filled.top_off
        concentration = (well.initial_amount + got) / total if total else 0.0
        shares.append(Share(filled.error, filled.volume, filled.top_off, got, concentration, ways[index].level))
    return Sample(volume, answer.error, model.source_error(answer.remainder), tuple(shares))
