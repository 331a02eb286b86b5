"""The route from a stock of one concentration to wells whose contents are fixed."""

from collections.abc import Sequence
from typing import NamedTuple

from cmrobot.basics.tolerances import VOLUME
from cmrobot.hardware.labware import Labware
from cmrobot.order.data import SourceRules
from cmrobot.solvers.results import INTERMEDIATE, SOURCE, Reason, Vessel
from cmrobot.solvers.routes.diagnosis import is_impossible, why_unreached
from cmrobot.solvers.routes.intermediates import IntermediatePlanner, Made, Taker
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply
from cmrobot.solvers.routes.serial import ELSEWHERE, Chain, Links, Tree, is_serial, settle, trees

_TREES_TRIED = 4
_JOBS_A_TRY = 8
# An intermediate comes out a little off its plan, which can push a well that was just within tolerance outside it.
_MARGINS = (1.0, 0.75, 0.3)


class Job(NamedTuple):
    chain: Chain
    use: int
    repeats: int


class Design(NamedTuple):
    vessels: tuple[Vessel, ...]
    drawn: float  # from the source


class Designer:
    """For the sources of one kind. Designs are remembered, since those mostly share their concentration too."""

    def __init__(self, pipettor: Pipettor, rules: SourceRules, by_hand: bool) -> None:
        self._pipettor, plate = pipettor, pipettor.order.intermediates
        planner = plate and IntermediatePlanner(pipettor, rules, plate, plate.max_volume, by_hand)
        self._tries = [(planner, margin) for margin in _MARGINS] if planner else []
        if plate and (assured := plate.max_volume / 2) > plate.min_volume:
            # Made from one or two drops, an intermediate may fill only half its well, too little for a large draw.
            self._tries.append((IntermediatePlanner(pipettor, rules, plate, assured, by_hand), _MARGINS[1]))
        self._links: Links = {}
        self._trees: dict[tuple[Chain, float, float], list[Tree]] = {}
        self._designs: dict[object, Design | Reason] = {}

    def design(
        self, jobs: tuple[Job, ...], stock: Supply, *, intermediates: bool, save_stock: bool = False
    ) -> Design | Reason:
        """To `save_stock`, it takes more and weaker intermediates, which leave less of it in their dead volumes."""
        key = jobs, stock[:3], intermediates, save_stock
        if key not in self._designs:
            self._pipettor.tried += 1 + len(jobs) // _JOBS_A_TRY
            self._designs[key] = self._design(jobs, stock, intermediates, save_stock)
        return self._designs[key]

    def _design(self, jobs: Sequence[Job], stock: Supply, intermediates: bool, save_stock: bool) -> Design | Reason:
        options = [self._options(job.chain, stock) for job in jobs]
        failure: list[Need] = []
        for rank in range(max(map(len, options), default=1)):
            chosen = [each[min(rank, len(each) - 1)] for each in options]
            places = [(n, at) for n, tree in enumerate(chosen) for at, it in enumerate(tree.parents) if it == ELSEWHERE]
            takers = [Taker(jobs[n].chain[at], chosen[n].outflows[at], jobs[n].repeats) for n, at in places]
            unreached = [taker.need for taker in takers]
            if not takers and (design := self._settled(jobs, chosen, stock, [], {})):
                return design
            for planner, margin in self._tries if takers and intermediates else ():
                found = self._covered(planner, takers, stock, margin, save_stock)
                if isinstance(found, Need):
                    unreached = [found, *(need for need in unreached if is_impossible(need, stock, self._pipettor))]
                    break
                feeds = dict(zip(places, found[1], strict=True)) if found else {}
                if found and (design := self._settled(jobs, chosen, stock, found[0], feeds)):
                    return design
            failure = failure or unreached
        return why_unreached(failure or [job.chain[-1] for job in jobs], stock, self._pipettor, intermediates)

    def _options(self, chain: Chain, stock: Supply) -> list[Tree]:
        key = chain, stock.concentration, stock.share
        if key not in self._trees:
            found = trees(chain, stock, self._pipettor, self._links, serial=False)[:1]
            if is_serial(chain, self._pipettor):
                found = [*trees(chain, stock, self._pipettor, self._links, serial=True)[:_TREES_TRIED], *found]
            self._trees[key] = found
        return self._trees[key]

    def _covered(
        self, planner: IntermediatePlanner, takers: Sequence[Taker], stock: Supply, margin: float, save_stock: bool
    ) -> tuple[list[Made], list[int]] | Need | None:
        """The intermediates and which of them each taker is made from, or a well that none reaches."""
        for need, outflow, _ in takers:
            follows = need.use.method == "serial" and (need.concentration or 0.0) < max(need.use.series, default=0.0)
            if follows or need.dose(outflow) <= 0:
                return need
        choices = planner.choose(takers, stock, margin * self._pipettor.slack, save_stock)
        if isinstance(choices, int):
            return takers[choices].need
        if (made := planner.make(choices, stock, save_stock)) is None:
            return None
        serving = {at: place for choice, place in zip(choices, made[1], strict=True) for at in choice.served}
        return made[0], [serving[at] for at in range(len(takers))]

    def _settled(
        self,
        jobs: Sequence[Job],
        chosen: Sequence[Tree],
        stock: Supply,
        made: Sequence[Made],
        feeds: dict[tuple[int, int], int],
    ) -> Design | None:
        route = _Vessels(self._pipettor, stock.labware, made)
        for number, ((chain, use, repeats), tree) in enumerate(zip(jobs, chosen, strict=True)):
            fed = {at: made[place].supply for (job, at), place in feeds.items() if job == number}
            supplies = dict.fromkeys(range(len(chain)), stock) | fed
            if (fills := settle(chain, tree, supplies, self._pipettor)) is None:
                return None
            # Repeats may draw on different wells of an intermediate, and are otherwise alike.
            for alike in [range(n, n + 1) for n in range(repeats)] if ELSEWHERE in tree.parents else [range(repeats)]:
                placed: list[int] = []
                for at, (need, fill, parent) in enumerate(zip(chain, fills, tree.parents, strict=True)):
                    labware = need.use.labware
                    if parent >= 0:
                        origin: int | None = route.draw(placed[parent], fill.volume, labware, labware)
                    else:
                        origin = route.draw_from(feeds.get((number, at)), fill.volume, labware, len(alike))
                    if origin is None:
                        return None
                    placed.append(len(route.vessels))
                    discard = tree.discards[at]
                    vessel = Vessel(use, need.point, alike, origin, fill, need.use.diluent, fill.total, discard)
                    route.vessels.append(vessel)
                    if discard:
                        route.draw(placed[-1], discard, labware, labware)
        return Design(tuple(route.vessels), route.drawn)


