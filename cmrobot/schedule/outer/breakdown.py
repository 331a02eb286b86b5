"""Demands are broken down into batches, and each lot of material is tied to the batch that will take it."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from typing import Literal

from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Demand, Flow, Mode, Task
from cmrobot.schedule.outer.recipes import Recipes, net_gain

MAX_BATCHES = 20_000

# What becomes of a material that has limited room or time. "push" sends all of it on as soon as it is made, "pool"
# first gathers enough for a full batch, and "pull" leaves what is not needed yet. "drain" pushes, and also works off
# whatever has half filled its vessels, needed or not.
Style = Literal["push", "pool", "pull", "drain"]


class Stuck(Exception):
    """This way of placing the work has failed. `lot` is the one that could not wait for its task, if any."""

    def __init__(self, lot: "Lot | None" = None) -> None:
        self.lot = lot


@dataclass
class Lessons:
    """What earlier attempts at a plan have shown."""

    unpooled: set[str] = field(default_factory=set)  # materials whose lots must not wait for each other
    usable: dict[str, float] = field(default_factory=dict)  # how much of one lot can be taken before it spoils
    prompt: set[str] = field(default_factory=set)  # materials that must not wait in a vessel that another needs
    avoided: set[tuple[str, str]] = field(default_factory=set)  # tasks, with equipment on which they were in the way


class Breakdown:
    """Grows a list of steps, each after those that feed it, one job at a time. A job is one pass down a recipe."""

    def __init__(self, recipes: Recipes, style: Style, lessons: Lessons) -> None:
        self.recipes, self.process, self.style, self.lessons = recipes, recipes.process, style, lessons
        self.steps: list[Step] = []
        self.open: dict[str, deque[Lot]] = defaultdict(deque)
        self.delivered: list[tuple[Lot, Demand]] = []
        self.spoiled: list[Lot] = []
        self.job = 0
        self._load: dict[str, int] = defaultdict(int)
        self._making: set[str] = set()

    @property
    def spare(self) -> list[Lot]:
        return [*(lot for lots in self.open.values() for lot in lots), *self.spoiled]

    def release(self, lots: list[Lot]) -> None:
        for lot in lots:
            self.open[lot.material.name].append(lot)

    def deliver(self, demand: Demand, amount: float) -> float:
        """Hand over what is at hand, up to `amount`, and say how much is still owed."""
        material = self.process.materials[demand.material]
        lots = [Lot(material, amount)] if material.unlimited else self._take(material.name, amount)
        self.delivered += [(lot, demand) for lot in lots]
        owed = amount - sum(lot.amount for lot in lots)
        return owed if owed > ROUNDING * demand.amount else 0.0

    def run_job(self, job: int, material: str, wanted: float) -> None:
        """Make some of a material. With nothing wanted, only send on what is already under way."""
        self.job = job
        try:
            self._make(material, wanted)
            for _ in range(3) if self.style == "drain" else ():
                self._drain()
            self._clear_by_products()
        except RecursionError:
            raise Stuck from None

    def _at_hand(self, material: str) -> float:
        return sum(lot.amount for lot in self.open[material])

    def _pressing(self, material: str) -> bool:
        """Whether some of it is at hand that ought to move on."""
        limits = self.process.materials[material]
        if limits.max_hold is not None or limits.storage == ():
            return bool(self.open[material])
        return limits.confined and self.style != "pull" and any(lot.maker for lot in self.open[material])

    def _under_way(self, task: Task) -> bool:
        waiting, seen = [task], {task.name}
        while waiting:
            if (feed := self.recipes.main[waiting.pop().name]) is not None:
                if self._pressing(feed.material):
                    return True
                fresh = [maker for maker, _ in self.recipes.makers[feed.material] if maker.name not in seen]
                seen.update(maker.name for maker in fresh)
                waiting += fresh
        return False

    def _can_run(self, task: Task, size: float, depth: int = 4) -> bool:
        for flow in task.inputs:
            lack = flow.fraction * size * (1 - ROUNDING) - self._at_hand(flow.material)
            if lack > 0 and not self.process.materials[flow.material].unlimited:
                makers = self.recipes.makers[flow.material]
                if not any(not depth or self._can_run(maker, lack / out.fraction, depth - 1) for maker, out in makers):
                    return False
        return True

    def _choose(self, material: str, wanted: float) -> tuple[Task, Flow, Mode]:
        """The route that is already under way or has its inputs, on the equipment that would finish first."""
        routes = self.recipes.makers[material]
        if not routes:
            raise Stuck

        def rank(option: tuple[Task, Flow, Mode]) -> tuple[bool, bool, float, float]:
            task, flow, mode = option
            size = max(mode.min_batch, min(wanted / flow.fraction, mode.max_batch))
            return (
                len(routes) > 1 and not self._under_way(task),
                len(routes) > 1 and not self._can_run(task, size),
                self._finish(mode, wanted / flow.fraction),
                -mode.max_batch,
            )

        return min(((task, flow, mode) for task, flow in routes for mode in task.modes), key=rank)

    def _finish(self, mode: Mode, total: float) -> float:
        return self._load[mode.equipment] + mode.duration * _count(total, mode)

    def _make(self, material: str, wanted: float) -> None:
        if material in self._making or not (wanted or self.recipes.makers[material]):
            if wanted:
                raise Stuck
            return
        self._making.add(material)
        task, output, mode = self._choose(material, wanted)
        total = wanted / net_gain(task, output)
        size = min(mode.max_batch, max(mode.min_batch, total / _count(total, mode))) if wanted else 0.0
        feed = self.recipes.main[task.name]
        if feed is None or not self.process.materials[feed.material].confined:
            if wanted:
                self._add(task, size)
            elif feed is not None:
                self._make(feed.material, 0.0)
        else:
            self._gather(feed, size, mode)
            before = len(self.steps)
            if self._pressing(feed.material):
                self._send_on(task, feed)
            if wanted and len(self.steps) == before:
                self._add(task, max(mode.min_batch, min(size, self._at_hand(feed.material) / feed.fraction)))
        self._making.remove(material)

    def _gather(self, feed: Flow, size: float, mode: Mode) -> None:
        """Get enough of a confined input for one batch: as much as one upstream batch gives, or a pool of several."""
        name, full = feed.material, size * feed.fraction
        material, makers = self.process.materials[name], self.recipes.makers[name]
        if any(self._under_way(maker) for maker, _ in makers):
            self._make(name, 0.0)
        if not size:
            return
        least = max(mode.min_batch * feed.fraction, 1000 * ROUNDING * full)
        full = max(least, min(full, self.process.room(material) or math.inf))
        if self.style in ("pool", "pull") and material.storage != () and makers and name not in self.lessons.unpooled:
            least = full
        while (have := self._at_hand(name)) < least * (1 - ROUNDING):
            self._make(name, full - have)

    def _send_on(self, task: Task, feed: Flow) -> None:
        """Put all that is at hand of an input through a task, in even batches."""
        lots, material = self.open[feed.material], self.process.materials[feed.material]
        apart = material.storage == () or feed.material in self.lessons.unpooled
        least = min(mode.min_batch for mode in task.modes) * (1 - ROUNDING)
        # A task that gives back some of its own input would otherwise go on for ever.
        while lots and not (lots[0].maker and lots[0].maker.task is task):
            total = lots[0].amount / feed.fraction
            if not apart or total < least:
                total = self._at_hand(feed.material) / feed.fraction
            modes = [mode for mode in task.modes if mode.min_batch * (1 - ROUNDING) <= total]
            if not modes:
                return
            mode = min(modes, key=lambda mode: (self._finish(mode, total), -mode.max_batch))
            size = total / _count(total, mode)
            self._add(task, size if size >= mode.min_batch else max(mode.min_batch, min(total, mode.max_batch)))

    def _drain(self) -> None:
        for name, material in self.process.materials.items():
            if self.process.takers[name] and self._at_hand(name) > self.process.room(material) / 2:
                self._send_on(*self.process.takers[name][0])

    def _clear_by_products(self) -> None:
        for _ in self.recipes.sinks:
            before = len(self.steps)
            for task, flow in self.recipes.sinks:
                if self._pressing(flow.material):
                    self._send_on(task, flow)
            if len(self.steps) == before:
                return

    def _add(self, task: Task, size: float) -> None:
        modes = tuple(mode for mode in task.modes if mode.admits(size))
        if not modes or len(self.steps) >= MAX_BATCHES:
            raise Stuck
        step = Step(task, size, modes, self.job, min(modes, key=lambda mode: self._finish(mode, size)))
        for flow in sorted(task.inputs, key=lambda flow: flow is not self.recipes.main[task.name]):
            material, amount = self.process.materials[flow.material], flow.fraction * size
            if material.unlimited:
                lots = [Lot(material, amount)] if flow.throughout and material.storage is not None else []
            else:
                while (lack := amount - self._at_hand(material.name)) > ROUNDING * amount:
                    self._make(material.name, lack)
                lots = self._take(material.name, amount)
            for lot in lots:
                lot.taker, lot.throughout = step, flow.throughout and material.storage is not None
            step.takes += lots
        self.steps.append(step)
        self._load[step.mode.equipment] += step.mode.duration
        for flow in task.outputs:
            material, amount = self.process.materials[flow.material], flow.fraction * size
            usable = min(amount, self.lessons.usable.get(material.name, FOREVER))
            if not material.unlimited:
                self.open[material.name].append(Lot(material, usable, step, flow.after))
            if amount - usable > ROUNDING * amount:
                self.spoiled.append(Lot(material, amount - usable, step, flow.after))

    def _take(self, material: str, amount: float) -> list[Lot]:
        """Oldest first."""
        lots, taken, dust = self.open[material], [], ROUNDING * amount
        while lots and amount > dust:
            if lots[0].amount > amount + dust:
                taken.append(replace(lots[0], amount=amount))
                lots[0] = replace(lots[0], amount=lots[0].amount - amount)
            else:
                taken.append(replace(lots.popleft()))
            amount -= taken[-1].amount
        return taken


def _count(total: float, mode: Mode) -> int:
    return max(1, math.ceil(total / mode.max_batch * (1 - ROUNDING)))
