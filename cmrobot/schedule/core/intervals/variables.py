"""The times of a layout as CP-SAT sees them, and the equipment and resources that intervals of them take up."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from cmrobot.schedule.model.layout import Event, Layout, Move
from cmrobot.schedule.model.lots import Step

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar, LinearExpr, LiteralT

    Expression = LinearExpr | int


class Window(NamedTuple):
    """The `free` steps may go anywhere from `opens` to `closes`. Other work stays where it is, but for what starts from
    `cut` on, which may come forward all together. It does so by whole periods of any working hours."""

    free: Sequence[Step]
    opens: int
    cut: int
    closes: int


class Time(NamedTuple):
    """An expression, and its value in the layout as it stands."""

    value: "Expression"
    now: int

    def plus(self, steps: int) -> "Time":
        return Time(self.value + steps, self.now + steps)


class Occupant(NamedTuple):
    """A task or a stay that a piece of equipment has if `present`. It is `there` as the layout stands."""

    start: Time
    end: Time
    present: "LiteralT"
    there: bool
    product: str
    batches: int = 0
    wear: float = 0.0


class Variables:
    def __init__(self, layout: Layout, window: Window, *, hinted: bool) -> None:
        from ortools.sat.python import cp_model

        self.layout, self.process, self.window, self.hinted = layout, layout.process, window, hinted
        self.model, self.end = cp_model.CpModel(), layout.end
        self.starts: dict[Step | Move, Time] = {}
        self.ends: dict[Step, Time] = {}
        self.lanes: dict[str, list[IntervalVar]] = defaultdict(list)
        self.occupants: dict[str, list[Occupant]] = defaultdict(list)
        self.loads: dict[str, list[tuple[IntervalVar, float]]] = defaultdict(list)
        self.free: set[Step | Move] = {*window.free, *(m for m in layout.moves if window.opens <= m.start < window.cut)}
        staying = [step for step in layout.steps if step not in self.free]
        self.later = [step for step in staying if step.start >= window.cut]
        self.fixed_end = max((step.end for step in staying if step.start < window.cut), default=0)
        self.stride = self.process.period or 1
        self.strides = self.number(0, (window.cut - window.opens) // self.stride if self.later else 0, 0)
        # Later work that cannot come forward to here keeps its place among the rest, and needs no interval.
        chores = [rule.duration for unit in self.process.equipment.values() for rule in unit.rules.values()]
        self.reach = max(window.closes, self.fixed_end) + max(chores, default=0)
        self.sight = self.reach + window.cut - window.opens
        self.never = max(self.reach, self.end) + 1

    def number(self, least: int, most: int, now: int) -> "IntVar":
        variable = self.model.new_int_var(least, most, "")
        if self.hinted:
            self.model.add_hint(variable, min(most, max(least, now)))
        return variable

    def switch(self, now: bool) -> "IntVar":
        return self.number(0, 1, now)

    def time(self, now: int, least: int | None = None, most: int | None = None) -> Time:
        """By default, within the window."""
        least = self.window.opens if least is None else least
        return Time(self.number(least, max(least, self.window.closes - 1 if most is None else most), now), now)

    def standing(self, now: int, start: int) -> Time:
        """A time of something that is not free, and starts at `start`."""
        return Time(now - self.stride * self.strides if start >= self.window.cut and self.later else now, now)

    def at(self, event: Event) -> Time:
        owner = event.owner
        if owner is None:
            return Time(*[min(event.time, self.never)] * 2)
        if owner not in self.free:
            return self.standing(event.time, owner.start)
        if event.offset is None:
            assert isinstance(owner, Step)
            return self.ends[owner]
        return self.starts[owner].plus(event.offset)

    def matters(self, since: Event, until: Event) -> bool:
        """Whether something between these events can meet anything that moves."""
        if since.owner in self.free or until.owner in self.free:
            return True
        return since.time < until.time and self.in_sight(since.time, until.time)

    def in_sight(self, start: int, end: int) -> bool:
        return end > self.window.opens and start < self.sight

    def fixed_span(self, start: Time, length: int, present: "LiteralT" = True) -> "IntervalVar":
        return self.model.new_optional_fixed_size_interval_var(start.value, length, present, "")

    def length(self, start: Time, end: Time) -> Time:
        length = self.time(end.now - start.now, 0, self.never)
        self.model.add(sum([length.value, start.value]) == end.value)
        return length

    def span(self, start: Time, end: Time, present: "LiteralT" = True, length: Time | None = None) -> "IntervalVar":
        length = length or self.length(start, end)
        return self.model.new_optional_interval_var(start.value, length.value, end.value, present, "")

    def shift(self, solution: "CpSolver") -> int:
        return self.stride * solution.value(self.strides)


# CP-SAT counts in integers: a limit is at most this many parts, and a share of it is a whole number of them.
_PARTS = 10**9


def in_parts(amounts: Iterable[float], limit: float) -> tuple[list[int], int]:
    """Amounts and their limit as whole numbers. Small ones, such as 1 of 3 operators, are easier for the solver."""
    exact = (Fraction(amount / limit) if amount < 2 * limit else Fraction(2 * bool(amount)) for amount in amounts)
    shares = [share.limit_denominator(_PARTS) for share in exact]
    parts = min(_PARTS, math.lcm(*{share.denominator for share in shares}))
    return [math.floor(share * parts) for share in shares], parts
