"""Volumes that the wells under the 96 head can share, for a small and bounded loss."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.solvers.distribution.knapsack import fill_near
from cmrobot.solvers.distribution.rounding import Answer, Rounder

# The independent channels take this many wells in one stroke, so a smaller group gains nothing.
SMALLEST_STAMP = 9
_MOST_CANDIDATES = 24


class Member(NamedTuple):
    """Equal sources under the head, with their own best answer."""

    rounder: Rounder
    alone: Answer
    wells: int


def share(members: Sequence[Member], slack: float, stampable: Sequence[int]) -> list[Answer]:
    """An answer for each member, with as many equal transfers to the `stampable` destinations as a greedy cover finds.

    A group is diluted to one concentration, each source by its own volume, and takes its leader's transfers where it
    can. No source changes what it makes, and none's error grows by more than the share `slack`.
    """
    answers = [member.alone for member in members]
    waiting = dict(enumerate(members))
    leaders = sorted(waiting, key=lambda index: _stock(members[index]))
    leaders = leaders[:: len(leaders) // _MOST_CANDIDATES + 1] + leaders[-1:]
    reached = {
        stock: {index for index, member in waiting.items() if _might_reach(member, stock, slack)}
        for stock in dict.fromkeys(_stock(members[leader]) for leader in leaders)
    }
    while reached:
        stock = max(reached, key=lambda stock: sum(members[index].wells for index in reached[stock] & waiting.keys()))
        group = {index: waiting[index] for index in sorted(reached.pop(stock) & waiting.keys())}
        if sum(member.wells for member in group.values()) < SMALLEST_STAMP:
            break
        joined = _join(group, stock, slack, stampable)
        trial = [joined.get(index, answer) for index, answer in enumerate(answers)]
        if _strokes(members, trial, stampable) < _strokes(members, answers, stampable):
            answers = trial
            waiting = {index: member for index, member in waiting.items() if index not in joined}
    return answers


def _stock(member: Member) -> float:
    return member.rounder.amount / member.alone.volume


def _allowed(member: Member, slack: float) -> float:
    return member.alone.error + slack * abs(member.alone.error) + RELATIVE


def _might_reach(member: Member, stock: float, slack: float) -> bool:
    point, valid = fill_near(member.alone.ways, stock)
    return stock == _stock(member) or (valid and point.error <= _allowed(member, slack))


def _at(member: Member, stock: float, slack: float, shared: Sequence[float]) -> Answer | None:
    rounder, alone = member.rounder, member.alone
    volume = rounder.reachable(rounder.amount / stock)
    if volume is None:
        return None
    point, _ = fill_near(alone.ways, rounder.amount / volume)
    # First with as many of the shared volumes as are possible, then with those that are cheap.
    for reward in (rounder.problem.weight, slack * alone.error / len(alone.filled)) if shared else (0.0,):
        answer = rounder.at(volume, point, shared, reward)
        if answer and answer.error <= _allowed(member, slack) and _outside(answer) <= _outside(alone):
            return answer
    return None


def _outside(answer: Answer) -> int:
    return sum(filled.outside for filled in answer.filled if filled)


def _volumes(answer: Answer) -> list[float]:
    return [filled.volume if filled else 0.0 for filled in answer.filled]


def _join(group: Mapping[int, Member], stock: float, slack: float, stampable: Sequence[int]) -> dict[int, Answer]:
    """The members that can move to `stock` and then share a transfer with enough others."""
    first = {index: answer for index, member in group.items() if (answer := _at(member, stock, slack, ()))}
    if not first:
        return {}
    shared = []
    for column in zip(*map(_volumes, first.values()), strict=True):
        votes = Counter[float]()
        for index, volume in zip(first, column, strict=True):
            votes[round(volume, 9)] += group[index].wells if volume else 0
        # Of equally common volumes the smallest, which the scarcest source can afford.
        shared.append(max(sorted(votes), key=lambda volume, votes=votes: votes[volume]))  # type: ignore[misc]
    moved = {index: _at(group[index], stock, slack, shared) or answer for index, answer in first.items()}
    joined = {}
    for destination in stampable:
        equal = {
            index: answer
            for index, answer in moved.items()
            if shared[destination] and abs(_volumes(answer)[destination] - shared[destination]) < VOLUME
        }
        if sum(group[index].wells for index in equal) >= SMALLEST_STAMP:
            joined |= equal
    return joined


def _strokes(members: Sequence[Member], answers: Sequence[Answer], stampable: Sequence[int]) -> int:
    """The work of the transfers, counted in wells, where a stamp is as much work as one stroke of the channels."""
    wells = Counter[tuple[int, float]]()
    for member, answer in zip(members, answers, strict=True):
        for destination in stampable:
            if filled := answer.filled[destination]:
                wells[destination, round(filled.volume, 6)] += member.wells
    return sum(min(count, SMALLEST_STAMP - 1) for count in wells.values())
