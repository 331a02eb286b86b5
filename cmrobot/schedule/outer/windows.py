"""The outer layer hands the core one window of a schedule after another, and looks at each result.

A window is packed towards its start. The time that this frees lies in the next window, and so travels to the end.
"""

import random
import time
from collections import Counter, defaultdict
from itertools import cycle

from cmrobot.schedule.check import violations
from cmrobot.schedule.core.cp_sat import Limits
from cmrobot.schedule.core.intervals.packing import pack
from cmrobot.schedule.core.intervals.variables import Window
from cmrobot.schedule.model.layout import Layout
from cmrobot.schedule.model.lots import Step

# Steps in a window, sweep after sweep. Small windows are solved to the end, and large ones reach further.
_SIZES = (20, 30, 45, 30, 45, 30, 60)
_PATIENCE = 3  # sweeps
_DEAD_ENDS = 300
_BUSY = 0.6  # of the busiest unit's load: such units are packed, and the others only follow


def improve(layout: Layout, at_least: int, deadline: float, work: float) -> None:
    """Shorten a layout until sweeps gain no more, or `work` is done. A unit of that takes roughly a second."""
    sweeper, was, restore = _Sweeper(layout, at_least, deadline, work), layout.end, layout.saved()
    ends = [was]
    for size in cycle(_SIZES):
        sweeper.sweep(size)
        ends.append(layout.end)
        if ends[-1 - _PATIENCE :] == [layout.end] * (1 + _PATIENCE) or not sweeper.goes_on:
            break
    # What is no shorter is only shuffled, and has lost the order that placement gave it.
    if layout.end == was:
        restore()


class _Sweeper:
    def __init__(self, layout: Layout, at_least: int, deadline: float, work: float) -> None:
        self.layout, self.at_least, self.deadline, self.work = layout, at_least, deadline, work
        self.dice = random.Random(0)
        self.tied: dict[Step, list[Step]] = defaultdict(list)
        for lot in layout.lots:
            if lot.maker and lot.taker and (lot.material.max_hold is not None or lot.material.storage == ()):
                self.tied[lot.maker].append(lot.taker)
                self.tied[lot.taker].append(lot.maker)
        load: Counter[str] = Counter()
        for step in layout.steps:
            load[step.mode.equipment] += step.mode.duration * bool(step.mode.equipment)
        self.busy = [unit for unit, steps in load.items() if unit and steps >= _BUSY * max(load.values())]

    @property
    def goes_on(self) -> bool:
        return self.work > 0 and self.layout.end > self.at_least and time.monotonic() < self.deadline

    def sweep(self, usual: int) -> None:
        """The last window, which alone decides how the schedule ends, is solved once more at twice the size."""
        first, count = 0, len(self.layout.steps)
        while first + usual < count and self.goes_on:
            size = round(usual * self.dice.uniform(0.7, 1.3))
            self._solve(self._window(first, size))
            first += size // 2
        for size in (usual, 2 * usual):
            if self.goes_on:
                self._solve(self._window(max(0, count - size), size))

    def _window(self, first: int, size: int) -> Window:
        """So many steps in order of time, and those that a hold time ties to them."""
        order = sorted(self.layout.steps, key=lambda step: step.start)
        cut = order[first + size].start if first + size < len(order) else self.layout.end + 1
        free = order[first : first + size]
        seen = set(free)
        for step in free:
            fresh = dict.fromkeys(other for other in self.tied[step] if other not in seen and len(free) < 2 * size)
            seen.update(fresh)
            free.extend(fresh)
        opens = min(order[max(0, first - 5)].start if first else 0, *(step.start for step in free))
        return Window(free, opens, cut, max(cut, *(step.end + 1 for step in free)))

    def _solve(self, window: Window) -> None:
        layout = self.layout
        # The core counts a vessel as in use between the lots that share it, which can hide idle time from a cleaning.
        restore = layout.saved() if layout.holdings else None
        self.work -= pack(layout, window, self.at_least, self.busy, Limits(self.deadline, _DEAD_ENDS))
        if restore and violations(layout.process, layout.timeline()):
            restore()
