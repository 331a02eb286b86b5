"""The wells of one compound, and what each would do with some of the uses of its samples."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cmrobot.order.data import Dilute, Held, Request, Source, Span, Use
from cmrobot.solvers.ranking import Rank, rank, total
from cmrobot.solvers.results import INTERMEDIATE, Route
from cmrobot.solvers.routes.router import Router

Taken = tuple[tuple[int, Use], ...]  # the uses that a well serves, each with its sample
State = dict[int, Taken]  # of each of a compound's wells that is used


class Rest(NamedTuple):
    """The repeats of one of a sample's uses that no well serves yet."""

    use: int
    first: int
    repeats: int
    started: Held | None = None
    only: tuple[int, ...] = ()  # of its points


class Wells:
    """They are numbered, and `of` has each sample's by their numbers."""

    def __init__(self, router: Router, sources: Sequence[Source], samples: Sequence[int]) -> None:
        self.router, self._order = router, router.order
        # Controls are served first, since every plate needs them.
        self.samples = sorted(samples, key=lambda at: not sources[at].control)
        own, numbers = {at: (sources[at], *sources[at].spares) for at in samples}, dict[object, int]()
        for well in (well for wells in sorted(own.values(), key=len, reverse=True) for well in wells):
            numbers.setdefault(well[:2], len(numbers))
        self.of = {at: {numbers[well[:2]]: well for well in wells} for at, wells in own.items()}
        self.size = len(numbers)

    def whole(self, sample: int, well: int) -> Taken:
        return tuple((sample, use) for use in self.of[sample][well].request.uses)

    def uses(self, sample: int) -> tuple[Use, ...]:
        return next(iter(self.of[sample].values())).request.uses

    def source(self, well: int, taken: Taken) -> Source:
        able = (sample for sample in self.samples if well in self.of[sample])
        source = self.of[min(sample for sample, _ in taken) if taken else next(able)][well]
        known, key = self.router.requests, (source.request, tuple(use for _, use in taken))
        return source._replace(request=known.get(key) or known.setdefault(key, _with_uses(*key)))

    def route(self, well: int, taken: Taken) -> Route | None:
        return self.router.route(self.source(well, taken))

    def rank(self, state: State) -> Rank:
        return total((rank(self._order, self.source(*each), self.route(*each)), 1) for each in state.items())

    def burden(self, state: State) -> tuple[float, ...]:
        routes = filter(None, (self.route(*each) for each in state.items()))
        return *self.rank(state).faults, sum(each.use == INTERMEDIATE for route in routes for each in route.vessels)

    def serves(self, well: int, taken: Taken, dilute: bool) -> bool:
        source = self.source(well, taken)
        return not taken or bool(self.router.route(source if dilute else source._replace(dilute=Dilute.NEVER)))

    def most(self, well: int, taken: Taken, rest: Rest, more: Callable[[Rest, int], Taken], dilute: bool) -> int:
        counts = range(1, rest.repeats + 1)
        return bisect_left(counts, True, key=lambda n: not self.serves(well, taken + more(rest, n), dilute))

    def portion(self, use: Use, rest: Rest, repeats: int) -> Use:
        known, key = self.router.requests, (use, rest, repeats)
        portion: Use = known.get(key) or known.setdefault(key, _portion(use, rest, repeats))
        return portion


def is_open(taken: Taken) -> bool:
    """Routing a well again could change what it has put into a well that another completes."""
    return not any(use.partial for _, use in taken)


def _portion(use: Use, rest: Rest, repeats: int) -> Use:
    if 0 < len(rest.only) < use.points:
        top, volume = max(use.series[point] for point in rest.only), use.volume or 0.0
        use = replace(use, only=rest.only, concentration=Span(top, top), amount=Span(top * volume, top * volume))
    if repeats == use.repeats and not rest.started:
        return use
    return replace(use, repeats=repeats, offset=use.offset + rest.first * use.points, started=rest.started)


def _with_uses(request: Request, uses: tuple[Use, ...]) -> Request:
    return request if uses == request.uses else replace(request, uses=uses)
