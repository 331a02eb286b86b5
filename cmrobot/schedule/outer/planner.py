"""The outer layer: demand after demand is broken down and placed, and the plan is made again whenever chance speaks.

A plan counts on each uncertain task's longest duration and mean yield. An outcome is drawn only when its batch
begins, and is shown to the planner only when that batch ends. Whatever has begun by then stands.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from cmrobot.schedule.model.lots import Lot, Step, initial_stock
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Process, Task
from cmrobot.schedule.model.timeline import Batch, Chore, Outcome, Removal, Stay, Timeline, assemble
from cmrobot.schedule.outer.bookings import Bookings
from cmrobot.schedule.outer.breakdown import MAX_BATCHES, Breakdown, Lessons, Stuck, Style
from cmrobot.schedule.outer.placing import OutOfTime, Placer
from cmrobot.schedule.outer.recipes import Recipes

# How the nth batch of a task, counted from 0 in order of starting, turns out.
Draw = Callable[[Task, int], Outcome]


@dataclass(frozen=True)
class Policy:
    """`order` lists the demands by index. Each is finished before the next, unless they `take_turns`."""

    order: tuple[int, ...]
    style: Style = "push"
    take_turns: bool = False


def as_planned(process: Process) -> Process:
    """The process as a planner sees it, before any draw."""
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


class Campaign:
    """One pass through the demands, from the first plan to the last delivery, in at `most` so many placements."""

    def __init__(self, process: Process, recipes: Recipes, policy: Policy, deadline: float, most: float) -> None:
        self.process, self.recipes, self.policy, self.deadline = process, recipes, policy, deadline
        self.bookings = Bookings(recipes.process)
        self.stock = initial_stock(process)
        self.owed = [demand.amount for demand in process.demands]
        self.jobs: list[str] = []
        self.history: list[Step] = []
        self.deliveries: list[Removal] = []
        self.discards: list[Removal] = []
        self.effort, self.most = 0, most
        self._begun: Counter[str] = Counter()
        self._hidden: dict[Step, tuple[int, Outcome]] = {}
        self._equipment_for: dict[str, set[str]] = {}

    def run(self, draw: Draw | None = None) -> Timeline:
        """Raises Stuck if the policy leads nowhere. With no `draw`, everything goes as planned."""
        while True:
            self.work, placer = self._plan(look_ahead=draw is not None)
            news = self._next_news(placer, draw) if draw else FOREVER
            self._advance(placer, news)
            if news == FOREVER:
                return self._timeline()
            if len(self.history) > MAX_BATCHES:
                raise Stuck

    def _plan(self, *, look_ahead: bool) -> tuple[Breakdown, Placer]:
        lessons = Lessons()
        self._spoiled: list[Lot] = []
        while True:
            if time.monotonic() > self.deadline:
                raise OutOfTime
            mark, jobs = self.bookings.mark(), len(self.jobs)
            work, placer = (
                Breakdown(self.recipes, self.policy.style, lessons),
                Placer(self.bookings, lessons, self.deadline, self.most - self.effort),
            )
            try:
                self._fill(work, placer, look_ahead=look_ahead)
                work.spoiled += self._spoiled
                placer.settle(work.spare, max((step.end for step in self.history), default=0))
                return work, placer
            except Stuck as stuck:
                self.bookings.undo(mark)
                del self.jobs[jobs:]
                if not self._learn(stuck.lot, work, lessons):
                    raise
            finally:
                self.effort += placer.effort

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
        return self._spoil(lambda old: _job_of(old) == work.job, math.inf)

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
        lots = [lot for lot in self.stock if chosen(lot)]
        for lot in lots:
            self.stock.remove(lot)
            rest = lot.amount - amount
            if rest > 1000 * ROUNDING * lot.amount:
                self.stock.append(replace(lot, amount=rest))
                lot = replace(lot, amount=amount)
            self._spoiled.append(lot)
        return bool(lots)

    def _fill(self, work: Breakdown, placer: Placer, *, look_ahead: bool) -> None:
        demands, owed = self.process.demands, list(self.owed)
        by_material: dict[str, list[int]] = defaultdict(list)
        for index in sorted(self.policy.order, key=lambda index: _due(self.process, index)):
            by_material[demands[index].material].append(index)

        def deliver(material: str) -> None:
            for index in by_material[material]:
                if owed[index]:
                    owed[index] = work.deliver(demands[index], owed[index])

        def run_job(job: int, wanted: float) -> list[Step]:
            first = len(work.steps)
            work.run_job(job, self.jobs[job], wanted)
            placer.place(work.steps[first:])
            deliver(self.jobs[job])
            return work.steps[first:]

        under_way: dict[int | None, list[Lot]] = defaultdict(list)
        for lot in sorted(self.stock, key=lambda lot: lot.made):
            under_way[_job_of(lot)].append(lot)
        work.release(under_way.pop(None, []))
        for material in by_material:
            deliver(material)
        for job in sorted(job for job in under_way if job is not None):
            work.release(under_way[job])
            if any(owed[index] for index in by_material[self.jobs[job]]):
                run_job(job, 0.0)
        # Planning on past the next news would be wasted, for all that follows on the same equipment.
        news = min((step.end for step in (*self._hidden, *work.steps) if step.task.uncertain), default=FOREVER)
        deferred: set[str] = set()
        for index in self._turns(owed, deferred):
            self.jobs.append(material := demands[index].material)
            deliver(material)
            steps = run_job(len(self.jobs) - 1, owed[index]) if owed[index] else []
            if look_ahead and steps and min(step.start for step in steps) >= news:
                deferred |= {other for other in by_material if self._equipment(other) & self._equipment(material)}
                deferred.add(material)
            news = min([news, *(step.end for step in steps if step.task.uncertain)])
        for material in by_material:
            deliver(material)

    def _turns(self, owed: list[float], deferred: set[str]) -> Iterator[int]:
        demands = self.process.demands

        def wanted(index: int) -> bool:
            return bool(owed[index]) and demands[index].material not in deferred

        if self.policy.take_turns:
            while waiting := [index for index in self.policy.order if wanted(index)]:
                yield min(waiting, key=lambda i: (_due(self.process, i), -owed[i] / demands[i].amount))
        for index in self.policy.order:
            while wanted(index):
                yield index

    def _equipment(self, material: str) -> set[str]:
        if material not in self._equipment_for:
            tasks = [self.process.tasks[name] for name in self.recipes.upstream(material)]
            self._equipment_for[material] = {mode.equipment for task in tasks for mode in task.modes}
        return self._equipment_for[material]

    def _next_news(self, placer: Placer, draw: Draw) -> int:
        """Start uncertain batches in turn until one ends. No plan reads the values of `_hidden`."""
        news = min((end for end, _ in self._hidden.values()), default=FOREVER)
        for step in sorted(placer.steps, key=lambda step: (step.start, step.mode.equipment)):
            if step.task.uncertain and step.start < news:
                task = self.process.tasks[step.task.name]
                outcome = draw(task, self._begun[task.name])
                self._begun[task.name] += 1
                usual = next(mode.duration for mode in task.modes if mode.equipment == step.mode.equipment)
                end = step.start + ((outcome.variant and outcome.variant.duration) or usual)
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
                owed = self.owed[position[id(demand)]] - lot.amount
                self.owed[position[id(demand)]] = owed if owed > ROUNDING * demand.amount else 0.0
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
        self.stock = [lot for lot in merged.values() if lot.amount]
        self.bookings.cut(now, [step for step in self.history if step.end > now])

    def _timeline(self) -> Timeline:
        stays, chores = [], []
        feeds: dict[Step, list[Stay]] = defaultdict(list)
        for unit, lane in self.bookings.lanes.items():
            service = self.process.equipment[unit].service
            for slot in lane:
                if slot.kind == "cleaning" or slot.kind == "service":
                    name = service.name if service and slot.kind == "service" else slot.kind
                    chores.append(Chore(slot.kind, name, unit, slot.start, slot.end))
                for piece in slot.pieces:
                    stays.append(Stay(slot.material, unit, piece.start, piece.end, piece.amount))
                    if piece.feeds:
                        feeds[piece.feeds].append(stays[-1])
        batches = [
            Batch(s.task.name, s.mode.equipment, s.start, s.end, s.size, tuple(feeds[s]), s.outcome or Outcome())
            for s in self.history
        ]
        timeline = assemble(self.process, batches, stays, self.deliveries, self.discards, chores)
        return replace(timeline, chores=(*timeline.chores, *_disposals(self.process, timeline)))


def _due(process: Process, index: int) -> int:
    due = process.demands[index].due
    return FOREVER if due is None else due


def _job_of(lot: Lot) -> int | None:
    """The job that must see to a lot, or None if the lot can wait for anyone."""
    return lot.maker.job if lot.maker and lot.material.confined else None


def _disposals(process: Process, timeline: Timeline) -> Iterator[Chore]:
    """Waste queues for its disposal equipment, which does nothing else, in the order in which it arises."""
    waste = [(discard.time, discard.material) for discard in timeline.discards]
    for batch in timeline.batches:
        if batch.outcome.failed:
            waste += [(batch.end, flow.material) for flow in process.tasks[batch.task].outputs]
    free: dict[str, int] = defaultdict(int)
    for arises, material in sorted(waste):
        if (rule := process.materials[material].discard) and rule.equipment:
            start = max(arises, free[rule.equipment])
            free[rule.equipment] = start + rule.duration
            yield Chore("disposal", material, rule.equipment, start, start + rule.duration)
