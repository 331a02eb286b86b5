"""Each source's range of concentration, and what the sources of a plate have in common."""

from collections.abc import Sequence
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from cmrobot.basics.text import count
from cmrobot.order.data import Order, Source
from cmrobot.report.page.markup import Html, section, tag
from cmrobot.report.words import quantity, spread
from cmrobot.solvers.feasibility.problem import Array, Values, number, pose
from cmrobot.solvers.feasibility.rules import budgets, tightest
from cmrobot.solvers.feasibility.stamping import fewest_groups
from cmrobot.solvers.results import Route, SourceResult
from cmrobot.solvers.solution import Solution


class Bar(NamedTuple):
    """A source that is left out has no `chosen`, and its `low` may be above its `high`."""

    well: str
    low: float | None = None
    high: float | None = None
    chosen: float | None = None


class Group(NamedTuple):
    """Neighbouring bars, and the range that they share."""

    size: int
    low: float
    high: float


class Chart(NamedTuple):
    plate: str
    bars: list[Bar]  # group by group, and then those that are left out
    groups: list[Group]


def range_charts(solution: Solution) -> list[Chart]:
    """One chart for each source plate whose sources have fixed values in one step."""
    plates: dict[str, list[SourceResult]] = {}
    for result in solution.sources:
        source, route = result.source, result.route
        if (
            source.well
            and source.scale
            and source.request.fixed
            and source.request.one_step
            and (not route or route.range)
        ):
            plates.setdefault(source.plate, []).append(result)
    return [_chart(solution.order, plate, results) for plate, results in plates.items()]


def _chart(order: Order, plate: str, results: Sequence[SourceResult]) -> Chart:
    routes = [(each.source.well, each.route) for each in results if each.route]
    feasible = [Bar(well, *route.range, route.concentration) for well, route in routes if route.range]
    low, high = np.array([bar.low for bar in feasible], float), np.array([bar.high for bar in feasible], float)
    bars, groups = [], []
    for members in _groups([route for _, route in routes], low, high):
        groups.append(Group(len(members), float(low[members].max()), float(high[members].min())))
        bars += [feasible[index] for index in members[np.lexsort((low[members], high[members]))]]
    return Chart(plate, bars + [_crossed(order, each.source) for each in results if not each.route], groups)


def _groups(routes: Sequence[Route], low: Array, high: Array) -> list[Values]:
    """The fewest groups that each share a range. Where the robot's own groups are as few, it is those."""
    fewest = fewest_groups(low, high)
    alike: dict[tuple[float, ...], list[int]] = {}
    for index, route in enumerate(routes):
        alike.setdefault(tuple(vessel.fill.volume for vessel in route.vessels), []).append(index)
    if len(alike) != len(fewest) or any(low[members].max() > high[members].min() for members in alike.values()):
        return fewest
    return sorted(map(np.array, alike.values()), key=lambda members: high[members].min())


def _crossed(order: Order, source: Source) -> Bar:
    """The least and the most that the rules allow a source that is left out, where both are concentrations."""
    with np.errstate(all="ignore"):
        low, high = map(number, tightest(budgets(pose(order, [source]))[0]))
    return Bar(source.well, low, high) if 0 < high < low < inf else Bar(source.well)


def ranges_section(charts: Sequence[Chart], unit: str) -> Html:
    keys = {
        "range": "workable range",
        "band": "common range",
        "chosen": "chosen",
        "stock": "stock",
    }
    if any(bar.chosen is None for chart in charts for bar in chart.bars):
        keys["gap"] = "left out: needs at least ▲, but at most ▼"
    return section(
        "ranges",
        "Source ranges",
        tag(
            "p.lead",
            "Each bar is one source: the concentrations, after dilution, at which the whole order can be pipetted "
            "from it. Sources that share a concentration can share a transfer volume.",
        ),
        tag("p.keys.scripted", (tag("span", tag(f"i.key.{key}"), text) for key, text in keys.items())),
        tag(
            "div.charts",
            (
                tag(
                    "figure.chart" + (".wide" if len(chart.bars) > 96 or len(charts) == 1 else ""),
                    tag("figcaption", tag("b", chart.plate), ": ", _caption(chart, unit)),
                    data_chart=index,
                )
                for index, chart in enumerate(charts)
            ),
        ),
    )


def _caption(chart: Chart, unit: str) -> str:
    chosen = [bar.chosen for bar in chart.bars if bar.chosen is not None]
    sentences = []
    if len(chart.groups) == 1:
        size, low, high = chart.groups[0]
        shared = spread([low, high], unit) if isfinite(high) else f"{quantity(low, unit)} or more"
        sentences.append(f"{size:,} sources share {shared}." if size > 1 else f"One source works at {shared}.")
    elif chart.groups:
        needed = count(len(chart.groups), "concentration")
        sentences.append(f"{len(chosen):,} sources have no range in common: they need {needed}.")
    if chosen:
        sentences.append(f"Chosen: {spread(chosen, unit)}.")
    if left_out := len(chart.bars) - len(chosen):
        sentences.append(f"{count(left_out, 'source')} left out.")
    return " ".join(sentences)
