"""Advice for an order in stages. What helps one stage is offered only if the whole chain has been solved with it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cmrobot.advice.adviser import advised
from cmrobot.advice.lines import pasted
from cmrobot.basics.errors import InputError
from cmrobot.basics.rounding import round_step, up
from cmrobot.jobs.chains.sizing import volume_line
from cmrobot.jobs.chains.stages import Key, solve_stages
from cmrobot.order.amend import amended
from cmrobot.order.data import Order
from cmrobot.order.layout.wanted import VEHICLE
from cmrobot.order.stages import with_usable_intermediates
from cmrobot.solvers.results import Advice, Remedy
from cmrobot.solvers.solution import Solution

_MOST_TRIED = 6  # lines, each of which takes a solve of the whole order


def solve_chain(order: Order, progress: Callable[[float], None] | None = None) -> Solution:
    stages, parents = solve_stages(order.stages, advised, progress)
    served, tried = _served(stages), dict[Remedy, set[Key]]()

    def helps(line: Remedy, key: Key) -> bool:
        # A mother with another series would give its daughters other layouts.
        reshapes = line.key == "series" and any(stage.parent == line.destination for stage in order.later)
        if line not in tried and len(tried) < _MOST_TRIED and not reshapes:
            try:
                tried[line] = _served(solve_stages(list(_pasted(order, line)), lambda solution: solution).stages)
            except InputError:
                tried[line] = set()
        return tried.get(line, set()) >= {*served, key}

    def mother_of(at: int, sample: int) -> str:
        return parents.get((at, sample)) or stages[at].order.parent

    short: dict[str, float] = {}  # one volume is offered for all the wells of a mother
    for at, result in ((at, result) for at, stage in enumerate(stages) for result in stage.sources):
        if (
            (restock := result.advice.restock)
            and restock.key == "volume"
            and (name := mother_of(at, result.samples[0]))
        ):
            short[name] = max(short.get(name, 0.0), restock.value)
    for at, stage in enumerate(stages):
        results = list(stage.sources)
        for place, result in (pair for pair in enumerate(results) if not pair[1].feasible):
            (lines, restock, searched), mother = result.advice, mother_of(at, result.samples[0])
            if mother:
                lines = tuple(line for line in lines if line.table != "sources")
                if restock and mother in short:
                    lines = volume_line(mother, up(short[mother], round_step(short[mother]))), *lines
            lines = tuple(line for line in lines if helps(line, (at, result.samples[0])))
            results[place] = result._replace(advice=Advice(lines, None if mother else restock, searched))
        stages[at] = replace(stage, sources=tuple(results))
    return replace(stages[0], later=tuple(stages[1:]), order=replace(stages[0].order, later=order.later))


def _served(stages: Sequence[Solution]) -> set[Key]:
    """With a VEHICLE for each stage that makes all its vehicles and mixtures."""
    served = {
        (at, sample)
        for at, stage in enumerate(stages)
        for each in stage.sources
        if each.feasible
        for sample in each.samples
    }
    whole = (at for at, stage in enumerate(stages) if all(each.samples != (VEHICLE,) for each in stage.sources))
    return served | {(at, VEHICLE) for at in whole}


def _pasted(order: Order, line: Remedy) -> Iterator[Order]:
    for stage in order.stages:
        document = stage.document if stage.parent and line.table == "sources" else pasted(stage.document, line)
        if stage.deck and any(other.deck != stage.deck for other in order.stages):
            document = with_usable_intermediates(document, stage.deck, stage.origin, [])
        stated = {line.destination} if line.key in ("volume", "amount") else set()
        yield replace(amended(stage, document), sized=stage.sized - stated)
