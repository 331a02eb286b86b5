"""The exact optimum once every item's way is chosen: a continuous knapsack whose data move with the concentration."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from math import inf
from typing import NamedTuple

from cmrobot.solvers.distribution.geometry import CANCELLED, SAME, Edge, Way
from cmrobot.solvers.distribution.rational import zeros

# What is drawn may differ from what is supplied by this share of it: a root is found to no more than float precision.
_BALANCED = 4e-12


class Point(NamedTuple):
    """A complete answer in continuous volumes."""

    error: float
    concentration: float
    ways: tuple[Way, ...]
    volumes: tuple[float, ...]


class _Step(NamedTuple):
    """An item's move from one edge to the next. Each µL drawn along it adds a + b C to the error."""

    a: float
    b: float
    item: int
    start: Edge
    end: Edge


class Knapsack:
    """The chosen ways over a cell: a range of concentration inside which none of their edges starts or ends."""

    def __init__(self, ways: Sequence[Way], low: float, high: float) -> None:
        self.ways, self.low, self.high = tuple(ways), low, high
        self.floor: list[Edge] = []  # each item where it draws least
        self.steps: list[_Step] = []
        middle, inner_low, inner_high = (low + high) / 2, low * (1 + SAME), high * (1 - SAME)
        for item, way in enumerate(ways):
            edges = way.edges
            if len(edges) == 1:
                self.floor.append(edges[0])
                continue
            met = [
                (edge[2] + edge[3] / (middle - edge[4]), edge)
                for edge in edges
                if edge[0] <= inner_low and edge[1] >= inner_high
            ] or [_nearest(edges, middle)]
            met.sort(reverse=way.rate < 0)
            volume, edge = met[0]
            self.floor.append(edge)
            for next_volume, next_edge in met[1:]:
                if abs(next_volume - volume) > CANCELLED * volume:
                    between = (volume + next_volume) / 2
                    _, a, b = max([(p + (a + b * middle) * between, a, b) for p, a, b in way.planes])
                    self.steps.append(_Step(a / way.rate, b / way.rate, item, edge, next_edge))
                    volume, edge = next_volume, next_edge

    def fill(self, concentration: float) -> tuple[Point, bool]:
        """Take the cheapest steps until what is drawn equals what is supplied, and say whether it could be done."""
        ways, volumes = self.ways, []
        error = spare = size = 0.0
        for way, (_, _, flat, scale, pole, p, a, b) in zip(ways, self.floor, strict=True):
            volume = flat + scale / (concentration - pole)
            volumes.append(volume)
            error += p + (a + b * concentration) * volume
            spare -= way.rate * volume + way.loss
            size += volume
        if spare > 0:
            for price, _, (_, _, item, start, end) in sorted(
                [(step[0] + step[1] * concentration, rank, step) for rank, step in enumerate(self.steps)]
            ):
                rate = ways[item].rate
                width = end[2] + end[3] / (concentration - end[4]) - start[2] - start[3] / (concentration - start[4])
                drawn = min(spare, rate * width)
                volumes[item] += drawn / rate
                error += price * drawn
                spare -= drawn
                if spare <= 0:
                    break
        return Point(error, concentration, ways, tuple(volumes)), abs(spare) <= _BALANCED * size

    def best(self) -> Point | None:
        """The least error in the cell. Of equals, the one that is diluted least."""
        best, least = None, inf
        for concentration in sorted(self._candidates(), reverse=True):
            point, balanced = self.fill(concentration)
            if balanced and point.error < least:
                best, least = point, point.error - CANCELLED * abs(point.error)
        return best

    def _candidates(self) -> set[float]:
        """The cell's ends, the points where the compound runs out just at an edge, and the stationary points."""
        cuts = {self.low, self.high}
        if self.low == self.high:
            return cuts
        for first, second in combinations(self.steps, 2):
            if first[1] != second[1]:
                equal_price = (second[0] - first[0]) / (first[1] - second[1])
                if self.low < equal_price < self.high:
                    cuts.add(equal_price)
        for low, high in pairwise(sorted(cuts)):
            cuts.update(self._candidates_in_one_order(low, high))
        return cuts

    def _candidates_in_one_order(self, low: float, high: float) -> list[float]:
        middle = (low + high) / 2
        edges = list(self.floor)
        excess, scales = 0.0, dict[float, float]()  # drawn less supplied, with every item on `edges`
        for way, edge in zip(self.ways, edges, strict=True):
            excess += way.rate * edge.flat + way.loss
            if edge.scale:
                scales[edge.pole] = scales.get(edge.pole, 0.0) + way.rate * edge.scale
        found = zeros(excess, scales, 1, low, high)
        crossed = bool(found)
        for step in sorted(self.steps, key=lambda step: step[0] + step[1] * middle):
            if not crossed and excess + sum([scale / (middle - pole) for pole, scale in scales.items()]) > 0:
                break
            _, _, item, start, end = step
            rate = self.ways[item].rate
            excess += rate * (end.flat - start.flat)
            if start.scale:
                scales[start.pole] -= rate * start.scale
            if end.scale:
                scales[end.pole] = scales.get(end.pole, 0.0) + rate * end.scale
            exhausted = zeros(excess, scales, 1, low, high)
            overdrawn = excess + sum([scale / (middle - pole) for pole, scale in scales.items()]) >= 0
            if crossed or exhausted or overdrawn:
                found += exhausted + self._stationary(edges, step, low, high)
            edges[item], crossed = end, bool(exhausted)
        return found

    def _stationary(self, edges: Sequence[Edge], last: _Step, low: float, high: float) -> list[float]:
        """Where the error is level in C, while `last` takes up whatever the items on `edges` leave."""
        slope, scales = 0.0, dict[float, float]()
        for item, (way, (_, _, flat, scale, pole, _, a, b)) in enumerate(zip(self.ways, edges, strict=True)):
            slope -= last.b * way.loss
            if item != last.item:
                a, b = a - last.a * way.rate, b - last.b * way.rate
                slope += b * flat
                if scale:
                    scales[pole] = scales.get(pole, 0.0) - scale * (a + b * pole)
        return zeros(slope, scales, 2, low, high)


def _nearest(edges: Sequence[Edge], concentration: float) -> tuple[float, Edge]:
    edge = min(edges, key=lambda edge: max(edge.low - concentration, concentration - edge.high))
    return edge.flat + edge.scale / (concentration - edge.pole), edge


def fill_near(ways: Sequence[Way], concentration: float) -> tuple[Point, bool]:
    """The best volumes at one concentration, or at the nearest that all the ways allow, and whether they are valid."""
    low, high = max([way.low for way in ways]), min([way.high for way in ways])
    allowed = min(max(concentration, low), high)
    point, balanced = Knapsack(ways, allowed, allowed).fill(allowed)
    return point, balanced and abs(allowed - concentration) <= SAME * allowed
