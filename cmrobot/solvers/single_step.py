"""Dilute, transfer and top off: the feasibility solver for a fixed order, and the optimiser for any other."""

from collections.abc import Callable
from functools import partial

from cmrobot.basics.text import brief
from cmrobot.order.data import Order, Request
from cmrobot.order.stock import soluble
from cmrobot.solvers.feasibility import solve_fixed
from cmrobot.solvers.results import SourceResult

# Whole plates are solved together up to about this many sources, which bounds memory and paces the progress bar.
_CHUNK = 1536


def solve_single_step(
    order: Order, progress: Callable[[float], None] | None = None, *, reasons: bool = True
) -> list[SourceResult]:
    solver: Callable[..., list[SourceResult]] = partial(solve_fixed, reasons=reasons)
    if not all(destination.fixed for destination in order.destinations):
        from cmrobot.solvers.distribution import optimise

        solver = optimise
    results: dict[int, SourceResult] = {}
    for chunk in _chunks(order):
        results.update(zip(chunk, solver(order, [order.sources[index] for index in chunk]), strict=True))
        if progress:
            progress(len(results) / len(order.sources))
    return [results[index] for index in range(len(order.sources))]


def note_weak_stocks(order: Order, results: list[SourceResult]) -> list[SourceResult]:
    """Say of each source that is taken as it is how far below the order it ends."""
    requests = {id(result.source.request): result.source.request for result in results}
    notes = {key: note for key, request in requests.items() if (note := _shortfalls(request, order))}
    if not notes:
        return results
    return [
        result._replace(notes=(*result.notes, *notes.get(id(result.source.request), ()))) if result.feasible else result
        for result in results
    ]


def note_strong_solutions(order: Order, results: list[SourceResult]) -> list[SourceResult]:
    """Every number that follows from a powder is wrong if some of it stays solid."""
    unit = order.units.concentration
    note = (
        f"Its powder is dissolved to more than {brief(soluble(unit))} {unit}. See that all of it dissolves, or use "
        "larger source labware."
    )
    most = soluble(unit) * (1 + order.tolerance)
    return [
        result._replace(notes=(*result.notes, note))
        if not result.source.volume and (result.concentration or 0.0) > most
        else result
        for result in results
    ]


def _shortfalls(request: Request, order: Order) -> tuple[str, ...]:
    unit = order.units.concentration
    places = [("it", request.unreached, request.final_concentration)]
    places += [
        (each.name, each.unreached, each.concentration.low)
        for each in request.destinations
        if each.unreached and each.concentration
    ]
    return tuple(
        f"Too dilute, and taken as it is: {place} ends at {brief(reached)} {unit}, not {brief(asked)} {unit}."
        for place, asked, reached in places
        if asked and reached
    )


def _chunks(order: Order) -> list[list[int]]:
    plates: dict[str, list[int]] = {}
    for index, source in enumerate(order.sources):
        plates.setdefault(source.plate, []).append(index)
    chunks: list[list[int]] = []
    for members in plates.values():
        if not chunks or len(chunks[-1]) + len(members) > _CHUNK:
            chunks.append([])
        chunks[-1] += members
    return chunks
