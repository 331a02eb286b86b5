"""What the optimiser chose for each source, and the error curves behind the choice."""

from collections.abc import Sequence

from cmrobot.basics.text import count
from cmrobot.report.page.markup import Content, Html, section, table, tag
from cmrobot.report.page.words import quantity
from cmrobot.solvers.results import SourceResult
from cmrobot.solvers.solution import Solution

MOST_ROWS = 96
# A curve is some hundreds of optimisations, each of which grows with the choices. `cmrobot explain` draws any other.
MOST_CURVES = 3
MOST_DESTINATIONS_IN_CURVES = 12


def optimised_section(solution: Solution) -> Html | None:
    order, units = solution.order, solution.order.units
    results = [result for result in solution.sources if result.error is not None]
    if not results:
        return None
    results.sort(key=lambda result: -(result.error or 0.0))
    drawn = _to_draw(results) if len(order.destinations) <= MOST_DESTINATIONS_IN_CURVES else []
    anchors = {_kind(result): f"curve-{number}" for number, result in enumerate(drawn, start=1)}

    def row(result: SourceResult) -> list[Content]:
        source, anchor = result.source, anchors.get(_kind(result))
        amounts = (
            quantity(transfer.amount, units.amount) if transfer.volume else tag("span.skipped", "skipped")
            for transfer in result.transfers
        )
        return [
            f"{source.plate} {source.well}",
            source.compound,
            quantity(source.amount, units.amount),
            quantity(result.concentration or 0.0, units.concentration),
            *amounts,
            f"{result.error:.3f}",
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


def _kind(result: SourceResult) -> tuple[object, ...]:
    """Sources of one kind have the same curves, and the same point on them."""
    source = result.source
    return source.amount, source.volume, result.dilution, id(source.request)


def _to_draw(results: Sequence[SourceResult]) -> list[SourceResult]:
    """Kinds of source, evenly from the largest error to the least."""
    kinds: dict[tuple[object, ...], SourceResult] = {}
    for result in results:
        kinds.setdefault(_kind(result), result)
    firsts = list(kinds.values())
    picks = {number * (len(firsts) - 1) // (MOST_CURVES - 1) for number in range(MOST_CURVES)}
    return [firsts[index] for index in sorted(picks)]


def _curve(solution: Solution, result: SourceResult, anchor: str) -> Html:
    from cmrobot.report.curves_svg import error_svg
    from cmrobot.solvers.distribution.curves import curves_of

    source = result.source
    caption = tag(
        "figcaption",
        tag("b", f"{source.plate} {source.well}"),
        " ",
        " ".join([f"{source.compound}, error {result.error:.3f}.", *result.notes]),
    )
    return tag("figure", caption, Html(error_svg(curves_of(solution.order, result))), id=anchor)
