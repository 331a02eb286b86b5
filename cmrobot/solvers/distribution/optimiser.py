"""From the sources of a flexible order to their results."""

from collections import Counter
from collections.abc import Sequence
from math import inf

from cmrobot.basics.wells import position
from cmrobot.hardware.timing import Pace
from cmrobot.order.data import Order, Source
from cmrobot.solvers.distribution.account import Solved, describe
from cmrobot.solvers.distribution.obstacles import why_infeasible, why_not_rounded
from cmrobot.solvers.distribution.outlook import Outlook
from cmrobot.solvers.distribution.problem import Problem
from cmrobot.solvers.distribution.rounding import Answer, Rounder
from cmrobot.solvers.distribution.stamping import Member, share
from cmrobot.solvers.results import Reason, SourceResult, infeasible

_Key = tuple[int, float, float]  # sources with one request, amount and volume are solved once


def optimise(order: Order, sources: Sequence[Source]) -> list[SourceResult]:
    """The volumes of least weighted error for each source, rounded to what the handler can pipette."""
    keys = [(id(source.request), source.amount, source.volume) for source in sources]
    outlooks: dict[int, Outlook] = {}
    solved: dict[_Key, Solved | SourceResult] = {}
    for key, source in zip(keys, sources, strict=True):
        if key not in solved:
            if key[0] not in outlooks:
                outlooks[key[0]] = Outlook(Problem(order, source.request))
            solved[key] = _solve(outlooks[key[0]].problem, source)
    stamped = _stamped(order, sources, keys, solved)

    described: dict[tuple[_Key, int], SourceResult] = {}
    results = []
    for index, (key, source) in enumerate(zip(keys, sources, strict=True)):
        result = solved[key]
        if isinstance(result, Solved):
            answer = stamped.get(index, result.answer)
            if (key, id(answer)) not in described:
                described[key, id(answer)] = describe(source, result, answer, outlooks[key[0]])
            result = described[key, id(answer)]
        results.append(result._replace(source=source))
    return results


def _solve(problem: Problem, source: Source) -> Solved | SourceResult:
    optimum, floor = None, inf
    if source.amount > 0:
        optimum, floor = problem.solve(source.amount, problem.volume_ranges(source.volume))
    if optimum is None and floor < inf:
        message = "The search reached its limit before it found volumes or ruled them out. Offer fewer choices."
        return infeasible(source, Reason("search_limit", message))
    if optimum is None:
        reason, colliding = why_infeasible(problem, source)
        return infeasible(source, reason)._replace(details={"colliding": colliding})
    rounder = Rounder(problem, source.amount, source.volume, optimum.error)
    answer = rounder.round(optimum)
    if answer is None:
        return infeasible(source, why_not_rounded(problem))
    return Solved(rounder, optimum, optimum.error - max(floor, 0.0) if floor < optimum.error else 0.0, answer)


def _stamped(
    order: Order, sources: Sequence[Source], keys: Sequence[_Key], solved: dict[_Key, Solved | SourceResult]
) -> dict[int, Answer]:
    """By position in `sources`, answers that share volumes with the other wells that the head covers."""
    labware = order.source_rules.labware
    stride = labware.head_stride if labware else 1
    if 96 not in order.handler.heads or not stride or len(solved) < 2:
        return {}
    stampable = [
        index
        for index, each in enumerate(order.destinations)
        if not each.in_source and (each.labware is None or each.labware.head_stride)
    ]
    covered: dict[tuple[str, int, int], list[int]] = {}
    feasible = {key: each for key, each in solved.items() if isinstance(each, Solved)}
    for index, source in enumerate(sources):
        if keys[index] in feasible:
            row, column = position(source.well)
            covered.setdefault((source.plate, row % stride, column % stride), []).append(index)
    answers: dict[int, Answer] = {}
    pace = Pace.of(order.deck, order.handler.heads)
    for indices in covered.values():
        wells = Counter(keys[index] for index in indices)
        if len(wells) > 1 and stampable:
            members = [Member(feasible[key].rounder, feasible[key].answer, count) for key, count in wells.items()]
            shared = dict(zip(wells, share(members, order.stamp_slack, stampable, pace), strict=True))
            answers |= {index: shared[keys[index]] for index in indices}
    return answers
