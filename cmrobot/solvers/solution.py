"""The one entrance from an order to its volumes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from cmrobot.order.data import Order
from cmrobot.order.layout.wanted import VEHICLE
from cmrobot.solvers.results import Blend, Remedy, SourceResult
from cmrobot.solvers.routes.allocation import allocate
from cmrobot.solvers.routes.backfill import choose_blends
from cmrobot.solvers.routes.pipetting import Pipettor
from cmrobot.solvers.routes.router import Router
from cmrobot.solvers.routes.single_step import SingleStep


@dataclass(frozen=True)
class Solution:
    """The route of each well of stock that an order uses, and the reasons for each sample that has none."""

    order: Order
    sources: tuple[SourceResult, ...]  # in the order of their first samples
    blends: Mapping[str, Blend]  # by destination, where it has one
    sparing: tuple[Remedy, ...] = ()  # the lines with which no stock is diluted, where any is

    @property
    def feasible(self) -> bool:
        """Whether every source can be fulfilled."""
        return all(result.feasible for result in self.sources)

    @property
    def counts(self) -> tuple[int, int]:
        """How many samples are served, and how many there are."""
        served = len({sample for result in self.sources if result.feasible for sample in result.samples})
        return served, served + sum(not result.feasible for result in self.sources)


def solve(
    order: Order, *, progress: Callable[[float], None] | None = None, blends: Mapping[str, Blend] | None = None
) -> Solution:
    """Decide which sources can be fulfilled, and with which volumes. An infeasible source is a result, not an error.

    `progress` is called now and then with the share of the work that is done. A part of an order is given the
    `blends` of the whole.
    """
    blends, router = router_of(order, blends)
    results = allocate(router, order.sources, reasons=True, progress=progress)
    return Solution(order, (*router.single_step.finish(results), *_missing_vehicles(order, blends)), blends)


def without_reasons(order: Order) -> tuple[list[SourceResult], int]:
    """Enough to tell which samples are served, and how many ways were tried."""
    blends, router = router_of(order)
    return [*allocate(router, order.sources, reasons=False), *_missing_vehicles(order, blends)], router.pipettor.tried


def router_of(order: Order, blends: Mapping[str, Blend] | None = None) -> tuple[Mapping[str, Blend], Router]:
    """With these blends, or else with the best."""
    pipettor = Pipettor(order)
    router_for = partial(Router, pipettor, SingleStep(pipettor))
    return choose_blends(order.sources, pipettor, router_for) if blends is None else (blends, router_for(blends))


def _missing_vehicles(order: Order, blends: Mapping[str, Blend]) -> Iterator[SourceResult]:
    for section in order.document.get("destinations", ()):
        if why := blends.get(section["name"], Blend()).no_vehicle:
            name = next(
                control.get("name") or "vehicle" for control in section["controls"] if not control.get("compound")
            )
            blank = order.sources[0]._replace(plate="", well="", compound=name, amount=0.0, volume=0.0, control=name)
            yield SourceResult(blank._replace(pick=None, spares=()), (VEHICLE,), None, (why,))
