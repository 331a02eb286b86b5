"""A routed order as a whole: the share of solvent that each backfilled destination has, and its vehicle controls."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cmrobot.basics.text import brief, tidy
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Destination, Order
from cmrobot.solvers.results import Blend, Fill, Reason, SourceResult, infeasible
from cmrobot.solvers.routes.picking import Picker
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply
from cmrobot.solvers.routes.router import Router
from cmrobot.solvers.routes.wording import percent

# Times the share of solvent in what is added to a well. The weak makes finer backfills, and the strong takes less room.
_PREMIX_STRENGTHS = (2.0, 8.0)
_PATIENCE = 3  # passes that look for fewer intermediates, once every sample is served


class _Pass(NamedTuple):
    picker: Picker
    results: list[SourceResult]
    blends: dict[str, Blend]

    @property
    def failures(self) -> int:
        return sum(not result.feasible for result in self.results)

    @property
    def intermediates(self) -> float:
        """The wells that it takes besides the destinations', those for premix and waste included."""
        vessels = [vessel for result in self.results for vessel in result.route]
        premix = max((blend.premix.total for blend in self.blends.values() if blend.premix), default=math.inf)
        return (
            sum(vessel.slot is None or vessel.discard > 0 for vessel in vessels)
            + sum(vessel.fill.premix for vessel in vessels) / premix
        )


def solve_routed(
    order: Order, progress: Callable[[float], None] | None, *, reasons: bool = True
) -> tuple[list[SourceResult], dict[str, Blend]]:
    """The result of each well that is used and of each sample that fails, and each destination's blend."""
    pipettor = Pipettor(order)
    backfilled = {index: each for index, each in enumerate(order.destinations) if each.backfill}
    # Without backfill first: that finds the share that the samples need, and those that fail at any share.
    best = _solve(order, {}, progress, vehicles=not backfilled)
    if backfilled:
        ladders = {each.name: _shares(each, index, best.results, pipettor) for index, each in backfilled.items()}
        passes: list[_Pass] = []
        for blends in _blends(ladders, pipettor):
            passes.append(_solve(order, blends, progress, vehicles=True))
            served = [at for at, each in enumerate(passes) if each.failures <= best.failures]
            as_good = served[-1:] == [len(passes) - 1] and passes[-1].intermediates <= best.intermediates
            if as_good or (served and len(passes) > served[0] + _PATIENCE):
                break
        best = _with_shortages(min(passes, key=lambda each: (each.failures, each.intermediates)), best)
    if progress:
        progress(1.0)
    return best.picker.explained(best.results) if reasons else best.results, best.blends


def _with_shortages(chosen: _Pass, unfilled: _Pass) -> _Pass:
    """A sample that is short of compound even without a backfill fails for that, whatever else the share brings."""
    short = {
        each.sample: each for each in unfilled.results if each.reasons and each.reasons[0].rule == "enough_compound"
    }
    return chosen._replace(results=[each if each.feasible else short.get(each.sample, each) for each in chosen.results])


def _solve(order: Order, blends: dict[str, Blend], progress: Callable[[float], None] | None, vehicles: bool) -> _Pass:
    router = Router(order, blends)
    picker = Picker(router)
    results = picker.serve_all(progress)
    blends = dict(blends)
    for index, destination in enumerate(order.destinations):
        fills = list(_fills(results, index)) if vehicles and destination.vehicles else []
        if fills:
            found = _vehicle(destination, index, blends.get(destination.name, Blend()), fills, router.pipettor)
            if isinstance(found, Reason):
                name = destination.vehicles[0][0]
                blank = order.sources[0]._replace(plate="", well="", compound=name, amount=0.0, volume=0.0)
                results.append(infeasible(blank._replace(control=name, pick=None, spares=()), found))
            else:
                blends[destination.name] = found
    return _Pass(picker, results, blends)


def _fills(results: Sequence[SourceResult], index: int) -> Iterator[Fill]:
    """The destination's wells, each with its volume at the end."""
    for result in results:
        for slot, _, fill, _, left, partial, _ in result.route:
            if slot and slot.destination == index and not partial:
                yield fill._replace(total=left)


