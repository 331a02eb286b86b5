"""The wells that are not made because one of their compounds is left out, or because they cannot be made up."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cmrobot.order.data import Order, Source
from cmrobot.order.layout.wanted import ALONE, NOWHERE, VEHICLE, well_at
from cmrobot.solvers.results import Mixture, SourceResult, reason

_NAMED = 3  # compounds of a mixture

Rows = NDArray[np.bool_]


def spoilt(order: Order, samples: Collection[int], rows: Rows | None = None) -> Rows:
    """These rows and samples, with all that must go with them: the rest of a series, and of a listed mixture.

    A pool is made without a sample that is left out.
    """
    wells, asks = order.layout.wells, order.layout.asks
    gone = np.isin(wells["sample"], list(samples)) | (False if rows is None else rows)
    if not gone.any():
        return gone
    listed = np.array([order.destinations[ask.destination].listed for ask in asks], bool)[wells["ask"]]
    listed &= wells["mixture"] != ALONE
    series = np.arange(len(wells))
    for first, source in zip(order.layout.first_rows, order.sources, strict=False):
        for use in (use for use in source.request.uses if use.series):
            series[use.rows(first)] -= np.tile(np.arange(use.points), use.repeats)
    while True:
        more = np.isin(series, series[gone]) | (listed & np.isin(wells["mixture"], wells["mixture"][gone & listed]))
        if more.sum() == gone.sum():
            return gone
        gone = more


def skipped_rows(order: Order, results: Sequence[SourceResult]) -> Rows:
    """Those of optional parts of listed mixtures, where they are not made."""
    rows = np.zeros(len(order.layout.wells), bool)
    for source, samples, route, *_ in results:
        for skipped in route.optimum.skipped if route and route.optimum else ():
            if (use := source.request.uses[skipped.use]).ask.shared and use.listed:
                rows[use.rows(order.layout.first_rows[samples[skipped.use]])] = True
    return rows


def with_wells(order: Order, result: SourceResult) -> SourceResult:
    """A sample that is left out, with the wells that a table or a combination wanted it in."""
    if not any(use.listed for use in result.source.request.uses) or result.source.control:
        return result
    return result._replace(
        wells=_places(order, range(*order.layout.first_rows[result.samples[0] : result.samples[0] + 2]))
    )


def of_partners(order: Order, failed: Sequence[SourceResult], dropped: Collection[int]) -> Iterator[SourceResult]:
    """For the samples that are `dropped` because each of their wells lacks one that `failed`."""
    wells, names = order.layout.wells, {each.samples[0]: each.source.compound for each in failed}
    lacking = {mixture: names[sample] for sample, mixture in wells.values("sample", "mixture") if sample in names}
    for sample in dropped:
        own = wells["mixture"][slice(*order.layout.first_rows[sample : sample + 2])].tolist()
        partners = tuple(dict.fromkeys(lacking[number] for number in own if number in lacking))
        yield SourceResult(order.sources[sample], (sample,), None, (reason("whole_mixture", names=partners[:_NAMED]),))


def of_mixtures(order: Order, mixtures: Mapping[int, Mixture], dropped: Collection[int]) -> Iterator[SourceResult]:
    """For wells that hold the same compounds and fail alike, the worst of them is given as the cause.

    It is that of each sample which is `dropped` for them. Where any of their samples is not, they are listed too.
    """
    wells, rows, told = order.layout.wells, defaultdict(list), set[int]()
    for row in np.flatnonzero(failing(order, mixtures)).tolist():
        rows[wells["mixture"][row]].append(row)
    alike = defaultdict(list)
    for number, own in rows.items():
        samples = [at for at in wells["sample"][own].tolist() if at != VEHICLE]
        names = list(dict.fromkeys(order.sources[at].compound for at in samples))
        name = f"{len(names)} compounds" if len(names) > _NAMED else " + ".join(names) or "vehicle"
        if why := mixtures[number].why_not:
            alike[name, mixtures[number].use.name, why.cause].append((own[0], why, samples))
    for (name, *_), found in alike.items():
        worst = max(
            (each[1] for each in found), key=lambda why: dict(why.facts).get("share") or dict(why.facts)["total"]
        )
        result = SourceResult(
            nameless(order, name), (VEHICLE,), None, (worst,), wells=_places(order, [each[0] for each in found])
        )
        members = {at for each in found for at in each[2]}
        yield from [result] * (not members or not members.issubset(dropped))
        for sample in sorted(members.intersection(dropped) - told):
            yield result._replace(source=order.sources[sample], samples=(sample,))
        told |= members


def failing(order: Order, mixtures: Mapping[int, Mixture]) -> Rows:
    """The rows of those that cannot be made up."""
    return np.isin(order.layout.wells["mixture"], [at for at, each in mixtures.items() if each.why_not])


def nameless(order: Order, compound: str) -> Source:
    """Stands for a source where what is left out is a well."""
    blank = order.sources[0]._replace(plate="", well="", compound=compound, amount=0.0, volume=0.0)
    return blank._replace(pick=None, spares=(), control="", dropped=False)


def _places(order: Order, rows: Sequence[int]) -> tuple[str, ...]:
    seats = order.layout.wells[np.array(rows, int)].values("plate", "well")
    return tuple(f"{order.layout.plates[plate]} {well_at(well)}" for plate, well in sorted(seats) if plate != NOWHERE)
