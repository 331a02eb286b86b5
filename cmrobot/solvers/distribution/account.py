"""One source's answer as a result: its volumes, and the account of why they are what they are."""

from math import inf
from typing import NamedTuple

from cmrobot.basics.text import brief, tidy
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Source
from cmrobot.solvers.distribution.knapsack import Point
from cmrobot.solvers.distribution.obstacles import rounded_up, why_skipped
from cmrobot.solvers.distribution.outlook import Outlook
from cmrobot.solvers.distribution.problem import Problem
from cmrobot.solvers.distribution.rounding import Answer, Rounder
from cmrobot.solvers.results import SourceResult, Transfer

_WORTH_A_NOTE = 5e-5  # errors are shown to four places
_VANISHING = 1e-3  # µL: less than any acoustic drop


class Solved(NamedTuple):
    rounder: Rounder
    optimum: Point
    gap: float
    answer: Answer  # the best for this source by itself


def describe(source: Source, solved: Solved, answer: Answer, outlook: Outlook) -> SourceResult:
    problem, optimum = solved.rounder.problem, solved.optimum
    unit, stock = problem.order.units.amount, source.amount / answer.volume
    transfers, errors = [], {}
    for destination, filled in zip(problem.destinations, answer.filled, strict=True):
        volume, top_off = (_clean(filled.volume), _clean(filled.top_off)) if filled else (0.0, 0.0)
        transfers.append(Transfer(destination.name, volume, volume * stock, top_off))
        errors[destination.name] = round(filled.error if filled else destination.weight, 12)

    notes, skips = _skips(source, solved, answer, outlook)
    notes += _warnings(problem, answer)
    surplus = None
    if problem.stays is not None and problem.claims(problem.stays) and answer.filled[problem.stays]:
        claim = transfers[problem.stays]
        if surplus := tidy(_clean(answer.remainder - claim.volume) * stock):
            notes.append(f"{brief(surplus)} {unit} more than '{claim.destination}' claims stays in the source.")
    stamping = answer.error - solved.answer.error
    if stamping > _WORTH_A_NOTE:
        slack = brief(100 * problem.order.stamp_slack)
        notes.append(f"Volumes are shared so that the 96 head can stamp them, for at most {slack}% more error.")
    if solved.gap:
        notes.append(f"The search stopped at its limit: a better answer may have up to {brief(solved.gap)} less error.")

    details = {
        "continuous_error": tidy(optimum.error),
        "continuous_volume_uL": tidy(optimum.volumes[-1]),
        "gap": tidy(solved.gap),
        "stamping_error": round(stamping, 12),
        "source_error": round(problem.source_error(answer.remainder), 12),
        "destination_errors": errors,
        f"surplus_{unit}": surplus,
        **skips,
    }
    dilution, top_off = _clean(answer.volume - source.volume), _clean(answer.top_off)
    return SourceResult(
        source, stock, dilution, top_off, tuple(transfers), error=answer.error, notes=tuple(notes), details=details
    )


def _skips(source: Source, solved: Solved, answer: Answer, outlook: Outlook) -> tuple[list[str], dict[str, object]]:
    problem = outlook.problem
    unit, names = problem.order.units.amount, [each.name for each in problem.destinations]
    skipped = why_skipped(problem, source, answer, solved.optimum)
    made = frozenset(index for index, filled in enumerate(answer.filled) if filled)
    fitting = [each.more for each in skipped if each.more is not None]
    purchase = None
    if fitting and not solved.gap and made == problem.made_in(solved.optimum):
        purchase = outlook.next_purchase(source.amount, source.volume, made, min(fitting))

    notes = []
    for index, reason, more in skipped:
        advice = ""
        if purchase and index in purchase.made:
            company = "as well" if purchase.made >= made else "as one of a larger, different set"
            advice = f" With {rounded_up(purchase.more)} {unit} more, it would be made {company}."
        elif more and not purchase:
            advice = f" It would fit with {rounded_up(more)} {unit} more, if it were required."
        notes.append(f"Skipped '{names[index]}': {reason.message}.{advice}")
    return notes, {
        "skipped": [
            {"destination": names[index], **reason._asdict(), f"fits_with_more_{unit}": more and tidy(more)}
            for index, reason, more in skipped
        ],
        "next": purchase
        and {
            f"more_{unit}": tidy(purchase.more),
            "destinations": [names[index] for index in sorted(purchase.made - made)],
            "instead_of": [names[index] for index in sorted(made - purchase.made)],
        },
    }


def _warnings(problem: Problem, answer: Answer) -> list[str]:
    """Where the order's words leave the model with less to go on than the user probably thinks."""
    notes = []
    for destination, well, filled in zip(problem.destinations, problem.wells, answer.filled, strict=True):
        if filled and filled.volume < _VANISHING:
            notes.append(f"'{destination.name}' gets almost no volume, since nothing sets a least. Give a min_volume.")
        if filled and well.concentration and not well.concentration.fixed and well.capacity == inf:
            notes.append(f"'{destination.name}' has no labware or max_volume, so its concentration adds no error.")
    return notes


def _clean(volume: float) -> float:
    return float(f"{volume:.14g}") if volume > VOLUME else 0.0
