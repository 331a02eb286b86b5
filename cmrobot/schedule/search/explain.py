"""Why a process has no schedule: which of its limits, lifted, would let it have one."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.model.answers import Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import FOREVER, Process
from cmrobot.schedule.model.timeline import lateness
from cmrobot.schedule.outer.policies import best_policy
from cmrobot.schedule.search.methods import MOST_PLACEMENTS, Search, search_briefly

_MOST_REASONS = 5
_TRIAL_SECONDS = 3.0
_MOST_CUT_SHORT = 10  # trials that take all of their work, where no deadline ends them


class _Limit(NamedTuple):
    rule: str
    name: str
    words: str
    remedy: str


def explain(process: Process, failed: Search, deadline: float) -> list[Reason]:
    limits, patience = _limits(process), _MOST_CUT_SHORT if deadline == math.inf else math.inf

    def without(lifted: list[_Limit]) -> Search | None:
        nonlocal patience
        if time.monotonic() >= deadline or not patience:
            return None
        try:
            found = search_briefly(_lift(process, lifted), _TRIAL_SECONDS, deadline)
        except InputError:
            return None
        patience -= found.cut_short
        return found

    def cures(lifted: list[_Limit]) -> Search | None:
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


def suspects(process: Process, deadline: float) -> list[Reason]:
    """Where nothing was found and nothing proved: the limits without which placement does find a schedule."""
    reasons: list[Reason] = []
    for limit in (limits := _limits(process)):
        if time.monotonic() >= deadline or len(reasons) == _MOST_REASONS:
            break
        most = MOST_PLACEMENTS / len(limits) if deadline == math.inf else math.inf
        placed = best_policy(runnable(_lift(process, [limit]))[0], 0, 0, deadline, most, thorough=False)
        if placed and not placed.score[0]:
            ends = f"one ends at {span(process, placed.timeline.end)}"
            reasons.append(Reason(limit.rule, f"Without {limit.words}, {ends}. {limit.remedy}."))
    return reasons


def _limits(process: Process) -> list[_Limit]:
    dated = {demand.material: demand.due for demand in reversed(process.demands) if demand.due is not None}
    limits = [
        _Limit("due", name, f"the due time of {name} ({span(process, due)})", "Allow more time")
        for name, due in reversed(dated.items())
    ]
    if process.horizon is not None:
        limits.append(_Limit("horizon", "", f"the horizon ({span(process, process.horizon)})", "Lengthen it"))
    for name, material in process.materials.items():
        if material.max_hold is not None:
            words = f"the max_hold of {name} ({span(process, material.max_hold)})"
            limits.append(_Limit("max_hold", name, words, "Let it wait longer, or speed up what takes it"))
        if material.storage is not None:
            words = f"the storage of {name} ({', '.join(material.storage) or 'none'})"
            limits.append(_Limit("storage", name, words, "Give it another vessel, or a larger one"))
    for name, unit in process.equipment.items():
        if unit.cleaning:
            limits.append(_Limit("cleaning", name, f"the cleaning of {name}", "Make it shorter or rarer"))
        if unit.service:
            limits.append(_Limit("service", name, f"the {unit.service.name} of {name}", "Make it shorter or rarer"))
    return limits + [
        _Limit("resource", name, f"the limit on {name} ({brief(amount)})", "Add more")
        for name, amount in process.resources.items()
    ]


def _lift(process: Process, limits: list[_Limit]) -> Process:
    lifted = {(limit.rule, limit.name) for limit in limits}
    horizon = process.horizon
    if horizon is not None and ("horizon", "") in lifted:
        # With other limits still in force an endless search may never settle, so it is only a much longer one.
        horizon = None if len(limits) == len(_limits(process)) else 3 * horizon
    return replace(
        process,
        objective="makespan",
        horizon=horizon,
        demands=tuple(replace(d, due=None) if ("due", d.material) in lifted else d for d in process.demands),
        resources={n: FOREVER if ("resource", n) in lifted else amount for n, amount in process.resources.items()},
        equipment={
            name: replace(
                unit,
                cleaning=None if ("cleaning", name) in lifted else unit.cleaning,
                service=None if ("service", name) in lifted else unit.service,
            )
            for name, unit in process.equipment.items()
        },
        materials={
            name: replace(
                material,
                storage=None if ("storage", name) in lifted else material.storage,
                max_hold=None if ("max_hold", name) in lifted else material.max_hold,
            )
            for name, material in process.materials.items()
        },
    )


def _reason(process: Process, lifted: list[_Limit], found: Search) -> Reason:
    *rest, last = [limit.words for limit in lifted[:3]] + [f"{len(lifted) - 3} more"] * (len(lifted) > 3)
    words = f"{', '.join(rest)} and {last}" if rest else last
    result = ""
    if found.timeline:
        result = (
            f" Without {'it' if len(lifted) == 1 else 'them'}, the work can end at {span(process, found.timeline.end)}"
        )
        if lifted[0].rule == "due" and (late := lateness(process, found.timeline)):
            result += f" with {late[0][0]} late by {span(process, late[0][1])}"
        result += "."
    return Reason(lifted[0].rule, f"No schedule keeps to {words}.{result} {lifted[0].remedy}.")
