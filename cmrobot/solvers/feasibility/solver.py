"""Each source's range, and then its volumes: by itself, or together with the others under the 96 head."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cmrobot.basics.text import tidy
from cmrobot.hardware.timing import Pace
from cmrobot.order.data import Dilute, Order, Source
from cmrobot.solvers.feasibility.concentration import Choice, choose_each
from cmrobot.solvers.feasibility.problem import pose
from cmrobot.solvers.feasibility.rules import ranges
from cmrobot.solvers.feasibility.stamping import fastest
from cmrobot.solvers.results import Volumes


def solve_fixed(
    order: Order, sources: Sequence[Source], stampable: Sequence[bool] | None = None
) -> list[Volumes | None]:
    """Their requests differ at most in their numbers.

    With `stampable`, the head covers them all at once, and it says which of their uses lie under the head too.
    """
    problem, dilute = pose(order, sources), sources[0].dilute
    low, high = ranges(problem)
    soluble = np.array([source.soluble for source in sources])[:, None]
    choice, top = choose_each(problem, low, high, soluble, dilute)
    if stampable is not None and len(rows := np.flatnonzero(choice.works)):
        alone, pace = Choice(choice.works[rows], choice.numbers[rows]), Pace.of(order.deck, order.handler.heads)
        strongest = np.where(choice.numbers[:, :1] <= soluble, soluble, problem.strongest)
        part, sparing = replace(problem, strongest=strongest).take(rows), dilute == Dilute.SPARINGLY
        choice.numbers[rows] = fastest(part, low[rows], top[rows], alone, pace, stampable, sparing).numbers

    found: list[Volumes | None] = []
    for works, (_, *numbers), *span in zip(
        choice.works, choice.numbers.tolist(), *low.T.tolist(), *high.T.tolist(), strict=True
    ):
        dilution, top_off, *rest = map(tidy, numbers)
        transfers = tuple(zip(rest, rest[len(problem.demands) :], strict=False))
        found.append(Volumes(dilution, top_off, transfers, (span[0], span[1])) if works else None)
    return found
