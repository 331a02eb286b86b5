"""The diary of every piece of equipment. Work goes into any gap, and can be taken out again."""

from collections.abc import Collection, Iterable, Iterator

from cmrobot.schedule.model.lots import Step
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Mode, Process
from cmrobot.schedule.model.timeline import Chore, chore_of
from cmrobot.schedule.model.wear import is_kept_up
from cmrobot.schedule.outer.loads import Loads
from cmrobot.schedule.outer.slots import Piece, Slot, ending_after, stay
from cmrobot.schedule.outer.upkeep import Gap

# A cleaning that never comes near enough to its batch, for their working hours, would put it off for ever.
_MOST_DELAYS = 50


class Bookings(Loads):
    def __init__(self, process: Process) -> None:
        super().__init__(process)
        self.now = 0
        self.lanes: dict[str, list[Slot]] = {name: [] for name in process.equipment}

    def opening(self, step: Step, mode: Mode, ready: int, early: Collection[str] = ()) -> list[Slot] | None:
        """The first place for a step from `ready` on: any upkeep that is due or wanted `early`, then its own slot."""
        lane = self.lanes.get(mode.equipment, [])
        for index in range(ending_after(lane, ready), len(lane) + 1):
            closes = lane[index].start if index < len(lane) else FOREVER
            start = max(ready, lane[index - 1].end if index else 0)
            if start + mode.duration <= closes:
                mark = self.mark()
                slots = self._in_gap(step, mode, index, start, closes, early)
                self.undo(mark)
                if slots:
                    return slots
        return None

    def _in_gap(
        self, step: Step, mode: Mode, index: int, start: int, closes: int, early: Collection[str]
    ) -> list[Slot] | None:
        unit, ahead, eager = self.process.equipment.get(mode.equipment), list[Slot](), True
        for _ in range(_MOST_DELAYS):
            start, pauses = self.tended(mode, start)
            slot = Slot(
                start,
                start + mode.duration + sum(pauses),
                "task",
                step.task.product,
                step,
                pauses=pauses,
                wear=step.wear,
            )
            if slot.end > closes:
                break
            if unit is None or not unit.rules:
                return [slot]
            gap = Gap(self, unit, self.lanes[unit.name], index, self.now)
            wanted = gap.wanted(slot) if eager else ()
            chores = gap.chores_before(slot, (*early, *wanted))
            if not chores or chores[-1].end <= start:
                return [*ahead, *chores, slot] if is_kept_up(unit, gap.lane, index, index, [*chores, slot]) else None
            if idle := gap.in_idle_time(slot, wanted):
                self._insert(unit.name, idle[0], idle[0], [idle[1]])
                ahead.append(idle[1])
                index += 1
            elif wanted:
                eager = False
            else:
                start = chores[-1].end
        return None

    def book(self, mode: Mode, slots: list[Slot]) -> None:
        for use, start, end in mode.spans(slots[-1].start, slots[-1].end, slots[-1].pauses):
            self.draw(use.resource, use.amount, start, end)
        for slot in slots if mode.equipment else ():
            index = ending_after(self.lanes[mode.equipment], slot.start)
            self._insert(mode.equipment, index, index, [slot])

    def clean_after(self, step: Step) -> None:
        """Book the cleaning that any next batch would need, if this one is the last on its equipment so far."""
        unit, lane = self.process.equipment[step.mode.equipment], self.lanes[step.mode.equipment]
        if next(slot.step for slot in reversed(lane) if slot.step) is step and lane[-1].end < FOREVER:
            chores = Gap(self, unit, lane, len(lane), self.now).chores_before(Slot(lane[-1].end, lane[-1].end, "task"))
            if chores and chores[-1].end < FOREVER:
                self._insert(unit.name, len(lane), len(lane), chores)

    def drop_last_chores(self) -> None:
        """Those that nothing follows, and that have not begun."""
        for lane in self.lanes.values():
            while lane and lane[-1].kind == "cleaning" and lane[-1].start >= self.now:
                lane.pop()

    def _insert(self, unit: str, first: int, last: int, slots: list[Slot]) -> None:
        self.splice(self.lanes[unit], first, last, slots)
        self._staff_upkeep(unit, slots)

    def _staff_upkeep(self, unit: str, slots: Iterable[Slot]) -> None:
        for slot in slots:
            if slot.kind == "cleaning" or slot.kind == "service":
                for use in self.process.equipment[unit].rules[slot.kind].uses:
                    self.draw(use.resource, use.amount, slot.start, slot.end)

    def between(self, vessel: str, start: int, end: int) -> Iterator[Slot]:
        lane = self.lanes[vessel]
        for index in range(ending_after(lane, start), len(lane)):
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

    def store(self, vessel: str, piece: Piece) -> bool:
        """Book a piece into a vessel, if it has the room and can be clean in time."""
        unit, lane = self.process.equipment[vessel], self.lanes[vessel]
        room = self.room(vessel, piece.lot.material.name, piece.start, piece.end)
        if room <= 0 or piece.amount > room + ROUNDING * unit.capacity:
            return False
        joined, first = list(self.between(vessel, piece.start, piece.end)), ending_after(lane, piece.start)
        slots = [stay(*(old for slot in joined for old in slot.pieces), piece)]
        if unit.cleaning:
            slots[:0] = Gap(self, unit, lane, first, self.now).chores_before(slots[0])
            late = len(slots) > 1 and slots[-2].end > slots[-1].start
            if late or not is_kept_up(unit, lane, first, first + len(joined), slots):
                return False
        self._insert(vessel, first, first + len(joined), slots)
        return True

    def chores(self) -> list[Chore]:
        return [
            chore_of(self.process.equipment[unit], slot.kind, slot.start)
            for unit, lane in self.lanes.items()
            for slot in lane
            if slot.kind == "cleaning" or slot.kind == "service"
        ]

    def cut(self, now: int, running: Iterable[Step]) -> None:
        """Keep what has happened by `now`, and what is `running` then. Forget every plan beyond it."""
        self.now = now
        self.forget()
        for step in running:
            for use, start, end in step.mode.spans(step.start, step.end, step.pauses):
                self.draw(use.resource, use.amount, start, end)
        for unit, lane in self.lanes.items():
            first = ending_after(lane, now)
            lane[first:] = [slot.as_of(now) for slot in lane[first:] if slot.start < now]
            self._staff_upkeep(unit, lane[first:])
