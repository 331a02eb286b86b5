"""The volumes of least weighted error for a source, rounded to what the handler can pipette, and their account."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import VOLUME
from cmrobot.hardware.timing import Pace
from cmrobot.order.data import Dilute, Order, Request, Source
from cmrobot.solvers.distribution.diagnosis import too_coarse, why_infeasible, why_skipped
from cmrobot.solvers.distribution.discrete import Answer, Rounder
from cmrobot.solvers.distribution.knapsack import Point
from cmrobot.solvers.distribution.model import Model
from cmrobot.solvers.distribution.more_compound import MoreCompound
from cmrobot.solvers.distribution.search import Found
from cmrobot.solvers.distribution.stamping import Member, share
from cmrobot.solvers.results import Optimum, Reason, Volumes, reason

_STRONGER = (1.25, 1.6, 2, 3, 5, 10)  # times the weakest that is above the limit, for a powder that must go there
_NO_WORSE = 0.01  # of error


class Solved(NamedTuple):
    rounder: Rounder
    optimum: Point
    gap: float
    answer: Answer  # the best for this source by itself

    @property
    def skipped(self) -> float:
        pairs = zip(self.rounder.model.uses, self.answer.filled, strict=True)
        return sum(use.weight for use, filled in pairs if not filled)


class Optimiser:
    def __init__(self, order: Order) -> None:
        self._order = order
        self._more: dict[Request, MoreCompound] = {}

    def options(self, source: Source) -> Iterator[Solved]:
        """The optimum with the stock left alone or dissolved weakly, and without that wherever it then makes more."""
        order, request = self._order, source.request
        if source.volume and source.dilute == Dilute.SPARINGLY and request.rules.dilute_to is None:
            gentle = self._solve(source._replace(dilute=Dilute.NEVER))
            yield from filter(None, [gentle, (not gentle or gentle.skipped) and self._solve(source)])
            return
        model, free = self._model(source), self._freely(source)
        if (best := (found := model.solve(source.amount, model.volume_ranges(free))).best) is None:
            return
        if not source.volume and request.rules.dilute_to is None and (order.deck or order.strict_solubility):
            if (final := request.final_concentration) and final < best.concentration:
                yield from filter(None, [self._solve(source._replace(soluble=min(final * 1.001, source.soluble)))])
            least = max(source.soluble, source.amount / request.rules.max_volume)
            skipped = sum(use.weight for at, use in enumerate(model.uses) if at not in model.made_in(best))
            # Well under the limit if that costs nothing, then at it, and then as little above it as makes as much.
            for limit in (source.soluble / 2, source.soluble, *(least * factor for factor in _STRONGER)):
                if max(limit, source.soluble) >= best.concentration:
                    break
                most = inf if limit >= source.soluble else _shortfall(model, best) + _NO_WORSE
                if weaker := self._solve(source._replace(soluble=limit), most=most):
                    yield weaker
                    if weaker.skipped <= skipped:
                        return
        yield from filter(None, [self._solve(free, found)])

    def why_not(self, source: Source) -> tuple[Reason, ...]:
        source, model = self._freely(source), self._model(source)
        optimum, floor = model.solve(source.amount, model.volume_ranges(source))
        if optimum is None and floor == inf:
            return why_infeasible(model, source)
        return (too_coarse(model) if optimum else reason("search_limit"),)

    def stamped(self, covered: Sequence[Solved], stampable: Sequence[bool]) -> list[Answer]:
        """Answers that share volumes, for the wells that the head covers at once."""
        distinct, wells = {id(each): each for each in covered}, Counter(map(id, covered))
        if len(distinct) < 2 or not any(stampable):
            return [each.answer for each in covered]
        members = [Member(each.rounder, each.answer, wells[key]) for key, each in distinct.items()]
        uses, order = [index for index, under in enumerate(stampable) if under], self._order
        shared = share(members, order.stamp_slack, uses, Pace.of(order.deck, order.handler.heads))
        return list(map(dict(zip(distinct, shared, strict=True)).__getitem__, map(id, covered)))

    def volumes(self, solved: Solved, answer: Answer, *, explained: bool) -> Volumes:
        """Finding why a use is skipped takes longer than solving, so only an `explained` account has that."""
        model, source, point = solved.rounder.model, solved.rounder.source, solved.optimum
        pairs = list(zip(model.uses, answer.filled, strict=True))
        transfers = tuple((_clean(each.volume), _clean(each.top_off)) if each else (0.0, 0.0) for _, each in pairs)
        surplus = None
        if model.stays is not None and model.claims(model.stays) and answer.filled[model.stays]:
            surplus = tidy(_clean(answer.remainder - transfers[model.stays][0]) * source.amount / answer.volume)
        skipped = tuple(why_skipped(model, source, answer, point)) if explained else ()
        made, purchase = frozenset(index for index, each in enumerate(answer.filled) if each), None
        fitting = [each.more for each in skipped if each.more is not None]
        if fitting and not solved.gap and made == model.made_in(point):
            purchase = self._more[source.request].next_purchase(source, made, min(fitting))
        errors = tuple(each.error if each else use.weight for use, each in pairs)
        stamping = answer.error - solved.answer.error
        account = errors, model.source_error(answer.remainder), point.error, point.volumes[-1], solved.gap, stamping
        optimum = Optimum(*account, surplus, skipped, purchase)
        return Volumes(_clean(answer.volume - source.volume), _clean(answer.top_off), transfers, None, optimum)

    def _freely(self, source: Source) -> Source:
        return source if self._order.strict_solubility else source._replace(soluble=inf)

    def _model(self, source: Source) -> Model:
        if source.request not in self._more:
            self._more[source.request] = MoreCompound(Model(self._order, source.request))
        return self._more[source.request].model

    def _solve(self, source: Source, found: Found | None = None, most: float = inf) -> Solved | None:
        """Rounded, unless it falls short by more than `most`."""
        model = self._model(source)
        optimum, floor = found or model.solve(source.amount, model.volume_ranges(source))
        if optimum is None or _shortfall(model, optimum) > most:
            return None
        rounder, gap = Rounder(model, source, optimum.error), optimum.error - max(floor, 0.0)
        answer = rounder.round(optimum)
        return answer and Solved(rounder, optimum, gap if floor < optimum.error else 0.0, answer)


def _shortfall(model: Model, point: Point) -> float:
    """The error without the source's own term."""
    return point.error - model.source_error(point.volumes[-2])


def _clean(volume: float) -> float:
    return float(f"{volume:.14g}") if volume > VOLUME else 0.0
