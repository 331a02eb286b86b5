"""Single tasks slide within a finished schedule: plates thaw just in time, and are sealed and put away at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cmrobot.schedule.model.layout import Layout, taken
from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import Lag
from cmrobot.schedule.outer.loads import Loads

_MOST_ROUNDS = 20
_FURTHEST = 2000  # steps in one move


def slide(layout: Layout) -> None:
    """Move each task that has a `timing` as far that way as all else allows. Its materials must need no vessel."""
    if steps := sorted((step for step in layout.steps if step.task.timing), key=lambda step: step.start):
        slider = _Slider(layout)
        order = [step for step in steps if step.task.timing == "early"]
        order += [step for step in reversed(steps) if step.task.timing == "late"]
        for _ in range(_MOST_ROUNDS):
            if not sum(map(slider.move, order)):
                break


class _Slider:
    def __init__(self, layout: Layout) -> None:
        process = layout.process
        self.loads = Loads(
            replace(process, resources={**{_unit(n): 1 for n in process.equipment}, **process.resources})
        )
        self.gives: dict[Step, list[Lot]] = defaultdict(list)
        self.lags: dict[Step, list[tuple[Lag, Step, Step]]] = defaultdict(list)
        for lot in layout.lots:
            if lot.maker:
                self.gives[lot.maker].append(lot)
        for lag, first, last in layout.lags:
            for step in (first, last):
                self.lags[step].append((lag, first, last))
        for claim in (*(c for step in layout.steps for c in _work(step)), *_waits(layout.lots)):
            self.loads.draw(*claim)

    def move(self, step: Step) -> bool:
        lots, was, length = [*step.takes, *self.gives[step]], step.start, step.end - step.start
        if step.task.timing == "late":
            last = min((lot.taker.start for lot in self.gives[step] if lot.taker), default=step.end) - length
            starts = range(min(last, was + _FURTHEST), was, -1)
        else:
            starts = range(max([was - _FURTHEST, 0, *(lot.made for lot in step.takes)]), was)
        if not starts:
            return False
        before = self.loads.mark()
        for resource, amount, start, end in (*_work(step), *_waits(lots)):
            self.loads.draw(resource, -amount, start, end)
        for start in starts:
            step.start, step.end = start, start + length
            if self._in_time(step, lots) and self._book([*_work(step), *_waits(lots)]):
                return True
        step.start, step.end = was, was + length
        self.loads.undo(before)
        return False

    def _in_time(self, step: Step, lots: list[Lot]) -> bool:
        holds = ((taken(lot).time - lot.made, lot.material.max_hold) for lot in lots)
        return all(most is None or wait <= most for wait, most in holds) and all(
            last.end - first.start <= lag.allows(first.mode, last.mode) for lag, first, last in self.lags[step]
        )

    def _book(self, claims: "list[_Claim]") -> bool:
        mark = self.loads.mark()
        for claim in claims:
            if self.loads.crowded_until(*claim):
                self.loads.undo(mark)
                return False
            self.loads.draw(*claim)
        return True


_Claim = tuple[str, float, int, int]


def _unit(name: str) -> str:
    """A piece of equipment, as a resource of which there is one."""
    return f"\0{name}"


def _work(step: Step) -> Iterator[_Claim]:
    if step.mode.equipment:
        yield _unit(step.mode.equipment), 1, step.start, step.end
    for use, start, end in step.mode.spans(step.start, step.end, step.pauses):
        yield use.resource, use.amount, start, end


def _waits(lots: Iterable[Lot]) -> Iterator[_Claim]:
    for lot in lots:
        for use in lot.material.uses:
            yield use.resource, use.amount * lot.amount, lot.made, taken(lot).time
