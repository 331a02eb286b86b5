"""The search for a good way to take the demands: in which order, and how lots move on."""

import math
import random
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

from cmrobot.schedule.model.network import FOREVER, Process
from cmrobot.schedule.model.timeline import Timeline, lateness
from cmrobot.schedule.outer.breakdown import Breakdown, Stuck, Style
from cmrobot.schedule.outer.interleaving import interleaved
from cmrobot.schedule.outer.placing import OutOfTime
from cmrobot.schedule.outer.planner import Campaign, Policy, as_planned
from cmrobot.schedule.outer.recipes import Recipes
from cmrobot.schedule.outer.sizes import matched

_SIZINGS = 24


class Attempt(NamedTuple):
    """`score` is lateness, makespan, changes of product and chores: each counts only where those before are equal."""

    score: tuple[int, int, int, int]
    policy: Policy
    timeline: Timeline
    work: Breakdown


def best_policy(
    process: Process, bound: int, effort: int, deadline: float, most: float = math.inf, *, thorough: bool = True
) -> Attempt | None:
    """The best plan found in about `effort` placements of a step, or in at `most` so many. It may be late."""
    recipes = Recipes(as_planned(process))
    best: Attempt | None = None
    tried: set[tuple[Policy, Recipes]] = set()
    # However short the time limit, a schedule that is a moment away is better than none.
    grace = time.monotonic() + 1

    def attempt(policy: Policy, recipes: Recipes) -> None:
        nonlocal best, effort, most
        effort -= 10
        if (policy, recipes) in tried:
            return
        tried.add((policy, recipes))
        campaign = Campaign(process, recipes, policy, deadline if best else max(deadline, grace), most)
        try:
            timeline = campaign.run()
        except Stuck:
            return
        finally:
            effort -= campaign.effort
            most -= campaign.effort
        late = sum(delay for _, delay in lateness(process, timeline))
        score = (late, timeline.end, _changeovers(process, timeline), len(timeline.chores))
        if best is None or score < best.score:
            best = Attempt(score, policy, timeline, campaign.work)

    def enough() -> bool:
        return bool(best and (effort < 0 or best.score[:2] <= (0, bound)))

    try:
        for policy in takewhile(lambda _: not enough(), _first_policies(recipes)):
            attempt(policy, recipes)
        # Where yields vary, no fixed sizes would match.
        for sized in () if process.uncertain or enough() else matched(process, _SIZINGS if thorough else 1):
            other = Recipes(sized)
            for policy in islice(_first_policies(other), 2):
                attempt(policy, other)
            if enough():
                break
        recipes = best.work.recipes if best else recipes
        shuffle, count = random.Random(0), len(process.demands)
        effort = min(effort, 40 * count**2 * (10 + len(best.work.steps if best else ())) // 4)
        while effort > 0 and count > 1 and not (best and best.score[:2] <= (0, bound)):
            policy = best.policy if best else Policy(tuple(shuffle.sample(range(count), count)))
            order = list(policy.order)
            order.insert(shuffle.randrange(count), order.pop(shuffle.randrange(count)))
            attempt(replace(policy, order=tuple(order)), recipes)
    except OutOfTime:
        pass
    return best


def _first_policies(recipes: Recipes) -> Iterator[Policy]:
    process, demands = recipes.process, recipes.process.demands
    first_of = {demand.material: index for index, demand in reversed(list(enumerate(demands)))}

    def by_due(index: int) -> tuple[int, int]:
        due = demands[index].due
        return FOREVER if due is None else due, first_of[demands[index].material]

    order = tuple(sorted(range(len(demands)), key=by_due))
    styles: list[Style] = ["push"]
    if any(material.storage or material.max_hold for material in process.materials.values()):
        styles += ["pool", "pull", "drain"]
    yield Policy(order)
    upstream = {name: recipes.upstream(name) for name in first_of}
    yield from (Policy(each) for each in interleaved(process, order, upstream))
    yield from (Policy(order, style) for style in styles[1:])
    yield from (Policy(order, style, take_turns=True) for style in styles if len(demands) > 1)
    work = {name: sum(process.tasks[task].shortest for task in tasks) for name, tasks in upstream.items()}
    yield Policy(tuple(sorted(order, key=lambda index: (by_due(index)[0], -work[demands[index].material]))))


def _changeovers(process: Process, timeline: Timeline) -> int:
    last: dict[str, str] = {}
    changes = 0
    for batch in timeline.batches:
        product = process.tasks[batch.task].product
        changes += last.get(batch.equipment) != product
        last[batch.equipment] = product
    return changes
