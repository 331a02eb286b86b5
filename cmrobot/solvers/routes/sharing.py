"""A stock at one dilution, shared out among all its uses.

Whatever takes more than one step is designed well by well. What that leaves of the stock goes to the papers' solvers,
with the ranges, the optional destinations and the contents that one step serves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from math import inf

from cmrobot.basics.rounding import down, nearest, pieces, up
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.order.data import Dilute, Request, Source, Use
from cmrobot.solvers.ranking import rank
from cmrobot.solvers.results import INTERMEDIATE, Blend, Optimum, Reason, Route, Skipped, reason
from cmrobot.solvers.routes.claims import beside
from cmrobot.solvers.routes.design import Design, Designer, Job
from cmrobot.solvers.routes.pinning import error, is_measured, pinned
from cmrobot.solvers.routes.pipetting import Need, Pipettor
from cmrobot.solvers.routes.serial import Chain
from cmrobot.solvers.routes.single_step import SingleStep

Failure = Reason | Source  # the latter is what is left of the stock, where one step cannot serve its uses
Chosen = Mapping[int, Use | None]  # the fixed values of each use that is designed; None to skip it


class Designs:
    """What is found once for all the stocks of an order, with one set of blends."""

    def __init__(self, single_step: SingleStep, pipettor: Pipettor, blends: Mapping[str, Blend]) -> None:
        self.single_step, self.pipettor, self._blends = single_step, pipettor, blends
        acoustic = pipettor.handler.acoustic
        self.designer = cache(lambda rules, by_hand=True: Designer(pipettor, rules, by_hand and acoustic))
        self.rest = cache(_rest)
        self._chains: dict[object, Chain] = {}

    def chain(self, use: Use) -> Chain:
        if use.kind not in self._chains:
            points: list[tuple[float | None, float]] = [(each, each * (use.volume or 0.0)) for each in use.series]
            amount = use.initial_amount + (use.amount.low if use.amount else 0.0)
            blend = Blend() if use.partial else self._blends.get(use.name, Blend())
            held = [beside(claim, use, blend, self.pipettor.slack) for claim in use.claims] or [use.held] * use.points
            needs = [
                Need(use, point, *values, use.volume, blend, held[point], use.ask.shared)
                for point, values in enumerate(points or [(use.concentration and use.concentration.low, amount)])
                if point in use.only or not use.only
            ]
            self._chains[use.kind] = tuple(sorted(needs, key=lambda need: -need.amount))
        return self._chains[use.kind]


class Sharing:
    def __init__(self, designs: Designs, source: Source, dilution: float, intermediates: bool) -> None:
        self._designs, self._pipettor, self._source = designs, designs.pipettor, source
        self._dilution, self._intermediates, request = dilution, intermediates, source.request
        self._uses, self._designer = request.uses, designs.designer(request.rules)
        self.stock = designs.pipettor.stock(source, dilution)
        self._volume = source.volume + dilution
        self.usable = self._volume - max(request.rules.min_volume, request.keep / self.stock.concentration)

    def out_of_reach(self) -> list[int]:
        """The uses that leave something to choose, and that no one transfer of this stock serves."""
        return [
            index
            for index, use in enumerate(self._uses)
            if not (use.fixed or use.in_source or use.contents)
            and not (use.one_step and any(map(self._in_one_step, self._options(use, 0.0))))
        ]

    def route(self) -> Route | Failure:
        """From the least that is required, each use in turn is raised to the best that the others leave room for."""
        uses, apart = self._uses, self.out_of_reach()
        measured = (at for at, use in enumerate(uses) if not use.one_step or (use.fixed and not use.contents))
        designed = sorted({*apart, *measured})
        chosen: dict[int, Use | None] = {}
        for index in designed:
            chosen[index] = uses[index] if uses[index].required else None
            if uses[index].required and not (is_measured(uses[index]) or uses[index].contents):
                options = sorted(self._options(uses[index], 0.0), key=lambda each: each.amount or (0.0,))
                if not options:
                    return reason("destination_limits", "no_values", name=uses[index].name)
                possible = (each for each in options if isinstance(self._design({index: each}), Design))
                chosen[index] = next(possible, options[-1])
        best, skips = self._attempt(chosen), {}
        if self._source.request.fixed or not (isinstance(best, Route) or self._source.request.final_concentration):
            return best
        for index in sorted(
            (at for at in designed if not uses[at].fixed), key=lambda at: (uses[at].contents, -uses[at].weight)
        ):
            others = self._design({**chosen, index: None})
            for option in (
                [uses[index]] if uses[index].contents else self._options(uses[index], getattr(others, "drawn", 0.0))
            ):
                if option.kind == getattr(chosen[index], "kind", None):
                    break
                found = self._attempt({**chosen, index: option})
                if isinstance(found, Route) and _error(found) < _error(best) - RELATIVE:
                    best, chosen[index] = found, option
                    break
                skips[index] = found if isinstance(found, Reason) else reason("enough_compound", "no_room_beside")
        return self._attempt(chosen, skips)

    def _options(self, use: Use, drawn: float) -> list[Use]:
        """Beside others that have `drawn` so much."""
        handler, leg = self._pipettor.handler, self._pipettor.leg(self.stock.labware, use.labware)
        each = max(self.usable - drawn, 0.0) / use.repeats
        volume = (each - pieces(each, leg.high, handler.resolution) * handler.loss) / (1 + handler.loss_fraction)
        return pinned(use, self.stock.concentration, down(volume, handler.resolution) * self.stock.concentration)

    def _in_one_step(self, use: Use) -> bool:
        need, stock = self._designs.chain(use)[0], self.stock
        on_paper = use.min_transfer - VOLUME <= need.dose(0.0) / stock.concentration <= need.room + VOLUME
        return on_paper and self._pipettor.fill(need, stock) is not None

    def _design(self, chosen: Chosen) -> Design | Reason:
        """Where the usual intermediates take much stock, the better of those and of weaker ones."""
        made = {index: use for index, use in chosen.items() if use and not use.contents}
        jobs = tuple(Job(self._designs.chain(use), index, use.repeats) for index, use in made.items())
        design = self._designer.design(jobs, self.stock, intermediates=self._intermediates)
        if isinstance(design, Reason) or not self._intermediates:
            return design

        def merit(each: Design) -> tuple[float, ...]:
            route = Route(self.stock.concentration, 0.0, 0.0, each.drawn, each.vessels)
            return max(each.drawn - self.usable - VOLUME, 0.0), *rank(self._pipettor.order, self._source, route)[2:]

        # The operator's round volumes are given up only where the stock is too short for them.
        for designer, minded in ((self._designer, 2), (self._designs.designer(self._source.request.rules, False), 1)):
            if any(merit(design)[:minded]):
                weaker = designer.design(jobs, self.stock, intermediates=True, save_stock=True)
                design = weaker if isinstance(weaker, Design) and merit(weaker) < merit(design) else design
        return design

    def _attempt(self, chosen: Chosen, skips: Mapping[int, Reason] | None = None) -> Route | Failure:
        """With the reasons of `skips`, it is the last attempt, and gets its whole account."""
        design, uses, request = self._design(chosen), self._uses, self._source.request
        for index, use in chosen.items():
            if use and use.contents and isinstance(design, Design):
                designs = [self._design({**chosen, index: each}) for each in self._options(use, design.drawn)]
                designs = designs or [self._too_little(design, max(use.min_transfer, VOLUME) * use.repeats)]
                design = next((each for each in designs if isinstance(each, Design)), designs[0])
        if isinstance(design, Reason):
            return design
        if design.drawn > self.usable + VOLUME:
            return self._too_little(design)
        left, concentration = self._volume - design.drawn, self.stock.concentration
        route = Route(concentration, round(self._dilution, 9), 0.0, design.drawn, design.vessels)
        others = tuple(index for index in range(len(uses)) if index not in chosen)
        if not others:
            top_off = self._top_off(left)
            if isinstance(top_off, Reason):
                return top_off
            rest = Route(concentration, 0.0, top_off, 0.0, ())
        else:
            remainder = self._source._replace(amount=left * concentration, volume=left, soluble=inf)
            remainder = remainder._replace(dilute=Dilute.NEVER, request=self._designs.rest(request, others))
            if left <= VOLUME:
                return self._too_little(design, uses[others[0]].min_transfer)
            found = self._designs.single_step.route(remainder, self.stock, explained=skips is not None)
            if found is None:
                return remainder
            rest = found
        vessels = *route.vessels, *(each._replace(use=others[each.use]) for each in rest.vessels)
        route = route._replace(top_off=rest.top_off, drawn=route.drawn + rest.drawn, vessels=vessels)
        optimum = None if request.fixed else self._account(route, rest.optimum, others, skips or {})
        return route._replace(optimum=optimum)

    def _account(
        self, route: Route, rest: Optimum | None, others: Sequence[int], skips: Mapping[int, Reason]
    ) -> Optimum:
        made, rules = route.strongest(), self._source.request.rules
        errors = [
            error(use, route.received(made[index]), made[index].left) if index in made else use.weight
            for index, use in enumerate(self._uses)
        ]
        skipped = [Skipped(index, why) for index, why in skips.items() if index not in made]
        for place, index in enumerate(others if rest else ()):
            errors[index] = rest.errors[place] if rest else 0.0
        skipped += [each._replace(use=others[each.use], more=None) for each in (rest.skipped if rest else ())]
        left = rules.weight * (self._volume - route.drawn) / rules.max_volume
        skipped.sort(key=lambda each: each.use)
        return Optimum(tuple(errors), left, surplus=rest and rest.surplus, skipped=tuple(skipped))

    def _too_little(self, design: Design, more: float = 0.0) -> Reason:
        stays, dead = self._volume - self.usable, self._source.request.rules.min_volume
        unused = sum(each.left * each.fill.concentration for each in design.vessels if each.use == INTERMEDIATE)
        lost = unused / self.stock.concentration
        besides = (reason("", "left_in_intermediates", lost=lost),) * (lost > design.drawn - self.usable > 0)
        cause = "above_dead_volume" if stays <= dead + VOLUME else "above_keep"
        volumes = {"drawn": design.drawn + more, "usable": max(self.usable, 0.0), "stays": stays}
        return reason("enough_compound", cause, **volumes, besides=besides)

    def _top_off(self, left: float) -> float | Reason:
        pipettor, request = self._pipettor, self._source.request
        if not (final := request.final_concentration) or left <= VOLUME:
            return 0.0
        ideal, most = left * self.stock.concentration / final, request.rules.max_volume
        options = [nearest(max(ideal - left, 0.0), pipettor.step), up(pipettor.handler.min_solvent, pipettor.step), 0.0]
        options = [each for each in options if pipettor.can_add(each, 0.0)]
        top_off = min(options, key=lambda each: abs(left + each - ideal))
        if left + top_off <= most + VOLUME and abs(ideal / (left + top_off) - 1) <= pipettor.slack:
            return round(top_off, 9)
        rule = "topped_off_source_fits" if ideal > most else "pipettable_volumes"
        rule = "top_off_cannot_concentrate" if ideal < left else rule
        return reason(rule, "no_top_off", left=left, stock=self.stock.concentration, total=ideal, final=final)


def _error(found: Route | Failure) -> float:
    """Without the source's own term, which would reward waste."""
    return sum(found.optimum.errors) if isinstance(found, Route) and found.optimum else inf


def _rest(request: Request, uses: tuple[int, ...]) -> Request:
    return replace(request, rules=replace(request.rules, dilute_to=None), uses=tuple(request.uses[at] for at in uses))
