"""Which wells of stock serve each sample. A well is routed with all that it serves at once."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from cmrobot.basics.rounding import down
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Dilute, Held, Request, Source, Span, Use
from cmrobot.solvers.ranking import Rank, rank, total
from cmrobot.solvers.results import Route, SourceResult, reason
from cmrobot.solvers.routes.router import Router

_AT_A_TIME = 1536  # samples between two reports of progress

Taken = tuple[tuple[int, Use], ...]  # the uses that a well serves, each with its sample
State = dict[int, Taken]  # of each of a compound's wells that is used


class _Rest(NamedTuple):
    """The repeats of one of a sample's uses that no well serves yet."""

    use: int
    first: int
    repeats: int
    started: Held | None = None


def sharing_stock(sources: Sequence[Source]) -> list[list[int]]:
    """The samples in groups that draw on the same wells. No group depends on another."""
    groups: dict[object, list[int]] = defaultdict(list)
    for index, source in enumerate(sources):
        groups[source[:2] if source.well else index].append(index)
    return list(groups.values())


def allocate(
    router: Router, sources: Sequence[Source], *, reasons: bool, progress: Callable[[float], None] | None = None
) -> list[SourceResult]:
    """A result for each well that is used and each sample that is left out. Finding the `reasons` of those is slow."""
    groups, results, why_not = sharing_stock(sources), [], {}
    for start in range(0, len(groups), _AT_A_TIME):
        part = groups[start : start + _AT_A_TIME]
        wells = (well for group in part for at in group for well in (sources[at], *sources[at].spares))
        router.single_step.solve(well for well in wells if well.request.one_step and well.amount > 0)
        for group in part:
            source = sources[group[0]]
            if len(group) > 1 or source.spares:
                results += _Compound(router, sources, group).results(reasons)
            elif route := router.route(source):
                results.append(SourceResult(source, (group[0],) * max(len(source.request.uses), 1), route))
            else:
                if (key := (source.kind, source.scale, bool(source.well) or source.compound)) not in why_not:
                    why_not[key] = router.why_not(source) if reasons else ()
                results.append(SourceResult(source, (group[0],), None, why_not[key]))
        if progress:
            progress((start + len(part)) / len(groups))
    return sorted(results, key=lambda result: min(result.samples))


