"""The time axis of a chart. In a lab, the nights and weekends are folded to narrow strips."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice

from cmrobot.basics.text import brief
from cmrobot.report.page.markup import Html, tag
from cmrobot.schedule.model.clock import DAY, by_the_clock, day_name, moment, unit
from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import Process

TICKS = 22  # the height of their labels
_LABELS, _MARGIN, _FOLD = 150, 30, 12
_MOST_BREAKS = 400  # more would be too thin to see


def breaks(process: Process, end: int) -> list[tuple[int, int]]:
    """The times at which none of the resources that have hours is there."""
    shifts = (
        (start + turn, stop + turn)
        for hours in process.calendars.values()
        for turn in range(0, process.period, hours.period)
        for start, stop in hours.shifts
    )
    anyone = Hours.of(process.period, shifts) if process.calendars else None
    found = list(islice(anyone.breaks(0, end), _MOST_BREAKS + 1)) if anyone else []
    return found if len(found) <= _MOST_BREAKS else []


class Axis:
    def __init__(self, process: Process, end: int, width: int) -> None:
        self.process, self.end, self._breaks = process, max(end, 1), breaks(process, end)
        room = width - _LABELS - _MARGIN
        # A break that is folded counts as at most so many steps.
        worked = self.end - sum(last - first for first, last in self._breaks)
        fold = worked * _FOLD / room if process.is_lab and worked else math.inf
        self._times, lengths = [0], [0.0]
        for first, last in (*self._breaks, (self.end, self.end)):
            lengths += [lengths[-1] + first - self._times[-1]]
            lengths += [lengths[-1] + min(fold, last - first)]
            self._times += [first, last]
        self._places = [_LABELS + room * length / lengths[-1] for length in lengths]
        self._seconds_a_pixel = lengths[-1] * process.step_seconds / width

    def x(self, time: float) -> float:
        index = min(bisect_right(self._times, time), len(self._times) - 1)
        (first, last), (left, right) = self._times[index - 1 : index + 1], self._places[index - 1 : index + 1]
        return round(left + (right - left) * (time - first) / (last - first) if last > first else right, 2)

    def drawn(self, height: int) -> Iterator[Html]:
        if self._breaks:
            shapes = (f"M{self.x(a)} {TICKS}H{self.x(b)}V{height}H{self.x(a)}Z" for a, b in self._breaks)
            yield tag("path.closed", d="".join(shapes))
        last = -math.inf
        for time, label in self._by_the_clock() if self.process.start else self._from_zero():
            if (x := self.x(time)) - last > 7 * len(label):
                yield tag("path.grid", d=f"M{x} {TICKS - 4}V{height}")
                yield tag("text.tick", label, x=(last := x), y=12)

    def _from_zero(self) -> Iterator[tuple[float, str]]:
        (name, seconds), step = unit(self.process, self.end), self.process.step_seconds
        wanted = 90 * self._seconds_a_pixel / seconds
        power = 10 ** math.floor(math.log10(wanted))
        gap = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= wanted)
        for number in range(int(self.end * step / seconds / gap + 1e-9) + 1):
            yield number * gap * seconds / step, f"{brief(number * gap)} {name}"

    def _by_the_clock(self) -> Iterator[tuple[float, str]]:
        process, wanted, step = self.process, 120 * self._seconds_a_pixel, self.process.step_seconds
        gaps = (60 * minutes for minutes in (1, 5, 15, 30, 60, 120, 240, 360, 720))
        gap = next((gap for gap in gaps if gap >= wanted), DAY * math.ceil(wanted / DAY))
        first = -by_the_clock(process, 0)[1] % min(gap, DAY)
        times = [(first + number * gap) / step for number in range(int((self.end * step - first) / gap + 1e-9) + 1)]
        if process.is_lab and self._breaks:
            shown = (time for time in times if gap < DAY and not any(a < time < b for a, b in self._breaks))
            times = sorted({0, *shown, *(last for _, last in self._breaks)})
        for time in times:
            yield time, day_name(process, by_the_clock(process, time)[0]) if gap >= DAY else moment(process, time, 0)
