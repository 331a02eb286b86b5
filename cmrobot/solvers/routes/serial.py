"""What each point of a series is made from: the stock, a stronger point, or an intermediate that is yet to be found.

A well is made with just as much more as it gives away, so every well ends at one volume and seldom any goes to waste.
The points are therefore taken from the weakest up, since a well's size is known only once its takers are.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cmrobot.basics.rounding import up
from cmrobot.basics.tolerances import VOLUME
from cmrobot.solvers.results import Fill
from cmrobot.solvers.routes.pipetting import Filled, Leg, Need, Pipettor, Supply

STOCK, ELSEWHERE = -1, -2

_BEAM = 8
_REACH = 8  # a point is made from one of this many points before it
_ROUNDS = 5
_DISCARDS_TRIED = 3
_DISCARD_COST = 1.0  # more than any variance

Chain = tuple[Need, ...]  # the wells of one series, strongest first; or a single well


class Tree(NamedTuple):
    unreached: int  # how many points are made ELSEWHERE
    cost: float
    parents: tuple[int, ...]  # for each point: an earlier one, STOCK or ELSEWHERE
    volumes: tuple[float, ...]
    outflows: tuple[float, ...]
    weights: tuple[int, ...]  # how many wells inherit each point's error, itself included
    discards: tuple[float, ...] = ()  # what goes to waste from each point, besides its outflow

    def then(self, parent: int, volume: float, discard: float) -> "Tree":
        """With the next stronger point."""
        return self._replace(
            parents=(parent, *self.parents), volumes=(volume, *self.volumes), discards=(discard, *self.discards)
        )


# How a well is made from a stronger point, by that point's concentration and share and by the well's outflow.
Links = dict[tuple[Need, float, float, float], tuple[Filled, float] | None]


def is_serial(chain: Chain, pipettor: Pipettor) -> bool:
    """Whether one of these wells may be drawn from."""
    need = chain[0]
    labware = need.use.labware
    if len(chain) < 2 or pipettor.handler.acoustic or need.use.method == "direct" or need.held.amount:
        return False
    return labware is None or (need.volume or 0.0) >= labware.min_volume - VOLUME


def trees(chain: Chain, stock: Supply, pipettor: Pipettor, links: Links, *, serial: bool) -> list[Tree]:
    """The best few, by a beam search: the fewest points unreached first, and then the least variance.

    `links` is added to: what is found between two points holds for other stocks too.
    """
    size, use = len(chain), chain[0].use
    leg = pipettor.leg(use.labware, use.labware) if serial else None
    points = [_as_supply(need, stock) for need in chain]
    if use.diluent and not chain[0].blend.share:
        links = {}  # each stock brings its own share of solvent, so none would be met again

    def way(need: Need, parent: int, outflow: float) -> tuple[Filled, float] | None:
        if parent == STOCK:
            return _made(need, stock, outflow, leg, pipettor)
        key = need, points[parent].concentration, points[parent].share, outflow
        if key not in links:
            links[key] = _made(need, points[parent], outflow, leg, pipettor)
        return links[key]

    beam = [Tree(0, 0.0, (), (), (0.0,) * size, (1,) * size)]
    for at in reversed(range(size)):
        need, grown = chain[at], []
        parents = [STOCK, *range(max(at - _REACH, 0), at)] if serial and need.amount else [STOCK]
        if use.method == "serial" and at and need.amount:
            parents = [at - 1] if serial else []
        found = {
            (parent, outflow): way(need, parent, outflow)
            for parent in parents
            for outflow in {tree.outflows[at] for tree in beam}
        }
        for tree in beam:
            for parent in parents:
                if (made := found[parent, tree.outflows[at]]) is None:
                    continue
                (filled, discard), outflows, weights = made, list(tree.outflows), list(tree.weights)
                if parent != STOCK and leg:
                    outflows[parent] += pipettor.drawn(filled.fill.volume, leg)
                    weights[parent] += weights[at]
                    if (need.volume or 0.0) + outflows[parent] > use.max_volume + VOLUME:
                        continue
                cost = tree.cost + filled.cost * tree.weights[at] + _DISCARD_COST * bool(discard)
                grown.append(
                    tree.then(parent, filled.fill.volume, discard)._replace(
                        cost=cost, outflows=(*outflows,), weights=(*weights,)
                    )
                )
            grown.append(tree.then(ELSEWHERE, 0.0, 0.0)._replace(unreached=tree.unreached + 1))
        beam = _best(grown, at)
    return beam


def _made(
    need: Need, supply: Supply, outflow: float, leg: Leg | None, pipettor: Pipettor
) -> tuple[Filled, float] | None:
    """A well and what is discarded from it: nothing, unless only a larger well has a backfill that can be pipetted."""
    if filled := pipettor.fill(need, supply, outflow):
        return filled, 0.0
    if not (leg and need.blend.share and need.volume and need.concentration):
        return None
    total, carried = need.volume + outflow, need.concentration / supply.concentration
    lacking = need.blend.share - carried * supply.share
    # The backfill, or else the transfer, is this share of the well. The well grows until that is a whole step.
    share = lacking if lacking > pipettor.slack * need.blend.share else carried
    smallest = max(leg.low, pipettor.handler.min_solvent)
    first = max(up(share * (total + pipettor.drawn(leg.low, leg)), pipettor.step), smallest)
    for step in range(_DISCARDS_TRIED):
        extra = (first + step * pipettor.step) / share - total
        discard = max(up(pipettor.handler.delivered(extra), pipettor.step), leg.low)
        if pipettor.takes(discard, leg) and (
            filled := pipettor.fill(need, supply, outflow + pipettor.drawn(discard, leg))
        ):
            return filled, discard
    return None


def _best(grown: list[Tree], done: int) -> list[Tree]:
    """Of the trees that leave the stronger points with the same to give, only the first can win."""
    distinct: dict[object, Tree] = {}
    for tree in sorted(grown):
        distinct.setdefault(tree.outflows[:done] or tree.parents, tree)
    return list(distinct.values())[:_BEAM]


def _as_supply(need: Need, stock: Supply) -> Supply:
    concentration = need.concentration or 0.0
    own = stock.share * concentration / stock.concentration if need.use.diluent else need.use.solvent_share
    share = need.blend.share or own
    return Supply(concentration, share, 0.0, need.use.labware)


def settle(chain: Chain, tree: Tree, supplies: Mapping[int, Supply], pipettor: Pipettor) -> list[Fill] | None:
    """Each point from what its parent really holds, so that no rounding piles up. `supplies` feed the others.

    A new volume changes what the parent must hold, and so its concentration a little. Repeating this mostly comes to
    rest; whether or not it does, the volumes are acted out once more as they stand.
    """
    labware = chain[0].use.labware

    def act(volumes: Sequence[float], pinned: bool) -> list[Fill] | None:
        outflows = [each and pipettor.drawn(each, pipettor.leg(labware, labware)) for each in tree.discards]
        for parent, volume in zip(tree.parents, volumes, strict=True):
            if parent >= 0:
                outflows[parent] += pipettor.drawn(volume, pipettor.leg(labware, labware))
        fills: list[Fill] = []
        for at, (need, parent) in enumerate(zip(chain, tree.parents, strict=True)):
            if parent < 0:
                filled = pipettor.fill(need, supplies[at], outflows[at])
            else:
                supply = Supply(fills[parent].concentration, fills[parent].share, fills[parent].cv, labware)
                filled = pipettor.fill(need, supply, outflows[at], volumes[at] if pinned else None)
            if filled is None:
                return None
            fills.append(filled.fill)
        return fills

    tried = [list(tree.volumes)]
    while max(tree.parents) >= 0 and len(tried) <= _ROUNDS and (fills := act(tried[-1], False)):
        if (volumes := [fill.volume for fill in fills]) in tried:
            break
        tried.append(volumes)
    return next((fills for volumes in reversed(tried) if (fills := act(volumes, True))), None)
