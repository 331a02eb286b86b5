"""What would serve a sample that is left out: a line to paste into the order, or other stock.

Nothing is offered until the order has been solved with it, and has kept every sample that it serves now. Lines that
change least of what is delivered come first: split transfers, an intermediate plate, larger containers, other amounts.
"""

import math
import tomllib
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial, reduce
from itertools import islice
from typing import Any

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import in_unit_of
from cmrobot.basics.text import brief
from cmrobot.hardware.catalogue import find_labware, labware_names
from cmrobot.hardware.labware import Labware
from cmrobot.order.data import Dilute, Order, Source, Use
from cmrobot.order.layout.wanted import VEHICLE
from cmrobot.order.load import amended
from cmrobot.solvers.feasibility.sensitivity import Change, changes_to_order, changes_to_stock
from cmrobot.solvers.results import Advice, Remedy, Restock, SourceResult
from cmrobot.solvers.routes.allocation import allocate, sharing_stock
from cmrobot.solvers.routes.backfill import representatives
from cmrobot.solvers.routes.router import Router

_TOO_SMALL = {"transfer_not_too_small", "pipettable_volumes", "backfill_not_too_small", "source_fits", "resolution"}
_TOO_LARGE = {"transfer_not_too_large", "destination_limits", "one_concentration"}
_NO_ROOM = {"topped_off_destination_fits", "destination_not_overfilled"}
_NO_ROOM_IN_SOURCE = {
    "topped_off_source_fits",
    "diluted_source_fits",
    "source_fits",
    "source_volume",
    "powder_dissolves",
}
_TOO_WEAK = {"dilution_cannot_concentrate", "solvent_share"}
_SHORT = {"enough_compound", "source_keeps_enough", "covers_dead_volume"}
_LESS, _MORE = (0.8, 0.6, 0.4, 0.2, 0.1), (1.25, 2, 5, 10, 100)
_LARGER_TRIED = 4
_KINDS_KEPT = 192  # of the samples that are served, so many kinds are solved again with each line
_TRIALS = 400  # small solves; after so many, a sample is only tried with the first few lines that have helped others
_WAYS_PER_TRIAL = 16
_LINES = 4

Serve = Callable[[Order], tuple[Sequence[SourceResult], int]]  # without reasons, and with how many ways it tried


