"""Which method to use on a process, and in what order. Each hands its schedule and its bound on to the next."""

import math
from contextlib import suppress
from dataclasses import replace

from cmrobot.basics.errors import InputError
from cmrobot.schedule.bounds.infeasibility import plain_reasons
from cmrobot.schedule.bounds.makespan import least_makespan
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.relaxed import has_upkeep, is_exact, made_exact, undated, without_upkeep
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.outer.allowance import Allowance
from cmrobot.schedule.outer.breakdown import MAX_BATCHES
from cmrobot.schedule.outer.policies import best_policy
from cmrobot.schedule.outer.sliding import slide
from cmrobot.schedule.search import on_cp_sat
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.on_the_grid import most_value, shortest_on_grid
from cmrobot.schedule.search.progress import Search

# Placements of a step, in a minute's search: to better a schedule, and at the very most.
_PLACEMENTS = 6000
_PLACEMENTS_IF_SMALL = 1500
MOST_PLACEMENTS = 400_000
# However short the time limit and however busy the machine, a schedule that is a moment away is better than none.
_SURE, _SURE_A_BATCH = 5000, 30

_A_MINUTE = Budget()
_SMALL = 150  # batches
_GRID_WITH_UPKEEP = 50  # batches


def search(whole: Process, budget: Budget = _A_MINUTE) -> Search:
    process, blocked = runnable(whole)
    found, needs = Search(process), Needs(process)
    if reasons := plain_reasons(Needs(undated(process)) if process.uncertain else needs, whole, blocked):
        return replace(found, reasons=reasons, proved=True, bound=math.inf)
    if process.objective == "value":
        return most_value(found, budget)
    if (count := sum(needs.batches.values())) > MAX_BATCHES:
        raise InputError(
            f"{process.name}: the demands take at least {count:,} batches, and the limit is {MAX_BATCHES:,}. Check the "
            "amounts against max_batch, or schedule a part at a time."
        )
    found.bound = least_makespan(needs)[0]
    _place(found, count, budget)
    if process.uncertain:
        return found

    def is_open() -> bool:
        return not (found.proved or budget.over)

    exact = is_open() and on_cp_sat.whole(found, needs, budget)
    if is_open():
        on_cp_sat.in_windows(found, budget)
    if is_open() and not (exact or process.is_lab):
        _on_the_grid(found, count, budget)
    if found.layout and process.is_lab:
        slide(found.layout)
        found.timeline = found.layout.timeline()
        found.proved = found.bound >= found.timeline.end
    return found


def _place(found: Search, count: int, budget: Budget) -> None:
    process = found.process
    plain = count <= _SMALL and not has_upkeep(process) and is_exact(process)
    effort = _PLACEMENTS_IF_SMALL if plain else budget.effort(_PLACEMENTS)
    # However many processes share the minute, each may take long enough to find a first schedule.
    most = max(budget.most(MOST_PLACEMENTS), MOST_PLACEMENTS / 4)
    if process.is_lab and count <= on_cp_sat.WHOLE_BATCHES:
        # CP-SAT has all of such a lab to itself, and needs at most a first guess.
        effort, most = 0, _SURE_A_BATCH * count if process.horizon else _SURE
    placed = best_policy(
        process, int(found.bound), effort, Allowance(most, budget.until(0.3), _SURE + _SURE_A_BATCH * count)
    )
    if placed and process.uncertain:
        found.policy = placed.policy
    elif placed and not placed.score[0]:
        found.policy = placed.policy
        found.offer(Finding(placed.timeline, 0), "placement", placed.planner.layout())


def _on_the_grid(found: Search, count: int, budget: Budget) -> None:
    process = found.process
    if is_exact(process) and not has_upkeep(process):
        shortest_on_grid(found, budget, upkeep=False)
    elif count <= _GRID_WITH_UPKEEP:
        _bound_by(found, without_upkeep(process), budget)
        # The grid is a second chance here, so a process that is too large for it is not refused.
        with suppress(InputError):
            if not found.proved:
                shortest_on_grid(found, budget, upkeep=True)
            if not (found.proved or found.timeline or found.cut_short or is_exact(process)):
                _bound_by(found, made_exact(process), budget)


def _bound_by(found: Search, looser: Process, budget: Budget) -> None:
    relaxed = search(looser, budget.briefly(budget.seconds / 10))
    found.offer(Finding(None, relaxed.bound), "", binding=True)
    found.reasons, found.searched_to = relaxed.reasons, relaxed.searched_to
