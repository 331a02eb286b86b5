"""The diary of every piece of equipment and every resource. Work goes into any gap, and can be taken out again."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from typing import Any, Literal, NamedTuple

from cmrobot.schedule.model.lots import Step
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Equipment, Material, Mode, Process, Use


class Piece(NamedTuple):
    """Part of what a vessel holds. It `feeds` a running step, or else it waits."""

    start: int
    end: int
    amount: float
    feeds: Step | None = None


class Slot(NamedTuple):
    """A stretch of one piece of equipment's time. A stay is all the overlapping pieces of one material."""

    start: int
    end: int
    kind: Literal["task", "stay", "cleaning", "service"]
    product: str = ""
    step: Step | None = None
    material: str = ""
    pieces: tuple[Piece, ...] = ()

    @property
    def wear(self) -> float:
        return self.step.task.wear + self.step.task.wear_per_unit * self.step.size if self.step else 0.0


def _end(slot: Slot) -> int:
    return slot.end


class Bookings:
    def __init__(self, process: Process) -> None:
        self.process = process
        self.now = 0
        self.lanes: dict[str, list[Slot]] = {name: [] for name in process.equipment}
        # For each resource, the times at which its load changes and the load from each.
        self.loads = {name: ([0], [0.0]) for name in process.resources}
        # Each entry restores one slice of one list.
        self._undo: list[tuple[list[Any], int, int, list[Any]]] = []

    def mark(self) -> int:
        return len(self._undo)

    def undo(self, mark: int) -> None:
        while len(self._undo) > mark:
            items, start, end, old = self._undo.pop()
            items[start:end] = old

    def _splice(self, items: list[Any], start: int, end: int, new: list[Any]) -> None:
        self._undo.append((items, start, start + len(new), items[start:end]))
        items[start:end] = new

    def crowded_until(self, resource: str, amount: float, start: int, end: int) -> int | None:
        """The end of the last stretch within [start, end) that has no room for `amount` more."""
        times, loads = self.loads[resource]
        limit = self.process.resources[resource] * (1 + ROUNDING) - amount
        index = bisect_right(times, end - 1) - 1
        while index >= 0 and start < end:
            if loads[index] > limit:
                return times[index + 1] if index + 1 < len(times) else FOREVER
            if times[index] <= start:
                break
            index -= 1
        return None

    def draw(self, resource: str, amount: float, start: int, end: int) -> None:
        times, loads = self.loads[resource]
        for time in (start, end):
            index = bisect_right(times, time)
            if times[index - 1] != time:
                self._splice(times, index, index, [time])
                self._splice(loads, index, index, [loads[index - 1]])
        first, last = bisect_right(times, start) - 1, bisect_right(times, end) - 1
        self._splice(loads, first, last, [load + amount for load in loads[first:last]])

    def _staffed(self, uses: tuple[Use, ...], duration: int, start: int) -> int:
        """The first start, from `start` on, at which the resources are free."""
        while start < FOREVER:
            for use in uses:
                if until := self.crowded_until(use.resource, use.amount, *use.span(start, start + duration)):
                    start = until if until >= FOREVER else until - use.start
                    break
            else:
                break
        return start

    def opening(self, step: Step, mode: Mode, ready: int, early: Collection[str] = ()) -> list[Slot] | None:
        """The first place for a step from `ready` on: any upkeep that is due or wanted `early`, then its own slot."""
        lane = self.lanes.get(mode.equipment, [])
        for index in range(bisect_right(lane, ready, key=_end), len(lane) + 1):
            closes = lane[index].start if index < len(lane) else FOREVER
            start = max(ready, lane[index - 1].end if index else 0)
            while start + mode.duration <= closes:
                start = self._staffed(mode.uses, mode.duration, start)
                slot = Slot(start, start + mode.duration, "task", step.task.product, step)
                if slot.end > closes:
                    break
                chores = self._upkeep(mode.equipment, index, slot, early)
                if chores and chores[-1].end > start:
                    start = chores[-1].end
                elif self._leaves_the_rest_valid(mode.equipment, index, index, [*chores, slot]):
                    return [*chores, slot]
                else:
                    break
        return None

    def book(self, mode: Mode, slots: list[Slot]) -> None:
        for use in mode.uses:
            self.draw(use.resource, use.amount, *use.span(slots[-1].start, slots[-1].end))
        if mode.equipment:
            index = bisect_right(self.lanes[mode.equipment], slots[0].start, key=_end)
            self._insert(mode.equipment, index, index, slots)

    def _insert(self, unit: str, first: int, last: int, slots: list[Slot]) -> None:
        self._splice(self.lanes[unit], first, last, slots)
        self._staff_upkeep(unit, slots)

    def _staff_upkeep(self, unit: str, slots: Iterable[Slot]) -> None:
        equipment = self.process.equipment[unit]
        for slot in slots:
            rule = equipment.cleaning if slot.kind == "cleaning" else equipment.service
            for use in rule.uses if rule and slot.kind in ("cleaning", "service") else ():
                self.draw(use.resource, use.amount, slot.start, slot.end)

    def _upkeep(self, unit: str, index: int, slot: Slot, early: Collection[str] = ()) -> list[Slot]:
        """The chores due before a slot, as late as possible. If they end after it starts, it must wait."""
        equipment = self.process.equipment.get(unit)
        if equipment is None or not (equipment.cleaning or equipment.service):
            return []
        lane = self.lanes[unit]
        due = _Wear(equipment, lane, index).due(slot, early)
        rules = [
            (kind, rule) for kind in due if (rule := equipment.service if kind == "service" else equipment.cleaning)
        ]
        total = sum(rule.duration for _, rule in rules)
        opens = max(self.now, lane[index - 1].end if index else 0)
        if equipment.cleaning and equipment.cleaning.after_idle is not None:
            opens = max(opens, slot.start - equipment.cleaning.after_idle - total)
        chores: list[Slot] = []
        for time in (max(opens, slot.start - total), opens):
            chores = []
            for kind, rule in rules:
                start = self._staffed(rule.uses, rule.duration, time)
                time = start + rule.duration
                chores.append(Slot(start, time, kind))
            if time <= slot.start:
                break
        return chores

    def _leaves_the_rest_valid(self, unit: str, first: int, last: int, slots: list[Slot]) -> bool:
        equipment = self.process.equipment.get(unit)
        if equipment is None or not (equipment.cleaning or equipment.service):
            return True
        wear = _Wear(equipment, self.lanes[unit], first)
        for slot in (*slots, *self.lanes[unit][last:]):
            if wear.due(slot):
                return False
            wear.add(slot)
        return True

    def between(self, vessel: str, start: int, end: int) -> Iterator[Slot]:
        lane = self.lanes[vessel]
        for index in range(bisect_right(lane, start, key=_end), len(lane)):
            if lane[index].start >= end:
                return
            yield lane[index]

    def room(self, vessel: str, material: str, start: int, end: int) -> float:
        """How much more of a material the vessel can hold for the whole of [start, end)."""
        changes: list[tuple[int, float]] = []
        for slot in self.between(vessel, start, end):
            if slot.material != material:
                return 0.0
            for piece in slot.pieces:
                if piece.start < end and piece.end > start:
                    changes += [(piece.start, piece.amount), (piece.end, -piece.amount)]
        level = peak = 0.0
        for _, change in sorted(changes):
            level += change
            peak = max(peak, level)
        return self.process.equipment[vessel].capacity - peak

    def store(self, vessel: str, material: Material, piece: Piece) -> bool:
        """Book a piece into a vessel, if it has the room and can be clean in time."""
        dust = ROUNDING * self.process.equipment[vessel].capacity
        room = self.room(vessel, material.name, piece.start, piece.end)
        if room <= 0 or piece.amount > room + dust:
            return False
        joined = list(self.between(vessel, piece.start, piece.end))
        first = bisect_right(self.lanes[vessel], piece.start, key=_end)
        slot = _stay(material.name, material.product, (*(old for slot in joined for old in slot.pieces), piece))
        chores = self._upkeep(vessel, first, slot)
        if chores and chores[-1].end > slot.start:
            return False
        if not self._leaves_the_rest_valid(vessel, first, first + len(joined), [*chores, slot]):
            return False
        self._insert(vessel, first, first + len(joined), [*chores, slot])
        return True

    def cut(self, now: int, running: Iterable[Step]) -> None:
        """Keep what has happened by `now`, and what is `running` then. Forget every plan beyond it."""
        self.now = now
        self.loads = {name: ([0], [0.0]) for name in self.loads}
        for step in running:
            for use in step.mode.uses:
                self.draw(use.resource, use.amount, *use.span(step.start, step.end))
        for unit, lane in self.lanes.items():
            first = bisect_right(lane, now, key=_end)
            lane[first:] = [_as_of(slot, now) for slot in lane[first:] if slot.start < now]
            self._staff_upkeep(unit, lane[first:])
        self._undo.clear()


