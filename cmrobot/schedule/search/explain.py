"""Why a process has no schedule: which of its limits, lifted, would let it have one."""

import math

from cmrobot.basics.errors import InputError
from cmrobot.report.words import joined, listed
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.model.answers import Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import lateness
from cmrobot.schedule.outer.allowance import Allowance
from cmrobot.schedule.outer.policies import best_policy
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.limits import Limit, lifted_from, limits_of
from cmrobot.schedule.search.methods import MOST_PLACEMENTS, search
from cmrobot.schedule.search.progress import Search

_MOST_REASONS = 5
_TRIAL_SECONDS = 3.0
_MOST_CUT_SHORT = 10  # trials that take all of their work, where no deadline ends them


def explain(process: Process, failed: Search, budget: Budget) -> list[Reason]:
    limits, patience = limits_of(process), math.inf if budget.timed else _MOST_CUT_SHORT

    def without(lifted: list[Limit]) -> Search | None:
        nonlocal patience
        if budget.over or not patience:
            return None
        try:
            found = search(lifted_from(process, lifted), budget.briefly(_TRIAL_SECONDS))
        except InputError:
            return None
        patience -= found.cut_short
        return found

    def cures(lifted: list[Limit]) -> Search | None:
        found = without(lifted)
        return found if found and found.timeline else None

    if (free := without(limits)) and not free.timeline and free.proved:
        return free.reasons or [Reason("stock", "The stock and the batch sizes cannot add up to the demands.")]
    reasons = []
    for rule in dict.fromkeys(limit.rule for limit in limits):
        group = [limit for limit in limits if limit.rule == rule]
        if found := cures(group):
            alone = [([limit], found if len(group) == 1 else cures([limit])) for limit in group[:20]]
            enough = [(lifted, result) for lifted, result in alone if result] or [(group, found)]
            reasons += [_reason(process, lifted, result) for lifted, result in enough]
    if not reasons and free and free.timeline:
        needed = limits
        for limit in limits[:30]:
            if found := cures(fewer := [other for other in needed if other is not limit]):
                needed, free = fewer, found
        reasons.append(_reason(process, needed, free))
    reasons = reasons[:_MOST_REASONS] or [Reason("limits", "The limits on time, storage and resources collide.")]
    if failed.searched_to is not None:
        searched = f"The search covered {span(process, failed.searched_to)}. Set a horizon to search further."
        reasons.append(Reason("horizon", searched))
    return reasons


def suspects(process: Process, budget: Budget) -> list[Reason]:
    """Where nothing was found and nothing proved: the limits without which placement does find a schedule."""
    reasons: list[Reason] = []
    for limit in (limits := limits_of(process)):
        if budget.over or len(reasons) == _MOST_REASONS:
            break
        most = math.inf if budget.timed else MOST_PLACEMENTS / len(limits)
        placed = best_policy(
            runnable(lifted_from(process, [limit]))[0], 0, 0, Allowance(most, budget.deadline), thorough=False
        )
        if placed and not placed.score[0]:
            ends = f"one ends at {span(process, placed.timeline.end)}"
            reasons.append(Reason(limit.rule, f"Without {limit.words}, {ends}. {limit.remedy}."))
    return reasons


def _reason(process: Process, lifted: list[Limit], found: Search) -> Reason:
    names = [limit.words for limit in lifted]
    words = listed(names, 3) if len(names) > 3 else joined(names)
    result = ""
    if found.timeline:
        result = (
            f" Without {'it' if len(lifted) == 1 else 'them'}, the work can end at {span(process, found.timeline.end)}"
        )
        if lifted[0].rule == "due" and (late := lateness(process, found.timeline)):
            result += f" with {late[0][0]} late by {span(process, late[0][1])}"
        result += "."
    return Reason(lifted[0].rule, f"No schedule keeps to {words}.{result} {lifted[0].remedy}.")
