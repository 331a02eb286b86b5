"""Why a distribution was skipped, why a source is infeasible, and how much more compound would have helped."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import inf

from cmrobot.order.data import Source, Span
from cmrobot.solvers.distribution.discrete import Answer
from cmrobot.solvers.distribution.geometry import NOTHING, SAME, Edge, Item, Way, reach
from cmrobot.solvers.distribution.knapsack import Point
from cmrobot.solvers.distribution.model import Model
from cmrobot.solvers.distribution.search import search
from cmrobot.solvers.distribution.wells import Well
from cmrobot.solvers.results import Reason, Skipped, reason

_WORK = 30_000  # an explanation that takes longer gives an amount that is enough, if not the least


def why_skipped(model: Model, source: Source, answer: Answer, optimum: Point) -> list[Skipped]:
    if all(answer.filled):
        return []
    stock = source.amount / answer.volume
    made = {i: _as_made(model.wells[i], filled.volume * stock) for i, filled in enumerate(answer.filled) if filled}
    held = _ways(model, made)
    unrounded = model.made_in(optimum)
    found = []
    for index, destination in enumerate(model.uses):
        if index in made:
            continue
        if model.contents is None:
            ways = held | {index: model.made[index]}
        else:
            ways = _ways(model, made | {index: model.wells[index]})
        more = _more_compound(model, source, ways)
        if index in unrounded:
            why = too_coarse(model)
        elif more is None:
            why = _obstacle(model, source, [index], made, ways)
        else:
            why = reason("enough_compound", "no_room_beside") if more else reason("weight", weight=destination.weight)
        found.append(Skipped(index, why, more))
    return found


def why_infeasible(model: Model, source: Source) -> tuple[Reason, ...]:
    """The required distributions that collide, of which any fewer do not, and then why."""
    ranges, rules = model.volume_ranges(source), model.rules
    if not ranges and source.amount > source.soluble * (rules.dilute_to or rules.max_volume):
        return (reason("powder_dissolves", "no_room_to_dissolve", strongest=source.soluble, most=rules.max_volume),)
    if not ranges:
        limits = {"least": rules.min_volume, "most": rules.max_volume, "wanted": rules.dilute_to or rules.min_volume}
        return (reason("source_volume", volume=source.volume, smallest=model.handler.min_solvent, **limits),)
    colliding = [index for index, destination in enumerate(model.uses) if destination.required]
    for index in reversed(colliding.copy()):
        rest = [other for other in colliding if other != index]
        if not model.solve(source.amount, ranges, rest).best:
            colliding = rest
    ways = _ways(model, {index: model.wells[index] for index in colliding})
    if more := _more_compound(model, source, ways):
        why = reason("enough_compound", "takes_more", amount=source.amount, more=more)
    else:
        why = _obstacle(model, source, colliding, [], ways)
    names = tuple(model.uses[index].name for index in colliding)
    return reason(why.rule, "colliding" if names else "own_rules", names=names), why


def too_coarse(model: Model) -> Reason:
    return reason("resolution", step=model.handler.resolution, tolerance=model.order.tolerance)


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


def _ways(model: Model, wells: Mapping[int, Well]) -> dict[int, Item]:
    """The ways of making all of `wells`, in which those that are the model's own need not be worked out again."""
    emptied = model.contents in wells
    return {
        index: model.made[index]
        if well is model.wells[index] and not (emptied and index == model.stays)
        else model.ways_of(index, well, emptied)
        for index, well in wells.items()
    }


def _more_compound(model: Model, source: Source, ways: Mapping[int, Item]) -> float | None:
    """The least further compound with which each of `ways` can be made, or None if no amount is enough."""
    shared = [(source.amount / model.volume_ranges(source)[-1][1], inf)]
    for item in ways.values():
        if not (shared := _common(shared, item)):
            return None
    items = [_free(item) for item in ways.values()]
    if model.stays not in ways:
        items.append(_free(model.unclaimed(model.contents in ways)))
    supply = model.supply(source.amount, model.volume_ranges(source), or_more=True)
    highest = min(reach(item)[1] for item in [*items, supply])
    best = search([*items, supply], 2 * highest * model.rules.max_volume, work=_WORK).best
    if best is None:
        return None
    return best.error - source.amount if best.error > source.amount * (1 + 1000 * SAME) else 0.0


def _free(item: Item) -> Item:
    return tuple(Way(tuple(Edge(*edge[:5], *NOTHING) for edge in way.edges), (NOTHING,), *way[2:]) for way in item)


def _obstacle(
    model: Model, source: Source, wanted: Sequence[int], others: Collection[int], ways: Mapping[int, Item]
) -> Reason:
    """What stands in the way when more compound would not help."""
    names, final = [each.name for each in model.uses], model.request.final_concentration
    fullest = max(high for _, high in model.volume_ranges(source))
    weakest = source.amount / fullest
    for index in wanted:
        well, name = model.wells[index], names[index]
        if not ways[index]:
            cause = "transfer_limits" if well.least > well.most else "destination_limits"
            return reason("destination_limits", cause, name=name, least=well.least, most=max(well.most, 0.0))
        lowest, highest = reach(ways[index])
        if highest < weakest:
            cause = "cannot_dilute" if fullest > source.volume else "not_diluted"
            return reason("source_fits", cause, name=name, highest=highest, fullest=fullest, weakest=weakest)
        if lowest > source.soluble:
            return reason("powder_dissolves", "needs_stronger", name=name, lowest=lowest, strongest=source.soluble)
        if final and highest < final:
            return reason("final_concentration", name=name, highest=highest, final=final)
    if final and not wanted and source.amount / final > model.rules.max_volume:
        return reason("source_fits", "rest_too_large", final=final, total=source.amount / final, most=fullest)
    involved = [*wanted, *others]
    shared = [(weakest, inf)]
    for count, index in enumerate(involved, start=1):
        if ways[index] and not (shared := _common(shared, ways[index])):
            apart = (other for other in involved if ways[other] and not _common(_spans(ways[other]), ways[index]))
            first = next(apart, None)
            clashing = [each for each in involved[:count] if ways[each]] if first is None else [first, index]
            return reason("one_concentration", needs=tuple((names[each], (*_spans(ways[each]),)) for each in clashing))
    if model.contents is not None and model.contents in involved:
        return reason("contents", name=names[model.contents])
    return reason("source_fits", "no_room_in_source", fullest=fullest)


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
