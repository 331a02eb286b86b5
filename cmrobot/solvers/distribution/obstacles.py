"""Why a distribution was skipped, why a source is infeasible, and how much more compound would have helped."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import ceil, floor, inf, log10
from typing import NamedTuple

from cmrobot.basics.text import brief
from cmrobot.order.data import Source, Span
from cmrobot.solvers.distribution.geometry import NOTHING, SAME, Edge, Item, Way, reach
from cmrobot.solvers.distribution.knapsack import Point
from cmrobot.solvers.distribution.problem import Problem
from cmrobot.solvers.distribution.rounding import Answer
from cmrobot.solvers.distribution.search import search
from cmrobot.solvers.distribution.wells import Well
from cmrobot.solvers.results import Reason

_WORK = 30_000  # an explanation that takes longer gives an amount that is enough, if not the least


class Skipped(NamedTuple):
    destination: int
    reason: Reason
    more: float | None  # the further compound with which it fits beside those that were made


def why_skipped(problem: Problem, source: Source, answer: Answer, optimum: Point) -> list[Skipped]:
    if all(answer.filled):
        return []
    stock = source.amount / answer.volume
    made = {i: _as_made(problem.wells[i], filled.volume * stock) for i, filled in enumerate(answer.filled) if filled}
    held = _ways(problem, made)
    unrounded = problem.made_in(optimum)
    found = []
    for index, destination in enumerate(problem.destinations):
        if index in made:
            continue
        if problem.contents is None:
            ways = held | {index: problem.made[index]}
        else:
            ways = _ways(problem, made | {index: problem.wells[index]})
        more = _more_compound(problem, source, ways)
        if index in unrounded:
            reason = _too_coarse(problem, "it")
        elif more is None:
            reason = _obstacle(problem, source, [index], made, ways)
        elif more:
            reason = Reason("enough_compound", "there is too little compound to make it beside the others")
        else:
            message = f"it fits, but adds more error than its weight of {brief(destination.weight)} takes away"
            reason = Reason("weight", message + ". Raise its weight, or require it")
        found.append(Skipped(index, reason, more))
    return found


def why_infeasible(problem: Problem, source: Source) -> tuple[Reason, list[str]]:
    """The reason, and the names of required distributions that collide. Without any one of them the rest do not."""
    ranges = problem.volume_ranges(source.volume)
    if source.amount <= 0:
        return Reason("enough_compound", "The source holds no compound. Correct its row, or take it out."), []
    if not ranges:
        return Reason("source_volume", _no_volume(problem, source)), []
    colliding = [index for index, destination in enumerate(problem.destinations) if destination.required]
    for index in reversed(colliding.copy()):
        rest = [other for other in colliding if other != index]
        if not problem.solve(source.amount, ranges, rest).best:
            colliding = rest
    names = [problem.destinations[index].name for index in colliding]
    subject = f"Required {_listed(names)} cannot {'be made' if len(names) == 1 else 'be made together'}"
    if not names:
        subject = "The source's own keep or final_concentration cannot be met"
    ways = _ways(problem, {index: problem.wells[index] for index in colliding})
    if more := _more_compound(problem, source, ways):
        unit = _unit(problem)
        message = f"{subject} from {brief(source.amount)} {unit}. That takes {rounded_up(more)} {unit} more"
        required = _ways(problem, {i: well for i, well in enumerate(problem.wells) if problem.destinations[i].required})
        if len(required) > len(colliding) and (for_all := _more_compound(problem, source, required)):
            message += f", and all that is required takes {rounded_up(for_all)} {unit} more"
        return Reason(
            "enough_compound", f"{message}{'. Or ask for less, or make one optional' if names else ''}."
        ), names
    rule, message = _obstacle(problem, source, colliding, [], ways)
    return Reason(rule, f"{subject}: {message}."), names


def why_not_rounded(problem: Problem) -> Reason:
    rule, message = _too_coarse(problem, "all that is required")
    return Reason(rule, f"{message[0].upper()}{message[1:]}.")


def _too_coarse(problem: Problem, what: str) -> Reason:
    return Reason(
        "resolution",
        f"no volumes that the handler can pipette, in steps of {brief(problem.handler.resolution)} µL, were found "
        f"that make {what} within the tolerance of {brief(100 * problem.order.tolerance)}%. Raise the tolerance, or "
        "widen a range",
    )


def _as_made(well: Well, amount: float) -> Well:
    """The well, held to an amount that is no further short of its target than `amount`."""
    span = well.amount
    if span is None or span.target is None:
        return well
    if span.levels:
        least = most = min(span.levels, key=lambda level: abs(level - amount))
    else:
        least, most = min(max(min(amount, span.target), span.low), span.high), span.high
    return replace(well, weight=0.0, amount=Span(least, most))


def _ways(problem: Problem, wells: Mapping[int, Well]) -> dict[int, Item]:
    """The ways of making all of `wells`, in which those that are the problem's own need not be worked out again."""
    emptied = problem.contents in wells
    return {
        index: problem.made[index]
        if well is problem.wells[index] and not (emptied and index == problem.stays)
        else problem.ways_of(index, well, emptied)
        for index, well in wells.items()
    }


def _more_compound(problem: Problem, source: Source, ways: Mapping[int, Item]) -> float | None:
    """The least further compound with which each of `ways` can be made, or None if no amount is enough."""
    shared = [(source.amount / problem.rules.max_volume, inf)]
    for item in ways.values():
        if not (shared := _common(shared, item)):
            return None
    items = [_free(item) for item in ways.values()]
    if problem.stays not in ways:
        items.append(_free(problem.unclaimed(problem.contents in ways)))
    supply = problem.supply(source.amount, problem.volume_ranges(source.volume), or_more=True)
    highest = min(reach(item)[1] for item in [*items, supply])
    best = search([*items, supply], 2 * highest * problem.rules.max_volume, work=_WORK).best
    if best is None:
        return None
    return best.error - source.amount if best.error > source.amount * (1 + 1000 * SAME) else 0.0


