"""A fixed order as arrays. Every number is a scalar where the sources share it, and a column where they do not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cmrobot.order.data import Order, Request, Source, Use
from cmrobot.order.handler import Handler

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Values = Any  # a float, or an array that broadcasts against (sources, candidates)


@dataclass(frozen=True)
class Demand:
    """A use, with the numbers that can differ by source or be varied in search of a remedy."""

    use: Use
    amount: Values | None  # None: a contents transfer
    concentration: Values | None
    volume: Values | None  # the final volume, where the order states it
    initial_amount: Values
    min_volume: Values
    max_volume: Values


@dataclass(frozen=True)
class Problem:
    amount: Values
    volume: Values
    dead_volume: Values
    max_volume: Values
    final_concentration: Values | None
    keep: Values
    dilute_to: Values | None
    strongest: Values  # the concentration that a powder is not dissolved above
    demands: tuple[Demand, ...]
    handler: Handler
    tolerance: float

    @property
    def contents(self) -> Demand | None:
        return next((demand for demand in self.demands if demand.amount is None), None)

    @property
    def measured(self) -> list[tuple[Demand, Values]]:
        """Each demand but the contents transfer, with its amount."""
        return [(demand, demand.amount) for demand in self.demands if demand.amount is not None]

    def take(self, rows: Any) -> "Problem":
        """The same problem for some of its sources."""
        return replace(_rows_of(self, rows), demands=tuple(_rows_of(demand, rows) for demand in self.demands))


_Record = TypeVar("_Record", Demand, Problem)


def _rows_of(record: _Record, rows: Any) -> _Record:
    return replace(record, **{key: item[rows] for key, item in vars(record).items() if isinstance(item, np.ndarray)})


def pose(order: Order, sources: Sequence[Source]) -> Problem:
    """The problem of `sources`, whose requests differ at most in their numbers."""
    first = sources[0].request
    shared = all(source.request is first for source in sources)

    def column(read: Callable[[Request], float | None]) -> Values:
        if shared or read(first) is None:
            return read(first)
        return np.array([read(source.request) for source in sources])[:, None]

    def demand(index: int, use: Use) -> Demand:
        def of(read: Callable[[Use], float | None]) -> Values:
            return column(lambda request: read(request.uses[index]))

        return Demand(
            use,
            amount=of(lambda item: item.amount.low if item.amount else None),
            concentration=of(lambda item: item.concentration.low if item.concentration else None),
            volume=of(lambda item: item.volume if "volume" in item.stated else None),
            initial_amount=of(lambda item: item.initial_amount),
            min_volume=use.min_volume,
            max_volume=use.max_volume,
        )

    return Problem(
        amount=np.array([source.amount for source in sources])[:, None],
        volume=np.array([source.volume for source in sources])[:, None],
        dead_volume=first.rules.min_volume,
        max_volume=first.rules.max_volume,
        final_concentration=column(lambda request: request.final_concentration),
        keep=column(lambda request: request.keep),
        dilute_to=first.rules.dilute_to,
        strongest=np.array([each.soluble for each in sources])[:, None] if order.strict_solubility else np.inf,
        demands=tuple(demand(index, use) for index, use in enumerate(first.uses)),
        handler=order.handler,
        tolerance=order.tolerance,
    )


def number(value: Values | None) -> float:
    """A value of a problem with one source. It is 0 where there is none."""
    return 0.0 if value is None else float(np.asarray(value).item())
