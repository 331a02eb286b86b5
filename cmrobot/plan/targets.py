"""What the order wants each well to hold at the end, as the ledger checks it."""

from cmrobot.order.data import Source, Span, Use
from cmrobot.plan.data import Target, Wanted
from cmrobot.solvers.results import Route


def exactly(value: float | None) -> Wanted | None:
    return None if value is None else Wanted(value, value, value)


def _within(span: Span | None, achieved: float = 0.0, held: float = 0.0) -> Wanted | None:
    """What a span allows, on top of what a well `held`. Of several levels, it is the one that was chosen."""
    if span is None:
        return None
    if span.levels:
        return exactly(held + min(span.levels, key=lambda level: abs(level - achieved)))
    return Wanted(held + span.low, held + span.high, None if span.wish is None else held + span.wish)


def _asked_for(wanted: Wanted | None, unreached: float | None) -> Wanted | None:
    """A stock that is taken as it is must end as it is, and is listed beside what it was to be."""
    return wanted._replace(value=unreached) if wanted and unreached else wanted


def wanted_of(use: Use, point: int, received: float, measured: bool) -> tuple[Wanted | None, ...]:
    """The amount, the concentration and the volume. A stock that is not `measured` is held to its volume alone."""
    volume = exactly(use.volume)
    if use.series:
        return exactly(use.series[point] * (use.volume or 0.0)), exactly(use.series[point]), volume
    if volume and "volume" not in use.stated:
        # It follows from the other two, and their deviations may add up in it.
        volume = Wanted(use.min_volume, None, use.volume)
    elif volume is None and use.min_volume:
        volume = Wanted(use.min_volume, None, None)
    amount = _within(use.amount, received, use.initial_amount)
    if amount and use.unreached and use.volume:
        amount = amount._replace(value=use.unreached * use.volume)
    return (amount, _asked_for(_within(use.concentration), use.unreached), volume) if measured else (None, None, volume)


def source_target(source: Source, route: Route) -> Target:
    request = source.request
    least, concentration = request.keep, _asked_for(exactly(request.final_concentration), request.unreached)
    for index, vessel in route.strongest().items() if not request.fixed and source.scale == 1 else ():
        if (use := request.uses[index]).in_source:
            claimed = _within(use.amount, route.received(vessel))
            least = max(least, claimed.low if claimed else 0.0)
            concentration = _within(use.concentration) or concentration
    return Target(*source[:3], "", Wanted(least, None, None) if least else None, concentration)
