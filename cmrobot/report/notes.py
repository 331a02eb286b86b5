"""What is said about a single source that is served: what it skips and why, and where it falls short."""

import math
from collections.abc import Container, Iterator

from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Source
from cmrobot.report.phrasing import Phrasing
from cmrobot.report.reasons import sentence
from cmrobot.solvers.results import Optimum, Route, SourceResult

_WORTH_A_NOTE = 5e-5  # errors are shown to four places
_VANISHING = 1e-3  # µL: less than any acoustic drop


def notes_of(result: SourceResult, say: Phrasing, uses: Container[int] | None = None) -> list[str]:
    """About these of its uses, or all."""
    source, route = result.source, result.route
    if route is None:
        return []
    own = range(len(source.request.uses)) if uses is None else uses
    notes = list(_of_optimum(source, route, route.optimum, say, own)) if route.optimum else []
    for place, asked, reached in shortfalls(source):
        template = "Too dilute, and taken as it is: {place} ends at {reached:c}, not {asked:c}."
        notes.append(say(template, place=place, reached=reached, asked=asked))
    if is_too_strong(result, say.order.tolerance):
        notes.append(
            say("Its powder is dissolved to more than {most:c}. See that all of it dissolves.", most=source.soluble)
        )
    return list(dict.fromkeys(notes))


def is_too_strong(result: SourceResult, tolerance: float) -> bool:
    """Every number that follows from a powder is wrong if some of it stays solid."""
    return result.route is not None and result.route.concentration > result.source.soluble * (1 + tolerance)


def shortfalls(source: Source) -> list[tuple[str, float, float]]:
    """Where a weak stock is taken as it is: the place, what was asked for, and what is reached."""
    request = source.request
    places = [("it", request.unreached, request.final_concentration)] if request.unreached else []
    places += [
        (use.name, use.unreached, use.concentration.low) for use in request.uses if use.unreached and use.concentration
    ]
    return [(place, asked, reached) for place, asked, reached in dict.fromkeys(places) if reached]


def _of_optimum(source: Source, route: Route, optimum: Optimum, say: Phrasing, own: Container[int]) -> Iterator[str]:
    uses, made, purchase, unit = source.request.uses, route.strongest(), optimum.purchase, say.order.units.amount
    for index, reason, more in (each for each in optimum.skipped if each.use in own):
        advice = ""
        if purchase and index in purchase.made:
            company = "as well" if purchase.made >= made.keys() else "as one of a larger, different set"
            advice = f" With {_rounded_up(purchase.more)} {unit} more, it would be made {company}."
        elif more and not purchase:
            advice = f" It would fit with {_rounded_up(more)} {unit} more, if it were required."
        yield f"Skipped '{uses[index].name}'. {sentence(reason, say)}{advice}"
    for index, vessel in sorted(pair for pair in made.items() if pair[0] in own):
        use = uses[index]
        if 0 < vessel.fill.volume < _VANISHING:
            yield f"'{use.name}' gets almost no volume, since nothing sets a least. Give a min_volume."
        if use.concentration and not use.concentration.fixed and use.max_volume == math.inf:
            yield f"'{use.name}' has no labware or max_volume, so its concentration adds no error."
        if use.in_source and optimum.surplus:
            yield f"{brief(optimum.surplus)} {unit} more than '{use.name}' claims stays in the source."
    if optimum.stamping_error > _WORTH_A_NOTE:
        yield say(
            "Volumes are shared so that the 96 head can stamp them, for at most {slack:%} more error.",
            slack=say.order.stamp_slack,
        )
    if optimum.gap:
        yield f"The search stopped at its limit: a better answer may have up to {brief(optimum.gap)} less error."


def _rounded_up(amount: float) -> str:
    """Three digits or a whole number, and never less than is needed."""
    step = min(10.0 ** (math.floor(math.log10(amount)) - 2), 1.0)
    return brief(math.ceil(amount / step * (1 - RELATIVE)) * step)
