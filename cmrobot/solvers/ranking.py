"""The one ranking of plans. It chooses a well's route, the wells that serve a sample, and a plate's backfill.

A plan that breaks a limit is never made, so it has no rank. Measures go in bands, or else the least gain in one would
outweigh all that follow it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from cmrobot.order.data import Dilute, Order, Source
from cmrobot.solvers.results import INTERMEDIATE, SOURCE, Route, SourceResult

LEFT_OUT = 1e12  # a sample outweighs any optional destinations
LITTLE_STOCK = 0.25  # µL that nobody minds losing; with tips, so are a few of the smallest transfers
_FEW_TRANSFERS = 5
_LITTLE_OF_THE_DOSE = 0.25
LITTLE_SOLVENT = 0.001  # of a well with a diluent: no assay notices less
_CV_BAND = _ERROR_BAND = 0.05
_STRONGER_BAND = 1.25


class Rank(NamedTuple):
    """The least is the best, and each field outweighs all that follow it."""

    unserved: float = 0.0  # the weight of what is skipped
    stock_changed: float = 0.0  # solutions diluted, and powders dissolved stronger than they may go
    stock_wasted: float = 0.0
    solvent: float = 0.0  # in wells that are better off without it
    imprecision: float = 0.0
    work: float = 0.0  # wells to prepare besides those that were ordered
    moves: float = 0.0

    @property
    def faults(self) -> tuple[float, float, float]:
        """What is worth looking for another plan for."""
        return self.unserved, self.stock_changed, self.stock_wasted


def total(ranks: Iterable[tuple[Rank, float]]) -> Rank:
    """Each rank counts so many times."""
    return Rank(*map(sum, zip(*([value * times for value in rank] for rank, times in ranks), strict=True)))


def rank(order: Order, source: Source, route: Route | None) -> Rank:
    if route is None:
        return Rank(LEFT_OUT)
    uses, vessels, made = source.request.uses, route.vessels, route.strongest()
    if source.volume:
        changed = float(route.dilution > 0 and minds_dilution(order, source))
    else:
        changed = band(route.concentration / (1 + order.tolerance), source.soluble, _STRONGER_BAND)
    wasted, delivered = spent(route)
    errors = sum(route.optimum.errors[use] for use in made) if route.optimum else 0.0
    prepared = sum(len(each.repeats) for each in vessels if each.use == INTERMEDIATE or each.discard)
    return Rank(
        unserved=sum(use.weight for index, use in enumerate(uses) if index not in made),
        stock_changed=changed,
        stock_wasted=band(wasted, max(negligible_stock(order), _LITTLE_OF_THE_DOSE * delivered)),
        imprecision=errors // _ERROR_BAND + max((each.fill.cv or 0.0 for each in vessels), default=0.0) // _CV_BAND,
        work=prepared + (route.dilution > 0) + (route.top_off > 0),
        moves=sum(len(each.repeats) for each in vessels if each.parent != SOURCE),
    )


def minds_dilution(order: Order, source: Source) -> bool:
    """An Echo cannot dilute its own source, so there an intermediate is the smaller step, whatever the order allows."""
    if source.request.rules.dilute_to is not None:
        return False
    return source.dilute != Dilute.FREELY or bool(order.intermediates and order.handler.acoustic)


def is_diluted_unasked(result: SourceResult) -> bool:
    source, route = result.source, result.route
    unasked = source.dilute == Dilute.SPARINGLY and source.request.rules.dilute_to is None
    return bool(unasked and source.volume and route and route.dilution)


def spent(route: Route) -> tuple[float, float]:
    """The µL of stock that end in intermediates or in the waste, and those that end where they were ordered."""
    wasted = delivered = 0.0
    for each in route.vessels:
        stock = len(each.repeats) * each.fill.concentration / route.concentration if each.fill.total else 0.0
        wasted += stock * (each.left if each.use == INTERMEDIATE else each.discard)
        delivered += stock * (0.0 if each.use == INTERMEDIATE else each.left)
    return wasted, delivered


def negligible_stock(order: Order) -> float:
    return max(LITTLE_STOCK, _FEW_TRANSFERS * order.handler.min_volume)


def band(value: float, harmless: float, factor: float = 2.0) -> float:
    """0 for what is harmless, and one more each time that it grows by the factor."""
    return math.ceil(math.log(value / harmless, factor) - 1e-6) if value > harmless else 0
