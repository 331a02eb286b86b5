"""What the wells of a destination have in common: the share of solvent that they are backfilled to, and its vehicle."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cmrobot.basics.rounding import down, nearest, up
from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Destination, Held, Order, Source, Use
from cmrobot.solvers.ranking import LEFT_OUT, LITTLE_SOLVENT, Rank, band, rank, total
from cmrobot.solvers.results import INTERMEDIATE, Blend, Fill, Mixture, SourceResult, reason
from cmrobot.solvers.routes.allocation import allocate, sharing_stock
from cmrobot.solvers.routes.mixtures import completed
from cmrobot.solvers.routes.pipetting import Need, Pipettor
from cmrobot.solvers.routes.router import Router

# Times the share of solvent in what is added to a well. The weak makes finer backfills, and the strong takes less room.
_PREMIX_STRENGTHS = (2.0, 8.0)
_ROUND_SHARES = (0.001, 0.002, 0.005, 0.01)
_MOST_KINDS = 2000  # of stock that a share is tried on


class _Made(NamedTuple):
    use: Use
    fill: Fill
    left: float
    own: float  # the share of solvent that it would have straight from the stock


def representatives(sources: Sequence[Source], most: int) -> dict[int, int]:
    """Samples of each kind, and how many each stands for. Of more than `most` kinds: the weakest, and some of all."""
    kinds: dict[object, list[list[int]]] = {}
    for group in sharing_stock(sources):
        key = tuple(well.kind for at in group for well in (sources[at], *sources[at].spares))
        kinds.setdefault(key, []).append(group)
    groups = list(kinds.values())
    if len(groups) > most:
        groups.sort(key=lambda alike: _headroom(sources[alike[0][0]]))
        groups = [*groups[: most // 2], *groups[: most // 2 : -(2 * len(groups) // most)]]
    return dict(sorted((at, len(alike)) for alike in groups for at in alike[0]))


def _headroom(source: Source) -> tuple[bool, float, float]:
    wanted = max((use.concentration.low for use in source.request.uses if use.concentration), default=0.0)
    strength = source.amount / source.volume if source.volume else source.soluble
    return not source.control, strength / (wanted or 1.0), source.amount


def choose_blends(
    order: Order, pipettor: Pipettor, router_for: Callable[[Mapping[str, Blend]], Router]
) -> tuple[dict[str, Blend], Router]:
    """The blends, and the router that has them. Shares are tried from the lowest up, until none can rank higher."""
    sources, router, mixed = order.sources, router_for({}), order.layout.has_mixtures
    if not any(each.backfill or each.vehicles for each in order.destinations):
        return {}, router
    # What a mixture holds depends on all its samples, so no sample stands for another there.
    chosen = dict.fromkeys(range(len(sources)), 1) if mixed else representatives(sources, _MOST_KINDS)
    samples, times = [sources[at] for at in chosen], list(chosen.values())

    def judge(router: Router, blends: dict[str, Blend]) -> tuple[Rank, dict[str, Blend], Router, list[_Made]]:
        results = allocate(router, samples, reasons=False)
        merit = total((rank(order, each.source, each.route), times[each.samples[0]]) for each in results)
        mixtures = list(completed(order, results, blends, pipettor).values()) if mixed else []
        made = list(_made(results, mixtures))
        for each in order.destinations:
            if each.vehicles and (own := _of(each, made)):
                blends[each.name] = _vehicle(own, blends.get(each.name, Blend()), pipettor)
        premixed = sum(
            vessel.fill.premix * len(vessel.repeats) * times[each.samples[0]] / blend.premix.total
            for each in results
            for vessel in (each.route.vessels if each.route else ())
            if vessel.fill.premix and (blend := blends[each.source.request.uses[vessel.use].name]).premix
        )
        missing = LEFT_OUT * sum(blend.no_vehicle is not None for blend in blends.values())
        missing += LEFT_OUT * sum(each.fill is None for each in mixtures)
        merit = total([(merit, 1), (Rank(missing, solvent=_solvent(blends), work=premixed), 1)])
        return merit, blends, router, made

    # Without backfill first: that finds the share that the samples need, and those that fail at any share.
    unfilled, blends, _, made = judge(router, {})
    backfilled = (each for each in order.destinations if each.backfill)
    ladders = {each.name: _shares(each, _of(each, made), pipettor) for each in backfilled}
    if not ladders:
        return blends, router
    failing = sum(blend.no_vehicle is not None for blend in blends.values()) * LEFT_OUT
    ideal, best = unfilled._replace(unserved=unfilled.unserved - failing).faults, None
    for blends in _blends(ladders, pipettor):
        if best and best[0].faults <= ideal and (_solvent(blends) > best[0].solvent or best[0].work <= unfilled.work):
            break
        tried = judge(router_for(dict(blends)), blends)
        best = tried if best is None or tried[0] < best[0] else best
    return (best[1], best[2]) if best else ({}, router)


def _solvent(blends: Mapping[str, Blend]) -> float:
    return sum(band(blend.share or 0.0, LITTLE_SOLVENT * (1 + RELATIVE)) for blend in blends.values())


def _of(destination: Destination, made: Sequence[_Made]) -> list[_Made]:
    return [each for each in made if each.use.name == destination.name]


def _made(results: Sequence[SourceResult], mixtures: Sequence[Mixture]) -> Iterator[_Made]:
    for use, fill, own, _ in mixtures:
        if fill and (fill.volume or own):
            yield _Made(use, fill, fill.total, own / fill.total)
    for source, route in ((each.source, each.route) for each in results if each.route):
        for vessel in (each for each in route.vessels if each.use != INTERMEDIATE):
            if not ((use := source.request.uses[vessel.use]).partial or use.ask.shared):
                stock = (vessel.fill.amount - use.initial_amount) / route.concentration
                yield _Made(use, vessel.fill, vessel.left, stock * source.share / vessel.fill.total)


def _usual(made: Sequence[_Made]) -> Use:
    """One with the volume that most samples were ordered in, and of equally common ones the largest."""
    samples = [each for each in made if not each.use.ask.control] or made[:1]
    volumes = Counter(each.use.volume or 0.0 for each in samples)
    usual = max(volumes, key=lambda volume: (volumes[volume], volume))
    return next(each.use for each in made if (each.use.volume or 0.0) == usual)


def _shares(destination: Destination, made: Sequence[_Made], pipettor: Pipettor) -> list[float]:
    """What the stocks themselves bring, what the routes without backfill have, and round shares with more room."""
    cap, step = destination.max_solvent or 1.0, pipettor.step
    if destination.backfill_to or not made:
        return [destination.backfill_to or cap]
    volume, smallest = _usual(made).volume or 1.0, up(pipettor.handler.min_solvent, step)
    own, used = max(each.own for each in made), max(each.fill.share for each in made)
    margin = 1 - pipettor.slack / 4 if step else 1.0
    lean, least = (up(share * volume * margin, step) for share in (own, used))
    volumes = [lean, least, max(least, smallest), least + smallest, least + 2 * smallest, 2 * least + 3 * smallest]
    volumes += [each for share in _ROUND_SHARES if (each := down(share * volume, step)) > lean]
    shares = [each / volume for each in volumes if 0 < each <= cap * volume * (1 + RELATIVE)]
    if destination.max_solvent:
        shares += [down(cap * volume, step) / volume or cap, cap]
    return sorted({tidy(share) for share in shares or [cap]})


def _blends(ladders: dict[str, list[float]], pipettor: Pipettor) -> Iterator[dict[str, Blend]]:
    """Each share with neat solvent, and then with a premix, which takes wells of an intermediate plate."""
    order, backfilled = pipettor.order, [each for each in pipettor.order.destinations if each.backfill]
    premixed = order.intermediates and not pipettor.handler.acoustic
    volumes = {use.name: use.volume for source in order.sources[:1] for use in source.request.uses}
    for rung in range(max(map(len, ladders.values()))):
        shares = {name: ladder[min(rung, len(ladder) - 1)] for name, ladder in ladders.items()}
        neat = max(shares[each.name] * each.max_volume for each in backfilled) >= pipettor.handler.min_solvent
        for strength in (*[0.0] * (neat or not premixed), *(_PREMIX_STRENGTHS if premixed else ())):
            premixes = (_premix(strength * shares[it.name], it, volumes.get(it.name), pipettor) for it in backfilled)
            yield {name: Blend(share, premix) for (name, share), premix in zip(shares.items(), premixes, strict=True)}


def _premix(share: float, destination: Destination, volume: float | None, pipettor: Pipettor) -> Fill | None:
    plate, step = pipettor.order.intermediates, pipettor.step
    if plate is None or pipettor.handler.acoustic or not (share and destination.diluent):
        return None
    filled = destination.dispensed if destination.assay_volume else volume
    volume = destination.assay_volume or volume
    share /= (filled - destination.initial_volume) / volume if filled and volume else 1.0
    whole = down(plate.max_volume, step)
    solvent = max(nearest(share * whole, step), up(pipettor.handler.min_solvent, step))
    if not (solvent < whole and pipettor.can_add(whole - solvent, 0.0) and pipettor.can_add(solvent, 0.0)):
        return None
    return Fill(0.0, solvent, whole - solvent, 0.0, whole, 0.0, solvent / whole)


def _vehicle(made: Sequence[_Made], blend: Blend, pipettor: Pipettor) -> Blend:
    """As the samples that are made, without the compound. Where they differ, it has the most solvent that any has."""
    use = _usual(made)
    volume = use.volume or max(each.left for each in made)
    share = blend.share or (max(each.fill.share for each in made) if use.aqueous else None)
    held, aims = Held(0.0, use.initial_volume, use.initial_volume * use.initial_solvent), [blend]
    if share and not blend.share:
        premixes = (_premix(each * share, use, use.volume, pipettor) for each in _PREMIX_STRENGTHS)
        aims = [Blend(max(nearest(share * volume, pipettor.step), pipettor.step) / volume)]
        aims += [Blend(share, premix) for premix in premixes]
    for aim in aims:
        if fill := pipettor.complete(Need(use, 0, None, 0.0, volume, aim, held)):
            return blend._replace(
                premix=aim.premix, vehicle=fill, vehicle_volume=use.dispensed if use.assay_volume else use.volume
            )
    solvent = (share or 1.0) * volume - held.solvent
    why = reason("backfill_not_too_small", "no_vehicle", name=use.name, share=share or 1.0, lacking=solvent)
    return blend._replace(no_vehicle=why)
