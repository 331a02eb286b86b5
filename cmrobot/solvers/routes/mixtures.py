"""Wells that several compounds share are made up once all of those are routed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

from cmrobot.basics.rounding import nearest
from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.order.data import Held, Order, Use
from cmrobot.order.layout.wanted import ALONE, Ask
from cmrobot.solvers.results import INTERMEDIATE, Blend, Fill, Mixture, Reason, SourceResult, Vessel, reason
from cmrobot.solvers.routes.pipetting import Need, Pipettor


@dataclass
class _Gathered:
    use: Use
    volume: float = 0.0
    solvent: float = 0.0
    own: float = 0.0
    least: float = 1.0  # of its compounds, as a share of what was asked
    most: float = 1.0
    largest: tuple[float, str] = (0.0, "")
    poured: float = 0.0  # solvent that a row of its own asks for


def shared_rows(order: Order, result: SourceResult) -> Iterator[tuple[int, Vessel, range]]:
    """Each vessel of a route that is part of a mixture, with its place in the route and its rows of the layout."""
    for at, vessel in enumerate(result.route.vessels if result.route else ()):
        if vessel.use != INTERMEDIATE and (use := result.source.request.uses[vessel.use]).ask.shared:
            first = order.layout.first_rows[result.samples[vessel.use]] + use.offset + vessel.point
            yield (
                at,
                vessel,
                range(first + vessel.repeats.start * use.points, first + vessel.repeats.stop * use.points, use.points),
            )


def completed(
    order: Order, results: Sequence[SourceResult], blends: Mapping[str, Blend], pipettor: Pipettor
) -> dict[int, Mixture]:
    """Each mixture that gets anything, by its number."""
    layout, wells = order.layout, dict[int, _Gathered]()
    mixtures, blank = layout.wells["mixture"].tolist(), cache(lambda ask: _blank(order, ask))
    in_solvent = cache(lambda use: replace(use, solvent=order.solvent, solvent_share=1.0))
    for result in results:
        source = result.source
        for _, (index, point, _, _, fill, *_), rows in shared_rows(order, result):
            use = source.request.uses[index]
            asked = (
                use.series[point] * (use.volume or 0.0)
                if use.series
                else use.amount.low
                if use.fixed and use.amount
                else 0.0
            )
            dose, own = (
                fill.amount / asked if asked else 1.0,
                fill.amount / (result.route.concentration if result.route else 1.0),
            )
            for row in rows:
                well = wells.get(mixtures[row]) or wells.setdefault(mixtures[row], _Gathered(use))
                well.use = well.use if well.use.solvent == use.solvent else in_solvent(well.use)
                well.volume += fill.volume
                well.solvent += fill.share * fill.total
                well.own += own * source.share
                well.least, well.most = min(well.least, dose), max(well.most, dose)
                well.largest = max(well.largest, (fill.volume, source.compound))
    for _, ask, _, _, mixture in layout.wells[: layout.first_rows[0]]:
        if mixture != ALONE:
            well = wells.setdefault(mixture, _Gathered(blank(layout.asks[ask])))
            well.use, well.poured = in_solvent(well.use), layout.asks[ask].transfer or 0.0

    known: dict[object, Fill | None] = {}
    found = {}
    for number, well in wells.items():
        use, blend = well.use, blends.get(well.use.name, Blend())
        key = (
            use.name,
            use.volume,
            use.dispensed,
            use.solvent,
            *(round(each, 9) for each in (well.volume, well.solvent, well.least, well.most, well.poured)),
        )
        if key not in known:
            known[key] = _made_up(well, blend, pipettor)
        found[number] = Mixture(
            use, known[key], well.own + well.poured, None if known[key] else _why_not(well, blend, pipettor)
        )
    return found


def with_totals(order: Order, result: SourceResult, mixtures: Mapping[int, Mixture]) -> SourceResult:
    """The result with the volume and the solvent of the whole well in each part of a mixture."""
    if result.route is None:
        return result
    numbers, vessels = order.layout.wells["mixture"], list(result.route.vessels)
    for at, vessel, rows in shared_rows(order, result):
        fills = (mixtures[number].fill or vessel.fill for number in numbers[rows].tolist())
        start, alike = vessel.repeats.start, []
        for (total, share), wells in groupby(fills, lambda fill: (fill.total, fill.share)):
            repeats = range(start, start := start + len(list(wells)))
            alike.append(
                vessel._replace(repeats=repeats, fill=vessel.fill._replace(total=total, share=share), left=total)
            )
        vessels[at] = alike[0]
        vessels += alike[1:]
    return result._replace(route=result.route._replace(vessels=tuple(vessels)))


def _blank(order: Order, ask: Ask) -> Use:
    destination = order.destinations[ask.destination]
    dispensed, handler = ask.volume or destination.dispensed, order.handler
    return Use(
        **vars(replace(destination, dispensed=dispensed)),
        ask=ask,
        repeats=1,
        offset=0,
        amount=None,
        contents=False,
        concentration=None,
        volume=destination.assay_volume or dispensed,
        stated=frozenset(),
        series=(),
        initial_amount=0.0,
        unreached=None,
        min_transfer=handler.min_volume,
        max_transfer=handler.max_volume,
        solvent=order.solvent,
        solvent_share=1.0,
    )


def _held(well: _Gathered, pipettor: Pipettor) -> Held:
    held, poured = well.use.held, nearest(well.poured, pipettor.step)
    return Held(0.0, held.volume + well.volume + poured, held.solvent + well.solvent + poured)


def _made_up(well: _Gathered, blend: Blend, pipettor: Pipettor) -> Fill | None:
    use, held, poured = well.use, _held(well, pipettor), nearest(well.poured, pipettor.step)
    if abs(poured - well.poured) > pipettor.slack * well.poured or not pipettor.can_add(poured, 0.0):
        return None
    if well.volume and held.volume < use.min_volume - VOLUME:
        return None
    if not (well.volume or poured or blend.share) and blend.vehicle and use.aqueous and use.ask.control:
        blend = blend._replace(share=blend.vehicle.share)
    fill = pipettor.complete(Need(use, 0, None, 0.0, use.volume, blend, held), (well.least, well.most))
    return fill and fill._replace(volume=tidy(well.volume), solvent=tidy(fill.solvent + poured))


def _why_not(well: _Gathered, blend: Blend, pipettor: Pipettor) -> Reason:
    use, held, (transfer, compound) = well.use, _held(well, pipettor), well.largest
    room, limit = use.dispensed or use.volume or use.max_volume, blend.share or use.max_solvent
    share, facts = (
        held.solvent / (use.volume or held.volume or 1.0),
        {"name": use.name, "compound": compound, "transfer": transfer},
    )
    if held.volume > room + VOLUME:
        return reason("topped_off_destination_fits", "mixture_overflows", total=held.volume, most=room, **facts)
    if limit and share > limit * (1 + RELATIVE):
        limit = use.max_solvent if use.max_solvent and share > use.max_solvent else limit
        return reason("solvent_share", "mixture_over_the_limit", share=share, limit=limit, **facts)
    limits = {"step": pipettor.step, "smallest": pipettor.handler.min_solvent, "tolerance": pipettor.order.tolerance}
    return reason("pipettable_volumes", "mixture_not_made_up", name=use.name, total=held.volume, **limits)
