"""The search for a good way to take the demands: in which order, and how lots move on."""

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline, lateness
from cmrobot.schedule.outer.allowance import Allowance, OutOfTime
from cmrobot.schedule.outer.breakdown import Stuck, Style
from cmrobot.schedule.outer.dedication import dedicated
from cmrobot.schedule.outer.interleaving import interleaved
from cmrobot.schedule.outer.plan import Policy
from cmrobot.schedule.outer.planner import Planner, as_planned
from cmrobot.schedule.outer.recipes import Recipes
from cmrobot.schedule.outer.sizes import matched

_SIZINGS = 24

# The first policy is the plainest, and stands chance best. A plan must beat it by this share to be more than luck.
_LUCK = 0.02


class Attempt(NamedTuple):
    """`score` is lateness, makespan, changes of product and chores: each counts only where those before are equal."""

    score: tuple[int, int, int, int]
    policy: Policy
    timeline: Timeline
    planner: Planner


def best_policy(
    process: Process, bound: int, effort: int, allowance: Allowance, *, thorough: bool = True
) -> Attempt | None:
    """The best plan found in about `effort` placements of a step. It may be late."""
    trials, recipes = _Trials(process, bound, effort, allowance), Recipes(as_planned(process))
    with suppress(OutOfTime):
        for policy in takewhile(lambda _: not trials.enough, _first_policies(recipes)):
            trials.attempt(policy, recipes)
        # Where yields vary, no fixed sizes would match.
        for sized in () if process.uncertain or trials.enough else matched(process, _SIZINGS if thorough else 1):
            other = Recipes(sized)
            for policy in islice(_first_policies(other), 2):
                trials.attempt(policy, other)
            if trials.enough:
                break
        trials.reorder(recipes)
        if (best := trials.best) and not process.uncertain and (apart := dedicated(best.planner.recipes.process)):
            other = Recipes(apart)
            for policy in (best.policy, _narrowest_first(best.policy, other)):
                trials.attempt(policy, other)
    return trials.best


class _Trials:
    def __init__(self, process: Process, bound: int, effort: int, allowance: Allowance) -> None:
        self.process, self.bound, self.effort, self.allowance = process, bound, effort, allowance
        self.best: Attempt | None = None
        self._tried: set[tuple[Policy, Recipes]] = set()

    @property
    def enough(self) -> bool:
        return bool(self.best and (self.allowance.used > self.effort or self.best.score[:2] <= (0, self.bound)))

    def attempt(self, policy: Policy, recipes: Recipes) -> None:
        self.effort -= 10
        if (policy, recipes) in self._tried:
            return
        self._tried.add((policy, recipes))
        planner = Planner(self.process, recipes, policy, self.allowance)
        with suppress(Stuck):
            timeline = planner.run()
            late = sum(delay for _, delay in lateness(self.process, timeline))
            score = (late, timeline.end, _changeovers(self.process, timeline), len(timeline.chores))
            handicap = math.ceil(timeline.end * _LUCK) if self.process.uncertain else 0
            if self.best is None or (late, timeline.end + handicap, *score[2:]) < self.best.score:
                self.best, self.allowance.sure = Attempt(score, policy, timeline, planner), 0

    def reorder(self, recipes: Recipes) -> None:
        """Move one demand at a time to another place in the order."""
        dice, count = random.Random(0), len(self.process.demands)
        steps = len(self.best.timeline.batches) if self.best else 0
        self.effort = min(self.effort, self.allowance.used + 10 * count**2 * (10 + steps))
        while count > 1 and self.allowance.used < self.effort and not self.enough:
            policy = self.best.policy if self.best else Policy(tuple(dice.sample(range(count), count)))
            order = list(policy.order)
            order.insert(dice.randrange(count), order.pop(dice.randrange(count)))
            self.attempt(replace(policy, order=tuple(order)), self.best.planner.recipes if self.best else recipes)


def _first_policies(recipes: Recipes) -> Iterator[Policy]:
    process, demands = recipes.process, recipes.process.demands
    first_of = {demand.material: index for index, demand in reversed(list(enumerate(demands)))}

    def by_due(index: int) -> tuple[int, int]:
        return demands[index].latest, first_of[demands[index].material]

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


def _narrowest_first(policy: Policy, recipes: Recipes) -> Policy:
    """A demand that has more equipment can then fill what the others leave of theirs."""
    widths = [len(recipes.equipment(demand.material)) for demand in recipes.process.demands]
    return replace(policy, order=tuple(sorted(policy.order, key=widths.__getitem__)))


def _changeovers(process: Process, timeline: Timeline) -> int:
    last: dict[str, str] = {}
    changes = 0
    for batch in timeline.batches:
        product = process.tasks[batch.task].product
        changes += last.get(batch.equipment) != product
        last[batch.equipment] = product
    return changes
