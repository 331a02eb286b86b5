"""Where cleaning and service go: just before the work that calls for them, or in idle time before that."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from cmrobot.schedule.model.network import ChoreKind, Equipment
from cmrobot.schedule.model.wear import Wear
from cmrobot.schedule.outer.loads import Loads
from cmrobot.schedule.outer.slots import Slot

_LOOK_BACK = 40  # slots

# Where yields vary, so does the batch that reaches the limit. A service is taken from here on, if it holds nothing up.
_NEARLY_WORN = 0.85


@dataclass
class Gap:
    """The free time before the slot at `index` of a lane, none of which is before `now`."""

    loads: Loads
    unit: Equipment
    lane: Sequence[Slot]
    index: int
    now: int

    @property
    def opens(self) -> int:
        return max(self.now, self.lane[self.index - 1].end if self.index else 0)

    def chores_before(self, slot: Slot, early: Collection[str] = ()) -> list[Slot]:
        """If they end after the slot starts, it must wait.

        They come as late as possible, which leaves the gap whole. But where a batch can end sooner than was planned,
        they come at once.
        """
        unit, wear = self.unit, Wear(self.unit, self.lane, self.index)
        if not (due := wear.due(slot, early)):
            return []
        total, opens = sum(unit.rules[kind].duration for kind in due), self.opens
        latest = 0 if self.loads.process.uncertain else slot.start - total
        if "cleaning" in due and unit.cleaning and (idle := unit.cleaning.after_idle) is not None:
            opens = max(opens, slot.start - idle - total)
        for time in (latest, opens) if latest > opens else (opens,):
            chores = []
            for kind in due:
                chores.append(self._chore(kind, time))
                time = chores[-1].end
            if time <= slot.start:
                break
        return chores

    def wanted(self, slot: Slot) -> Collection[str]:
        """The chores that are not due yet, but are better done where there is time."""
        service = self.unit.service
        if not (service and self.loads.process.uncertain and slot.wear):
            return ()
        return ("service",) * (Wear(self.unit, self.lane, self.index).wear + slot.wear > _NEARLY_WORN * service.limit)

    def in_idle_time(self, slot: Slot, wanted: Collection[str] = ()) -> tuple[int, Slot] | None:
        """A chore before a slot that would serve from an earlier gap: the last such gap, and the chore."""
        unit, lane = self.unit, self.lane
        for kind in Wear(unit, lane, self.index).due(slot, wanted):
            duration = unit.rules[kind].duration
            for index in range(self.index - 1, max(0, self.index - _LOOK_BACK), -1):
                opens, closes = max(self.now, lane[index - 1].end), lane[index].start
                if lane[index].kind == kind or closes <= self.now:
                    break
                for start in (closes - duration, opens) if closes - opens >= duration else ():
                    if (chore := self._chore(kind, start)).end <= closes:
                        after = Gap(self.loads, unit, [chore, *lane[index : self.index]], self.index - index + 1, 0)
                        if kind not in Wear(unit, after.lane, after.index).due(slot, wanted and after.wanted(slot)):
                            return index, chore
        return None

    def _chore(self, kind: ChoreKind, earliest: int) -> Slot:
        rule = self.unit.rules[kind]
        start = self.loads.staffed(rule.uses, rule.duration, earliest)
        return Slot(start, start + rule.duration, kind)
