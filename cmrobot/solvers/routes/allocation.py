"""Which wells of stock serve each sample. Samples that share no well are served by themselves."""

from collections.abc import Callable, Sequence

from cmrobot.basics.linking import linked_groups
from cmrobot.order.data import Source
from cmrobot.solvers.results import SourceResult
from cmrobot.solvers.routes.compound import Compound
from cmrobot.solvers.routes.router import Router

_AT_A_TIME = 1536  # samples between two reports of progress


def sharing_stock(sources: Sequence[Source]) -> list[list[int]]:
    """The samples in groups that draw on the same wells. No group depends on another."""
    live = [at for at, source in enumerate(sources) if not source.dropped]
    wells = [[well[:2] for well in (sources[at], *sources[at].spares) if well.well] for at in live]
    return [[live[at] for at in group] for group in linked_groups(wells)]


def allocate(
    router: Router, sources: Sequence[Source], *, reasons: bool, progress: Callable[[float], None] | None = None
) -> list[SourceResult]:
    """A result for each well that is used and each sample that is left out. Finding the `reasons` of those is slow."""
    groups, results, why_not = sharing_stock(sources), [], {}
    for start in range(0, len(groups), _AT_A_TIME):
        part = groups[start : start + _AT_A_TIME]
        wells = (well for group in part for at in group for well in (sources[at], *sources[at].spares))
        router.single_step.solve(well for well in wells if well.request.one_step and well.amount > 0)
        for group in part:
            source = sources[group[0]]
            if len(group) > 1 or source.spares:
                results += Compound(router, sources, group).results(reasons)
            elif route := router.route(source):
                results.append(SourceResult(source, (group[0],) * max(len(source.request.uses), 1), route))
            else:
                missing = not source.well and (source.compound, source.pick and source.pick.fault)
                if (key := (source.kind, source.scale, missing, not source.volume and source.row.ng)) not in why_not:
                    why_not[key] = router.why_not(source) if reasons else ()
                results.append(SourceResult(source, (group[0],), None, why_not[key]))
        if progress:
            progress((start + len(part)) / len(groups))
    return sorted(results, key=lambda result: min(result.samples))
