"""From one process to all that is known of it: a checked schedule, or the reasons why there is none."""

import time
from dataclasses import replace

from cmrobot.schedule.check import certified
from cmrobot.schedule.model.answers import Answer, Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.chance import Dice, by_chance
from cmrobot.schedule.search.choosing import best_choice
from cmrobot.schedule.search.explain import explain, suspects
from cmrobot.schedule.search.progress import Search

_TO_EXPLAIN = 2.0  # seconds, which may go past the time limit


def answer_for(process: Process, budget: Budget, dice: Dice) -> Answer:
    process, found = best_choice(process, budget)
    if found.policy and process.uncertain:
        return by_chance(process, found.policy, budget, dice)
    if found.timeline:
        timeline = certified(process, found.timeline)
        return Answer(process, "optimal" if found.proved else "feasible", timeline, found.bound, found.method)
    late = time.monotonic() + min(budget.seconds, _TO_EXPLAIN)
    to_explain = replace(budget, deadline=max(budget.deadline, late))
    if found.proved:
        return Answer(process, "infeasible", reasons=tuple(found.reasons or explain(process, found, to_explain)))
    reasons = (_why_unknown(process, found, budget), *suspects(process, to_explain))
    return Answer(process, "unknown", bound=found.bound, reasons=reasons)


def _why_unknown(process: Process, found: Search, budget: Budget) -> Reason:
    bound = found.bound
    proved = f" None ends before {span(process, bound)}." if process.objective == "makespan" and bound else ""
    if found.cut_short and not budget.timed:
        advice = "Search for some minutes with --time-limit 600, or loosen the limits."
        return Reason("time_limit", f"The search gave up, and there may be no schedule at all.{proved} {advice}")
    if time.monotonic() >= budget.deadline - 0.05:
        advice = "Allow more time with --time-limit, or loosen the limits."
        return Reason("time_limit", f"The time ran out, and there may be no schedule at all.{proved} {advice}")
    limits = "" if process.uncertain else "the due times, the horizon, "
    advice = f"Loosen {limits}the hold times or the storage, or let a material be discarded."
    if process.is_lab:
        advice = "Loosen max_wait, max_open, max_out or the hours."
    return Reason("placement", f"Placing the demands one by one found no schedule, though one may exist. {advice}")
