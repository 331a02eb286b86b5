"""Branch and bound over cells of concentration and the items' ways."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from math import ceil, inf, prod
from typing import NamedTuple

import numpy as np

from cmrobot.basics.tolerances import RELATIVE
from cmrobot.solvers.distribution.bounds import Bounds, Floats, Indices, cells
from cmrobot.solvers.distribution.geometry import Item
from cmrobot.solvers.distribution.knapsack import Knapsack, Point
from cmrobot.solvers.distribution.packing import Packing

# Work is counted in partial choices and not in seconds, so that the same order always gets the same answer.
MOST_WORK = 6_000_000
_WORK_OF_A_KNAPSACK = 150
_WORK_BEFORE_PACKING = 40_000
# Each cell that is still open is tried again with a finer packing: (its steps, the share of the work that it may take).
_ROUNDS = ((512, 0.005), (8_192, 0.05), (65_536, 0.5))
_AT_ONCE = 256
_MOST_IN_MEMORY = 100_000  # edges times cells, at up to 4 kB each
_FEW_CHOICES = 6_000  # times cells: up to here it is quicker to bound them all than to branch


class Found(NamedTuple):
    best: Point | None
    floor: float  # no answer has less error than this; infinite when none exists


def search(
    items: Sequence[Item],
    ceiling: float,
    settle: Callable[[Knapsack], Point | None] = Knapsack.best,
    work: int | None = None,
) -> Found:
    """The answer of least error below `ceiling`. `settle` gives the best answer for one choice in one cell."""
    spans, work = cells(items), MOST_WORK if work is None else work
    size = max(1, _MOST_IN_MEMORY // sum([len(way.edges) for item in items for way in item], 1))
    found = Found(None, inf)
    for start in range(0, len(spans), size):
        share = work // ceil((len(spans) - start) / size)
        part = _Search(items, spans[start : start + size], ceiling, settle, share)
        best, floor = part.run()
        found = Found(best or found.best, min(floor, found.floor))
        ceiling, work = part.cutoff, max(work - part.spent, share)
    return found


class _Search:
    def __init__(
        self,
        items: Sequence[Item],
        spans: Sequence[tuple[float, float]],
        ceiling: float,
        settle: Callable[[Knapsack], Point | None],
        work: int,
    ) -> None:
        self.spans, self.settle = spans, settle
        self.work, self.limit, self.spent = work, work, 0
        self.best: Point | None = None
        self.cutoff, self.unexplored = ceiling, inf
        self.many = len(spans) * prod(map(len, items)) > _FEW_CHOICES
        self.items = items
        self.ways = [way for item in items for way in item]
        self.groups = [slice(*ends) for ends in pairwise(accumulate(map(len, items), initial=0))]
        self.bounds = Bounds(items, spans, ceiling, many=self.many)

    def run(self) -> Found:
        if self.many:
            self._branch()
        else:
            self._enumerate()
        return Found(self.best, min(self.unexplored, self.best.error if self.best else inf))

    def _enumerate(self) -> None:
        # With cells innermost, NumPy's loops are long.
        charged = np.ascontiguousarray(self.bounds.charged.transpose(1, 2, 3, 0))
        total = charged[self.groups[0]]
        for group in self.groups[1:]:
            total = (total[:, None] + charged[group]).reshape(-1, *charged.shape[1:])
        bound = np.minimum(total[:, 0], total[:, 1]).max(axis=1).T.ravel()
        (hopeful,) = (bound < self.cutoff).nonzero()
        for index in hopeful[bound[hopeful].argsort(kind="stable")].tolist():
            if not self._worth(bound[index]):
                return
            picks = []
            for group in reversed(self.groups):
                index, pick = divmod(index, group.stop - group.start)
                picks.append(group.start + pick)
            self._settle(index, picks)

    def _branch(self) -> None:
        # Settled items first, then those that weigh most. Equal items end up side by side.
        items = self.items
        order = sorted(range(len(items)), key=lambda i: (_urgency(items[i]), items.index(items[i])))
        self.groups = [self.groups[index] for index in order]
        self.twin = [False] + [items[first] == items[second] for first, second in pairwise(order)]
        charged = self.bounds.charged
        least = [charged[:, group].min(axis=1) for group in reversed(self.groups)]
        self.rest = list(accumulate(least, np.add, initial=np.zeros_like(least[0])))[::-1]
        self.packing: Packing | None = None
        floors = self.rest[0].min(axis=1).max(axis=1)
        self.limit = min(self.work, _WORK_BEFORE_PACKING)
        self._descend(np.arange(len(charged)), np.zeros((len(charged), 0), np.intp), self.rest[-1], floors)
        floors = np.maximum(floors, self.unexplored)
        for steps, share in _ROUNDS:
            for cell in floors.argsort(kind="stable").tolist():
                if floors[cell] < self.cutoff and self.spent < self.work:
                    floors[cell] = max(floors[cell], self._pack(cell, steps, int(share * self.work)))
        self.unexplored = float(floors.min(initial=inf, where=floors < self.cutoff))

    def _pack(self, cell: int, steps: int, work: int) -> float:
        """Search one cell, and give the least error that may still be hiding in it."""
        self.packing = Packing(self.bounds, self.groups, cell, steps)
        self.spent += sum(len(drawn) for drawn, _ in self.packing.stairs)
        self.limit, self.unexplored = min(self.work, self.spent + work), inf
        nothing, uncharged = np.zeros((1, 0), np.intp), self.rest[-1][:1]
        self._descend(np.array([cell]), nothing, uncharged, self.packing.bound(nothing, uncharged))
        return self.unexplored

    def _descend(self, cell: Indices, picks: Indices, charged: Floats, bound: Floats) -> None:
        """Work through partial choices, the most promising first and a batch at a time."""
        order = bound.argsort(kind="stable")
        if picks.shape[1] == len(self.groups):
            for index in order.tolist():
                if not self._worth(bound[index]):
                    return
                self._settle(cell[index], picks[index].tolist())
            return
        start = 0
        while start < len(order) and self._worth(bound[order[start]]):
            batch = order[start : start + (_AT_ONCE if self.best else _AT_ONCE // 8)]
            start += len(batch)
            batch = batch[bound[batch] < self.cutoff]
            self._descend(*self._children(cell[batch], picks[batch], charged[batch]))

    def _children(self, cell: Indices, picks: Indices, charged: Floats) -> tuple[Indices, Indices, Floats, Floats]:
        depth = picks.shape[1]
        group = self.groups[depth]
        charged = charged[:, None] + self.bounds.charged[cell, group]
        total = charged + self.rest[depth + 1][cell, None]
        bound = np.minimum(total[:, :, 0], total[:, :, 1]).max(axis=2)
        self.spent += bound.size
        hopeful = bound < self.cutoff
        if self.twin[depth]:  # of two equal items, the earlier never takes the later way
            hopeful &= np.arange(bound.shape[1]) >= picks[:, -1:] - self.groups[depth - 1].start
        parent, way = hopeful.nonzero()
        cell, charged, bound = cell[parent], charged[parent, way], bound[parent, way]
        picks = np.column_stack((picks[parent], group.start + way))
        if self.packing:
            bound = np.maximum(bound, self.packing.bound(picks, charged))
        return cell, picks, charged, bound

    def _worth(self, bound: float) -> bool:
        if bound >= self.cutoff:
            return False
        if self.spent >= self.limit:
            self.unexplored = min(self.unexplored, float(bound))
            return False
        return True

    def _settle(self, cell: int, picks: list[int]) -> None:
        self.spent += _WORK_OF_A_KNAPSACK
        point = self.settle(Knapsack([self.ways[pick] for pick in sorted(picks)], *self.spans[cell]))
        if point is not None and point.error < self.cutoff:
            self.best, self.cutoff = point, point.error - RELATIVE * max(abs(point.error), 1e-3) / 10


def _urgency(item: Item) -> tuple[bool, bool, float]:
    optional = not item[-1].rate
    return len(item) > 1, optional, -item[-1].planes[0][0] if optional else 0.0
