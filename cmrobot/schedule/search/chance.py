"""Seeded Monte Carlo runs of a process whose tasks can fail or vary."""

import math
import multiprocessing
import os
import random
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Literal, NamedTuple

from cmrobot.schedule.bounds.makespan import least_makespan
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.relaxed import kindest
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.check import certified
from cmrobot.schedule.model.answers import Answer, Reason, RunSummary
from cmrobot.schedule.model.network import Process, Task
from cmrobot.schedule.model.timeline import Outcome, Timeline, lateness
from cmrobot.schedule.outer.allowance import Allowance, OutOfTime
from cmrobot.schedule.outer.breakdown import Stuck
from cmrobot.schedule.outer.plan import Policy
from cmrobot.schedule.outer.planner import Draw, Planner, as_planned
from cmrobot.schedule.outer.recipes import Recipes
from cmrobot.schedule.search.budget import Budget

_LONGEST_RUN = 5_000_000  # placements, which take some minutes


class Dice(NamedTuple):
    seed: int = 0
    runs: int = 1
    workers: int = 1


def by_chance(process: Process, policy: Policy, budget: Budget, dice: Dice) -> Answer:
    """The first run is made whatever the time, since a schedule that is late is better than none."""
    (seed, runs, workers), draw = dice, seeded(dice.seed, 0)
    timeline = play(process, policy, draw)
    others = more_runs(process, policy, seed, range(1, runs), budget.deadline - time.monotonic(), workers)
    summaries = (summarise(process, timeline), *others)
    if len(summaries) < runs:
        note = f"There was time for {len(summaries):,} of the {runs:,} runs. Raise --time-limit to have them all."
        process = replace(process, notes=(*process.notes, note))
    if timeline is None:
        message = (
            "With these draws the demands were not met: a finite stock or the storage ran out. Raise them, or try "
            "another --seed."
        )
        return Answer(process, "unknown", reasons=(Reason("chance", message),), seed=seed, runs=summaries)
    bound = hindsight_bound(process, timeline, draw)
    best = bound >= timeline.end
    return Answer(process, "optimal" if best else "feasible", timeline, bound, "placement", seed=seed, runs=summaries)


def seeded(seed: int, run: int) -> Draw:
    """A batch's luck depends only on its task and its turn, so two plants that are compared meet the same luck."""

    def draw(task: Task, number: int) -> Outcome:
        dice = random.Random(f"{seed}/{run}/{number}/{task.name}")
        failed = dice.random() < task.failure
        weights = [variant.probability for variant in task.variants]
        return Outcome(dice.choices(task.variants, weights)[0] if task.variants else None, failed)

    return draw


def play(whole: Process, policy: Policy, draw: Draw, seconds: float = math.inf) -> Timeline | None:
    """One checked run, or None if it ran out of time or into a corner, such as using up a finite stock."""
    process, _ = runnable(whole)
    planner = Planner(
        process, Recipes(as_planned(process)), policy, Allowance(_LONGEST_RUN, time.monotonic() + seconds)
    )
    try:
        return certified(whole, planner.run(draw))
    except (Stuck, OutOfTime):
        return None


def hindsight_bound(whole: Process, timeline: Timeline, draw: Draw) -> int:
    """A makespan that not even a planner who knew every draw beforehand could beat."""
    process, _ = runnable(whole)
    kind, luck = kindest(process), {}
    for name, task in process.tasks.items():
        if task.uncertain:
            best = max((variant.output for variant in task.variants), default=1.0)
            outcomes = [draw(task, number) for number in range(sum(batch.task == name for batch in timeline.batches))]
            shortest = max(mode.duration for mode in kind.tasks[name].modes)
            luck[name] = [
                (outcome.output / best, max(0, ((outcome.variant and outcome.variant.duration) or 0) - shortest))
                for outcome in outcomes
            ]
    return least_makespan(Needs(process, luck))[0]


def summarise(process: Process, timeline: Timeline | None) -> RunSummary | None:
    if timeline is None:
        return None
    failures = sum(batch.outcome.failed for batch in timeline.batches)
    return RunSummary(timeline.end, failures, len(timeline.discards), bool(lateness(process, timeline)))


def _one_run(process: Process, policy: Policy, seed: int, until: float, run: int) -> RunSummary | Literal[False] | None:
    """False if the time ran out. `until` is by the wall clock, which all processes share."""
    if time.time() >= until:
        return False
    timeline = play(process, policy, seeded(seed, run), until - time.time())
    return False if timeline is None and time.time() >= until else summarise(process, timeline)


def _follow_parent() -> None:
    """A worker would otherwise outlive a command that is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def more_runs(
    process: Process, policy: Policy, seed: int, runs: range, seconds: float, workers: int
) -> list[RunSummary | None]:
    """The runs in order, up to the first that there was no time for: later, quicker ones would be a biased sample."""
    one = partial(_one_run, process, policy, seed, time.time() + seconds)

    def in_time(results: Iterable[RunSummary | Literal[False] | None]) -> list[RunSummary | None]:
        return [result or None for result in takewhile(lambda result: result is not False, results)]

    if min(workers, len(runs)) <= 1 or seconds <= 0:
        return in_time(map(one, runs))
    # Forking a process in which a solver has started threads can hang.
    with ProcessPoolExecutor(min(workers, len(runs), 61), multiprocessing.get_context("spawn"), _follow_parent) as pool:
        try:
            return in_time(pool.map(one, runs, chunksize=min(4, max(1, len(runs) // (workers * 16)))))
        finally:
            pool.shutdown(cancel_futures=True)
