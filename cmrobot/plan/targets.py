"""What the order wants each well to hold at the end, as the ledger checks it."""

from cmrobot.order.data import Destination, Span
from cmrobot.plan.data import Address, Target, Wanted
from cmrobot.solvers.listing import requested
from cmrobot.solvers.results import SourceResult


def exactly(value: float | None) -> Wanted | None:
    return None if value is None else Wanted(value, value, value)


def _within(span: Span | None, achieved: float = 0.0, held: float = 0.0) -> Wanted | None:
    """What a span allows, on top of what a well `held`. Of several levels, it is the one that was chosen."""
    if span is None:
        return None
    if span.levels:
        return exactly(held + min(span.levels, key=lambda level: abs(level - achieved)))
    value = requested(span)
    return Wanted(held + span.low, held + span.high, None if value is None else held + value)


def _asked_for(wanted: Wanted | None, unreached: float | None) -> Wanted | None:
    """A stock that is taken as it is must end as it is, and is listed beside what it was to be."""
    return wanted._replace(value=unreached) if wanted and unreached else wanted


def destination_target(address: Address, compound: str, destination: Destination, received: float) -> Target:
    volume = exactly(destination.volume)
    if volume and "volume" not in destination.stated:
        # It follows from the other two, and their deviations may add up in it.
        volume = Wanted(destination.min_volume, None, destination.volume)
    elif volume is None and destination.min_volume:
        volume = Wanted(destination.min_volume, None, None)
    amount = _within(destination.amount, received, destination.initial_amount)
    if amount and destination.unreached and destination.volume:
        amount = amount._replace(value=destination.unreached * destination.volume)
    concentration = _asked_for(_within(destination.concentration), destination.unreached)
    return Target(*address, compound, destination.name, amount, concentration, volume)


def point_target(address: Address, compound: str, destination: Destination, point: int) -> Target:
    concentration, volume = destination.series[point], destination.volume or 0.0
    wanted = exactly(concentration * volume), exactly(concentration), exactly(volume)
    return Target(*address, compound, destination.name, *wanted, point=point + 1)


def source_target(result: SourceResult) -> Target:
    source, request = result.source, result.source.request
    least, concentration = request.keep, _asked_for(exactly(request.final_concentration), request.unreached)
    for destination, transfer in zip(request.destinations, result.transfers, strict=True):
        if destination.in_source and transfer.volume:
            claimed = _within(destination.amount, transfer.amount)
            least = max(least, claimed.low if claimed else 0.0)
            concentration = _within(destination.concentration) or concentration
    amount = Wanted(least, None, None) if least else None
    return Target(source.plate, source.well, source.compound, "", amount, concentration)