class _Compound:
    """The samples of one compound, and its wells."""

    def __init__(self, router: Router, sources: Sequence[Source], samples: Sequence[int]) -> None:
        self._router, self._order = router, router.order
        # Controls are served first, since every plate needs them.
        self._samples = sorted(samples, key=lambda at: not sources[at].control)
        self._wells = {at: (sources[at], *sources[at].spares) for at in samples}
        self._size = 1 + len(sources[samples[0]].spares)
        self._request = cache(_with_uses)

    def results(self, reasons: bool) -> list[SourceResult]:
        together = {0: tuple(pair for sample in self._samples for pair in self._whole(sample, 0))}
        options = [(together, dict[int, State]())] * bool(self._route(0, together[0]))
        if not options or (self._size > 1 and any(self._rank(together))):
            options.append(self._in_turn(sparing=True))
        if options[-1][1] and self._size > 1:
            options.append(self._in_turn(sparing=False))
        state, refused = min(reversed(options), key=lambda option: (len(option[1]), self._rank(option[0])))
        served = [sample for sample in self._samples if sample not in refused]
        results = [self._left_out(sample, before, reasons) for sample, before in refused.items()]
        for well, taken in state.items():
            taken = tuple(sorted(taken, key=lambda pair: pair[0]))
            route = self._route(well, taken) or self._route(well, taken := state[well])
            samples = [sample for sample, _ in taken] or served
            results.append(SourceResult(self._source(well, taken), tuple(samples), route))
        return results

    def _in_turn(self, *, sparing: bool) -> tuple[State, dict[int, State]]:
        """The wells' uses in the end, and as they were for each sample that could not be served."""
        state, refused = State(), {}
        for sample in self._samples:
            if (better := self._with(sample, state, sparing)) is None:
                refused[sample] = state
            state = better or state
        return state, refused

    def _whole(self, sample: int, well: int) -> Taken:
        return tuple((sample, use) for use in self._wells[sample][well].request.uses)

    def _source(self, well: int, taken: Taken) -> Source:
        source = self._wells[min((sample for sample, _ in taken), default=self._samples[0])][well]
        return source._replace(request=self._request(source.request, tuple(use for _, use in taken)))

    def _route(self, well: int, taken: Taken) -> Route | None:
        return self._router.route(self._source(well, taken))

    def _rank(self, state: State) -> Rank:
        return total((rank(self._order, self._source(*each), self._route(*each)), 1) for each in state.items())

    def _with(self, sample: int, state: State, sparing: bool) -> State | None:
        """One more sample, from one well or several. To split it for `sparing` a stock may cost later ones."""
        before, options = self._rank(state), []
        for well in (well for well in range(self._size) if _is_open(state.get(well, ()))):
            if self._route(well, taken := state.get(well, ()) + self._whole(sample, well)):
                options.append(state | {well: taken})
                if self._rank(options[-1]) <= before:
                    return options[-1]
        for dilute, pool in ((0, False), (0, True), (1, False), (1, True), (2, False)) if self._size > 1 else ():
            if options and (not sparing or min(map(self._rank, options)).faults[:2] <= before.faults[:2]):
                break
            options += filter(None, [self._split(sample, dict(state), dilute, pool)])
        return min(options, key=self._rank, default=None)

    def _split(self, sample: int, state: State, dilute: int, pool: bool) -> State | None:
        """Each well in turn makes as many as it can. With `pool`, its rest starts a well that the next completes.

        `dilute` is 1 if the well that finishes may be diluted for it, and 2 if any may.
        """
        rests = [_Rest(index, 0, use.repeats) for index, use in enumerate(self._wells[sample][0].request.uses)]
        for well in (well for well in range(self._size) if _is_open(state.get(well, ()))):
            uses, earlier = self._wells[sample][well].request.uses, state.get(well, ())
            taken, diluted = earlier, not self._serves(well, earlier, False)

            def more(rest: _Rest, repeats: int, uses: Sequence[Use] = uses) -> Taken:
                return ((sample, _portion(uses[rest.use], rest, repeats)),) * bool(repeats)

            every = earlier + tuple(pair for rest in rests for pair in more(rest, rest.repeats))
            if self._serves(well, every, diluted or dilute > 0):
                return state | {well: every}
            left = []
            for rest in rests:
                done = 0
                if uses[rest.use].fixed and not uses[rest.use].contents:
                    done = self._most(well, taken, rest, more, diluted or dilute > 1)
                taken += more(rest, done)
                left += [rest._replace(first=rest.first + done, repeats=rest.repeats - done)] * (done < rest.repeats)
            if not left:
                return None
            rests = left
            if pool and well + 1 < self._size and (started := self._start(sample, well, taken, rests[0])):
                taken, first = started[0], rests.pop(0)
                rests[:0] = [first._replace(repeats=1, started=started[1])]
                rests += [first._replace(first=first.first + 1, repeats=first.repeats - 1)] * (first.repeats > 1)
            state |= {well: taken} if taken else {}
        return None

    def _serves(self, well: int, taken: Taken, dilute: bool) -> bool:
        source = self._source(well, taken)
        return not taken or bool(self._router.route(source if dilute else source._replace(dilute=Dilute.NEVER)))

    def _most(self, well: int, taken: Taken, rest: _Rest, more: Callable[[_Rest, int], Taken], dilute: bool) -> int:
        counts = range(1, rest.repeats + 1)
        return bisect_left(counts, True, key=lambda n: not self._serves(well, taken + more(rest, n), dilute))

    def _start(self, sample: int, well: int, taken: Taken, rest: _Rest) -> tuple[Taken, Held] | None:
        """Put what a well has left into one more destination well, and say what that well then holds."""
        source, following = self._wells[sample][well : well + 2]
        use, pipettor = _portion(source.request.uses[rest.use], rest, 1), self._router.pipettor
        route = self._route(well, taken) if taken else Route(0.0, 0.0, 0.0, 0.0, ())
        alike = use.kind == _portion(following.request.uses[rest.use], rest, 1).kind
        if (
            not (route and alike and use.fixed and use.amount and source.amount and source.volume + route.dilution)
            or use.series
        ):
            return None
        stock, handler = pipettor.stock(source, route.dilution), pipettor.handler
        leg = pipettor.leg(stock.labware, use.labware)
        available = handler.delivered(self._router.usable(source, route.dilution) - route.drawn)
        lacking = use.initial_amount + use.amount.low - use.held.amount
        lacking -= leg.low * following.amount / following.volume if following.volume else 0.0
        room = (use.volume or use.max_volume) - use.held.volume - leg.low
        volume = down(min(available, lacking / stock.concentration, leg.high, room), pipettor.step)
        if volume < max(leg.low - VOLUME, VOLUME):
            return None
        amount = use.held.amount - use.initial_amount + volume * stock.concentration
        bare = replace(use, concentration=None, volume=None, max_solvent=None, min_volume=0.0, partial=True)
        taken += ((sample, replace(bare, amount=Span(amount, amount))),)
        if (route := self._route(well, taken)) is None:
            return None
        fill = route.strongest()[len(taken) - 1].fill
        return taken, Held(fill.amount, fill.total, fill.share * fill.total)

    def _left_out(self, sample: int, state: State, reasons: bool) -> SourceResult:
        well = max(range(self._size), key=lambda at: self._wells[sample][at].amount)
        source, earlier = self._wells[sample][well], state.get(well, ())
        if not reasons:
            return SourceResult(source, (sample,), None)
        alone = self._router.route(source) is None
        found = [*self._router.why_not(source if alone else self._source(well, earlier + self._whole(sample, well)))]
        besides = [reason("", "used_again")] * (not alone)
        besides += [reason("", "other_wells", others=self._size - 1)] * (self._size > 1)
        facts = dict(found[-1].facts)
        facts["besides"] = *facts.get("besides", ()), *besides
        found[-1] = found[-1]._replace(facts=tuple(facts.items()))
        return SourceResult(source, (sample,), None, tuple(found))


def _is_open(taken: Taken) -> bool:
    """Routing a well again could change what it has put into a well that another completes."""
    return not any(use.partial for _, use in taken)


def _portion(use: Use, rest: _Rest, repeats: int) -> Use:
    if repeats == use.repeats and not rest.started:
        return use
    return replace(use, repeats=repeats, offset=use.offset + rest.first * use.points, started=rest.started)


def _with_uses(request: Request, uses: tuple[Use, ...]) -> Request:
    return request if uses == request.uses else replace(request, uses=uses)