class _Vessels:
    """A route in the making. An intermediate gets another well whenever its last has too little left."""

    def __init__(self, pipettor: Pipettor, rack: Labware | None, made: Sequence[Made]) -> None:
        self._pipettor, self._rack, self._made = pipettor, rack, made
        self._open: dict[int, int] = {}
        self.vessels: list[Vessel] = []
        self.drawn = 0.0

    def draw(self, index: int, volume: float, source: Labware | None, target: Labware | None) -> int:
        vessel = self.vessels[index]
        drawn = self._pipettor.drawn(volume, self._pipettor.leg(source, target))
        self.vessels[index] = vessel._replace(left=vessel.left - drawn)
        return index

    def draw_from(self, made: int | None, volume: float, target: Labware | None, times: int = 1) -> int | None:
        """Draw from an intermediate, or from the source for None, and say from which vessel."""
        pipettor, plate = self._pipettor, self._pipettor.order.intermediates
        if made is None or plate is None:
            self.drawn += times * pipettor.drawn(volume, pipettor.leg(self._rack, target))
            return SOURCE
        fill, diluent, parent, _ = self._made[made]
        needed = plate.min_volume + pipettor.drawn(volume, pipettor.leg(plate.labware, target)) - VOLUME
        if made not in self._open or self.vessels[self._open[made]].left < needed:
            origin = self.draw_from(parent, fill.volume, plate.labware)
            if origin is None or fill.total < needed:
                return None
            self._open[made] = len(self.vessels)
            self.vessels.append(Vessel(INTERMEDIATE, 0, range(1), origin, fill, diluent, fill.total))
        return self.draw(self._open[made], volume, plate.labware, target)
