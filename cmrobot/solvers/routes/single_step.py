"""Dilute, transfer and top off, by the papers' two solvers: one for fixed values, and the optimiser for any others."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING

from cmrobot.basics.wells import position
from cmrobot.hardware.labware import HEAD_COLUMNS, HEAD_ROWS
from cmrobot.hardware.timing import Pace
from cmrobot.order.data import Dilute, Request, Source, Use
from cmrobot.solvers.feasibility.collisions import collisions
from cmrobot.solvers.feasibility.problem import Problem, pose
from cmrobot.solvers.feasibility.solver import solve_fixed
from cmrobot.solvers.ranking import rank
from cmrobot.solvers.results import SOURCE, Reason, Route, SourceResult, Vessel, Volumes
from cmrobot.solvers.routes.pipetting import Pipettor, Supply

if TYPE_CHECKING:
    from cmrobot.solvers.distribution.optimiser import Optimiser, Solved

_AT_A_TIME = 1536  # sources, which bounds the memory of the arrays
_FEW_USES = 12  # of more than these, equal ones are made all or none, which keeps the optimiser's search small


class SingleStep:
    """It remembers what it has solved, since the wells of a library are mostly alike."""

    def __init__(self, pipettor: Pipettor) -> None:
        self._pipettor, self._order = pipettor, pipettor.order
        self._routes: dict[object, Route | None] = {}
        self._solved: dict[object, Solved] = {}
        self._merged = cache(merged)

    @cached_property
    def _optimiser(self) -> "Optimiser":
        from cmrobot.solvers.distribution.optimiser import Optimiser

        return Optimiser(self._order)

    def solve(self, sources: Iterable[Source]) -> None:
        """Those with fixed values, as arrays. `route` then finds them solved."""
        alike = defaultdict(list)
        for source in {each.kind: each for each in sources if each.request.fixed}.values():
            if source.kind not in self._routes:
                alike[self._shape(source)].append(source)
        for group in alike.values():
            for part in (group[start : start + _AT_A_TIME] for start in range(0, len(group), _AT_A_TIME)):
                for source, found in zip(part, solve_fixed(self._order, list(map(self._posed, part))), strict=True):
                    self._routes[source.kind] = found and self._route(source, found)

    def route(self, source: Source, stock: Supply | None = None, *, explained: bool = False) -> Route | None:
        """`stock` is what the source is, where it has been diluted already."""
        if source.request.fixed:
            self.solve([source] * (source.kind not in self._routes))
        elif source.kind not in self._routes:
            options = [(self._optimised(source, each), each) for each in self._optimiser.options(self._posed(source))]
            self._routes[source.kind] = None
            if options:
                best = min(options, key=lambda pair: rank(self._order, source, pair[0]))
                self._routes[source.kind], self._solved[source.kind] = best
        route = self._routes[source.kind]
        if route and explained and (solved := self._solved.get(source.kind)):
            route = self._route(source, self._optimiser.volumes(solved, solved.answer, explained=True))
        if route and stock:
            uses, given = source.request.uses, self._pipettor.as_given
            fills = (given(uses[each.use], stock, each.fill.volume, each.fill.top_off) for each in route.vessels)
            vessels = (each._replace(fill=fill) for each, fill in zip(route.vessels, fills, strict=True))
            route = route._replace(vessels=tuple(vessels))
        return route

    def why_not(self, source: Source) -> tuple[Reason, ...]:
        fixed = source.request.fixed
        return collisions(self.problem(source)) if fixed else self._optimiser.why_not(self._posed(source))

    def problem(self, source: Source) -> Problem:
        """Of a source with fixed values."""
        problem = pose(self._order, [self._posed(source)])
        undiluted = source.volume and source.dilute == Dilute.NEVER and problem.dilute_to is None
        return replace(problem, dilute_to=problem.volume) if undiluted else problem

    def finish(self, results: Sequence[SourceResult]) -> list[SourceResult]:
        """Let the wells that took these routes share volumes under the 96 head, and give each optimum its account."""
        own = [at for at, each in enumerate(results) if each.route and each.route is self._routes.get(each.source.kind)]
        finished, pace = list(results), Pace.of(self._order.deck, self._order.handler.heads)
        made: dict[object, Route] = {}
        for under_head, members in self._head_loads(results, own):
            sources, stamping = [results[at].source for at in members], under_head and len(members) > 1
            stampable = [stamping and _under_the_head(use) for use in self._posed(sources[0]).request.uses]
            if not sources[0].request.fixed:
                solved = [self._solved[source.kind] for source in sources]
                for at, source, each, answer in zip(
                    members, sources, solved, self._optimiser.stamped(solved, stampable), strict=True
                ):
                    if (key := (source.kind, answer.volume, answer.filled)) not in made:
                        made[key] = self._route(source, self._optimiser.volumes(each, answer, explained=True))
                    finished[at] = results[at]._replace(route=made[key])
            elif stamping and pace.worth_stamping(len(members)) and len({source.kind for source in sources}) > 1:
                shared = solve_fixed(self._order, list(map(self._posed, sources)), stampable)
                for at, source, found in zip(members, sources, shared, strict=True):
                    if found and (alone := results[at].route):
                        route = self._route(source, found)._replace(for_stamping=found.dilution > 0 == alone.dilution)
                        finished[at] = results[at]._replace(route=route)
        return finished

    def _head_loads(self, results: Sequence[SourceResult], own: Iterable[int]) -> list[tuple[bool, list[int]]]:
        """Sources of one shape, and whether the head covers them at once: a plate of 96, or a denser one's quadrant."""
        plates, loads = defaultdict(list), defaultdict(list)
        for at in own:
            plates[results[at].source.plate].append((at, *position(results[at].source.well)))
        for plate, wells in plates.items():
            labware = results[wells[0][0]].source.request.rules.labware
            fitting = (n for n in (1, 2, 4) if all(r < n * HEAD_ROWS and c < n * HEAD_COLUMNS for _, r, c in wells))
            stride = 0 if 96 not in self._order.handler.heads else labware.head_stride if labware else next(fitting)
            for at, row, column in wells:
                source = results[at].source
                free = stride and not (source.volume and source.dilute == Dilute.NEVER)
                loads[free and (plate, row % stride, column % stride), self._shape(source)].append(at)
        return [(bool(place), members) for (place, _), members in loads.items()]

    def _posed(self, source: Source) -> Source:
        request = self._merged(source.request)[0]
        return source if request is source.request else source._replace(request=request)

    def _shape(self, source: Source) -> object:
        return self._merged(source.request)[2], source.dilute

    def _optimised(self, source: Source, solved: "Solved") -> Route:
        return self._route(source, self._optimiser.volumes(solved, solved.answer, explained=False))

    def _route(self, source: Source, volumes: Volumes) -> Route:
        pipettor, places, optimum = self._pipettor, self._merged(source.request)[1], volumes.optimum
        if optimum:
            places = _largest_first(source.request.uses, places, volumes)
        stock, vessels, drawn = pipettor.stock(source, volumes.dilution), [], 0.0
        for index, (use, place) in enumerate(zip(source.request.uses, places, strict=True)):
            volume, top_off = volumes.transfers[place]
            if volume:
                fill = pipettor.as_given(use, stock, volume, top_off)
                vessels.append(Vessel(index, 0, range(use.repeats), SOURCE, fill, use.diluent, fill.total))
                if not use.in_source:
                    drawn += use.repeats * pipettor.drawn(volume, pipettor.leg(stock.labware, use.labware))
        if optimum and places != [*range(len(places))]:
            why = {each.use: each for each in optimum.skipped}
            skips = tuple(why[at]._replace(use=index) for index, at in enumerate(places) if at in why)
            optimum = optimum._replace(errors=tuple(optimum.errors[at] for at in places), skipped=skips, purchase=None)
        concentration = source.amount / (source.volume + volumes.dilution)
        return Route(concentration, volumes.dilution, volumes.top_off, drawn, tuple(vessels), volumes.range, optimum)


