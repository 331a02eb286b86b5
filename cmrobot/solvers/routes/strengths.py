"""A compound that is in stock in several strengths gives each dose from the one that suits it."""

from collections.abc import Sequence
from itertools import compress

from cmrobot.order.samples import ANOTHER_STRENGTH
from cmrobot.solvers.routes.wells import Rest, State, Taken, Wells, is_open


def by_strength(wells: Wells, samples: Sequence[int], state: State) -> State | None:
    """Each point from the strongest well that gives it in one transfer, and only the others from intermediates."""
    own = wells.of[samples[0]]
    strengths = {at: well.amount / well.volume for at, well in own.items() if well.volume and well.amount}
    if max(strengths.values(), default=0.0) < ANOTHER_STRENGTH * min(strengths.values(), default=1.0):
        return None
    for sample in samples:
        kinds = {tuple(use.kind for use in well.request.uses) for well in wells.of[sample].values()}
        if wells.of[sample].keys() != own.keys() or len(kinds) > 1:
            return None
        if not all(map(wells.router.is_divisible, wells.uses(sample))):
            return None
    order = [at for at in sorted(strengths, key=lambda at: -strengths[at]) if is_open(state.get(at, ()))]
    state = dict(state)
    left = [
        (sample, Rest(index, 0, use.repeats, only=(point,)))
        for sample in samples
        for index, use in enumerate(wells.uses(sample))
        for point in range(use.points)
    ]
    for well in order:
        reached = [
            rest.only[0] in wells.router.in_one_transfer(own[well], wells.of[sample][well].request.uses[rest.use])
            for sample, rest in left
        ]
        others = [each for each, direct in zip(left, reached, strict=True) if not direct]
        left = others + _take(wells, well, list(compress(left, reached)), state)
    able = []
    for well in order if left else ():
        if wells.serves(well, taken := state.get(well, ()) + _portions(wells, well, left), False):
            able.append(state | {well: taken})
            if not any(wells.rank(able[-1]).faults):
                break
    if able:
        return min(able, key=wells.rank)
    for well in order:
        left = _take(wells, well, left, state)
    return None if left else state


def _take(wells: Wells, well: int, rests: Sequence[tuple[int, Rest]], state: State) -> list[tuple[int, Rest]]:
    """Give a well as many of these as it can make undiluted, and return the others."""
    taken, left = state.get(well, ()), []
    if wells.serves(well, every := taken + _portions(wells, well, rests), False):
        taken, rests = every, []
    for sample, rest in rests:

        def more(rest: Rest, repeats: int, sample: int = sample) -> Taken:
            return _portions(wells, well, [(sample, rest._replace(repeats=repeats))] * bool(repeats))

        taken += more(rest, done := wells.most(well, taken, rest, more, False))
        left += [(sample, rest._replace(first=rest.first + done, repeats=rest.repeats - done))] * (done < rest.repeats)
    state |= {well: taken} if taken else {}
    return left


def _portions(wells: Wells, well: int, rests: Sequence[tuple[int, Rest]]) -> Taken:
    """The points that have the same repeats are one use."""
    points: dict[tuple[int, Rest], list[int]] = {}
    for sample, rest in rests:
        points.setdefault((sample, rest._replace(only=())), []).extend(rest.only)
    merged = ((sample, rest._replace(only=tuple(sorted(only)))) for (sample, rest), only in points.items())
    return tuple(
        (sample, wells.portion(wells.of[sample][well].request.uses[rest.use], rest, rest.repeats))
        for sample, rest in merged
    )