def _free(item: Item) -> Item:
    return tuple(Way(tuple(Edge(*edge[:5], *NOTHING) for edge in way.edges), (NOTHING,), *way[2:]) for way in item)


def _obstacle(
    problem: Problem, source: Source, wanted: Sequence[int], others: Collection[int], ways: Mapping[int, Item]
) -> Reason:
    """What stands in the way when more compound would not help."""
    unit, names = problem.order.units.concentration, [each.name for each in problem.destinations]
    fullest = max(high for _, high in problem.volume_ranges(source.volume))
    weakest = source.amount / fullest
    final = problem.request.final_concentration
    for index in wanted:
        subject = "it" if len(wanted) == 1 else f"'{names[index]}'"
        if not ways[index]:
            return Reason("destination_limits", _own_limits(problem, index, subject))
        highest = reach(ways[index])[1]
        if highest < weakest:
            remedy = "Raise dilute_to" if problem.rules.dilute_to else "Use a larger source, or less compound"
            return Reason(
                "source_fits",
                f"{subject} needs the source at {brief(highest)} {unit} or less, and {brief(fullest)} µL dilutes it "
                f"only to {brief(weakest)} {unit}. {remedy}",
            )
        if final and highest < final:
            return Reason(
                "final_concentration",
                f"{subject} needs the source at {brief(highest)} {unit} or less, which is below its "
                f"final_concentration of {brief(final)} {unit}. Lower that",
            )
    if final and not wanted and source.amount / final > problem.rules.max_volume:
        return Reason(
            "source_fits",
            f"at {brief(final)} {unit} it would fill {brief(source.amount / final)} µL and holds "
            f"{brief(problem.rules.max_volume)} µL, and no choice of transfers leaves an amount that fits. Raise "
            "final_concentration, use a larger source, or ask for more",
        )
    involved = [*wanted, *others]
    shared = [(weakest, inf)]
    for count, index in enumerate(involved, start=1):
        if ways[index] and not (shared := _common(shared, ways[index])):
            apart = (other for other in involved if ways[other] and not _common(_spans(ways[other]), ways[index]))
            first = next(apart, None)
            clashing = [each for each in involved[:count] if ways[each]] if first is None else [first, index]
            needs = " and at ".join(f"{_ranges(ways[each])} {unit} for '{names[each]}'" for each in clashing)
            return Reason("one_concentration", f"the source would have to be at {needs}. Widen a range")
    if problem.contents is not None and problem.contents in involved:
        return Reason(
            "contents",
            f"'{names[problem.contents]}' takes all that is left above the dead volume, and then no dilution suits "
            "every one of them. Give it a range of amounts in place of the contents",
        )
    return Reason(
        "source_fits",
        f"the source's {brief(fullest)} µL cannot hold what {'it needs' if len(wanted) == 1 else 'they need'}"
        f"{' beside the others' if others else ''} and what must stay behind, at a concentration that suits. "
        "Use a larger source, or smaller volumes",
    )


def _own_limits(problem: Problem, index: int, subject: str) -> str:
    well = problem.wells[index]
    if well.least > well.most:
        return (
            f"{subject} needs a transfer of at least {brief(well.least)} µL, and the handler, the well and the source "
            f"allow at most {brief(max(well.most, 0))} µL. Lower its min_volume, or allow more (see split)"
        )
    return (
        f"no transfer of {brief(well.least)} to {brief(well.most)} µL, with no top-off or one of "
        f"{brief(well.min_diluent)} to {brief(min(well.max_diluent, well.capacity, 1e15))} µL, gives {subject} what it "
        "asks within its well. Widen a range, or use a larger well or split = true"
    )


def _no_volume(problem: Problem, source: Source) -> str:
    rules = problem.rules
    if source.volume > rules.max_volume:
        return (
            f"The source holds {brief(source.volume)} µL, above its max_volume of {brief(rules.max_volume)} µL. "
            "Correct its row, or raise max_volume."
        )
    return (
        f"The source's {brief(source.volume)} µL cannot be brought to {brief(rules.dilute_to or rules.min_volume)} µL: "
        f"it must end between {brief(rules.min_volume)} and {brief(rules.max_volume)} µL, and solvent can only be "
        f"added, {brief(problem.handler.min_solvent)} µL or more at a time. Change dilute_to or the source's limits."
    )


def _spans(item: Item) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in sorted((way.low, way.high) for way in item):
        if merged and low <= merged[-1][1] * (1 + SAME):
            low, high = merged[-1][0], max(high, merged.pop()[1])
        merged.append((low, high))
    return merged


def _common(spans: Sequence[tuple[float, float]], item: Item) -> list[tuple[float, float]]:
    both = [(max(low, start), min(high, end)) for start, end in _spans(item) for low, high in spans]
    return [(low, high) for low, high in both if low <= high * (1 + SAME)]


def _ranges(item: Item) -> str:
    return " or ".join(
        f"at least {brief(low)}" if high == inf else " to ".join(dict.fromkeys([brief(low), brief(high)]))
        for low, high in _spans(item)
    )


def rounded_up(amount: float) -> str:
    """Three digits or a whole number, and never less than is needed."""
    step = min(10.0 ** (floor(log10(amount)) - 2), 1.0)
    return brief(ceil(amount / step * (1 - 1000 * SAME)) * step)


def _unit(problem: Problem) -> str:
    return problem.order.units.amount


def _listed(names: Sequence[str]) -> str:
    quoted = [f"'{name}'" for name in names]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
