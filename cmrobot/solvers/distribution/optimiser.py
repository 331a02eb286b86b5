"""From the sources of a flexible order to their results."""

from collections import Counter
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from cmrobot.basics.text import brief, tidy
from cmrobot.basics.tolerances import VOLUME
from cmrobot.basics.wells import position
from cmrobot.order.data import Order, Source
from cmrobot.solvers.distribution.knapsack import Point
from cmrobot.solvers.distribution.obstacles import why_infeasible, why_not_rounded, why_skipped
from cmrobot.solvers.distribution.problem import TRACE, Problem
from cmrobot.solvers.distribution.rounding import Answer, Rounder
from cmrobot.solvers.distribution.stamping import Member, share
from cmrobot.solvers.results import Reason, SourceResult, Transfer, infeasible

_Key = tuple[int, float, float]  # sources with one request, amount and volume are solved once


class _Solved(NamedTuple):
    rounder: Rounder
    optimum: Point
    gap: float
    answer: Answer


def optimise(order: Order, sources: Sequence[Source]) -> list[SourceResult]:
    """The volumes of least weighted error for each source, rounded to what the handler can pipette."""
    keys = [(id(source.request), source.amount, source.volume) for source in sources]
    problems: dict[int, Problem] = {}
    solved: dict[_Key, _Solved | SourceResult] = {}
    for key, source in zip(keys, sources, strict=True):
        if key not in solved:
            if key[0] not in problems:
                problems[key[0]] = Problem(order, source.request)
            solved[key] = _solve(problems[key[0]], source)
    stamped = _stamped(order, sources, keys, solved)

    described: dict[tuple[_Key, int], SourceResult] = {}
    results = []
    for index, (key, source) in enumerate(zip(keys, sources, strict=True)):
        result = solved[key]
        if isinstance(result, _Solved):
            answer = stamped.get(index, result.answer)
            if (key, id(answer)) not in described:
                described[key, id(answer)] = _describe(source, result, answer)
            result = described[key, id(answer)]
        results.append(result._replace(source=source))
    return results


def _solve(problem: Problem, source: Source) -> _Solved | SourceResult:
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
    return _Solved(rounder, optimum, optimum.error - max(floor, 0.0) if floor < optimum.error else 0.0, answer)


def _stamped(
    order: Order, sources: Sequence[Source], keys: Sequence[_Key], solved: dict[_Key, _Solved | SourceResult]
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
    feasible = {key: each for key, each in solved.items() if isinstance(each, _Solved)}
    for index, source in enumerate(sources):
        if keys[index] in feasible:
            row, column = position(source.well)
            covered.setdefault((source.plate, row % stride, column % stride), []).append(index)
    answers = {}
    for indices in covered.values():
        wells = Counter(keys[index] for index in indices)
        if len(wells) > 1 and stampable:
            members = [Member(feasible[key].rounder, feasible[key].answer, count) for key, count in wells.items()]
            shared = dict(zip(wells, share(members, order.stamp_slack, stampable), strict=True))
            answers |= {index: shared[keys[index]] for index in indices}
    return answers


def _describe(source: Source, solved: _Solved, answer: Answer) -> SourceResult:
    problem, optimum = solved.rounder.problem, solved.optimum
    unit, stock = problem.order.units.amount, source.amount / answer.volume
    transfers, errors, notes = [], {}, []
    for index, (destination, filled) in enumerate(zip(problem.destinations, answer.filled, strict=True)):
        volume, top_off = (_clean(filled.volume), _clean(filled.top_off)) if filled else (0.0, 0.0)
        transfers.append(Transfer(destination.name, volume, volume * stock, top_off))
        errors[destination.name] = round(filled.error if filled else destination.weight, 12)
        if filled and volume < 2 * TRACE:
            notes.append(f"'{destination.name}' is satisfied by an empty well. Give it a smallest amount.")
        span = destination.concentration
        if filled and span and not span.fixed and problem.wells[index].capacity == inf:
            notes.append(f"'{destination.name}' has no labware or max_volume, so its concentration adds no error.")

    skipped = why_skipped(problem, source, answer, optimum)
    notes += [f"Skipped '{problem.destinations[index].name}': {reason.message}." for index, reason, _ in skipped]
    nearest = min((each for each in skipped if each.more), key=lambda each: each.more or inf, default=None)
    surplus = None
    if problem.stays is not None and problem.claims(problem.stays) and answer.filled[problem.stays]:
        surplus = _clean(answer.remainder - transfers[problem.stays].volume) * stock
        if surplus:
            claimant = transfers[problem.stays].destination
            notes.append(f"{brief(surplus)} {unit} more than '{claimant}' claims stays in the source.")
    stamping = answer.error - solved.answer.error
    if stamping > 5e-5:
        notes.append(f"Sharing volumes for the 96 head adds {brief(stamping, 2)} to the error.")
    if solved.gap:
        notes.append(f"The search stopped at its limit: a better answer may have up to {brief(solved.gap)} less error.")

    details = {
        "continuous_error": tidy(optimum.error),
        "continuous_volume_uL": tidy(optimum.volumes[-1]),
        "gap": tidy(solved.gap),
        "stamping_error": round(stamping, 12),
        "source_error": round(problem.rules.weight * answer.remainder / problem.rules.max_volume, 12),
        "destination_errors": errors,
        f"surplus_{unit}": surplus and tidy(surplus),
        "skipped": [
            {"destination": transfers[index].destination, **reason._asdict(), f"more_{unit}": more and tidy(more)}
            for index, reason, more in skipped
        ],
        "next_destination": nearest and transfers[nearest.destination].destination,
    }
    dilution, top_off = _clean(answer.volume - source.volume), _clean(answer.top_off)
    return SourceResult(source, stock, dilution, top_off, (*transfers,), None, answer.error, (), (*notes,), details)


def _clean(volume: float) -> float:
    return float(f"{volume:.14g}") if volume > VOLUME else 0.0
