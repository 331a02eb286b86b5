"""The route from a stock of one concentration to all the wells that are asked of it."""

from collections.abc import Sequence
from typing import NamedTuple

from cmrobot.basics.tolerances import VOLUME
from cmrobot.hardware.labware import Labware
from cmrobot.solvers.results import SOURCE, Fill, Slot, Vessel
from cmrobot.solvers.routes.cover import Coverer, Made, Stray
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply
from cmrobot.solvers.routes.serial import ELSEWHERE, Chain, Links, Tree, is_serial, settle, trees
from cmrobot.solvers.routes.wording import hopeless

_TREES_TRIED = 4
# An intermediate comes out a little off its plan, which can push a well that was just within tolerance outside it.
_MARGINS = (1.0, 0.75, 0.3)


class Job(NamedTuple):
    chain: Chain
    units: tuple[tuple[int, int], ...]  # the replicate and the copy of each time that it is made


class Design(NamedTuple):
    vessels: tuple[Vessel, ...]
    drawn: float  # from the source


class Unreached(NamedTuple):
    strays: tuple[Stray, ...]


class Designer:
    """Designs are remembered, since the stocks of a library mostly share their concentration."""

    def __init__(self, pipettor: Pipettor) -> None:
        self._pipettor, self._plate = pipettor, pipettor.order.intermediates
        self._coverer = Coverer(pipettor, self._plate) if self._plate else None
        self._tries = [(self._coverer, margin) for margin in _MARGINS] if self._coverer else []
        if self._plate and (assured := self._plate.max_volume / 2) > self._plate.min_volume:
            # Made from one or two drops, an intermediate may fill only half its well, too little for a large draw.
            self._tries.append((Coverer(pipettor, self._plate, assured), _MARGINS[1]))
        self._links: Links = {}
        self._trees: dict[tuple[Chain, float], list[Tree]] = {}
        self._designs: dict[object, Design | Unreached] = {}

    def design(
        self, jobs: tuple[Job, ...], stock: Supply, *, intermediates: bool, thrifty: bool = False
    ) -> Design | Unreached:
        key = jobs, stock[:3], intermediates, thrifty
        if key not in self._designs:
            self._designs[key] = self._design(jobs, stock, intermediates, thrifty)
        return self._designs[key]

    def _design(self, jobs: Sequence[Job], stock: Supply, intermediates: bool, thrifty: bool) -> Design | Unreached:
        options = [self._options(job.chain, stock) for job in jobs]
        failure = None
        for rank in range(max(map(len, options), default=1)):
            chosen = [each[min(rank, len(each) - 1)] for each in options]
            places = [(n, at) for n, tree in enumerate(chosen) for at, it in enumerate(tree.parents) if it == ELSEWHERE]
            strays = [Stray(jobs[n].chain[at], chosen[n].outflows[at], len(jobs[n].units)) for n, at in places]
            unreached = strays
            if not strays and (design := self._settled(jobs, chosen, stock, [], {})):
                return design
            for coverer, margin in self._tries if strays and intermediates else ():
                found = self._covered(coverer, strays, stock, margin, thrifty)
                if isinstance(found, Stray):
                    unreached = [found, *(stray for stray in strays if hopeless(stray.need, stock, self._pipettor))]
                    break
                if found and (
                    design := self._settled(jobs, chosen, stock, found[0], dict(zip(places, found[1], strict=True)))
                ):
                    return design
            failure = failure or unreached
        return Unreached(tuple(failure or (Stray(job.chain[-1], 0.0, 1) for job in jobs)))

    def _options(self, chain: Chain, stock: Supply) -> list[Tree]:
        key = chain, stock.concentration
        if key not in self._trees:
            found = trees(chain, stock, self._pipettor, self._links, serial=False)[:1]
            if is_serial(chain, self._pipettor):
                found = [*trees(chain, stock, self._pipettor, self._links, serial=True)[:_TREES_TRIED], *found]
            self._trees[key] = found
        return self._trees[key]

    def _covered(
        self, coverer: Coverer, strays: Sequence[Stray], stock: Supply, margin: float, thrifty: bool
    ) -> tuple[list[Made], list[int]] | Stray | None:
        """The intermediates and which of them each stray is made from, or a stray that none reaches."""
        for stray in strays:
            if stray.need.dose(stray.outflow) <= 0 or (
                stray.need.destination.method == "serial" and self._follows(stray.need)
            ):
                return stray
        choices = coverer.choose(strays, stock.concentration, margin * self._pipettor.slack, thrifty)
        if isinstance(choices, int):
            return strays[choices]
        if (made := coverer.make(choices, stock, thrifty)) is None:
            return None
        serving = {at: place for choice, place in zip(choices, made[1], strict=True) for at in choice.served}
        return made[0], [serving[at] for at in range(len(strays))]

    @staticmethod
    def _follows(need: Need) -> bool:
        return need.concentration != max(need.destination.series)

    def _settled(
        self,
        jobs: Sequence[Job],
        chosen: Sequence[Tree],
        stock: Supply,
        made: Sequence[Made],
        feeds: dict[tuple[int, int], int],
    ) -> Design | None:
        stocked = [self._coverer.supply(each) for each in made] if self._coverer else []
        route = _Route(self._pipettor, made)
        for number, ((chain, units), tree) in enumerate(zip(jobs, chosen, strict=True)):
            supplies = {at: stocked[feeds[number, at]] if (number, at) in feeds else stock for at in range(len(chain))}
            if (fills := settle(chain, tree, supplies, self._pipettor)) is None:
                return None
            for replicate, copy in units:
                placed: list[int] = []
                for at, (need, fill, parent) in enumerate(zip(chain, fills, tree.parents, strict=True)):
                    labware = need.destination.labware
                    if parent >= 0:
                        origin = route.draw(placed[parent], fill.volume, labware, labware)
                    elif (found := route.draw_from(feeds.get((number, at)), fill.volume, labware)) is None:
                        return None
                    else:
                        origin = found
                    slot = Slot(need.index, need.point, replicate, copy)
                    placed.append(route.add(slot, origin, fill, need.destination.diluent))
                    if discard := tree.discards[at]:
                        route.draw(placed[-1], discard, labware, labware)
                        route.vessels[-1] = route.vessels[-1]._replace(discard=discard)
        return Design(tuple(route.vessels), route.drawn)


