"""Why a well of stock has no route. The rules keep the names that they have in a single step."""

import math
from collections.abc import Sequence

from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Order, Source
from cmrobot.solvers.results import Reason
from cmrobot.solvers.routes.cover import Stray
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply
from cmrobot.solvers.routes.serial import is_serial

EMPTY = Reason("enough_compound", "The source holds no compound. Replace it, or take its row out.")

_HOPELESS = (
    "dilution_cannot_concentrate",
    "topped_off_destination_fits",
    "destination_not_too_strong",
    "solvent_share",
)


def hopeless(need: Need, stock: Supply, pipettor: Pipettor) -> bool:
    """Whether no route at all could make this well from this stock."""
    return _cause(need, stock, pipettor)[0] in _HOPELESS


def percent(share: float) -> str:
    return f"{brief(100 * share, 3)}%"


def unreached(strays: Sequence[Stray], stock: Supply, pipettor: Pipettor, intermediates: bool) -> Reason:
    """The cause for the first well, and the other points of its destination that are out of reach too."""
    needs = list(dict.fromkeys(stray.need for stray in strays))
    need, units = next((each for each in needs if hopeless(each, stock, pipettor)), needs[0]), pipettor.order.units
    name = need.destination.name
    points = sorted(each.point + 1 for each in needs if each.index == need.index and each is not need)
    subject = name
    if need.destination.series:
        subject = f"Point {need.point + 1} of {name} ({brief(need.concentration or 0)} {units.concentration})"
    rule, cause = _cause(need, stock, pipettor)
    if rule not in _HOPELESS:
        cause += _not_from_a_point(need, pipettor)
        if intermediates:
            cause += "; no intermediate dilution brings it within reach"
            if need.blend.share and need.volume and need.held_volume:
                cause += f" with its backfill, in the {brief(need.volume - need.held_volume)} µL that are left to add"
    also = f" Also out of reach: point{'s' * (len(points) > 1)} {', '.join(map(str, points))}." if points else ""
    return Reason(rule, f"{subject} {cause}.{also}")


def _not_from_a_point(need: Need, pipettor: Pipettor) -> str:
    """Why a point of a series is not made from a stronger one, as it would be by hand."""
    destination, volume = need.destination, need.volume or 0.0
    stronger = [point for point in destination.series if point > (need.concentration or math.inf)]
    if not stronger or pipettor.handler.acoustic or destination.method == "direct" or need.held_amount:
        return ""
    if destination.labware and not is_serial((need, need), pipettor):
        dead = brief(destination.labware.min_volume)
        return f"; no stronger point is drawn from, since {brief(volume)} µL is below its dead volume of {dead} µL"
    passed_on = need.amount / min(stronger)
    if volume + passed_on > destination.max_volume + VOLUME:
        return (
            f"; the point before it would have to hold {brief(volume + passed_on)} µL or more to pass some on, and "
            f"max_volume is {brief(destination.max_volume)} µL"
        )
    return ", and no stronger point can give it its volume"


