"""The stages of an order are solved in turn, each from what the plan of its mother really makes.

A compound that a daughter cannot get is left out from the stock on, so that none of it is spent on half of an order.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from cmrobot.jobs.chains.sizing import sized
from cmrobot.order.amend import amended
from cmrobot.order.data import Order, Source
from cmrobot.order.layout.wanted import NOWHERE, VEHICLE, well_at
from cmrobot.order.selection import without_rows
from cmrobot.plan.chain import Chain
from cmrobot.plan.data import Address
from cmrobot.solvers.results import SourceResult, reason
from cmrobot.solvers.routes.unmade import spoilt
from cmrobot.solvers.solution import Solution, solve

Key = tuple[int, int]  # a stage, and one of its samples


class Solved(NamedTuple):
    stages: list[Solution]
    parents: dict[Key, str]  # for each sample that is left out for a daughter's sake, the mother that fell short


def solve_stages(
    stages: Sequence[Order], advise: Callable[[Solution], Solution], progress: Callable[[float], None] | None = None
) -> Solved:
    orders, refused, parents = sized(stages), defaultdict[int, dict[int, SourceResult]](dict), dict[Key, str]()
    chain, solved = Chain(orders), list[Solution]()
    while len(solved) < len(orders):
        at = len(solved)
        order = _restocked(orders[at], chain) if at else orders[0]
        solved.append(advise(solve(order, refused=list(refused[at].values()))))
        if blamed := _blamed(solved, refused[at].keys()):
            for (stage, sample), result in blamed.items():
                refused[stage][sample], parents[stage, sample] = result, order.parent
            chain, solved = Chain(orders), []
        elif len(solved) < len(orders):
            chain.plan(solved[-1])
        if progress:
            progress(len(solved) / len(orders))
    for at, solution in enumerate(solved):
        own = (refused[at].get(each.samples[0], each) if not each.feasible else each for each in solution.sources)
        solved[at] = replace(solution, sources=tuple(own))
    return Solved(solved, parents)


def _restocked(stage: Order, chain: Chain) -> Order:
    """With its wells as they really are, and without the samples whose wells were not made."""
    rows = chain.rows(stage)
    stage = amended(stage, stage.document, rows)
    if not stage.parent:
        return stage
    empty = [
        at
        for at, each in enumerate(stage.sources)
        if not (each.pick or each.control or any(map(_holds, (each, *each.spares))))
    ]
    stage = without_rows(stage, spoilt(stage, empty), empty) if empty else stage
    # A mixture is worked as one compound, so what its compounds are off already comes out of the tolerance.
    mixed = (part for row in rows.values() if row.made and len(row.made.parts) > 1 for part in row.made.parts)
    off = max(
        (abs(part.concentration / part.asked - 1) for part in mixed if part.concentration and part.asked), default=0.0
    )
    if off and not all(use.as_it_is for each in stage.sources for use in each.request.uses):
        stage = replace(stage, tolerance=max((1 + stage.tolerance) / (1 + off) - 1, 0.0))
    return stage


def _holds(well: Source) -> bool:
    return well.amount > 0 or bool(well.row.made and well.row.made.parts)


def _blamed(solved: Sequence[Solution], known: Container[int]) -> dict[Key, SourceResult]:
    """The samples of earlier stages that lead to those which the last leaves out."""
    last, blamed = solved[-1], dict[Key, SourceResult]()
    makers: dict[Address, list[Key]] = {}
    crowded: dict[Key, SourceResult] = {}
    for result in (each for each in last.sources if last.order.parent and not each.feasible):
        key = len(solved) - 1, result.samples[0]
        if result.samples == (VEHICLE,) or key[1] in known:
            continue
        origin = key
        while (source := solved[origin[0]].order.sources[origin[1]]).row.made and not (source.pick or source.control):
            makers = makers or _makers(solved[:-1])
            own = makers.get(source[:2], [])
            if len(own) != 1 or own[0][1] == VEHICLE or solved[own[0][0]].order.sources[own[0][1]].control:
                break
            origin = own[0]
        if origin == key and result.reasons[0].of_a_mixture:
            crowded[key] = result
        elif origin != key:
            names = tuple(dict.fromkeys(use.name for use in result.source.request.uses))
            lead = reason(result.reasons[0].rule, "from_mother", names=names, mother=last.order.parent)
            root = solved[origin[0]].order.sources[origin[1]]
            blamed.setdefault(
                origin, result._replace(source=root, samples=(origin[1],), reasons=(lead, *result.reasons))
            )
    # A pool that does not fit must not come to be made of only those samples which lead to none.
    return blamed and blamed | crowded


def _makers(solved: Sequence[Solution]) -> dict[Address, list[Key]]:
    """The samples in each well that is made."""
    makers = defaultdict(list)
    for stage, solution in enumerate(solved):
        for sample, plate, well in solution.layout.wells.values("sample", "plate", "well"):
            if plate != NOWHERE:
                makers[solution.layout.plates[plate], well_at(well)].append((stage, sample))
    return makers
