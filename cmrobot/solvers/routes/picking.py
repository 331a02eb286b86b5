"""Which well of stock serves each sample. A well that is picked again has what its earlier picks have left."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from cmrobot.basics.text import count
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Source
from cmrobot.solvers.results import SOURCE, Fill, Reason, Slot, SourceResult, Vessel, infeasible
from cmrobot.solvers.routes.design import Design, Job
from cmrobot.solvers.routes.direct import solve_directly
from cmrobot.solvers.routes.router import Router
from cmrobot.solvers.routes.serial import Chain

_Unit = tuple[Chain, tuple[int, int]]  # one series or well, with its replicate and its copy


class Picker:
    def __init__(self, router: Router) -> None:
        self._router, self._order = router, router.order
        self._used: dict[tuple[str, str], tuple[float, float]] = {}  # the amount and the volume left
        wells = [well for sample in self._order.sources if not sample.absent for well in (sample, *sample.spares)]
        simple = [well for well in wells if well.request.one_step]
        self._direct = dict(zip(map(id, simple), solve_directly(self._order, simple, reasons=False), strict=True))

    def serve_all(self, progress: Callable[[float], None] | None) -> list[SourceResult]:
        """Controls are served first, since every plate needs them."""
        samples, served = self._order.sources, {}
        for number in sorted(range(len(samples)), key=lambda number: not samples[number].control):
            served[number] = self._serve(samples[number])
            for result in served[number]:
                if result.feasible:
                    self._book(result)
            if progress and len(served) % 96 == 0:
                progress(len(served) / len(samples))
        # A well is topped off once, after the last that is taken from it.
        last = {result.source[:2]: result for results in served.values() for result in results if result.feasible}
        return [
            result._replace(sample=number, top_off=result.top_off if last.get(result.source[:2]) is result else 0.0)
            for number in range(len(samples))
            for result in served[number]
        ]

    def explained(self, results: Sequence[SourceResult]) -> list[SourceResult]:
        """The reasons that were put off, because most wells that fail are only passed over."""
        bare = [at for at, result in enumerate(results) if not result.feasible and not result.reasons]
        found = solve_directly(self._order, [results[at].source for at in bare], reasons=True)
        filled = {at: result._replace(sample=results[at].sample) for at, result in zip(bare, found, strict=True)}
        return [filled.get(at, result) for at, result in enumerate(results)]

    def _serve(self, sample: Source) -> list[SourceResult]:
        if sample.absent:
            return [infeasible(sample, Reason("in_stock", sample.absent))]
        wells, attempts = [sample, *sample.spares], []
        for well in wells:
            attempts.append(self._attempt(well))
            if attempts[-1].feasible and _effort(attempts[-1]) == (0, False):
                break
        if feasible := [result for result in attempts if result.feasible]:
            return [min(feasible, key=_effort)]
        if len(wells) > 1 and sample.request.measured:
            for pool in (False, True):
                if shared := self._share([self._now(well) for well in wells], pool):
                    return shared
        fullest = max(attempts, key=lambda result: result.source.amount)
        if fullest.reasons and len(wells) > 1:
            rule, message = fullest.reasons[-1]
            reason = Reason(rule, f"{message} Its {count(len(wells) - 1, 'other well')} cannot make up for it.")
            fullest = fullest._replace(reasons=(*fullest.reasons[:-1], reason))
        return [fullest]

    def _now(self, well: Source) -> Source:
        left = self._used.get((well.plate, well.well))
        return well._replace(amount=left[0], volume=left[1]) if left else well

    def _attempt(self, well: Source) -> SourceResult:
        order, router, request = self._order, self._router, well.request
        fresh, now = (well.plate, well.well) not in self._used, self._now(well)
        dilute = fresh and order.source_rules.may_dilute
        if not fresh and now.volume <= VOLUME:
            return infeasible(now, Reason("enough_compound", "It is used more than once, and nothing is left of it."))
        if request.one_step:
            direct = self._direct[id(well)]
            pinned = fresh and order.source_rules.dilute_to is not None
            avoidable = not dilute or (order.intermediates and order.handler.acoustic and request.measured)
            if fresh and direct.feasible and (pinned or not (avoidable and direct.dilution and well.volume)):
                return direct
            if not request.measured and now.volume and not dilute:
                return solve_directly(order, [now], reasons=True, dilute_to=now.volume)[0]
            if not request.measured or (dilute and not order.intermediates):
                return direct
        result = router.route(now, router.jobs(now), dilute=dilute, fresh=fresh)
        if not result.feasible and not fresh:
            rule, message = result.reasons[0]
            result = result._replace(reasons=(Reason(rule, f"It is used more than once. {message}"),))
        if not result.feasible and request.one_step and dilute and self._direct[id(well)].feasible:
            return self._direct[id(well)]
        return result

    def _book(self, result: SourceResult) -> None:
        source = result.source
        left = source.volume + result.dilution - self._drawn(source, result.route)
        self._used[source.plate, source.well] = left * (result.concentration or 0.0), left

    def _share(self, wells: Sequence[Source], pool: bool) -> list[SourceResult] | None:
        """Each well in turn makes as many as it can. With `pool`, its rest starts a well that the next completes."""
        router = self._router
        units = [(job.chain, unit) for job in router.jobs(wells[0]) for unit in job.units]
        results = []
        for well, following in zip(wells, [*wells[1:], None], strict=True):
            if well.amount <= 0:
                continue
            fresh = (well.plate, well.well) not in self._used
            result, done, beyond = None, 0, len(units) + 1
            while beyond - done > 1:
                tried = len(units) if beyond > len(units) else (done + beyond) // 2
                attempt = router.route(well, tuple(_jobs(units[:tried])), dilute=False, fresh=fresh)
                result, done, beyond = (attempt, tried, beyond) if attempt.feasible else (result, done, tried)
            units = units[done:]
            if pool and units and following and (started := self._start(well, result, units[0], following)):
                result, units[0] = started
            results += [result] if result else []
            if not units:
                return results
        return None

    def _start(
        self, well: Source, result: SourceResult | None, unit: _Unit, following: Source
    ) -> tuple[SourceResult, _Unit] | None:
        """Put what a well has left into one more destination well, and say what that well then still needs."""
        router, ((need, *others), (replicate, copy)) = self._router, unit
        pipettor, handler = router.pipettor, self._order.handler
        dilution, route = (result.dilution, result.route) if result else (0.0, ())
        if others or not well.volume + dilution or (result is None and self._order.source_rules.dilute_to):
            return None
        stock = router.stock(well, dilution)
        leg = pipettor.leg(stock.labware, need.destination.labware)
        drawn = self._drawn(well, route)
        rest = leg.low * following.amount / following.volume if following.volume else 0.0
        available = (router.usable(well, dilution) - drawn - handler.loss) / (1 + handler.loss_fraction)
        room = (need.volume or need.destination.max_volume) - need.held_volume - leg.low
        volume = pipettor.down(min(available, (need.dose(0.0) - rest) / stock.concentration, leg.high, room))
        if volume < max(leg.low - VOLUME, VOLUME):
            return None
        need = replace(
            need,
            held_amount=need.held_amount + volume * stock.concentration,
            held_volume=need.held_volume + volume,
            held_solvent=need.held_solvent + volume,
        )
        fill = Fill(volume, 0.0, 0.0, 0.0, need.held_volume, need.held_amount, need.held_solvent / need.held_volume)
        vessel = Vessel(Slot(need.index, 0, replicate, copy), SOURCE, fill, None, fill.total, partial=True)
        started = router.finish(well, dilution, Design((*route, vessel), drawn + pipettor.drawn(volume, leg)))
        return (started, ((need,), (replicate, copy))) if isinstance(started, SourceResult) else None

    def _drawn(self, source: Source, route: Sequence[Vessel]) -> float:
        pipettor, plate = self._router.pipettor, self._order.intermediates
        drawn = 0.0
        for slot, parent, fill, *_ in route:
            if parent == SOURCE:
                target = (
                    source.request.destinations[slot.destination].labware if slot else plate.labware if plate else None
                )
                drawn += pipettor.drawn(fill.volume, pipettor.leg(self._order.source_rules.labware, target))
        return drawn


def _effort(result: SourceResult) -> tuple[int, bool]:
    return sum(vessel.slot is None for vessel in result.route), result.dilution > 0


def _jobs(units: Sequence[_Unit]) -> Iterator[Job]:
    for chain, group in groupby(units, key=lambda unit: unit[0]):
        yield Job(chain, tuple(unit for _, unit in group))
