"""The one entrance from an order to its volumes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cmrobot.basics.text import tidy
from cmrobot.order.data import Order
from cmrobot.solvers.listing import source_entry
from cmrobot.solvers.offers import with_offers
from cmrobot.solvers.precision import SingleStepPrecision
from cmrobot.solvers.results import Blend, SourceResult
from cmrobot.solvers.routes import solve_routed
from cmrobot.solvers.single_step import note_strong_solutions, note_weak_stocks, solve_single_step


@dataclass(frozen=True)
class Solution:
    """The volumes for each source of an order, or the reasons why there are none."""

    order: Order
    sources: tuple[SourceResult, ...]  # in the order of the table, or of the picks
    blends: Mapping[str, Blend] = field(default_factory=dict, compare=False)  # by destination, where it has one

    @property
    def feasible(self) -> bool:
        """Whether every source can be fulfilled."""
        return all(result.feasible for result in self.sources)

    def to_dict(self) -> dict[str, Any]:
        """What `cmrobot solve --json` prints."""
        units, precision = self.order.units, SingleStepPrecision(self.order)
        document = {"format": 1, "sources": [source_entry(result, units, precision) for result in self.sources]}
        if shares := {name: tidy(blend.share) for name, blend in self.blends.items() if blend.share}:
            document["solvent_fractions"] = shares
        return document


def solve(order: Order, *, progress: Callable[[float], None] | None = None) -> Solution:
    """Decide which sources can be fulfilled, and with which volumes. An infeasible source is a result, not an error.

    `progress` is called now and then with the share of the work that is done.
    """
    results, blends = solve_routed(order, progress) if order.routed else (solve_single_step(order, progress), {})
    results = note_strong_solutions(order, note_weak_stocks(order, results))
    return Solution(order, tuple(with_offers(order, results, _works)), blends)


def _works(order: Order) -> bool:
    results = solve_routed(order, None, reasons=False)[0] if order.routed else solve_single_step(order, reasons=False)
    return all(result.feasible for result in results)
