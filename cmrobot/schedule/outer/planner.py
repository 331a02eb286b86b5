"""The outer layer: demand after demand is broken down and placed, and the plan is made again whenever chance speaks.

A plan counts on each uncertain task's longest duration and mean yield. An outcome is drawn only when its batch
begins, and is shown to the planner only when that batch ends. Whatever has begun by then stands.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

from cmrobot.schedule.model.layout import Layout
from cmrobot.schedule.model.lots import Lot, Step, initial_stock
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Process, Task
from cmrobot.schedule.model.timeline import Outcome, Removal, Stay, Timeline, assemble
from cmrobot.schedule.outer.allowance import Allowance
from cmrobot.schedule.outer.bookings import Bookings
from cmrobot.schedule.outer.breakdown import MAX_BATCHES, Breakdown, Lessons, Stuck
from cmrobot.schedule.outer.layouts import placed_layout
from cmrobot.schedule.outer.placing import Placer
from cmrobot.schedule.outer.plan import Plan, Policy, Situation, job_of
from cmrobot.schedule.outer.recipes import Recipes

# How the nth batch of a task, counted from 0 in order of starting, turns out.
Draw = Callable[[Task, int], Outcome]


class Planner:
    """One pass through the demands, from the first plan to the last delivery."""

    def __init__(self, process: Process, recipes: Recipes, policy: Policy, allowance: Allowance) -> None:
        self.process, self.recipes, self.policy, self.allowance = process, recipes, policy, allowance
        self.bookings = Bookings(process)
        self.situation = Situation(self.bookings, initial_stock(process), [each.amount for each in process.demands])
        self.history: list[Step] = []
        self.deliveries: list[Removal] = []
        self.discards: list[Removal] = []
        self._begun: Counter[str] = Counter()
        self._hidden: dict[Step, tuple[int, Outcome]] = {}

    def run(self, draw: Draw | None = None) -> Timeline:
        """Raises Stuck if the policy leads nowhere. With no `draw`, everything goes as planned."""
        while True:
            self.work, self.placer = self._plan(by_chance=draw is not None)
            news = self._next_news(self.placer, draw) if draw else FOREVER
            self._advance(self.placer, news)
            if news == FOREVER:
                self.bookings.drop_last_chores()
                return self._timeline()
            if len(self.history) > MAX_BATCHES:
                raise Stuck

    def _plan(self, *, by_chance: bool) -> tuple[Breakdown, Placer]:
        lessons, situation = Lessons(), self.situation
        self._spoiled: list[Lot] = []
        situation.undecided = list(self._hidden)
        while True:
            mark, jobs = self.bookings.mark(), len(situation.jobs)
            work = Breakdown(self.recipes, self.policy.style, lessons)
            placer = Placer(self.bookings, lessons, self.allowance)
            try:
                Plan(situation, work, placer, self.policy).make(by_chance=by_chance)
                work.spoiled += self._spoiled
                placer.settle(work.spare, max((step.end for step in self.history), default=0))
                return work, placer
            except Stuck as stuck:
                self.bookings.undo(mark)
                del situation.jobs[jobs:]
                if not self._learn(stuck.lot, work, lessons):
                    raise
                self.allowance.spend()

    def _learn(self, lot: Lot | None, work: Breakdown, lessons: Lessons) -> bool:
        """Make the next attempt differ: pool less, give up some material, or keep out of the way."""
        if lot and lot.taker:
            name, may_discard = lot.material.name, bool(lot.material.discard) or self.process.uncertain
            if name not in lessons.unpooled and sum(other.material is lot.material for other in lot.taker.takes) > 1:
                lessons.unpooled.add(name)
                return True
            if may_discard and (lot.maker is None or lot.maker.begun) and not lot.material.unlimited:
                return self._spoil(lambda old: (old.maker, old.material) == (lot.maker, lot.material), lot.amount)
            earlier = work.steps[: work.steps.index(lot.taker)]
            kept = sum(o.amount for s in earlier for o in s.takes if (o.maker, o.material) == (lot.maker, lot.material))
            if may_discard and 0 < kept < lessons.usable.get(name, math.inf) * (1 - ROUNDING):
                lessons.usable[name] = kept
                return True
            if self._make_way(lot, lessons):
                return True
        return self._spoil(lambda old: job_of(old) == work.job, math.inf)

    def _make_way(self, lot: Lot, lessons: Lessons) -> bool:
        vessels, materials = set(lot.material.storage or ()), self.process.materials.values()
        rivals = {other.name for other in materials if other is not lot.material and vessels & set(other.storage or ())}
        if rivals - lessons.prompt:
            lessons.prompt |= rivals
            return True
        for step in (lot.taker, lot.maker):
            if step and len(step.modes) > 1 and all(task != step.task.name for task, _ in lessons.avoided):
                lessons.avoided.add((step.task.name, step.mode.equipment))
                return True
        return False

    def _spoil(self, chosen: Callable[[Lot], bool], amount: float) -> bool:
        lots = [lot for lot in self.situation.stock if chosen(lot)]
        for lot in lots:
            self.situation.stock.remove(lot)
            rest = lot.amount - amount
            if rest > 1000 * ROUNDING * lot.amount:
                self.situation.stock.append(replace(lot, amount=rest))
                lot = replace(lot, amount=amount)
            self._spoiled.append(lot)
        return bool(lots)

    def _next_news(self, placer: Placer, draw: Draw) -> int:
        """Start uncertain batches in turn until one ends. No plan reads the values of `_hidden`."""
        news = min((end for end, _ in self._hidden.values()), default=FOREVER)
        for step in sorted(placer.steps, key=lambda step: (step.start, step.mode.equipment)):
            if step.task.uncertain and step.start < news:
                task = self.process.tasks[step.task.name]
                outcome = draw(task, self._begun[task.name])
                self._begun[task.name] += 1
                usual = self.process.mode(task.name, step.mode.equipment).duration
                end = step.start + ((outcome.variant and outcome.variant.duration) or usual)
                self.situation.gambles[step.job] = step
                self._hidden[step], news = (end, outcome), min(news, end)
        return news

    def _advance(self, placer: Placer, now: int) -> None:
        """Follow the plan until `now`. What it has not used by then is stock for the next one."""
        work, before = self.work, self.bookings.now
        for step in placer.steps:
            if step.start < now:
                step.begun = True
                self.history.append(step)
        left = [lot for step in placer.steps if not step.begun for lot in step.takes]
        position = {id(demand): index for index, demand in enumerate(self.process.demands)}
        for lot, demand in work.delivered:
            if (made := max(lot.made, before)) < now:
                self.deliveries.append(Removal(demand.material, made, lot.amount))
                owed = self.situation.owed[position[id(demand)]] - lot.amount
                self.situation.owed[position[id(demand)]] = owed if owed > ROUNDING * demand.amount else 0.0
            else:
                left.append(lot)
        gone = {lot: at for lot, at in placer.discarded if at < now}
        self.discards += [Removal(lot.material.name, at, lot.amount) for lot, at in gone.items()]
        left += [lot for lot in work.spare if lot not in gone]
        if now == FOREVER:
            return
        merged: dict[tuple[Step | None, str], Lot] = {}
        for lot in left:
            if (lot.maker is None or lot.maker.begun) and not lot.material.unlimited:
                fresh = Lot(lot.material, 0.0, lot.maker, lot.after)
                merged.setdefault((lot.maker, lot.material.name), fresh).amount += lot.amount
        for step in [step for step, (end, _) in self._hidden.items() if end == now]:
            step.end, step.outcome = self._hidden.pop(step)
            for flow in self.process.tasks[step.task.name].outputs:
                if (step, flow.material) in merged:
                    merged[step, flow.material].amount = flow.fraction * step.size * step.outcome.output
        self.situation.stock = [lot for lot in merged.values() if lot.amount]
        self.bookings.cut(now, [step for step in self.history if step.end > now])

    def _timeline(self) -> Timeline:
        stays = []
        feeds: dict[Step, list[Stay]] = defaultdict(list)
        for unit, lane in self.bookings.lanes.items():
            for piece in (piece for slot in lane for piece in slot.pieces):
                stays.append(Stay(piece.lot.material.name, unit, piece.start, piece.end, piece.amount))
                if piece.feeds:
                    feeds[piece.feeds].append(stays[-1])
        batches = (step.batch(feeds[step]) for step in self.history)
        return assemble(self.process, batches, stays, self.deliveries, self.discards, self.bookings.chores())

    def layout(self) -> Layout:
        """Of a run in which everything went as planned."""
        return placed_layout(self.process, self.work, self.bookings, {lot for lot, _ in self.placer.discarded})


def as_planned(process: Process) -> Process:
    """The process as a planner sees it, before any draw: each task at its longest, and with its mean yield."""
    tasks = dict(process.tasks)
    for name, task in tasks.items():
        if task.variants:
            mean = sum(variant.probability * variant.output for variant in task.variants)
            tasks[name] = replace(
                task,
                modes=tuple(
                    replace(m, duration=max(v.duration or m.duration for v in task.variants)) for m in task.modes
                ),
                outputs=tuple(replace(flow, fraction=flow.fraction * mean) for flow in task.outputs),
            )
    return replace(process, tasks=tasks)
