"""Parts of an order that can be solved by themselves: some of its samples, or all but some of its wells."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cmrobot.order.data import Order, Request, Source
from cmrobot.order.layout.wanted import ALONE, VEHICLE, vehicle_of


def only_samples(order: Order, samples: Sequence[int]) -> Order:
    """Those with these numbers, in ascending order, without any vehicle or later stage."""
    wells, starts = order.layout.wells, order.layout.first_rows
    rows = np.concatenate([np.arange(0), *(np.arange(*starts[at : at + 2]) for at in samples if at + 1 < len(starts))])
    wells = wells[rows]
    layout = replace(order.layout, wells=wells.with_columns(sample=np.searchsorted(samples, wells["sample"])))
    return replace(order, sources=tuple(order.sources[at] for at in samples), layout=layout, later=())


def without_rows(order: Order, gone: NDArray[np.bool_], samples: Collection[int] = ()) -> Order:
    """Without these rows, which are whole series, and all rows of these samples. No sample's number changes.

    Where empty wells are filled, the rows become vehicles.
    """
    layout, wells, sources = order.layout, order.layout.wells, list(order.sources)
    gone = gone | np.isin(wells["sample"], list(samples))
    lost, fewer = Counter(wells[gone].values("sample", "ask")), cache(_with_fewer)
    numbers = {ask: number for number, ask in enumerate(layout.asks)}
    for at in {*samples, *(sample for sample, _ in lost if sample != VEHICLE)}:
        rows = tuple(lost[at, numbers[use.ask]] for use in sources[at].request.uses)
        requests = [fewer(each.request, rows) for each in (sources[at], *sources[at].spares)]
        sources[at] = with_request(sources[at], requests)._replace(dropped=not requests[0].uses)
    filled = np.array([order.destinations[ask.destination].fill_empty for ask in layout.asks], bool)[wells["ask"]]
    vehicle = np.array([numbers.get(vehicle_of(ask.destination), 0) for ask in layout.asks], int)[wells["ask"]]
    wells = wells.with_columns(
        sample=np.where(gone, VEHICLE, wells["sample"]),
        ask=np.where(gone, vehicle, wells["ask"]),
        mixture=np.where(gone, ALONE, wells["mixture"]),
    )[~gone | filled]
    layout = replace(layout, wells=wells[np.argsort(wells["sample"], kind="stable")])
    return replace(order, sources=tuple(sources), layout=layout)


def with_request(source: Source, requests: Sequence[Request]) -> Source:
    """A sample whose first well and spares have these requests."""
    first, *spares = (
        well._replace(request=each) for well, each in zip((source, *source.spares), requests, strict=True)
    )
    return first._replace(spares=tuple(spares))


def _with_fewer(request: Request, rows: tuple[int, ...]) -> Request:
    uses, offset = [], 0
    for use, lost in zip(request.uses, rows, strict=True):
        if repeats := use.repeats - lost // use.points:
            uses.append(replace(use, repeats=repeats, offset=offset))
            offset += repeats * use.points
    return replace(request, uses=tuple(uses))
