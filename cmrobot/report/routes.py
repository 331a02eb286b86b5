"""The routes of all sources, summed up by destination and point."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from cmrobot.basics.text import brief, count
from cmrobot.order.data import Span, Use
from cmrobot.report.words import spread
from cmrobot.solvers.results import INTERMEDIATE, SOURCE, Route, Vessel
from cmrobot.solvers.solution import Solution


class Made(NamedTuple):
    use: Use
    route: Route
    vessel: Vessel
    scale: float | None

    @property
    def origin(self) -> str:
        parent = None if self.vessel.parent == SOURCE else self.route.vessels[self.vessel.parent]
        if parent is None:
            return "source" if self.vessel.fill.volume else ""
        return "intermediate" if parent.use == INTERMEDIATE else f"point {parent.point + 1}"

    @property
    def miss(self) -> float:
        """The largest relative distance from what the order allows. A target is a wish, and not a limit."""
        use, fill = self.use, self.vessel.fill
        asked = use.series[self.vessel.point] if use.series else use.unreached
        pairs = [(Span(asked or 0.0, asked or 0.0) if use.series or asked else use.concentration, fill.concentration)]
        pairs += [] if use.series else [(use.amount, fill.amount - use.initial_amount)]
        allowed = (
            (span.levels or (min(max(value, span.low), span.high),), value)
            for span, value in pairs
            if span and span.high
        )
        return max((min(abs(value / each - 1) for each in values) for values, value in allowed), default=0.0)


def by_point(solution: Solution) -> dict[str, list[Made]]:
    """The wells of each destination, control and point, under its label. A destination that none gets is there too."""
    groups: dict[tuple[int, str, int], list[Made]] = defaultdict(list)
    for source, _, route, *_ in solution.sources:
        for vessel in route.vessels if route else ():
            if route and vessel.use != INTERMEDIATE and not (use := source.request.uses[vessel.use]).partial:
                key = use.ask.destination, use.ask.control, vessel.point + bool(use.series)
                groups[key].append(Made(use, route, vessel, source.scale))
    names, made = [each.name for each in solution.order.destinations], {key[0] for key in groups}
    keys = sorted([*groups, *((index, "", 0) for index in range(len(names)) if index not in made)])
    return {" ".join(filter(None, (names[key[0]], key[1], str(key[2] or "")))): groups[key] for key in keys}


def summary(solution: Solution, points: Sequence[Sequence[Made]]) -> list[str]:
    """What the tables do not show."""
    order, lines, made = solution.order, [], [each for group in points for each in group]
    routes = [result.route for result in solution.sources if result.route]
    if counts := [number for route in routes if (number := sum(each.use == INTERMEDIATE for each in route.vessels))]:
        each = str(counts[0]) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"
        lines.append(f"{count(sum(counts), 'intermediate well')}: {each} for each of {count(len(counts), 'source')}.")
    if shared := sum(len(set(result.samples)) for result in solution.sources if result.feasible) - solution.counts[0]:
        why = "for another strength" if any(each.use.only for each in made) else "where one runs short"
        lines.append(f"{count(shared, 'further well')} of stock {'is' if shared == 1 else 'are'} used {why}.")
    if discards := sum(len(each.vessel.repeats) for each in made if each.vessel.discard):
        lines.append(f"A waste plate takes the excess of {count(discards, 'well')}, made larger for the backfill.")
    premixed = {each.use.name for each in made if each.vessel.fill.premix}
    for destination in order.destinations:
        blend, name = solution.blends.get(destination.name), destination.name
        if name in order.sized:
            lines.append(
                f"{name} is made to {brief(destination.dispensed or 0)} µL, for its dead volume and its daughters."
            )
        if fills := [
            each.fill for each in solution.mixtures.values() if each.fill and each.fill.volume and each.use.name == name
        ]:
            added, own = [fill.top_off for fill in fills], spread([fill.volume for fill in fills], "µL")
            made_up = f", and {spread(added, 'µL')} to make {'it' if len(fills) == 1 else 'each'} up" * any(added)
            lines.append(f"{name} has {count(len(fills), 'shared well')}: {own} of compounds{made_up}.")
        if destination.assay_volume:
            lines.append(
                f"The concentrations of {name} hold once each well is made up to {brief(destination.assay_volume)} µL."
            )
        if blend and blend.share:
            used = blend.premix if destination.name in premixed else None
            premix = f", in part from wells of {brief(100 * used.share, 3)}%" if used else ""
            lines.append(f"{destination.name} is backfilled to {brief(100 * blend.share, 3)}% {order.solvent}{premix}.")
        if blend and blend.vehicle:
            most = "up to " * (destination.fill_empty or destination.listed)
            lines.append(f"Each plate of {name} has {most}{count(destination.vehicles, 'vehicle well')}.")
    return lines