class Adviser:
    def __init__(self, router: Router, results: Sequence[SourceResult], serve: Serve) -> None:
        self._order, self._router, self._results, self._serve = router.order, router, results, serve
        self._coupled = any(each.backfill or each.vehicles for each in self._order.destinations)
        self._advice: dict[object, Advice] = {}
        self._offered: dict[Remedy, None] = {}
        self._served_with = cache(self._solved_again)
        self._trials = 0

    def advised(self, result: SourceResult) -> SourceResult:
        (sample, *_), source, sources = result.samples, result.source, self._order.sources
        if result.feasible or (sample != VEHICLE and source.amount <= 0):
            return result
        group = self._groups.get(sample, ())
        key = (
            result.reasons,
            sum(at < sample for at in group),
            *(well.kind for at in group for well in (sources[at], *sources[at].spares)),
        )
        if key not in self._advice and group and self._trials > _TRIALS:
            known = (
                each for each in list(self._offered)[:_LINES] if self._serves((each,), range(len(sources)), sample)
            )
            self._advice[key] = Advice(tuple(islice(known, 1)), searched=False)
        elif key not in self._advice:
            helps = partial(self._helps, group, sample)
            lines = list(islice(filter(helps, self._lines(result, helps)), 1))
            if lines and lines[0].key in ("split", "intermediates", "labware"):
                lines += islice(filter(helps, self._nearest_lines(source)), 1)
            self._offered |= dict.fromkeys(lines[:1])
            self._advice[key] = Advice(tuple(lines), self._restock(result, group) if group else None)
        return result._replace(advice=self._advice[key])

    def sparing(self) -> tuple[Remedy, ...]:
        """The lines that keep every sample and dilute no stock, where some is diluted without being asked for."""
        routes = [each.route for each in self._results if each.route and is_diluted_unasked(each)]
        never = Remedy("sources", "", "dilute", "false")
        if all(route.for_stamping for route in routes):
            return (never,) if routes else ()
        lines = (self._intermediates, never)
        return lines if not self._order.intermediates and self._serves(lines, self._others) else ()

    @cached_property
    def _served(self) -> set[int]:
        return _served_of(self._results, range(len(self._order.sources)))

    @cached_property
    def _groups(self) -> dict[int, tuple[int, ...]]:
        """For each sample, all that draw on its wells. One that is left out now may take another's share once served."""
        return {at: group for group in map(tuple, sharing_stock(self._order.sources)) for at in group}

    @cached_property
    def _others(self) -> tuple[int, ...]:
        """Those that a line could cost, or that bear on a plate's share of solvent."""
        sources = self._order.sources
        kept = range(len(sources)) if len(sources) <= _KINDS_KEPT else representatives(sources, _KINDS_KEPT)
        return tuple(at for at in kept if self._coupled or self._served.intersection(self._groups[at]))

    @property
    def _intermediates(self) -> Remedy:
        plate = "echo_384pp" if self._order.handler.acoustic else "eppendorf_96_wellplate_500ul_Vb"
        return Remedy("", "", "intermediates", f'{{ labware = "{plate}" }}')

    def _solved_again(self, lines: tuple[Remedy, ...], samples: Sequence[int]) -> set[int] | None:
        """Which of these samples are served with the lines; None if that loses any."""
        document, sources = reduce(pasted, lines, self._order.document), [self._order.sources[at] for at in samples]
        try:
            return self._solved(amended(self._order, document, sources), samples)
        except InputError:
            return None

    def _solved(self, order: Order, samples: Sequence[int]) -> set[int] | None:
        results, tried = self._serve(order) if samples else ((), 0)
        self._trials += 1 + tried // _WAYS_PER_TRIAL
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
            self._trials += 1
            results = allocate(self._router, [changed(each, change) for each in samples], reasons=False)
            return _served_of(results, group) >= {*result.samples, *self._served.intersection(group)}

        found = None
        if len(samples) == 1 and not samples[0].spares and source.request.one_step and source.request.fixed:
            changes = changes_to_stock(self._router.single_step.problem(source))
            taken = source.request.unreached or any(use.unreached for use in source.request.uses)
            free = source.scale == 1 and not taken
            found = next((each for each in changes if (each.key == "volume" or free) and helps(each)), None)
        if found is None and _SHORT.intersection(each.rule for each in result.reasons):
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
            order = replace(self._order, sources=tuple(changed(self._order.sources[at], found) for at in others))
            if not (self._solved(order, others) or set()) >= {*result.samples, *self._served & {VEHICLE}}:
                return None
        return found and Restock(found.key, float(brief(found.value, 3)))

    def _lines(self, result: SourceResult, helps: Callable[[Remedy], bool]) -> Iterator[Remedy]:
        order, source, rules = self._order, result.source, {each.rule for each in result.reasons}
        request, uses = source.request, [use for use in source.request.uses if not use.in_source]
        if rules & _TOO_LARGE:
            yield Remedy("", "", "split", "true")
        if not order.deck:
            yield from self._nearest_lines(source)
        if rules & (_TOO_SMALL | {"one_concentration", "final_concentration"}) and not order.intermediates:
            yield self._intermediates
        if result.samples == (VEHICLE,):
            yield Remedy("destinations", dict(result.reasons[0].facts)["name"], "backfill", "true")
            return
        for use in uses:
            if rules & _NO_ROOM or (use.series and rules & _TOO_SMALL and not order.handler.acoustic):
                yield from (
                    Remedy("destinations", use.name, "labware", name)
                    for name in _larger(use.labware, use.max_volume, order)
                )
        if rules & _NO_ROOM_IN_SOURCE and not source.row.labware:
            larger = _larger(request.rules.labware, request.rules.max_volume, order)
            yield from (Remedy("sources", "", "labware", name) for name in larger)
        stock = source.amount / source.volume if source.volume else math.inf
        if stock < (request.final_concentration or 0.0):
            yield Remedy("sources", "", "too_dilute", '"take"')
        for use in uses:
            if use.concentration and stock < use.concentration.low and not use.series:
                yield Remedy("destinations", use.name, "too_dilute", '"take"')
        yield from self._nearest_lines(source)
        for use in uses:
            yield from self._asking_otherwise(use, source, rules, helps)
        if request.keep and rules & _SHORT:
            yield from (self._line(Change("", "keep", request.keep * share), 2) for share in _LESS)
        for use in request.uses if not request.fixed and len(request.uses) > 1 else ():
            yield Remedy("destinations", use.name, "required", "false")
        if source.dilute == Dilute.NEVER and source.volume:
            yield Remedy("sources", "", "dilute", "true")

    def _nearest_lines(self, source: Source) -> Iterator[Remedy]:
        """The nearest value of each key with which one step serves."""
        if source.request.one_step and source.request.fixed:
            for change in changes_to_order(self._router.single_step.problem(source)):
                if change[:2] != ("", "max_volume") or not source.request.rules.labware:
                    yield self._line(change)

    def _line(self, change: Change, digits: int = 4) -> Remedy:
        written = self._section(change.destination).get(change.key)
        value = self._quantity(change.key, change.value, written, digits)
        return Remedy("destinations" if change.destination else "sources", change.destination, change.key, value)

    def _section(self, destination: str) -> Mapping[str, Any]:
        sections = (each for each in self._order.document.get("destinations", ()) if each["name"] == destination)
        return dict(next(sections, self._order.document["sources"]))

    def _quantity(self, key: str, value: float, written: object, digits: int) -> str:
        """In the unit that the user wrote it in."""
        units = self._order.units
        inner = units.concentration if "concentration" in key else units.amount if key in ("amount", "keep") else "µL"
        number, unit = in_unit_of(value, inner, written) or (value, inner)
        return f'"{brief(number, digits)} {unit}"'

    def _asking_otherwise(
        self, use: Use, source: Source, rules: set[str], helps: Callable[[Remedy], bool]
    ) -> Iterator[Remedy]:
        def listed(points: Sequence[float]) -> Remedy:
            written = self._section(use.name)["series"]
            like = written.get("top") or written["concentrations"][0]
            top, *others = (self._quantity("concentration", point, like, 6) for point in points)
            keys = f"concentrations = [{', '.join([top, *others])}]"
            keys = f"top = {top}, factor = {written['factor']}, points = {len(points)}" if "factor" in written else keys
            method = f', method = "{written["method"]}"' if written.get("method") else ""
            return Remedy("destinations", use.name, "series", f"{{ {keys}{method} }}")

        series = use.series if use.layout != "grid" else ()
        if rules & _TOO_WEAK and source.volume and use.concentration:
            strongest = source.amount / source.volume * (use.backfill_to or use.max_solvent or 1.0)
            if any(reachable := [point for point in series if point <= strongest]):
                yield listed(reachable)
            elif not use.series:
                yield self._line(Change(use.name, "concentration", strongest), 3)
        elif rules & _TOO_SMALL and series:
            ends = sorted(set(filter(None, series)))[1:]
            lines = [listed([point for point in series if point >= weakest or not point]) for weakest in ends]
            yield from lines[bisect_left(lines, True, key=helps) :][:1]
        values = {
            "amount": use.amount and use.amount.low,
            "volume": use.volume,
            "concentration": use.concentration and use.concentration.low,
        }
        written = self._section(use.name)
        keys = [
            key for key, value in values.items() if value and isinstance(written.get(key), str) and key in use.stated
        ]
        for share in _LESS if rules & (_SHORT | _TOO_LARGE | _NO_ROOM) else _MORE if rules & _TOO_SMALL else ():
            yield from (self._line(Change(use.name, key, (values[key] or 0.0) * share), 2) for key in keys[:2])


