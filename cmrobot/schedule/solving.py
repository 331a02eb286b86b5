"""From a process to a checked schedule."""

import time
from collections.abc import Iterable

from cmrobot.basics.errors import InputError
from cmrobot.schedule import chance
from cmrobot.schedule.check import certified
from cmrobot.schedule.explain import explain
from cmrobot.schedule.network import Process
from cmrobot.schedule.outer import Policy
from cmrobot.schedule.result import Schedule
from cmrobot.schedule.search import search
from cmrobot.schedule.timeline import Answer, Reason
from cmrobot.schedule.whatif import cases

MAX_RUNS = 100_000


def solve_process(
    process: Process,
    *,
    time_limit: float = 60.0,
    seed: int = 0,
    runs: int = 1,
    workers: int = 1,
    what_if: Iterable[str] = (),
) -> Schedule:
    """Schedule a process. One that cannot be scheduled is a status of the result, not an exception.

    `time_limit` is in seconds, and holds for each search and each run by itself. Where tasks can fail or vary, the
    schedule is the first of `runs` Monte Carlo runs drawn from `seed`. With `workers` above 1 they run in new
    processes, so a script needs its `if __name__ == "__main__"`. Each of `what_if` is a change to compare, such as
    "tank1" (one more), "operators+2" or "tank1=500".
    """
    if not time_limit > 0:
        raise InputError(f"The time limit is {time_limit}. Give a number of seconds above zero.")
    if not 1 <= runs <= MAX_RUNS or workers < 1:
        raise InputError(f"Ask for from 1 to {MAX_RUNS:,} runs, and at least 1 worker.")
    if runs > 1 and not process.uncertain:
        raise InputError(f"{process.name}: no task has a failure or variants, so every run is the same. Ask for one.")
    changed = cases(process, [what_if] if isinstance(what_if, str) else what_if)
    seconds = min(time_limit, 1e8)

    def answer(process: Process) -> Answer:
        deadline = time.monotonic() + seconds
        found = search(process, seconds)
        if found.policy and process.uncertain:
            return _by_chance(process, found.policy, seed, runs, workers, seconds)
        if found.timeline:
            timeline = certified(process, found.timeline)
            return Answer(process, "optimal" if found.proved else "feasible", timeline, found.bound, found.method)
        if found.proved:
            return Answer(process, "infeasible", reasons=tuple(found.reasons or explain(process, found, deadline)))
        return Answer(process, "unknown", bound=found.bound, reasons=(_why_unknown(process, deadline),))

    def tolerant(process: Process) -> Answer:
        try:
            return answer(process)
        except InputError as error:
            return Answer(process, "unknown", reasons=(Reason("size", str(error)),))

    return Schedule(answer(process), tuple((label, tolerant(other)) for label, other in changed))


def _why_unknown(process: Process, deadline: float) -> Reason:
    if time.monotonic() >= deadline - 0.05:
        return Reason("time_limit", "No schedule was found within the time limit. Allow more time with --time-limit.")
    limits = "" if process.uncertain else "the due times, the horizon, "
    return Reason(
        "placement",
        "Placing the demands one by one found no schedule, though one may exist. Loosen "
        f"{limits}the hold times or the storage, or let a material be discarded.",
    )


def _by_chance(process: Process, policy: Policy, seed: int, runs: int, workers: int, seconds: float) -> Answer:
    draw = chance.seeded(seed, 0)
    timeline = chance.play(process, policy, draw, seconds)
    summaries = (
        chance.summarise(process, timeline),
        *chance.more_runs(process, policy, seed, range(1, runs), seconds, workers),
    )
    if timeline is None:
        message = (
            "With these draws the demands were not met: a finite stock, the storage or the time limit ran out. Raise "
            "them, or try another --seed."
        )
        return Answer(process, "unknown", reasons=(Reason("chance", message),), seed=seed, runs=summaries)
    bound = chance.hindsight_bound(process, timeline, draw)
    best = bound >= timeline.end
    return Answer(process, "optimal" if best else "feasible", timeline, bound, "placement", seed=seed, runs=summaries)
