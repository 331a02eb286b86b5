"""Lower bounds on the error of any choice of ways in any cell, as arrays.

Charge a price for each µL drawn and pay it for each µL supplied. A valid answer's total is unchanged, and the items no
longer depend on each other, so the sum of each item's least charged error is a lower bound. The prices are a + b C,
the form that the knapsack's own prices have, which makes the bound of a complete choice exact at a cell's ends.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise
from math import ceil, inf, log

import numpy as np
from numpy.typing import NDArray

from cmrobot.solvers.distribution.geometry import SAME, Item, Way, reach

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_WIDEST_CELL = 1.6  # as a ratio: the bounds loosen with the square of a cell's width
_MOST_EXTRA_CELLS = 16
_MOST_PRICES = 40
# A price so high that it rules out whatever overdraws by a millionth, and the overdraft that it must let pass.
_PROHIBITIVE, FORGIVEN = 1e6, 1e-9


def cells(items: Sequence[Item]) -> list[tuple[float, float]]:
    """Ranges of concentration, falling, that cover all that the items allow and in which no edge starts or ends."""
    reaches = [reach(item) for item in items]
    low, high = max([ends[0] for ends in reaches]), min([ends[1] for ends in reaches])
    if low > high * (1 + SAME):
        return []
    if low >= high * (1 - SAME):
        return [(low, low)]
    ways = [way for item in items for way in item]
    rays = [low]
    widest = max(log(_WIDEST_CELL), log(high / low) / _MOST_EXTRA_CELLS)
    for ray in [*sorted({end for way in ways for edge in way.edges for end in edge[:2] if low < end < high}), high]:
        last = rays[-1]
        if ray > last * (1 + SAME / 2):
            if ray > last * _WIDEST_CELL:
                parts = ceil(log(ray / last) / widest)
                rays += [last * (ray / last) ** (part / parts) for part in range(1, parts)]
            rays.append(ray)
    found = list(pairwise(rays))
    # Where one way ends just as another starts, the two can be taken together at that concentration alone.
    ends = sorted([(way.low * (1 - SAME), True, way.low) for way in ways] + [(way.high, False, 0.0) for way in ways])
    for (_, starts, ray), (end, next_starts, _) in pairwise(ends):
        if starts and not next_starts and end <= ray * (1 + SAME) and low * (1 - SAME) <= ray <= high * (1 + SAME):
            found.append((ray, ray))
    return sorted(found, reverse=True)


class Bounds:
    """`charged[cell, way, end, price]` is a way's least charged error, and is infinite where the way is closed.

    Between a cell's ends the truth lies above the straight line through these two values, so for any one price a sum
    over items is least at an end.
    """

    def __init__(
        self, items: Sequence[Item], spans: Sequence[tuple[float, float]], ceiling: float, *, many: bool
    ) -> None:
        ways = [way for item in items for way in item]
        rows = [(*edge, way.rate, way.loss, index) for index, way in enumerate(ways) for edge in way.edges]
        table = np.fromiter(chain.from_iterable(rows), float, 11 * len(rows)).reshape(-1, 11)
        rays = np.array([(low, high, (low + high) / 2) for low, high in spans])
        cell, edge = np.nonzero((table[:, 0] <= rays[:, :1] * (1 + SAME)) & (table[:, 1] >= rays[:, 1:2] * (1 - SAME)))
        _, _, flat, scale, pole, p, a, b, rate, loss, owner = table.T.take(edge, axis=1)
        concentration = rays.T.take(cell, axis=1)
        volume = flat + scale / (concentration - pole)
        terms = np.empty((3, len(cell), 4))  # the error, the volume and the amount drawn, and the amount supplied
        terms[:, :, 0] = p + (a + b * concentration) * volume
        terms[:, :, 1] = drawn = rate * volume + loss
        terms[:, :, 2] = amount = drawn * concentration
        terms[:, :, 3] = np.minimum(amount, 0.0)

        supplied = -float(amount.min(initial=-SAME, where=rate < 0)) if len(cell) else 1.0
        prices = _prices(items, ways, _PROHIBITIVE * ceiling / supplied, many)
        charged = terms @ prices
        # Along an edge the charged error is convex or concave, and a convex one sags at most twice as far as midway.
        sag = charged[0] + charged[1]
        sag -= 2 * charged[2]
        charged = charged[:2] - np.maximum(sag, 0.0, out=sag)

        self._keys = cell * len(ways) + owner.astype(np.intp)
        self._amount, self._shape = amount[:2], (len(spans), len(ways))
        self.charged = self._least(charged.transpose(1, 0, 2))

    def _least(self, values: Floats) -> Floats:
        """The least over the edges of each way in each cell."""
        least = np.full((self._shape[0] * self._shape[1], *values.shape[1:]), inf)
        if len(keys := self._keys):
            first = np.ones(len(keys), bool)
            first[1:] = keys[1:] != keys[:-1]
            starts = first.nonzero()[0]
            least[keys[starts]] = np.minimum.reduceat(values, starts)
        return least.reshape(*self._shape, *values.shape[1:])

    @cached_property
    def least_amounts(self) -> Floats:
        """[cell, way]: the least amount that a way draws. What is supplied is negative."""
        return self._least(self._amount.min(axis=0))


def _prices(items: Sequence[Item], ways: Sequence[Way], prohibitive: float, many: bool) -> Floats:
    """Columns that turn (error, volume, amount, amount supplied) into a charged error.

    The first is no charge, and the second is the price of leaving a µL in the source, whose ways come last.
    """
    slopes = {(-a / way.rate, -b / way.rate): None for way in reversed(ways) if way.rate for _, a, b in way.planes}
    prices = list({(0.0, 0.0): None} | slopes)
    prices = prices[:2] + prices[2 :: len(prices) // _MOST_PRICES + 1]
    if many:
        worths = sorted({float(f"{worth:.12g}") for item in items for worth in _worths(item) if worth > 0})
        prices += [(0.0, worth) for worth in worths[:: len(worths) // _MOST_PRICES + 1]]
    columns = [(1.0, a, b, 0.0) for a, b in prices]
    columns += [(1.0, 0.0, sign * prohibitive, prohibitive * FORGIVEN) for sign in (1, -1)]
    return np.array(columns).T


def _worths(item: Item) -> list[float]:
    """Roughly, the prices of compound at which an item would change from one way to the next."""
    corners = set()
    for way in item:
        if not way.rate:
            corners.add((0.0, way.planes[0][0]))
        elif way.high < inf:
            stock = (way.low + way.high) / 2
            points = [
                (flat + scale / (stock - pole), p, a + b * stock)
                for low, high, flat, scale, pole, p, a, b in way.edges
                if low <= stock <= high
            ]
            corners |= {(way.rate * volume * stock, p + slope * volume) for volume, p, slope in points}
    ordered = sorted(corners)
    steps = [*pairwise(ordered), *((ordered[0], corner) for corner in ordered[2:])]
    return [
        (before[1] - after[1]) / (after[0] - before[0]) for before, after in steps if after[0] > 1.001 * before[0] >= 0
    ]