def _served_of(results: Sequence[SourceResult], samples: Sequence[int]) -> set[int]:
    """With VEHICLE, unless one cannot be made."""
    served = {samples[at] for result in results if result.feasible for at in result.samples}
    return served if any(result.samples == (VEHICLE,) for result in results) else served | {VEHICLE}


def is_diluted_unasked(result: SourceResult) -> bool:
    source, route = result.source, result.route
    unasked = source.dilute == Dilute.SPARINGLY and source.request.rules.dilute_to is None
    return bool(unasked and source.volume and route and route.dilution)


def pasted(document: Mapping[str, Any], remedy: Remedy) -> Mapping[str, Any]:
    change = tomllib.loads(remedy.line)
    if remedy.table == "sources":
        change = {"sources": {**document["sources"], **change}}
    elif remedy.table:
        sections = document["destinations"]
        change = {remedy.table: [each | change if each["name"] == remedy.destination else each for each in sections]}
    return {**document, **change}


def _numbers_above(value: float) -> list[float]:
    """Those of three digits, up to a thousand times as much."""
    decade = math.floor(math.log10(value)) - 2
    numbers = (float(f"{digits}e{exponent}") for exponent in range(decade, decade + 4) for digits in range(100, 1000))
    return [each for each in numbers if each > value]


def _larger(labware: Labware | None, volume: float, order: Order) -> list[str]:
    """Of the same format, so that the layout stands, and the smallest first."""
    by_volume: dict[float, str] = {}
    for each in (*(order.deck.labware.values() if order.deck else ()), *_shipped()) if labware else ():
        if labware and (each.rows, each.columns) == (labware.rows, labware.columns) and each.max_volume > volume:
            by_volume.setdefault(each.max_volume, each.name)
    return [f'"{by_volume[size]}"' for size in sorted(by_volume)[:_LARGER_TRIED] if by_volume[size].isidentifier()]


@cache
def _shipped() -> list[Labware]:
    return [find_labware(name, None, "labware") for name in labware_names(None)]
