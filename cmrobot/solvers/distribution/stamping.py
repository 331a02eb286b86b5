"""Volumes that the wells under the 96 head can share, for a small and bounded loss."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.hardware.timing import Pace
from cmrobot.solvers.distribution.discrete import Answer, Rounder
from cmrobot.solvers.distribution.knapsack import fill_near

_MOST_CANDIDATES = 16


class Member(NamedTuple):
    """Equal sources under the head, with their own best answer."""

    rounder: Rounder
    alone: Answer
    wells: int


def share(members: Sequence[Member], slack: float, stampable: Sequence[int], pace: Pace) -> list[Answer]:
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
        if not pace.worth_stamping(sum(member.wells for member in group.values())):
            break
        joined = _join(group, stock, slack, stampable, pace)
        trial = [joined.get(index, answer) for index, answer in enumerate(answers)]
        if _work(members, trial, stampable, pace) < _work(members, answers, stampable, pace):
            answers = trial
            waiting = {index: member for index, member in waiting.items() if index not in joined}
    return answers


def _stock(member: Member) -> float:
    return member.rounder.amount / member.alone.volume


def _allowed(member: Member, slack: float) -> float:
    return member.alone.error + slack * abs(member.alone.error) + RELATIVE


def _might_reach(member: Member, stock: float, slack: float) -> bool:
    if stock == _stock(member):
        return True
    point, valid = fill_near(member.alone.ways, stock)
    return valid and point.error <= _allowed(member, slack)


def _at(member: Member, stock: float, slack: float, shared: Sequence[float]) -> Answer | None:
    rounder, alone = member.rounder, member.alone
    volume = rounder.reachable(rounder.amount / stock)
    if volume is None:
        return None
    point, _ = fill_near(alone.ways, rounder.amount / volume)
    # First with as many of the shared volumes as are possible, then with those that are cheap.
    for reward in (rounder.model.weight, slack * alone.error / len(alone.filled)) if shared else (0.0,):
        answer = rounder.at(volume, point, shared, reward)
        if answer and answer.error <= _allowed(member, slack) and _outside(answer) <= _outside(alone):
            return answer
    return None


def _outside(answer: Answer) -> int:
    return sum(filled.outside for filled in answer.filled if filled)


def _volumes(answer: Answer) -> list[float]:
    return [filled.volume if filled else 0.0 for filled in answer.filled]


def _join(
    group: Mapping[int, Member], stock: float, slack: float, stampable: Sequence[int], pace: Pace
) -> dict[int, Answer]:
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
        shared.append(max(sorted(votes), key=votes.__getitem__))
    moved = {index: _at(group[index], stock, slack, shared) or answer for index, answer in first.items()}
    joined: dict[int, Answer] = {}
    for destination in stampable:
        equal = {
            index: answer
            for index, answer in moved.items()
            if shared[destination] and abs(_volumes(answer)[destination] - shared[destination]) < VOLUME
        }
        if equal and pace.worth_stamping(sum(group[index].wells for index in equal)):
            joined |= equal
    return joined


def _work(
    members: Sequence[Member], answers: Sequence[Answer], stampable: Sequence[int], pace: Pace
) -> tuple[int, float]:
    """The transfers that no allowed head can make, and the seconds that the rest take."""
    stranded, seconds = 0, 0.0
    for destination in stampable:
        wells = Counter[float]()
        for member, answer in zip(members, answers, strict=True):
            if filled := answer.filled[destination]:
                wells[round(filled.volume, 6)] += member.wells
        unserved, each = pace.of_groups(wells.values())
        stranded, seconds = stranded + unserved, seconds + each
    return stranded, seconds
