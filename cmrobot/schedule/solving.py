"""From a process to a checked schedule."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace

from cmrobot.basics.errors import InputError
from cmrobot.schedule.check import certified, violations
from cmrobot.schedule.model.answers import Answer, Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.usage import value_of
from cmrobot.schedule.outer.planner import Policy
from cmrobot.schedule.result import Schedule
from cmrobot.schedule.search import chance
from cmrobot.schedule.search.explain import explain, suspects
from cmrobot.schedule.search.methods import USUAL_SECONDS, Search, search
from cmrobot.schedule.search.what_if import cases

MAX_RUNS = 100_000

# In seconds. An answer a little late is better than none, so these may go past the time limit.
_MOMENT = 0.01
_TO_EXPLAIN = 2.0
_ONE_RUN = 10.0


def solve_process(
    process: Process,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    runs: int = 1,
    workers: int = 1,
    what_if: Iterable[str] = (),
) -> Schedule:
    """Schedule a process. One that cannot be scheduled is a status of the result, not an exception.

    `time_limit` is in seconds, and is for the whole call, roughly. Without it the searches are limited by work and not
    by the clock, so a busy machine gives the same answer, and every Monte Carlo run is made however long that takes.

    Where tasks can fail or vary, the schedule is the first of `runs` Monte Carlo runs drawn from `seed`. With `workers`
    above 1 they run in new processes, so a script needs its `if __name__ == "__main__"`. Each of `what_if` is a change
    to compare, such as "tank1" (one more), "operators+2" or "tank1=500".
    """
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"The time limit is {time_limit}. Give a number of seconds above zero.")
    if not 1 <= runs <= MAX_RUNS or workers < 1:
        raise InputError(f"Ask for from 1 to {MAX_RUNS:,} runs, and at least 1 worker.")
    if runs > 1 and not process.uncertain:
        raise InputError(f"{process.name}: no task has a failure or variants, so every run is the same. Ask for one.")
    changed = cases(process, [what_if] if isinstance(what_if, str) else what_if)
    allowed = min(time_limit or USUAL_SECONDS, 1e8)
    end = time.monotonic() + allowed if time_limit else math.inf

    def answer(process: Process, waiting: int) -> Answer:
        """Each process gets an even share of the time that is left."""
        seconds = max(_MOMENT, (end - time.monotonic()) / waiting)
        deadline = time.monotonic() + seconds
        # The effort that is counted follows from the options alone, so that it is the same every time.
        found = search(process, seconds, nominal=allowed / (1 + len(changed)))
        if found.policy and process.uncertain:
            return _by_chance(process, found.policy, seed, runs, workers, deadline)
        if found.timeline:
            timeline = certified(process, found.timeline)
            return Answer(process, "optimal" if found.proved else "feasible", timeline, found.bound, found.method)
        to_explain = max(deadline, time.monotonic() + min(seconds, _TO_EXPLAIN))
        if found.proved:
            return Answer(process, "infeasible", reasons=tuple(found.reasons or explain(process, found, to_explain)))
        reasons = (_why_unknown(process, found, deadline), *suspects(process, to_explain))
        return Answer(process, "unknown", bound=found.bound, reasons=reasons)

    base, others = answer(process, 1 + len(changed)), []
    for done, (label, other) in enumerate(changed):
        try:
            others.append((label, _no_worse(answer(other, len(changed) - done), base)))
        except InputError as error:
            others.append((label, Answer(other, "unknown", reasons=(Reason("size", str(error)),))))
    return Schedule(base, tuple(others))


def _no_worse(case: Answer, base: Answer) -> Answer:
    """A change that still allows the first schedule must not look harmful because its own search was less lucky."""
    process, known = case.process, base.timeline
    if known is None or process.uncertain or case.status in ("optimal", "infeasible") or violations(process, known):
        return case
    if process.objective == "value":
        better = case.timeline is None or value_of(process, known) > value_of(process, case.timeline)
        return case._replace(status="feasible", timeline=known, method=base.method, reasons=()) if better else case
    if case.timeline and case.timeline.end <= known.end:
        return case
    bound = case.bound if case.bound <= known.end else 0
    return Answer(process, "optimal" if bound == known.end else "feasible", known, bound, base.method)


def _why_unknown(process: Process, found: Search, deadline: float) -> Reason:
    bound = found.bound
    proved = f" None ends before {span(process, bound)}." if process.objective == "makespan" and bound else ""
    if found.cut_short and deadline == math.inf:
        advice = "Search for some minutes with --time-limit 600, or loosen the limits."
        return Reason("time_limit", f"The search gave up, and there may be no schedule at all.{proved} {advice}")
    if time.monotonic() >= deadline - 0.05:
        advice = "Allow more time with --time-limit, or loosen the limits."
        return Reason("time_limit", f"The time ran out, and there may be no schedule at all.{proved} {advice}")
    limits = "" if process.uncertain else "the due times, the horizon, "
    return Reason(
        "placement",
        "Placing the demands one by one found no schedule, though one may exist. Loosen "
        f"{limits}the hold times or the storage, or let a material be discarded.",
    )


def _by_chance(process: Process, policy: Policy, seed: int, runs: int, workers: int, deadline: float) -> Answer:
    draw = chance.seeded(seed, 0)
    timeline = chance.play(process, policy, draw, max(deadline - time.monotonic(), _ONE_RUN))
    summaries = (
        chance.summarise(process, timeline),
        *chance.more_runs(process, policy, seed, range(1, runs), deadline - time.monotonic(), workers),
    )
    if len(summaries) < runs:
        note = f"There was time for {len(summaries):,} of the {runs:,} runs. Raise --time-limit to have them all."
        process = replace(process, notes=(*process.notes, note))
    if timeline is None:
        message = (
            "With these draws the demands were not met: a finite stock, the storage or the time limit ran out. Raise "
            "them, or try another --seed."
        )
        return Answer(process, "unknown", reasons=(Reason("chance", message),), seed=seed, runs=summaries)
    bound = chance.hindsight_bound(process, timeline, draw)
    best = bound >= timeline.end
    return Answer(process, "optimal" if best else "feasible", timeline, bound, "placement", seed=seed, runs=summaries)
