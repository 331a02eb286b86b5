"""The solver of fixed orders: each source's range, then the volumes, then a reason for each source that has none."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cmrobot.basics.text import tidy
from cmrobot.basics.wells import position
from cmrobot.hardware.labware import HEAD_COLUMNS, HEAD_ROWS
from cmrobot.hardware.timing import Pace
from cmrobot.order.data import Destination, Order, Source
from cmrobot.order.stock import soluble
from cmrobot.solvers.choice import Choice, choose_each
from cmrobot.solvers.grouping import fastest
from cmrobot.solvers.problem import pose
from cmrobot.solvers.reasons import explain
from cmrobot.solvers.results import Reason, Remedy, SourceResult, Transfer, infeasible
from cmrobot.solvers.rules import ranges

_NEAR_WEAKEST = 1.25


def solve_fixed(order: Order, sources: Sequence[Source], *, reasons: bool = True) -> list[SourceResult]:
    """Finding the `reasons` of an infeasible source takes far longer than solving it."""
    problem = pose(order, sources)
    low, high = ranges(problem)
    # A powder is dissolved no stronger than is usual, or else nearly as weak as its range allows.
    usual = np.maximum(soluble(order.units.concentration), _NEAR_WEAKEST * low)
    preferred = np.where(problem.volume == 0, np.minimum(high, usual), high)
    choice = choose_each(problem, low, preferred)
    if len(rows := np.flatnonzero(~choice.works & (preferred < high)[:, 0])):
        preferred[rows] = high[rows]
        choice.works[rows], choice.numbers[rows] = choose_each(problem.take(rows), low[rows], high[rows])

    pace = Pace.of(order.deck, order.handler.heads)
    stampable = [_under_the_head(destination) for destination in sources[0].request.destinations]
    for members in _head_loads(order, sources):
        rows = np.array(members)[choice.works[members]]
        if len(rows) > 1 and pace.worth_stamping(len(rows)):
            alone = Choice(choice.works[rows], choice.numbers[rows])
            together = fastest(problem.take(rows), low[rows], preferred[rows], alone, pace, stampable)
            choice.numbers[rows] = together.numbers

    explained: dict[tuple[float, float, int], tuple[tuple[Reason, ...], Remedy | None]] = {}
    results = []
    spans = zip(low[:, 0].tolist(), high[:, 0].tolist(), strict=True)
    for source, works, numbers, span in zip(sources, choice.works, choice.numbers.tolist(), spans, strict=True):
        if works:
            results.append(_result(source, numbers, span))
            continue
        key = (source.amount, source.volume, id(source.request))
        if key not in explained:
            explained[key] = explain(pose(order, [source]), order.units) if reasons else ((), None)
        results.append(infeasible(source, *explained[key][0])._replace(remedy=explained[key][1]))
    return results


def _under_the_head(destination: Destination) -> bool:
    on_grid = destination.labware is None or destination.labware.head_stride > 0
    return on_grid and destination.layout in ("positions", "quadrants")


def _head_loads(order: Order, sources: Sequence[Source]) -> list[list[int]]:
    """The sources that the 96 head covers at once: a plate of 96, or one quadrant of a denser one."""
    labware = order.source_rules.labware
    if 96 not in order.handler.heads or (labware and not labware.head_stride):
        return []
    places = [position(source.well) for source in sources]
    if labware:
        stride = labware.head_stride
    else:
        stride = next(n for n in (1, 2, 4) if all(r < n * HEAD_ROWS and c < n * HEAD_COLUMNS for r, c in places))
    loads = defaultdict(list)
    for index, (source, (row, column)) in enumerate(zip(sources, places, strict=True)):
        loads[source.plate, row % stride, column % stride].append(index)
    return list(loads.values())


def _result(source: Source, numbers: list[float], span: tuple[float, float]) -> SourceResult:
    dilution, top_off, *rest = map(tidy, numbers[1:])
    concentration = numbers[0]
    destinations = source.request.destinations
    transfers = tuple(
        Transfer(destination.name, volume, volume * concentration, solvent)
        for destination, volume, solvent in zip(destinations, rest, rest[len(destinations) :], strict=False)
    )
    return SourceResult(source, concentration, dilution, top_off, transfers, range=span)
