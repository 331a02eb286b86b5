"""The load on each resource over time. Whatever is booked can be taken out again."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cmrobot.schedule.model.network import FOREVER, ROUNDING, Mode, Process, Use


class Loads:
    def __init__(self, process: Process) -> None:
        self.process = process
        self.forget()

    def forget(self) -> None:
        # For each resource, the times at which its load changes and the load from each.
        self._loads = {name: ([0], [0.0]) for name in self.process.resources}
        # Each entry restores one slice of one list.
        self._undo: list[tuple[list[Any], int, int, list[Any]]] = []

    def mark(self) -> int:
        return len(self._undo)

    def undo(self, mark: int) -> None:
        while len(self._undo) > mark:
            items, start, end, old = self._undo.pop()
            items[start:end] = old

    def splice(self, items: list[Any], start: int, end: int, new: list[Any]) -> None:
        self._undo.append((items, start, start + len(new), items[start:end]))
        items[start:end] = new

    @property
    def quiet_from(self) -> int:
        """No load changes after this."""
        return max((times[-1 - (times[-1] >= FOREVER)] for times, _ in self._loads.values()), default=0)

    def crowded_until(self, resource: str, amount: float, start: int, end: int) -> int | None:
        """None if `amount` more fits into [start, end). Or else a later time, before which no start would do."""
        hours = self.process.calendars.get(resource)
        if hours and start < end and (fit := hours.fit(start, end - start)) != start:
            return FOREVER if fit is None else fit
        times, loads = self._loads[resource]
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
        times, loads = self._loads[resource]
        for time in (start, end):
            index = bisect_right(times, time)
            if times[index - 1] != time:
                self.splice(times, index, index, [time])
                self.splice(loads, index, index, [loads[index - 1]])
        first, last = bisect_right(times, start) - 1, bisect_right(times, end) - 1
        self.splice(loads, first, last, [load + amount for load in loads[first:last]])

    def staffed(self, uses: Sequence[Use], duration: int, start: int) -> int:
        """The first start, from `start` on, at which the resources are all free."""
        # Two resources whose hours never meet would send each other on for ever.
        last = max(start, self.quiet_from) + self.process.period if self.process.period else FOREVER - 1
        while start <= last:
            for use in uses:
                first = start + use.start
                end = start + duration if use.length is None else first + use.length
                if until := self.crowded_until(use.resource, use.amount, first, end):
                    start = until if until >= FOREVER else until - use.start
                    break
            else:
                return start
        return FOREVER

    def tended(self, mode: Mode, start: int) -> tuple[int, tuple[int, ...]]:
        """The first start of a batch from `start` on, and its pauses."""
        if not mode.waits:
            return self.staffed(mode.uses, mode.duration, start), ()
        starts = [self.staffed([use for use in mode.uses if not use.start], mode.duration, start)]
        for use in mode.uses:
            starts.append(self.staffed([use], mode.duration, starts[-1]) if use.start else starts[-1])
        if starts[-1] >= FOREVER:
            return FOREVER, ()
        return starts[0], tuple(later - start for start, later in pairwise(starts)) if starts[-1] > starts[0] else ()
