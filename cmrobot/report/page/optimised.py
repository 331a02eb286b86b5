"""What the optimiser chose for each source, and the error curves behind the choice."""

from collections.abc import Iterable

from cmrobot.basics.text import count
from cmrobot.report.notes import notes_of
from cmrobot.report.page.markup import Content, Html, section, table, tag
from cmrobot.report.phrasing import Phrasing
from cmrobot.report.words import quantity
from cmrobot.solvers.results import SourceResult
from cmrobot.solvers.solution import Solution

MOST_ROWS = 96
# A curve is some hundreds of optimisations, each of which grows with the choices. `cmrobot explain` draws any other.
MOST_CURVES = 3
MOST_DESTINATIONS_IN_CURVES = 12


def optimised_section(solution: Solution) -> Html | None:
    order, units = solution.order, solution.order.units
    results = sorted(
        (each for each in solution.sources if each.route and each.route.optimum), key=lambda each: -_error(each)
    )
    if not results:
        return None
    from cmrobot.solvers.distribution.curves import has_curves

    few = (
        each for each in results if has_curves(each) and len(each.source.request.uses) <= MOST_DESTINATIONS_IN_CURVES
    )
    drawn = _to_draw(few)
    anchors = {_kind(result): f"curve-{number}" for number, result in enumerate(drawn, start=1)}

    def row(result: SourceResult) -> list[Content]:
        (source, _, route, *_), anchor = result, anchors.get(_kind(result))

        def figure(value: float, unit: str) -> str:
            return "–" if source.scale is None else quantity(value * source.scale, unit)

        amounts: dict[str, Content] = {use.name: tag("span.skipped", "skipped") for use in source.request.uses}
        for index, vessel in route.strongest().items() if route else ():
            amounts[source.request.uses[index].name] = figure(route.received(vessel) if route else 0.0, units.amount)
        return [
            f"{source.plate} {source.well}",
            source.compound,
            figure(source.amount, units.amount),
            figure(route.concentration if route else 0.0, units.concentration),
            *(amounts.get(each.name, "–") for each in order.destinations),
            f"{_error(result):.3f}",
            anchor and tag("a", "curves", href=f"#{anchor}"),
        ]

    header = ["Source", "Compound", "Stock", "Diluted to", *(each.name for each in order.destinations), "Error", ""]
    first, hidden = results[0].source, len(results) - MOST_ROWS
    return section(
        "optimiser",
        "Optimiser",
        tag(
            "p.lead",
            "What each destination gets from each source, the largest weighted error first. For the curves of any "
            "source, run ",
            tag("code", f"cmrobot explain ORDER --source {first.plate}:{first.well}"),
            ".",
        ),
        table(header, map(row, results[:MOST_ROWS]), numbers=range(2, len(header) - 1)),
        tag("p.note", f"{count(hidden, 'source')} with less error: see platemap.csv.") if hidden > 0 else None,
        tag("div.curves", (_curve(solution, result, anchors[_kind(result)]) for result in drawn)),
    )


def _error(result: SourceResult) -> float:
    return result.route.optimum.error if result.route and result.route.optimum else 0.0


def _kind(result: SourceResult) -> tuple[object, ...]:
    """Sources of one kind have the same curves, and the same point on them."""
    return result.source.kind, result.route and result.route.dilution


def _to_draw(results: Iterable[SourceResult]) -> list[SourceResult]:
    """Kinds of source, evenly from the largest error to the least."""
    kinds: dict[tuple[object, ...], SourceResult] = {}
    for result in results:
        kinds.setdefault(_kind(result), result)
    firsts = list(kinds.values())
    picks = {number * (len(firsts) - 1) // (MOST_CURVES - 1) for number in range(MOST_CURVES)}
    return [firsts[index] for index in sorted(picks) if firsts]


def _curve(solution: Solution, result: SourceResult, anchor: str) -> Html:
    from cmrobot.report.curves_svg import error_svg
    from cmrobot.solvers.distribution.curves import curves_of

    source = result.source
    caption = tag(
        "figcaption",
        tag("b", f"{source.plate} {source.well}"),
        " ",
        " ".join([f"{source.compound}, error {_error(result):.3f}.", *notes_of(result, Phrasing(solution.order))]),
    )
    return tag("figure", caption, Html(error_svg(curves_of(solution.order, result))), id=anchor)
