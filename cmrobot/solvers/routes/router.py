"""The route for one well of stock: as it is, diluted where it stands, or through intermediates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.order.data import Destination, Order, Source
from cmrobot.solvers.precision import SingleStepPrecision
from cmrobot.solvers.results import Blend, Reason, SourceResult, Transfer, Vessel, infeasible
from cmrobot.solvers.routes import wording
from cmrobot.solvers.routes.design import Design, Designer, Job, Unreached
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply
from cmrobot.solvers.routes.serial import Chain, is_serial

_ROUND = (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.25, 1)
_MAX_DILUTIONS = 40
_USUAL_STOCK = 10.0  # mM: what a powder is dissolved to, where anything would do


class _Stock(NamedTuple):
    dilution: float
    nominal: float | None  # the round concentration that it aims at


class Router:
    def __init__(self, order: Order, blends: Mapping[str, Blend]) -> None:
        self.order, self.pipettor, self._blends = order, Pipettor(order), blends
        self.precision = SingleStepPrecision(order)
        self._designer = Designer(self.pipettor)
        self._chains: dict[object, Chain] = {}

    def jobs(self, source: Source) -> tuple[Job, ...]:
        return tuple(
            Job(
                self.chain(index, each), tuple((n, copy) for n in range(each.replicates) for copy in range(each.copies))
            )
            for index, each in enumerate(source.request.destinations)
            if each.replicates
        )

    def chain(self, index: int, destination: Destination) -> Chain:
        held, volume = destination.initial_amount, destination.volume
        key = index, destination.amount, destination.concentration, volume, destination.series, held
        if key not in self._chains:
            points: list[tuple[float | None, float]] = [(each, each * (volume or 0.0)) for each in destination.series]
            if not points:
                amount, concentration = destination.amount, destination.concentration
                points = [(concentration.low if concentration else None, held + (amount.low if amount else 0.0))]
            contents = held, destination.initial_volume, destination.initial_volume * destination.initial_solvent
            blend = self._blends.get(destination.name, Blend())
            needs = [
                Need(destination, index, point, concentration, amount, volume, blend, *contents)
                for point, (concentration, amount) in enumerate(points)
            ]
            self._chains[key] = tuple(sorted(needs, key=lambda need: -need.amount))
        return self._chains[key]

    def route(self, source: Source, jobs: tuple[Job, ...], *, dilute: bool, fresh: bool = True) -> SourceResult:
        """`dilute` allows a solution to be diluted in its well. One that is not `fresh` has had its dilution."""
        if source.amount <= 0:
            return infeasible(source, wording.EMPTY)
        if self.order.handler.acoustic and source.volume > self.order.source_rules.max_volume + VOLUME:
            return infeasible(source, wording.too_full(source, self.order))
        pinned = self.order.source_rules.dilute_to if fresh else None
        own = [_Stock(0.0, None)] if source.volume else []
        if pinned is not None:
            dilution = max(self.pipettor.nearest(pinned - source.volume), 0.0)
            dilution = dilution if self.pipettor.can_add(dilution, 0.0) else 0.0
            if abs((source.volume + dilution) / pinned - 1) > self.pipettor.slack or not self._fits(source, dilution):
                return infeasible(source, wording.not_diluted(source, pinned, self.order))
            own = [_Stock(dilution, None)]
        free = pinned is None and (dilute or not source.volume)

        def diluted(intermediates: bool) -> Iterator[_Stock]:
            return self._dilutions(source, jobs, intermediates) if free else iter(())

        ways = [(iter(own), False), (diluted(False), False)]
        if self.order.intermediates:
            # An Echo cannot dilute its own source, so there an intermediate is the smaller step.
            ways.insert(1 if self.order.handler.acoustic else 2, (iter(own), True))
            ways.append((diluted(True), True))
        reasons: dict[bool, Reason] = {}
        for stocks, intermediates in ways:
            for stock in stocks:
                outcome = self._attempt(source, jobs, stock, intermediates)
                if isinstance(outcome, SourceResult):
                    return outcome
                if outcome and (stock in own or not own):
                    reasons.setdefault(intermediates, outcome)
        if not reasons:
            return infeasible(source, self._why_no_solution(source, jobs))
        return infeasible(source, reasons[max(reasons)])

    def stock(self, source: Source, dilution: float = 0.0) -> Supply:
        # Stocks that are equal on paper must be equal here, to share their designs.
        concentration = float(f"{source.amount / (source.volume + dilution):.14g}")
        cv = self.precision.of_source(source.volume, dilution)
        return Supply(concentration, 1.0, cv, self.order.source_rules.labware)

    def usable(self, source: Source, dilution: float = 0.0) -> float:
        volume = source.volume + dilution
        return volume - max(self.order.source_rules.min_volume, source.request.keep * volume / source.amount)

    def finish(self, source: Source, dilution: float, design: Design) -> SourceResult | Reason:
        """The source's own account: enough in it, and its top-off."""
        concentration, usable = self.stock(source, dilution).concentration, self.usable(source, dilution)
        if design.drawn > usable + VOLUME:
            unused = sum(each.left * each.fill.concentration for each in design.vessels if each.slot is None)
            return wording.too_little(source, dilution, design.drawn, usable, unused / concentration, self.order)
        left, top_off = source.volume + dilution - design.drawn, 0.0
        if (final := source.request.final_concentration) and left > VOLUME:
            ideal = left * concentration / final
            near = self.pipettor.nearest(max(ideal - left, 0.0))
            options = [near, self.pipettor.up(self.order.handler.min_solvent), 0.0]
            options = [each for each in options if self.pipettor.can_add(each, 0.0)]
            top_off = min(options, key=lambda each: abs(left + each - ideal))
            too_full = left + top_off > self.order.source_rules.max_volume + VOLUME
            if too_full or abs(ideal / (left + top_off) - 1) > self.pipettor.slack:
                return wording.not_topped_off(left, concentration, final, self.order)
        transfers = _transfers(source, concentration, design.vessels)
        return SourceResult(
            source, concentration, round(dilution, 9), round(top_off, 9), transfers, route=design.vessels
        )

    def _attempt(
        self, source: Source, jobs: tuple[Job, ...], stock: _Stock, intermediates: bool
    ) -> SourceResult | Reason | None:
        supply = self.stock(source, stock.dilution)
        if stock.nominal:
            # What is found for a round concentration is remembered, and rules it out for every source at once.
            nominal = supply._replace(concentration=stock.nominal, cv=0.0)
            if isinstance(self._designer.design(jobs, nominal, intermediates=intermediates), Unreached):
                return None
        design = self._designer.design(jobs, supply, intermediates=intermediates)
        if isinstance(design, Unreached):
            return wording.unreached(design.strays, supply, self.pipettor, intermediates)
        if intermediates and design.drawn > self.usable(source, stock.dilution) + VOLUME:
            thrifty = self._designer.design(jobs, supply, intermediates=True, thrifty=True)
            design = thrifty if isinstance(thrifty, Design) and thrifty.drawn < design.drawn else design
        return self.finish(source, stock.dilution, design)

    def _fits(self, source: Source, dilution: float) -> bool:
        return 0 < source.volume + dilution <= self.order.source_rules.max_volume + VOLUME

    def _window(self, source: Source, jobs: Sequence[Job], intermediates: bool) -> tuple[float, float]:
        """The concentrations of the source that are worth trying."""
        rules, pipettor = self.order.source_rules, self.pipettor
        asked = sum(max(need.dose(0.0), 0.0) * len(job.units) for job in jobs for need in job.chain)
        spare = source.amount - asked * (1 - pipettor.slack)
        low = max(source.amount / rules.max_volume, source.request.final_concentration or 0.0)
        high = source.amount / max(source.volume + self.order.handler.min_solvent, VOLUME)
        high = min(high, spare / rules.min_volume if rules.min_volume else math.inf if spare >= 0 else 0.0)
        for chain, _ in jobs:
            top = chain[0]
            share = top.blend.share or top.destination.max_solvent or 1.0
            low = max(low, top.dose(0.0) / (top.volume or top.destination.max_volume) / share * (1 - pipettor.slack))
            smallest = pipettor.leg(rules.labware, top.destination.labware).low
            if smallest and not intermediates:
                dose = min(need.dose(0.0) for need in chain if need.amount)
                if is_serial(chain, pipettor):
                    dose = top.dose(top.destination.max_volume - (top.volume or 0.0))
                high = min(high, dose / smallest * (1 + pipettor.slack))
        return low, high

    def _dilutions(self, source: Source, jobs: Sequence[Job], intermediates: bool) -> Iterator[_Stock]:
        """Round concentrations first, and of those the strongest, which changes the stock least."""
        low, high = self._window(source, jobs, intermediates)
        if high <= 0 or low > high * (1 + RELATIVE):
            return
        top = math.ceil(math.log10(high))
        rounds = [lead * 10.0**exponent for exponent in range(top, top - 12, -1) for lead in _ROUND]
        if not source.volume and self.order.units.concentration == "mM":
            rounds.sort(key=lambda each: abs(math.log(each / _USUAL_STOCK)))
        exact = []
        for chain, _ in jobs:
            smallest = self.pipettor.leg(self.order.source_rules.labware, chain[0].destination.labware).low
            for need in (chain[0], chain[-1]) if smallest else ():
                first = max(self.pipettor.up(need.dose(0.0) / high), smallest)
                exact += [need.dose(0.0) / (first + step * self.pipettor.step) for step in range(4)]
        likely = [each for each in rounds if low * (1 - RELATIVE) <= each <= high * (1 + RELATIVE)][:_MAX_DILUTIONS]
        seen = set()
        for nominal in (*likely, *(each for each in exact if low <= each <= high and each), None):
            wanted = source.amount / (nominal or max(low, high / 2)) - source.volume
            dilution = self.pipettor.addition(wanted)
            if (
                dilution > 0
                and dilution not in seen
                and self.pipettor.can_add(dilution, 0.0)
                and self._fits(source, dilution)
            ):
                seen.add(dilution)
                yield _Stock(dilution, nominal)

    def _why_no_solution(self, source: Source, jobs: tuple[Job, ...]) -> Reason:
        """For a powder: what stands in the way of the most promising solution."""
        low, high = self._window(source, jobs, True)
        if not 0 < low <= high * (1 + RELATIVE):
            return wording.too_little_powder(source, low, self.order)
        dilution = max(self.pipettor.down(source.amount / low), self.pipettor.step)
        outcome = self._attempt(source, jobs, _Stock(dilution, None), self.order.intermediates is not None)
        return outcome if isinstance(outcome, Reason) else wording.too_little_powder(source, low, self.order)


def _transfers(source: Source, concentration: float, vessels: Sequence[Vessel]) -> tuple[Transfer, ...]:
    strongest: dict[int, Vessel] = {}
    for vessel in vessels:
        if vessel.slot:
            strongest.setdefault(vessel.slot.destination, vessel)
    transfers = []
    for index, destination in enumerate(source.request.destinations):
        if (found := strongest.get(index)) is None:
            transfers.append(Transfer(destination.name, 0.0, 0.0, 0.0))
            continue
        supply = vessels[found.parent].fill.concentration if found.parent >= 0 else concentration
        volume = round(found.fill.volume, 9)
        transfers.append(Transfer(destination.name, volume, volume * supply, round(found.fill.top_off, 9)))
    return tuple(transfers)