def _shares(destination: Destination, index: int, results: Sequence[SourceResult], pipettor: Pipettor) -> list[float]:
    """What the stocks themselves bring, what the routes without backfill have, and then more room for a backfill."""
    if destination.backfill_to:
        return [destination.backfill_to]
    volume, cap = destination.volume or 1.0, destination.max_solvent or 1.0
    own = max(
        (
            (vessel.fill.amount - destination.initial_amount) / vessel.fill.total / result.concentration
            for result in results
            for vessel in result.route
            if result.concentration and vessel.slot and vessel.slot.destination == index
        ),
        default=0.0,
    )
    used = max((fill.share for fill in _fills(results, index)), default=cap)
    lean, least = (
        pipettor.up(share * volume * (1 - pipettor.slack / 4)) if pipettor.step else share * volume
        for share in (own, used)
    )
    smallest = pipettor.up(pipettor.handler.min_solvent)
    volumes = [lean if lean >= smallest else 0.0, least, max(least, smallest), least + smallest, least + 2 * smallest]
    volumes.append(2 * least + 3 * smallest)
    shares = [each / volume for each in volumes if 0 < each <= cap * volume * (1 + RELATIVE)]
    if destination.max_solvent:
        shares += [pipettor.down(cap * volume) / volume or cap, cap]
    return list(dict.fromkeys(tidy(share) for share in shares or [cap]))


def _blends(ladders: dict[str, list[float]], pipettor: Pipettor) -> Iterator[dict[str, Blend]]:
    """Every share with neat solvent, and only then with a premix, which takes wells of an intermediate plate."""
    premixed = pipettor.order.intermediates and not pipettor.handler.acoustic
    for strength in (0.0, *(_PREMIX_STRENGTHS if premixed else ())):
        for rung in range(max(map(len, ladders.values()))):
            shares = {name: ladder[min(rung, len(ladder) - 1)] for name, ladder in ladders.items()}
            neat = (shares[each.name] * each.max_volume for each in pipettor.order.destinations if each.backfill)
            if premixed and not strength and max(neat) < pipettor.handler.min_solvent:
                continue
            yield {
                each.name: Blend(shares[each.name], _premix(strength * shares[each.name], each, pipettor))
                for each in pipettor.order.destinations
                if each.backfill
            }


def _premix(share: float, destination: Destination, pipettor: Pipettor) -> Fill | None:
    plate, smallest = pipettor.order.intermediates, pipettor.up(pipettor.handler.min_solvent)
    if plate is None or pipettor.handler.acoustic or not share:
        return None
    if destination.volume:
        share /= 1 - destination.initial_volume / destination.volume
    total = pipettor.down(plate.max_volume)
    solvent = max(pipettor.nearest(share * total), smallest)
    if not (solvent < total and pipettor.can_add(total - solvent, 0.0) and pipettor.can_add(solvent, 0.0)):
        return None
    return Fill(0.0, solvent, total - solvent, 0.0, total, 0.0, solvent / total)


def _vehicle(
    destination: Destination, index: int, blend: Blend, fills: Sequence[Fill], pipettor: Pipettor
) -> Blend | Reason:
    """As the samples are, without the compound. Where they differ, it has the most solvent that any has."""
    volume = max(fill.total for fill in fills)
    if destination.volume and volume <= destination.volume * (1 + pipettor.slack):
        volume = destination.volume
    share = blend.share or (max(fill.share for fill in fills) if destination.diluent else None)
    held = destination.initial_volume
    aims = [blend]
    if share and not blend.share:
        rounded = max(pipettor.nearest(share * volume), pipettor.step) / volume
        premixes = (_premix(each * share, destination, pipettor) for each in _PREMIX_STRENGTHS)
        aims = [Blend(rounded), *(Blend(share, premix) for premix in premixes)]
    for aim in aims:
        need = Need(destination, index, 0, None, 0.0, volume, aim, 0.0, held, held * destination.initial_solvent)
        if filled := pipettor.fill(need, Supply(1.0, 0.0, None, pipettor.order.source_rules.labware)):
            return blend._replace(premix=aim.premix, vehicle=filled.fill)
    solvent = (share or 1.0) * volume - held * destination.initial_solvent
    if not pipettor.order.intermediates and not pipettor.handler.acoustic:
        remedy = "Allow intermediates, or raise the volume."
    elif not destination.backfill:
        remedy = "Set backfill = true, which brings samples and vehicles to one share that can be."
    else:
        remedy = "Raise the volume, or the share of solvent."
    return Reason(
        "backfill_not_too_small",
        f"To be {percent(share or 1.0)} {pipettor.order.solvent} like the samples of {destination.name}, a vehicle "
        f"needs {brief(solvent)} µL of it, which cannot be pipetted. {remedy}",
    )