def _stay(material: str, product: str, pieces: tuple[Piece, ...]) -> Slot:
    start, end = min(piece.start for piece in pieces), max(piece.end for piece in pieces)
    return Slot(start, end, "stay", product, None, material, pieces)


def _as_of(slot: Slot, now: int) -> Slot:
    if slot.step:
        return slot._replace(end=slot.step.end)
    if slot.kind != "stay":
        return slot
    begun = [piece for piece in slot.pieces if piece.start < now]
    pieces = tuple(piece._replace(end=piece.feeds.end if piece.feeds else min(piece.end, now)) for piece in begun)
    return _stay(slot.material, slot.product, pieces)


class _Wear:
    """How soiled and how worn a piece of equipment is, after the first `index` slots of its lane."""

    def __init__(self, equipment: Equipment, lane: list[Slot], index: int) -> None:
        self.cleaning, self.service = equipment.cleaning, equipment.service
        self.product, self.batches, self.wear, self.idle_since = "", 0, 0.0, 0
        first, unseen = index, {"cleaning"} if self.cleaning and self.cleaning.after_batches else set()
        unseen |= {"service"} if self.service else set()
        while first and (unseen or first == index or lane[first].kind == "service"):
            first -= 1
            unseen.discard(lane[first].kind)
        for slot in lane[first:index]:
            self.add(slot)

    def add(self, slot: Slot) -> None:
        self.idle_since = slot.end
        if slot.kind == "service":
            self.wear = 0.0
        elif slot.kind == "cleaning":
            self.product, self.batches = "", 0
        else:
            self.product = slot.product
            self.batches += slot.kind == "task"
            self.wear += slot.wear

    def due(self, slot: Slot, early: Collection[str] = ()) -> list[Literal["service", "cleaning"]]:
        chores: list[Literal["service", "cleaning"]] = []
        rule, is_task = self.cleaning, slot.kind == "task"
        worn_out = self.service and is_task and self.wear + slot.wear > self.service.limit * (1 + ROUNDING)
        if worn_out or ("service" in early and self.wear):
            chores.append("service")
        if rule and (
            ("cleaning" in early and self.batches)
            or (rule.between_products and slot.product and self.product not in ("", slot.product))
            or (is_task and rule.after_batches and self.batches >= rule.after_batches)
            or (is_task and rule.after_idle is not None and slot.start - self.idle_since > rule.after_idle)
        ):
            chores.append("cleaning")
        return chores