class _Route:
    """Vessels in the making. An intermediate gets another well whenever its last has too little left."""

    def __init__(self, pipettor: Pipettor, made: Sequence[Made]) -> None:
        self._pipettor, self._made, self._plate = pipettor, made, pipettor.order.intermediates
        self._open: dict[int, int] = {}
        self.vessels: list[Vessel] = []
        self.drawn = 0.0

    def add(self, slot: Slot | None, parent: int, fill: Fill, diluent: str | None) -> int:
        self.vessels.append(Vessel(slot, parent, fill, diluent, fill.total))
        return len(self.vessels) - 1

    def draw(self, index: int, volume: float, source: Labware | None, target: Labware | None) -> int:
        vessel = self.vessels[index]
        drawn = self._pipettor.drawn(volume, self._pipettor.leg(source, target))
        self.vessels[index] = vessel._replace(left=vessel.left - drawn)
        return index

    def draw_from(self, made: int | None, volume: float, target: Labware | None) -> int | None:
        """Draw from an intermediate, or from the source for None, and say from which vessel."""
        pipettor, plate = self._pipettor, self._plate
        if made is None or plate is None:
            self.drawn += pipettor.drawn(volume, pipettor.leg(pipettor.order.source_rules.labware, target))
            return SOURCE
        fill, diluent, parent = self._made[made]
        needed = plate.min_volume + pipettor.drawn(volume, pipettor.leg(plate.labware, target)) - VOLUME
        if made not in self._open or self.vessels[self._open[made]].left < needed:
            origin = self.draw_from(parent, fill.volume, plate.labware)
            if origin is None or fill.total < needed:
                return None
            self._open[made] = self.add(None, origin, fill, diluent)
        return self.draw(self._open[made], volume, plate.labware, target)
