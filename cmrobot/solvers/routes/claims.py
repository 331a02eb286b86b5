"""How the compounds of a mixture share its well's volume and its solvent, so that each can be routed by itself.

Each is granted the least that it can come in. What is left goes in equal shares to those that need an intermediate.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cmrobot.basics.rounding import nearest
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Claim, Held, Order, Request, Source, Use
from cmrobot.order.selection import with_request
from cmrobot.solvers.results import Blend
from cmrobot.solvers.routes.pipetting import Pipettor


def with_claims(order: Order, pipettor: Pipettor) -> Order:
    """The order with a claim for each point of each use whose wells are mixtures."""
    mixtures, starts = order.layout.wells["mixture"], order.layout.first_rows
    totals = np.zeros((mixtures.max() + 1, 4))  # volume, solvent, compounds that need room, and all compounds
    own: dict[tuple[int, int], tuple[NDArray[np.intp], NDArray[np.float64]]] = {}
    for sample, source in enumerate(order.sources):
        for index, use in enumerate(source.request.uses):
            if use.ask.shared:
                least = np.array([*_least(source, index, pipettor)])
                own[sample, index] = mixtures[use.rows(starts[sample])].reshape(-1, use.points), least
                np.add.at(totals, own[sample, index][0], least)
    for _, ask, _, _, mixture in order.layout.wells[: starts[0]]:
        totals[mixture, :2] += order.layout.asks[ask].transfer or 0.0
    totals, claim, claimed, sources = totals.round(9), cache(Claim), cache(_claimed), list(order.sources)

    def claims(wells: NDArray[np.intp], least: NDArray[np.float64]) -> Iterator[Claim]:
        for point, (volume, solvent, needs_room, _) in enumerate(least.tolist()):
            crowds = {
                (taken, of_solvent, needs_room / needy if needy else 1 / max(every, 1))
                for taken, of_solvent, needy, every in totals[wells[:, point]].tolist()
            }
            yield claim(volume, solvent, tuple(sorted(crowds)))

    for sample in dict.fromkeys(sample for sample, _ in own):
        source = sources[sample]
        found = tuple(
            tuple(claims(*own[sample, index])) if use.ask.shared else ()
            for index, use in enumerate(source.request.uses)
        )
        sources[sample] = with_request(source, [claimed(well.request, found) for well in (source, *source.spares)])
    return replace(order, sources=tuple(sources))


def beside(claim: Claim, use: Use, blend: Blend, slack: float) -> Held:
    """The most that a well may hold besides this compound. One that cannot hold them all sets no bound."""

    def taken(room: float, own: float, measure: int, over: float) -> float:
        fitting = (crowd for crowd in claim.crowds if crowd[measure] <= room * (1 + over) + VOLUME)
        granted = min((own + max(room - crowd[measure], 0.0) * crowd[2] for crowd in fitting), default=room)
        return room - granted if math.isfinite(room) else 0.0

    held, limit = use.held, blend.share or use.max_solvent
    room = (use.dispensed or use.volume or use.max_volume) - held.volume
    solvent = limit * use.volume - held.solvent if limit and use.volume else math.inf
    level = bool(blend.share) and (blend.share or 0.0) * (1 + slack) <= (use.max_solvent or 1.0)
    return Held(
        0.0,
        held.volume + taken(room, claim.volume, 0, 0.0),
        held.solvent + taken(solvent, claim.solvent, 1, slack * level),
    )


def _least(source: Source, index: int, pipettor: Pipettor) -> Iterator[tuple[float, float, float, float]]:
    """For each point: the volume and the solvent that the strongest stock brings, whether it needs more, and 1."""
    well = max((source, *source.spares), key=_strength)
    use, strength = well.request.uses[index], _strength(well)
    leg = pipettor.leg(well.request.rules.labware, use.labware)
    doses = [point * (use.volume or 0.0) for point in use.series] or [use.amount.low if use.amount else 0.0]
    for dose in doses:
        ideal = dose / strength if strength else 0.0
        if (use.series and not dose) or dose > well.amount:
            yield 0.0, 0.0, 0.0, 0.0
            continue
        volume = max(nearest(ideal, pipettor.step), leg.low)
        direct = bool(use.fixed and well.volume) and abs(volume - ideal) <= pipettor.slack * ideal
        in_diluent = not direct and use.diluent and not pipettor.handler.acoustic
        yield volume, (ideal if in_diluent else volume) * well.share, float(not direct), 1.0


def _strength(well: Source) -> float:
    return well.amount / well.volume if well.volume else min(well.soluble, 1e12) * bool(well.amount)


def _claimed(request: Request, claims: tuple[tuple[Claim, ...], ...]) -> Request:
    uses = (replace(use, claims=own) if own else use for use, own in zip(request.uses, claims, strict=True))
    return replace(request, uses=tuple(uses))
