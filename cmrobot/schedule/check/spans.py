"""Sums over stretches of time."""

from collections import defaultdict
from collections.abc import Iterator

# HiGHS meets its constraints to 1e-7. This is a share of the largest amount in the sum that is checked.
SLACK = 1e-6


Load = tuple[int, int, float]


def sweep(spans: list[Load]) -> Iterator[tuple[int, float]]:
    """The total of the spans, from each time at which one starts or ends."""
    changes: dict[int, float] = defaultdict(float)
    for start, end, amount in spans:
        changes[start] += amount
        changes[end] -= amount
    total = 0.0
    for time in sorted(changes):
        total += changes[time]
        yield time, total


def slack_of(spans: list[Load]) -> float:
    return SLACK * max((abs(amount) for _, _, amount in spans), default=0.0)
