"""The hours in which a resource is there."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

Span = tuple[int, int]


@dataclass(frozen=True)
class Hours:
    """`shifts` come round again every `period` steps, before time 0 too. No two touch, and the last may end in the next
    period."""

    period: int
    shifts: tuple[Span, ...]

    @classmethod
    def of(cls, period: int, spans: Iterable[Span]) -> "Hours | None":
        """None if the spans leave no step out."""
        pieces = [(start % period, start % period + end - start) for start, end in spans if end > start]
        pieces += [(0, end - period) for _, end in pieces if end > period]
        shifts: list[Span] = []
        for start, end in sorted((start, min(end, period)) for start, end in pieces):
            if shifts and start <= shifts[-1][1]:
                shifts[-1] = shifts[-1][0], max(end, shifts[-1][1])
            else:
                shifts.append((start, end))
        if shifts == [(0, period)]:
            return None
        if shifts and (shifts[0][0], shifts[-1][1]) == (0, period):
            shifts = [*shifts[1:-1], (shifts[-1][0], period + shifts[0][1])]
        return cls(period, tuple(shifts))

    @cached_property
    def longest(self) -> int:
        return max((end - start for start, end in self.shifts), default=0)

    @cached_property
    def worked(self) -> int:
        """The steps of one period that lie in a shift."""
        return sum(end - start for start, end in self.shifts)

    def since(self, time: int) -> Iterator[Span]:
        """Every shift that ends after `time`, whole, and without end."""
        turn = time // self.period - 1
        while self.shifts:
            base = turn * self.period
            for start, end in self.shifts[bisect_right(self.shifts, time - base, key=lambda shift: shift[1]) :]:
                yield base + start, base + end
            turn += 1

    def fit(self, start: int, length: int) -> int | None:
        """The first time from `start` on at which work of this length lies within a shift."""
        if length > self.longest:
            return None
        return next(max(first, start) for first, last in self.since(start) if max(first, start) + length <= last)

    def breaks(self, start: int, end: int) -> Iterator[Span]:
        """The parts of [start, end) that are in no shift."""
        for first, last in self.since(start):
            if first >= end:
                break
            if first > start:
                yield start, first
            start = last
        if start < end:
            yield start, end

    def within(self, start: int, end: int) -> int:
        """The steps of [start, end) that lie in a shift."""
        periods, rest = divmod(max(0, end - start), self.period)
        return periods * self.worked + rest - sum(last - first for first, last in self.breaks(start, start + rest))

    def after(self, start: int, work: int) -> int:
        """When so many steps of shifts have passed since `start`. There must be a shift."""
        if work <= 0:
            return start
        periods = (work - 1) // self.worked
        start, work = start + periods * self.period, work - periods * self.worked
        for first, last in self.since(start):
            work -= last - max(first, start)
            if work <= 0:
                break
        return last + work
