"""What would serve a sample that is left out: a line to paste into the order, or other stock.

Nothing is offered until the order has been solved with it, and has kept every sample that it serves now.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial, reduce
from itertools import islice

from cmrobot.advice.lines import SHORT, Lines, is_about_a_well, pasted
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief
from cmrobot.order.amend import amended
from cmrobot.order.data import Order, Source
from cmrobot.order.layout.wanted import VEHICLE
from cmrobot.order.selection import only_samples
from cmrobot.solvers.feasibility.sensitivity import Change, changes_to_stock
from cmrobot.solvers.ranking import is_diluted_unasked
from cmrobot.solvers.results import Advice, Remedy, Restock, SourceResult
from cmrobot.solvers.routes.allocation import allocate, sharing_stock
from cmrobot.solvers.routes.backfill import representatives
from cmrobot.solvers.solution import Solution, router_of, without_reasons

_KINDS_KEPT = 192  # of the samples that are served, so many kinds are solved again with each line
_TRIALS = 400  # small solves; after so many, a sample is only tried with the first few lines that have helped others
_WAYS_PER_TRIAL = 16
_ROWS_PER_TRIAL = 200  # of an order with mixtures, which is solved again whole
_LINES = 4


def advised(solution: Solution) -> Solution:
    """With advice for each sample that is left out, and for stocks that are diluted without being asked for."""
    if solution.feasible and not any(map(is_diluted_unasked, solution.sources)):
        return solution
    adviser = _Adviser(solution)
    return replace(solution, sources=tuple(map(adviser.advised, solution.sources)), sparing=adviser.sparing())


class _Adviser:
    def __init__(self, solution: Solution) -> None:
        self._order, self._results = solution.order, solution.sources
        self._router = router_of(solution.order, solution.blends)[1]
        self._lines = Lines(self._router.single_step, solution.order)
        self._mixed = solution.order.layout.has_mixtures
        self._coupled = self._mixed or any(each.backfill or each.vehicles for each in self._order.destinations)
        self._advice: dict[object, Advice] = {}
        self._offered: dict[Remedy, None] = {}
        self._served_with = cache(self._solved_again)
        self._trials = 0

    def advised(self, result: SourceResult) -> SourceResult:
        (sample, *_), source, sources = result.samples, result.source, self._order.sources
        if result.feasible or (sample != VEHICLE and source.amount <= 0):
            return result
        if result.reasons[0].cause in ("whole_mixture", "from_mother"):
            return result
        group = () if is_about_a_well(result) else self._groups.get(sample, ())
        sample = sample if group else VEHICLE
        wells = (well.kind for at in group for well in (sources[at], *sources[at].spares))
        key = result.reasons, sum(at < sample for at in group), *wells
        if key not in self._advice and (group or self._mixed) and self._trials > _TRIALS:
            known = (
                each for each in list(self._offered)[:_LINES] if self._serves((each,), range(len(sources)), sample)
            )
            self._advice[key] = Advice(tuple(islice(known, 1)), searched=False)
        elif key not in self._advice:
            helps = partial(self._helps, group, sample)
            lines = list(islice(filter(helps, self._lines.likely(result, helps)), 1))
            if lines and lines[0].key in ("split", "intermediates", "labware"):
                lines += islice(filter(helps, self._lines.nearest(source)), 1)
            self._offered |= dict.fromkeys(lines[:1])
            self._advice[key] = Advice(tuple(lines), self._restock(result, group) if group else None)
        return result._replace(advice=self._advice[key])

    def sparing(self) -> tuple[Remedy, ...]:
        """The lines that keep every sample and dilute no stock, where some is diluted without being asked for."""
        routes = [each.route for each in self._results if each.route and is_diluted_unasked(each)]
        never = Remedy("sources", "", "dilute", "false")
        if all(route.for_stamping for route in routes):
            return (never,) if routes else ()
        lines = (self._lines.intermediates, never)
        return lines if not self._order.intermediates and self._serves(lines, self._others) else ()

    @cached_property
    def _served(self) -> set[int]:
        return _served_of(self._results, range(len(self._order.sources)))

    @cached_property
    def _groups(self) -> dict[int, tuple[int, ...]]:
        """For each sample, all that draw on its wells. One that is left out may take another's share once served."""
        return {at: group for group in map(tuple, sharing_stock(self._order.sources)) for at in group}

    @cached_property
    def _others(self) -> tuple[int, ...]:
        """Those that a line could cost, or that bear on a plate's share of solvent."""
        sources = self._order.sources
        kept = (
            range(len(sources)) if self._mixed or len(sources) <= _KINDS_KEPT else representatives(sources, _KINDS_KEPT)
        )
        return tuple(at for at in kept if self._coupled or self._served.intersection(self._groups.get(at, ())))

    def _solved_again(self, lines: tuple[Remedy, ...], samples: Sequence[int]) -> set[int] | None:
        """Which of these samples are served with the lines; None if that loses any."""
        document = reduce(pasted, lines, self._order.document)
        try:
            return self._solved(amended(only_samples(self._order, samples), document), samples)
        except InputError:
            return None

    def _solved(self, order: Order, samples: Sequence[int]) -> set[int] | None:
        results, tried = without_reasons(order) if samples else ((), 0)
        self._trials += 1 + tried // _WAYS_PER_TRIAL + self._mixed * len(order.layout.wells) // _ROWS_PER_TRIAL
        served = _served_of(results, samples)
        return served if served >= self._served.intersection(samples) else None

    def _serves(self, lines: tuple[Remedy, ...], samples: Sequence[int], *wanted: int) -> bool:
        return (served := self._served_with(lines, samples)) is not None and served.issuperset(wanted)

    def _helps(self, group: tuple[int, ...], sample: int, line: Remedy) -> bool:
        if not self._serves((line,), group, sample):
            return False
        if not self._coupled:
            return self._serves((line,), self._others)
        return self._serves((line,), tuple(sorted({*self._others, *group})), sample, *self._served & {VEHICLE})

    def _restock(self, result: SourceResult, group: Sequence[int]) -> Restock | None:
        source, samples = result.source, [self._order.sources[at] for at in group]

        def changed(well: Source, change: Change) -> Source:
            if well[:2] == source[:2]:
                volume = change.value if change.key == "volume" else well.volume
                now = {"volume": well.volume, "amount": well.amount, "concentration": well.amount / (volume or 1.0)}
                well = well._replace(amount=well.amount * change.value / now[change.key], volume=volume)
            return well._replace(spares=tuple(changed(each, change) for each in well.spares))

        def helps(change: Change) -> bool:
            before = self._router.pipettor.tried
            results = allocate(self._router, [changed(each, change) for each in samples], reasons=False)
            self._trials += 1 + (self._router.pipettor.tried - before) // _WAYS_PER_TRIAL
            return _served_of(results, group) >= {*result.samples, *self._served.intersection(group)}

        found = None
        if len(samples) == 1 and not samples[0].spares and source.request.one_step and source.request.fixed:
            changes = changes_to_stock(self._router.single_step.problem(source))
            taken = source.request.unreached or any(use.unreached for use in source.request.uses)
            free = source.scale == 1 and not taken
            found = next((each for each in changes if (each.key == "volume" or free) and helps(each)), None)
        if found is None and SHORT.intersection(each.rule for each in result.reasons):
            key, now = ("volume", source.volume) if source.volume else ("amount", source.amount)
            most = source.request.rules.max_volume if source.volume else math.inf
            values = [each for each in _numbers_above(now) if each <= most]
            # Enough is mostly near, and far more than enough may be too much.
            end = next(
                (end for end in (8, 32, 128, 512, 1024, 2700) if values and helps(Change("", key, values[:end][-1]))), 0
            )
            changes = [Change("", key, value) for value in values[:end]]
            found = changes[bisect_left(changes, True, hi=len(changes) - 1, key=helps)] if changes else None
        if found and self._coupled:
            others = sorted({*self._others, *group})
            order = only_samples(self._order, others)
            order = replace(order, sources=tuple(changed(each, found) for each in order.sources))
            if not (self._solved(order, others) or set()) >= {*result.samples, *self._served & {VEHICLE}}:
                return None
        return found and Restock(found.key, float(brief(found.value, 3)))


def _served_of(results: Sequence[SourceResult], samples: Sequence[int]) -> set[int]:
    """With VEHICLE, unless one cannot be made."""
    served = {samples[at] for result in results if result.feasible for at in result.samples}
    return served if any(result.samples == (VEHICLE,) for result in results) else served | {VEHICLE}


def _numbers_above(value: float) -> list[float]:
    """Those of three digits, up to a thousand times as much."""
    decade = math.floor(math.log10(value)) - 2
    numbers = (float(f"{digits}e{exponent}") for exponent in range(decade, decade + 4) for digits in range(100, 1000))
    return [each for each in numbers if each > value]