def _largest_first(uses: Sequence[Use], places: Sequence[int], volumes: Volumes) -> list[int]:
    """Among equal uses, such as two picks of one compound, the earlier gets the more."""
    alike = defaultdict(list)
    for use, place in sorted(
        zip(uses, places, strict=True), key=lambda pair: (volumes.transfers[pair[1]][0], -pair[1])
    ):
        alike[use.kind, use.repeats].append(place)
    return [alike[use.kind, use.repeats].pop() for use in uses]


def _under_the_head(use: Use) -> bool:
    on_grid = use.labware is None or use.labware.head_stride > 0
    return on_grid and use.layout in ("positions", "quadrants") and not use.in_source


def merged(request: Request) -> tuple[Request, list[int], object]:
    """The request with equal uses as one, where each use has gone, and what requests in one array have in common."""
    alike: dict[object, Use] = {}
    keys = [
        use.kind if use.fixed or use.contents or use.in_source or len(request.uses) > _FEW_USES else index
        for index, use in enumerate(request.uses)
    ]
    for key, use in zip(keys, request.uses, strict=True):
        alike[key] = replace(use, repeats=use.repeats + alike[key].repeats) if key in alike else use
    uses, places = tuple(alike.values()), {key: place for place, key in enumerate(alike)}
    shape = tuple((use.name, use.repeats, use.stated, use.fixed, use.volume is None) for use in uses)
    posed = request if len(uses) == len(keys) else replace(request, uses=uses)
    return posed, [places[key] for key in keys], (request.rules, request.final_concentration is None, shape)
