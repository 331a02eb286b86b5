"""The samples of one compound are shared out among its wells. A well is routed with all that it serves at once."""

from collections.abc import Sequence
from dataclasses import replace

from cmrobot.basics.rounding import down
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Held, Source, Span, Use
from cmrobot.solvers.results import Route, SourceResult, reason
from cmrobot.solvers.routes.router import Router
from cmrobot.solvers.routes.strengths import by_strength
from cmrobot.solvers.routes.wells import Rest, State, Taken, Wells, is_open

_FEW = 12  # samples


class Compound:
    def __init__(self, router: Router, sources: Sequence[Source], samples: Sequence[int]) -> None:
        self._wells = Wells(router, sources, samples)

    def results(self, reasons: bool) -> list[SourceResult]:
        state, refused = self._best()
        served = [sample for sample in self._wells.samples if sample not in refused]
        results = [self._left_out(sample, before, reasons) for sample, before in refused.items()]
        for well, taken in state.items():
            taken = tuple(sorted(taken, key=lambda pair: pair[0]))
            route = self._wells.route(well, taken) or self._wells.route(well, taken := state[well])
            samples = [sample for sample, _ in taken] or served
            results.append(SourceResult(self._wells.source(well, taken), tuple(samples), route))
        return results

    def _best(self) -> tuple[State, dict[int, State]]:
        direct = by_strength(self._wells, self._wells.samples, {})
        if direct and self._prefers_strength(self._wells.samples, direct):
            return direct, {}
        common = all(0 in self._wells.of[sample] for sample in self._wells.samples)
        together = {0: tuple(pair for sample in self._wells.samples if common for pair in self._wells.whole(sample, 0))}
        options = [(together, dict[int, State]())] * bool(common and self._wells.route(0, together[0]))
        if not options or (self._wells.size > 1 and any(self._wells.rank(together))):
            options.append(self._in_turn(sparing=True))
        if options[-1][1] and self._wells.size > 1:
            options.append(self._in_turn(sparing=False))
        state, refused = min(reversed(options), key=lambda option: (len(option[1]), self._wells.rank(option[0])))
        if direct and (refused or self._wells.burden(direct) < self._wells.burden(state)):
            return direct, {}
        return state, refused

    def _prefers_strength(self, samples: Sequence[int], state: State) -> bool:
        """An assay's solvent is least where each dose comes from the strongest stock that gives it."""
        uses = (use for sample in samples for use in self._wells.uses(sample))
        return all(use.assay_volume or use.ask.shared or use.listed for use in uses) and not any(
            self._wells.rank(state).faults[:2]
        )

    def _in_turn(self, *, sparing: bool) -> tuple[State, dict[int, State]]:
        """The wells' uses in the end, and as they were for each sample that could not be served."""
        state, refused, waiting = State(), {}, list(self._wells.samples)
        while waiting:
            if (better := self._with(sample := waiting.pop(0), state, sparing)) is None:
                refused[sample] = state
                continue
            changed, state, more = [well for well in better if better[well] != state.get(well)], better, 2
            # Routing a well again for each of many samples would take long, so it is offered ever more at once.
            while (
                len(changed) == 1
                and len(self._wells.samples) > _FEW
                and (better := self._also(changed[0], waiting[:more], state))
            ):
                state, waiting, more = better, waiting[more:], 2 * more
        return state, refused

    def _also(self, well: int, samples: Sequence[int], state: State) -> State | None:
        """A well takes these samples too, unless it cannot, or another well might serve them better."""
        if not (samples and is_open(state[well]) and all(well in self._wells.of[sample] for sample in samples)):
            return None
        taken = state[well] + tuple(pair for sample in samples for pair in self._wells.whole(sample, well))
        able = self._wells.route(well, taken) and (
            self._wells.size == 1 or self._wells.burden({well: taken}) <= self._wells.burden({well: state[well]})
        )
        return state | {well: taken} if able else None

    def _with(self, sample: int, state: State, sparing: bool) -> State | None:
        """One more sample, from one well or several. To split it for `sparing` a stock may cost later ones."""
        before, options = self._wells.rank(state), list(filter(None, [by_strength(self._wells, [sample], state)]))
        if options and self._prefers_strength([sample], options[0]):
            return options[0]
        for well in (well for well in self._wells.of[sample] if is_open(state.get(well, ()))):
            if self._wells.route(well, taken := state.get(well, ()) + self._wells.whole(sample, well)):
                options.append(state | {well: taken})
                if self._wells.rank(options[-1]) <= before:
                    return options[-1]
        divisible = self._wells.size > 1 and self._wells.uses(sample)
        for dilute, pool in ((0, False), (0, True), (1, False), (1, True), (2, False)) if divisible else ():
            if options and (not sparing or min(map(self._wells.rank, options)).faults[:2] <= before.faults[:2]):
                break
            options += filter(None, [self._split(sample, dict(state), dilute, pool)])
        return min(options, key=self._wells.rank, default=None)

    def _split(self, sample: int, state: State, dilute: int, pool: bool) -> State | None:
        """Each well in turn makes as many as it can. With `pool`, its rest starts a well that the next completes.

        `dilute` is 1 if the well that finishes may be diluted for it, and 2 if any may.
        """
        rests = [Rest(index, 0, use.repeats) for index, use in enumerate(self._wells.uses(sample))]
        for well in (well for well in self._wells.of[sample] if is_open(state.get(well, ()))):
            uses, earlier = self._wells.of[sample][well].request.uses, state.get(well, ())
            taken, diluted = earlier, not self._wells.serves(well, earlier, False)

            def more(rest: Rest, repeats: int, uses: Sequence[Use] = uses) -> Taken:
                return ((sample, self._wells.portion(uses[rest.use], rest, repeats)),) * bool(repeats)

            every = earlier + tuple(pair for rest in rests for pair in more(rest, rest.repeats))
            if self._wells.serves(well, every, diluted or dilute > 0):
                return state | {well: every}
            left = []
            for rest in rests:
                done = 0
                if uses[rest.use].fixed and not uses[rest.use].contents:
                    done = self._wells.most(well, taken, rest, more, diluted or dilute > 1)
                taken += more(rest, done)
                left += [rest._replace(first=rest.first + done, repeats=rest.repeats - done)] * (done < rest.repeats)
            if not left:
                return None
            rests = left
            if pool and well + 1 in self._wells.of[sample] and (started := self._start(sample, well, taken, rests[0])):
                taken, first = started[0], rests.pop(0)
                rests[:0] = [first._replace(repeats=1, started=started[1])]
                rests += [first._replace(first=first.first + 1, repeats=first.repeats - 1)] * (first.repeats > 1)
            state |= {well: taken} if taken else {}
        return None

    def _start(self, sample: int, well: int, taken: Taken, rest: Rest) -> tuple[Taken, Held] | None:
        """Put what a well has left into one more destination well, and say what that well then holds."""
        source, following = self._wells.of[sample][well], self._wells.of[sample][well + 1]
        use, pipettor = self._wells.portion(source.request.uses[rest.use], rest, 1), self._wells.router.pipettor
        route = self._wells.route(well, taken) if taken else Route(0.0, 0.0, 0.0, 0.0, ())
        alike = use.kind == self._wells.portion(following.request.uses[rest.use], rest, 1).kind
        if (
            not (route and alike and use.fixed and use.amount and source.amount and source.volume + route.dilution)
            or use.series
            or use.ask.shared
        ):
            return None
        stock, handler = pipettor.stock(source, route.dilution), pipettor.handler
        leg = pipettor.leg(stock.labware, use.labware)
        available = handler.delivered(self._wells.router.usable(source, route.dilution) - route.drawn)
        lacking = use.initial_amount + use.amount.low - use.held.amount
        lacking -= leg.low * following.amount / following.volume if following.volume else 0.0
        room = (use.dispensed or use.volume or use.max_volume) - use.held.volume - leg.low
        volume = down(min(available, lacking / stock.concentration, leg.high, room), pipettor.step)
        if volume < max(leg.low - VOLUME, VOLUME):
            return None
        amount = use.held.amount - use.initial_amount + volume * stock.concentration
        bare = replace(use, concentration=None, volume=None, max_solvent=None, min_volume=0.0, partial=True)
        taken += ((sample, replace(bare, amount=Span(amount, amount), assay_volume=None, dispensed=None)),)
        if (route := self._wells.route(well, taken)) is None:
            return None
        fill = route.strongest()[len(taken) - 1].fill
        return taken, Held(fill.amount, fill.total, fill.share * fill.total)

    def _left_out(self, sample: int, state: State, reasons: bool) -> SourceResult:
        well = max(self._wells.of[sample], key=lambda at: self._wells.of[sample][at].amount)
        source, earlier = self._wells.of[sample][well], state.get(well, ())
        if not reasons:
            return SourceResult(source, (sample,), None)
        alone = self._wells.router.route(source) is None
        found = [
            *self._wells.router.why_not(
                source if alone else self._wells.source(well, earlier + self._wells.whole(sample, well))
            )
        ]
        besides = [reason("", "used_again")] * (not alone)
        besides += [reason("", "other_wells", others=len(self._wells.of[sample]) - 1)] * (
            len(self._wells.of[sample]) > 1
        )
        facts = dict(found[-1].facts)
        facts["besides"] = *facts.get("besides", ()), *besides
        found[-1] = found[-1]._replace(facts=tuple(facts.items()))
        return SourceResult(source, (sample,), None, tuple(found))
