"""The paper's curves: the best distribution at each dilution volume of one source."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import inf, isfinite
from typing import Any, NamedTuple

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.text import tidy
from cmrobot.basics.wells import parse_well
from cmrobot.order.data import Dilute, Order, Source
from cmrobot.solvers.distribution.bounds import cells
from cmrobot.solvers.distribution.model import Model
from cmrobot.solvers.distribution.rounding import Rounder
from cmrobot.solvers.results import SourceResult
from cmrobot.solvers.solution import solve

MOST_VOLUMES = 100_000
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
    """Each error term, transfer volume and amount of one source against its dilution volume, before any rounding."""

    order: Order
    result: SourceResult  # what `solve` gives this source
    samples: tuple[Sample, ...]  # by rising volume

    def stretches(self) -> list[list[Sample]]:
        """The runs of samples that make the same destinations at the same levels."""
        return [list(run) for _, run in groupby(self.samples, key=lambda sample: sample.choices)]

    def to_dict(self) -> dict[str, Any]:
        """One list for each curve, with None where the order is infeasible."""
        units, source, samples = self.order.units, self.result.source, self.samples
        keys = "error", "volume_uL", "top_off_uL", f"amount_{units.amount}", f"concentration_{units.concentration_key}"
        return {
            "format": 1,
            "plate": source.plate,
            "well": source.well,
            "compound": source.compound,
            "source_volume_uL": [tidy(sample.volume) for sample in samples],
            "error": [sample.error and _number(sample.error) for sample in samples],
            "source_error": [sample.source_error and _number(sample.source_error) for sample in samples],
            "destinations": [
                {"destination": destination.name}
                | {
                    key: [_number(sample.shares[index][:5][field]) if sample.shares else None for sample in samples]
                    for field, key in enumerate(keys)
                }
                for index, destination in enumerate(source.request.uses)
            ],
        }


def _number(value: float) -> float:
    return tidy(round(value, 12))


def curves(order: Order, source: str | None = None, *, volumes: Iterable[float] | None = None) -> Curves:
    """How the best distribution of the source "PLATE:WELL" changes with the volume that it is diluted to.

    `source` may be left out of an order that has only one. `volumes` are in µL. Without them the source's whole range
    is sampled, and closely on both sides of every change in what is made. No rule on diluting
    narrows the curves.
    """
    chosen = _find(order, source)
    # Its neighbours on the plate can move its volumes, by sharing a stamp, and so can its compound's other samples.
    stamped = 96 in order.handler.heads
    near = (each for each in order.sources if each[:2] == chosen[:2] or (stamped and each.plate == chosen.plate))
    results = solve(replace(order, sources=tuple(near))).sources
    result = next(each for each in results if any(each.source[:2] == well[:2] for well in (chosen, *chosen.spares)))
    if result.source.request.fixed:
        raise InputError(
            f"{order.origin}: everything in this order is fixed and required, so there is nothing to weigh. "
            "`cmrobot solve` gives each source's range of concentration."
        )
    if not has_curves(result):
        raise InputError(
            f"{order.origin}: {chosen.compound} goes through a series, a backfill or an intermediate, which the curves "
            "do not show. `cmrobot solve` says what it makes, and what it skips."
        )
    return curves_of(order, result, volumes)


def has_curves(result: SourceResult) -> bool:
    """Whether the optimiser had its whole request."""
    if result.route is None:
        return result.source.request.one_step
    return result.route.optimum is not None and result.route.optimum.continuous_error is not None


def curves_of(order: Order, result: SourceResult, volumes: Iterable[float] | None = None) -> Curves:
    """The curves of a source that is already solved."""
    request = replace(result.source.request, rules=replace(result.source.request.rules, dilute_to=None))
    model = Model(replace(order, handler=replace(order.handler, resolution=0.0)), request)
    rounder = Rounder(model, result.source._replace(dilute=Dilute.FREELY, soluble=inf), 0.0)
    if volumes is not None:
        return Curves(order, result, tuple(_sample(rounder, volume) for volume in _checked(volumes)))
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


def _find(order: Order, address: str | None) -> Source:
    if address is None:
        if len(order.sources) > 1:
            first = order.sources[0]
            raise InputError(f"{order.origin}: there are several sources. Name one, like {first.plate}:{first.well}.")
        return order.sources[0]
    plate, colon, well = address.rpartition(":")
    try:
        well = parse_well(well)
    except ValueError as error:
        raise InputError(f"source: {error}, after its plate and a colon.") from None
    plates = dict.fromkeys(source.plate for source in order.sources)
    if not colon and len(plates) == 1:
        (plate,) = plates
    if plate not in plates:
        raise InputError(
            f"source: {order.origin} has no plate '{plate[:60]}'. Write PLATE:WELL. {suggest(plate, plates)}"
        )
    wells = {source.well: source for source in order.sources if source.plate == plate}
    if well not in wells:
        raise InputError(f"source: plate '{plate}' has no compound in {well}. {suggest(well, wells)}")
    return wells[well]


def _checked(volumes: Iterable[float]) -> list[float]:
    checked = set()
    for number, volume in enumerate(volumes, start=1):
        if number > MOST_VOLUMES or isinstance(volume, str) or not (isfinite(volume) and volume > 0):
            raise InputError(f"volumes: give at most {MOST_VOLUMES:,} numbers of µL, each above zero.")
        checked.add(float(volume))
    return sorted(checked)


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