def _cause(need: Need, stock: Supply, pipettor: Pipettor) -> tuple[str, str]:
    destination, order = need.destination, pipettor.order
    leg = pipettor.leg(stock.labware, destination.labware)
    volume = need.dose(0.0) / stock.concentration
    total = need.volume or need.held_volume + volume
    takes = f"takes {brief(volume)} µL of the {brief(stock.concentration)} {order.units.concentration} stock"
    if total > destination.max_volume + VOLUME:
        holds = brief(destination.max_volume)
        return "topped_off_destination_fits", f"would end at {brief(total)} µL, and its wells hold {holds} µL"
    if volume < 0:
        return "destination_not_too_strong", "is below what initial_amount alone makes"
    if volume > (total - need.held_volume) * (1 + pipettor.slack):
        return "dilution_cannot_concentrate", f"{takes}, and has room for {brief(total - need.held_volume)} µL"
    share = (
        (need.held_solvent + volume) / total
        if destination.diluent
        else 1 - (need.held_volume - need.held_solvent) / total
    )
    if (limit := need.blend.share or destination.max_solvent) and share > limit * (1 + pipettor.slack):
        ordered = limit in (destination.backfill_to, destination.max_solvent)
        where = f"{percent(limit)} is allowed" if ordered else f"its plate is backfilled to {percent(limit)}"
        return "solvent_share", f"{takes}, and would be {percent(share)} {order.solvent} where {where}"
    if limit and limit * total < pipettor.step and order.handler.acoustic:
        return "solvent_share", f"may hold {percent(limit)} of {order.solvent}, which is less than one drop"
    solvent = (destination.backfill_to or 0.0) * total - need.held_solvent
    if order.handler.acoustic and abs(pipettor.nearest(solvent) - solvent) > 2 * pipettor.slack * solvent > 0:
        nearest = (need.held_solvent + pipettor.down(solvent)) / total
        return "solvent_share", (
            f"is to hold {brief(solvent / pipettor.step, 3)} drops of {order.solvent}, and whole drops make "
            f"solvent_fraction = {brief(nearest, 3)}"
        )
    if volume and volume < leg.low:
        return "transfer_not_too_small", f"{takes}, and the smallest transfer is {brief(leg.low)} µL"
    if volume > leg.high and not destination.split:
        return "transfer_not_too_large", f"{takes}, and the largest transfer is {brief(leg.high)} µL"
    if destination.method == "serial" and need.point:
        return "pipettable_volumes", 'is to be made from the point before it, as method = "serial" asks'
    lacking = ((need.blend.share or 0.0) - share) * total
    if 0 < lacking < order.handler.min_solvent:
        smallest = brief(order.handler.min_solvent)
        return "backfill_not_too_small", f"needs a backfill of {brief(lacking)} µL, and the smallest is {smallest} µL"
    steps = f"in steps of {brief(pipettor.step)} µL " if pipettor.step else ""
    return "pipettable_volumes", f"{takes}, and {steps}no volumes come within {percent(order.tolerance)} of the order"


def too_little(source: Source, dilution: float, drawn: float, usable: float, unused: float, order: Order) -> Reason:
    """`unused` is the volume of stock that would stay behind in intermediates."""
    stays = source.volume + dilution - usable
    why = "its dead volume" if stays <= order.source_rules.min_volume + VOLUME else "what it is to keep"
    other = ""
    if unused > drawn - usable:
        other = f", or use intermediates of a smaller dead volume: {brief(unused, 3)} µL of it stays behind in these"
    return Reason(
        "enough_compound",
        f"The transfers draw {brief(drawn)} µL, and it has {brief(round(max(usable, 0.0), 9))} µL above {why} of "
        f"{brief(stays)} µL. Start from {brief(drawn + stays)} µL of this stock{other}.",
    )


def too_full(source: Source, order: Order) -> Reason:
    return Reason(
        "diluted_source_fits",
        f"It holds {brief(source.volume)} µL, and an Echo fires from {brief(order.source_rules.max_volume)} µL at "
        "most. Take some out, or raise max_volume under [sources] if your plates allow it.",
    )


def too_little_powder(source: Source, concentration: float, order: Order) -> Reason:
    units = order.units
    return Reason(
        "enough_compound",
        f"Dissolved to the {brief(concentration)} {units.concentration} that it needs at least, its "
        f"{brief(source.amount)} {units.amount} do not cover the transfers and the dead volume. Weigh out more.",
    )


def not_diluted(source: Source, volume: float, order: Order) -> Reason:
    return Reason(
        "diluted_as_ordered",
        f"It holds {brief(source.volume)} µL of at most {brief(order.source_rules.max_volume)} µL, and no addition "
        f"brings it to the {brief(volume)} µL of dilute_to. Change dilute_to, or leave it out.",
    )


def not_topped_off(left: float, concentration: float, final: float, order: Order) -> Reason:
    unit, ideal = order.units.concentration, left * concentration / final
    rule = "topped_off_source_fits" if ideal > order.source_rules.max_volume else "pipettable_volumes"
    return Reason(
        "top_off_cannot_concentrate" if ideal < left else rule,
        f"The {brief(left)} µL left at {brief(concentration)} {unit} make {brief(ideal)} µL at {brief(final)} {unit}, "
        "and no top-off that fits gives that. Change final_concentration, or leave it out.",
    )
