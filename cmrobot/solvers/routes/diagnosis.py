"""Why a well cannot be made from a stock. The rules keep the names that they have in a single step."""

import math
from collections.abc import Sequence

from cmrobot.basics.rounding import down, nearest
from cmrobot.basics.tolerances import VOLUME
from cmrobot.solvers.results import Reason, reason
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply
from cmrobot.solvers.routes.serial import is_serial

_IMPOSSIBLE = (
    "dilution_cannot_concentrate",
    "topped_off_destination_fits",
    "destination_not_too_strong",
    "solvent_share",
)


def is_impossible(need: Need, stock: Supply, pipettor: Pipettor) -> bool:
    """Whether no route at all could make this well from this stock."""
    return _cause(need, stock, pipettor).rule in _IMPOSSIBLE


def why_unreached(needs: Sequence[Need], stock: Supply, pipettor: Pipettor, intermediates: bool) -> Reason:
    """The cause for the first well, with the other points of its series that are out of reach too."""
    need = next((each for each in needs if is_impossible(each, stock, pipettor)), needs[0])
    rule, cause, facts = _cause(need, stock, pipettor)
    besides = [] if rule in _IMPOSSIBLE else [*_not_from_a_point(need, pipettor)]
    if intermediates and rule not in _IMPOSSIBLE:
        room = need.room if need.blend.share and need.volume and need.held.volume and not need.part else None
        besides.append(reason(rule, "no_room_to_backfill" if room else "no_intermediate", room=room))
    if need.part and need.held != need.use.held and rule in ("solvent_share", "dilution_cannot_concentrate"):
        besides.append(reason(rule, "beside_others"))
    if others := sorted({each.point + 1 for each in needs if each.use is need.use and each is not need}):
        besides.append(reason(rule, "other_points", points=tuple(others)))
    point = (need.point + 1, need.concentration or 0.0) if need.use.series else None
    return reason(rule, cause, name=need.use.name, point=point, besides=tuple(besides), **dict(facts))


def _not_from_a_point(need: Need, pipettor: Pipettor) -> list[Reason]:
    """Why a point of a series is not made from a stronger one, as it would be by hand."""
    use, volume = need.use, need.volume or 0.0
    stronger = [point for point in use.series if point > (need.concentration or math.inf)]
    if not stronger or pipettor.handler.acoustic or use.method == "direct" or need.held.amount:
        return []
    if use.labware and not is_serial((need, need), pipettor):
        return [reason("", "below_dead_volume", volume=volume, dead=use.labware.min_volume)]
    if (total := volume + need.amount / min(stronger)) > use.max_volume + VOLUME:
        return [reason("", "no_room_to_pass_on", total=total, most=use.max_volume)]
    return [reason("", "no_stronger_point")]


def _cause(need: Need, stock: Supply, pipettor: Pipettor) -> Reason:
    use, held, handler, step = need.use, need.held, pipettor.handler, pipettor.step
    leg, volume = pipettor.leg(stock.labware, use.labware), need.dose(0.0) / stock.concentration
    total = need.volume or held.volume + volume
    takes = {"transfer": volume, "stock": stock.concentration}
    if total > use.max_volume + VOLUME:
        return reason("topped_off_destination_fits", "overflows", total=total, most=use.max_volume)
    if volume < 0:
        return reason("destination_not_too_strong")
    room = (need.filled or total) - held.volume
    if volume > room * (1 + pipettor.slack):
        return reason("dilution_cannot_concentrate", "stock_too_weak", room=room, **takes)
    made_up = 0.0 if use.aqueous or need.part else (room - volume) * use.solvent_share
    share = (held.solvent + volume * stock.share + made_up) / total
    if (limit := need.blend.share or use.max_solvent) and share > limit * (1 + pipettor.slack):
        limit = use.max_solvent if use.max_solvent and not use.backfill_to and share > use.max_solvent else limit
        cause = "over_the_limit" if limit in (use.backfill_to, use.max_solvent) else "over_the_backfill"
        return reason("solvent_share", cause, share=share, limit=limit, **takes)
    if limit and limit * total < step and handler.acoustic:
        return reason("solvent_share", "under_a_drop", limit=limit)
    solvent = (use.backfill_to or 0.0) * total - held.solvent
    if handler.acoustic and abs(nearest(solvent, step) - solvent) > 2 * pipettor.slack * solvent > 0:
        whole = (held.solvent + down(solvent, step)) / total
        return reason("solvent_share", "between_drops", drops=solvent / step, share=whole)
    if volume and volume < leg.low:
        return reason("transfer_not_too_small", "too_little_to_take", smallest=leg.low, **takes)
    if volume > leg.high and not use.split:
        return reason("transfer_not_too_large", "too_much_to_take", largest=leg.high, **takes)
    if use.method == "serial" and need.point:
        return reason("pipettable_volumes", "must_be_serial")
    if not need.part and 0 < (lacking := ((need.blend.share or 0.0) - share) * total) < handler.min_solvent:
        return reason("backfill_not_too_small", lacking=lacking, smallest=handler.min_solvent)
    return reason("pipettable_volumes", "between_steps", step=step, tolerance=pipettor.order.tolerance, **takes)
