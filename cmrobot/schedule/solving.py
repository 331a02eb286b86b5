"""From a process to a checked schedule."""

import math
import time
from collections.abc import Iterable

from cmrobot.basics.errors import InputError
from cmrobot.schedule.model.answers import Answer, Reason
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.result import Schedule
from cmrobot.schedule.search.answering import answer_for
from cmrobot.schedule.search.budget import USUAL_SECONDS, Budget
from cmrobot.schedule.search.chance import Dice
from cmrobot.schedule.search.what_if import cases, no_worse

MAX_RUNS = 100_000

_MOMENT = 0.01  # seconds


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
        """Each process gets an even share of the time that is left. Its share of the work follows from the options."""
        now = time.monotonic()
        budget = Budget(allowed / (1 + len(changed)), now + max(_MOMENT, (end - now) / waiting))
        return answer_for(process, budget, Dice(seed, runs, workers))

    base, others = answer(process, 1 + len(changed)), []
    for done, (label, other) in enumerate(changed):
        try:
            others.append((label, no_worse(other, answer(other, len(changed) - done), base)))
        except InputError as error:
            others.append((label, Answer(other, "unknown", reasons=(Reason("size", str(error)),))))
    return Schedule(base, tuple(others))
