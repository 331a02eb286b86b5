"""The samples of one compound are shared out among its wells. A well is routed with all that it serves at once."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

from cmrobot.basics.rounding import down
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Dilute, Held, Request, Source, Span, Use
from cmrobot.order.samples import ANOTHER_STRENGTH
from cmrobot.solvers.ranking import Rank, rank, total
from cmrobot.solvers.results import INTERMEDIATE, Route, SourceResult, reason
from cmrobot.solvers.routes.router import Router

_FEW = 12  # samples

Taken = tuple[tuple[int, Use], ...]  # the uses that a well serves, each with its sample
State = dict[int, Taken]  # of each of a compound's wells that is used


class _Rest(NamedTuple):
    """The repeats of one of a sample's uses that no well serves yet."""

    use: int
    first: int
    repeats: int
    started: Held | None = None
    only: tuple[int, ...] = ()  # of its points


class Compound:
    """The samples of one compound, and its wells."""

    def __init__(self, router: Router, sources: Sequence[Source], samples: Sequence[int]) -> None:
        self._router, self._order = router, router.order
        # Controls are served first, since every plate needs them.
        self._samples = sorted(samples, key=lambda at: not sources[at].control)
        own, numbers = {at: (sources[at], *sources[at].spares) for at in samples}, dict[object, int]()
        for well in (well for wells in sorted(own.values(), key=len, reverse=True) for well in wells):
            numbers.setdefault(well[:2], len(numbers))
        self._wells = {at: {numbers[well[:2]]: well for well in wells} for at, wells in own.items()}
        self._size = len(numbers)

    def results(self, reasons: bool) -> list[SourceResult]:
        state, refused = self._best()
        served = [sample for sample in self._samples if sample not in refused]
        results = [self._left_out(sample, before, reasons) for sample, before in refused.items()]
        for well, taken in state.items():
            taken = tuple(sorted(taken, key=lambda pair: pair[0]))
            route = self._route(well, taken) or self._route(well, taken := state[well])
            samples = [sample for sample, _ in taken] or served
            results.append(SourceResult(self._source(well, taken), tuple(samples), route))
        return results

    def _best(self) -> tuple[State, dict[int, State]]:
        direct = self._by_strength(self._samples, {})
        if direct and self._prefers_strength(self._samples, direct):
            return direct, {}
        common = all(0 in self._wells[sample] for sample in self._samples)
        together = {0: tuple(pair for sample in self._samples if common for pair in self._whole(sample, 0))}
        options = [(together, dict[int, State]())] * bool(common and self._route(0, together[0]))
        if not options or (self._size > 1 and any(self._rank(together))):
            options.append(self._in_turn(sparing=True))
        if options[-1][1] and self._size > 1:
            options.append(self._in_turn(sparing=False))
        state, refused = min(reversed(options), key=lambda option: (len(option[1]), self._rank(option[0])))
        if direct and (refused or self._burden(direct) < self._burden(state)):
            return direct, {}
        return state, refused

    def _prefers_strength(self, samples: Sequence[int], state: State) -> bool:
        """An assay's solvent is least where each dose comes from the strongest stock that gives it."""
        uses = (use for sample in samples for use in self._uses(sample))
        return all(use.assay_volume or use.ask.shared or use.listed for use in uses) and not any(
            self._rank(state).faults[:2]
        )

    def _burden(self, state: State) -> tuple[float, ...]:
        routes = filter(None, (self._route(*each) for each in state.items()))
        return *self._rank(state).faults, sum(each.use == INTERMEDIATE for route in routes for each in route.vessels)

    def _by_strength(self, samples: Sequence[int], state: State) -> State | None:
        """Each point from the strongest well that gives it in one transfer, and only the others from intermediates."""
        wells = self._wells[samples[0]]
        strengths = {at: well.amount / well.volume for at, well in wells.items() if well.volume and well.amount}
        if max(strengths.values(), default=0.0) < ANOTHER_STRENGTH * min(strengths.values(), default=1.0):
            return None
        for sample in samples:
            kinds = {tuple(use.kind for use in well.request.uses) for well in self._wells[sample].values()}
            if self._wells[sample].keys() != wells.keys() or len(kinds) > 1:
                return None
            if not all(map(self._router.is_divisible, self._uses(sample))):
                return None
        order = [at for at in sorted(strengths, key=lambda at: -strengths[at]) if _is_open(state.get(at, ()))]
        state, left = (
            dict(state),
            [
                (sample, _Rest(index, 0, use.repeats, only=(point,)))
                for sample in samples
                for index, use in enumerate(self._uses(sample))
                for point in range(use.points)
            ],
        )
        for well in order:
            reached = [
                rest.only[0]
                in self._router.in_one_transfer(wells[well], self._wells[sample][well].request.uses[rest.use])
                for sample, rest in left
            ]
            others = [each for each, direct in zip(left, reached, strict=True) if not direct]
            left = others + self._take(well, list(compress(left, reached)), state)
        able = []
        for well in order if left else ():
            if self._serves(well, taken := state.get(well, ()) + self._portions(well, left), False):
                able.append(state | {well: taken})
                if not any(self._rank(able[-1]).faults):
                    break
        if able:
            return min(able, key=self._rank)
        for well in order:
            left = self._take(well, left, state)
        return None if left else state

    def _take(self, well: int, rests: Sequence[tuple[int, _Rest]], state: State) -> list[tuple[int, _Rest]]:
        """Give a well as many of these as it can make undiluted, and return the others."""
        taken, left = state.get(well, ()), []
        if self._serves(well, every := taken + self._portions(well, rests), False):
            taken, rests = every, []
        for sample, rest in rests:

            def more(rest: _Rest, repeats: int, sample: int = sample) -> Taken:
                return self._portions(well, [(sample, rest._replace(repeats=repeats))] * bool(repeats))

            taken += more(rest, done := self._most(well, taken, rest, more, False))
            left += [(sample, rest._replace(first=rest.first + done, repeats=rest.repeats - done))] * (
                done < rest.repeats
            )
        state |= {well: taken} if taken else {}
        return left

    def _portions(self, well: int, rests: Sequence[tuple[int, _Rest]]) -> Taken:
        """The points that have the same repeats are one use."""
        points: dict[tuple[int, _Rest], list[int]] = {}
        for sample, rest in rests:
            points.setdefault((sample, rest._replace(only=())), []).extend(rest.only)
        return tuple(
            (
                sample,
                self._portion(
                    self._wells[sample][well].request.uses[rest.use],
                    rest._replace(only=tuple(sorted(only))),
                    rest.repeats,
                ),
            )
            for (sample, rest), only in points.items()
        )

    def _portion(self, use: Use, rest: _Rest, repeats: int) -> Use:
        known, key = self._router.requests, (use, rest, repeats)
        portion: Use = known.get(key) or known.setdefault(key, _portion(use, rest, repeats))
        return portion

    def _uses(self, sample: int) -> tuple[Use, ...]:
        return next(iter(self._wells[sample].values())).request.uses

    def _in_turn(self, *, sparing: bool) -> tuple[State, dict[int, State]]:
        """The wells' uses in the end, and as they were for each sample that could not be served."""
        state, refused, waiting = State(), {}, list(self._samples)
        while waiting:
            if (better := self._with(sample := waiting.pop(0), state, sparing)) is None:
                refused[sample] = state
                continue
            changed, state, more = [well for well in better if better[well] != state.get(well)], better, 2
            # Routing a well again for each of many samples would take long, so it is offered ever more at once.
            while (
                len(changed) == 1
                and len(self._samples) > _FEW
                and (better := self._also(changed[0], waiting[:more], state))
            ):
                state, waiting, more = better, waiting[more:], 2 * more
        return state, refused

    def _also(self, well: int, samples: Sequence[int], state: State) -> State | None:
        """A well takes these samples too, unless it cannot, or another well might serve them better."""
        if not (samples and _is_open(state[well]) and all(well in self._wells[sample] for sample in samples)):
            return None
        taken = state[well] + tuple(pair for sample in samples for pair in self._whole(sample, well))
        able = self._route(well, taken) and (
            self._size == 1 or self._burden({well: taken}) <= self._burden({well: state[well]})
        )
        return state | {well: taken} if able else None

    def _whole(self, sample: int, well: int) -> Taken:
        return tuple((sample, use) for use in self._wells[sample][well].request.uses)

    def _source(self, well: int, taken: Taken) -> Source:
        able = (sample for sample in self._samples if well in self._wells[sample])
        source = self._wells[min(sample for sample, _ in taken) if taken else next(able)][well]
        known, key = self._router.requests, (source.request, tuple(use for _, use in taken))
        return source._replace(request=known.get(key) or known.setdefault(key, _with_uses(*key)))

    def _route(self, well: int, taken: Taken) -> Route | None:
        return self._router.route(self._source(well, taken))

    def _rank(self, state: State) -> Rank:
        return total((rank(self._order, self._source(*each), self._route(*each)), 1) for each in state.items())

    def _with(self, sample: int, state: State, sparing: bool) -> State | None:
        """One more sample, from one well or several. To split it for `sparing` a stock may cost later ones."""
        before, options = self._rank(state), list(filter(None, [self._by_strength([sample], state)]))
        if options and self._prefers_strength([sample], options[0]):
            return options[0]
        for well in (well for well in self._wells[sample] if _is_open(state.get(well, ()))):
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
        rests = [_Rest(index, 0, use.repeats) for index, use in enumerate(self._uses(sample))]
        for well in (well for well in self._wells[sample] if _is_open(state.get(well, ()))):
            uses, earlier = self._wells[sample][well].request.uses, state.get(well, ())
            taken, diluted = earlier, not self._serves(well, earlier, False)

            def more(rest: _Rest, repeats: int, uses: Sequence[Use] = uses) -> Taken:
                return ((sample, self._portion(uses[rest.use], rest, repeats)),) * bool(repeats)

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
            if pool and well + 1 in self._wells[sample] and (started := self._start(sample, well, taken, rests[0])):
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
        source, following = self._wells[sample][well], self._wells[sample][well + 1]
        use, pipettor = _portion(source.request.uses[rest.use], rest, 1), self._router.pipettor
        route = self._route(well, taken) if taken else Route(0.0, 0.0, 0.0, 0.0, ())
        alike = use.kind == _portion(following.request.uses[rest.use], rest, 1).kind
        if (
            not (route and alike and use.fixed and use.amount and source.amount and source.volume + route.dilution)
            or use.series
            or use.ask.shared
        ):
            return None
        stock, handler = pipettor.stock(source, route.dilution), pipettor.handler
        leg = pipettor.leg(stock.labware, use.labware)
        available = handler.delivered(self._router.usable(source, route.dilution) - route.drawn)
        lacking = use.initial_amount + use.amount.low - use.held.amount
        lacking -= leg.low * following.amount / following.volume if following.volume else 0.0
        room = (use.dispensed or use.volume or use.max_volume) - use.held.volume - leg.low
        volume = down(min(available, lacking / stock.concentration, leg.high, room), pipettor.step)
        if volume < max(leg.low - VOLUME, VOLUME):
            return None
        amount = use.held.amount - use.initial_amount + volume * stock.concentration
        bare = replace(use, concentration=None, volume=None, max_solvent=None, min_volume=0.0, partial=True)
        taken += ((sample, replace(bare, amount=Span(amount, amount), assay_volume=None, dispensed=None)),)
        if (route := self._route(well, taken)) is None:
            return None
        fill = route.strongest()[len(taken) - 1].fill
        return taken, Held(fill.amount, fill.total, fill.share * fill.total)

    def _left_out(self, sample: int, state: State, reasons: bool) -> SourceResult:
        well = max(self._wells[sample], key=lambda at: self._wells[sample][at].amount)
        source, earlier = self._wells[sample][well], state.get(well, ())
        if not reasons:
            return SourceResult(source, (sample,), None)
        alone = self._router.route(source) is None
        found = [*self._router.why_not(source if alone else self._source(well, earlier + self._whole(sample, well)))]
        besides = [reason("", "used_again")] * (not alone)
        besides += [reason("", "other_wells", others=len(self._wells[sample]) - 1)] * (len(self._wells[sample]) > 1)
        facts = dict(found[-1].facts)
        facts["besides"] = *facts.get("besides", ()), *besides
        found[-1] = found[-1]._replace(facts=tuple(facts.items()))
        return SourceResult(source, (sample,), None, tuple(found))


def _is_open(taken: Taken) -> bool:
    """Routing a well again could change what it has put into a well that another completes."""
    return not any(use.partial for _, use in taken)


def _portion(use: Use, rest: _Rest, repeats: int) -> Use:
    if 0 < len(rest.only) < use.points:
        top, volume = max(use.series[point] for point in rest.only), use.volume or 0.0
        use = replace(use, only=rest.only, concentration=Span(top, top), amount=Span(top * volume, top * volume))
    if repeats == use.repeats and not rest.started:
        return use
    return replace(use, repeats=repeats, offset=use.offset + rest.first * use.points, started=rest.started)


def _with_uses(request: Request, uses: tuple[Use, ...]) -> Request:
    return request if uses == request.uses else replace(request, uses=uses)
