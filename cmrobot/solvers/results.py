"""What a solver says about each source. Volumes are the rounded ones, and everything else is computed from them."""

from collections.abc import Mapping
from typing import NamedTuple

from cmrobot.order.data import Source


class Reason(NamedTuple):
    rule: str
    message: str  # the numbers that collide and the smallest change that would help, without the source's address


class Transfer(NamedTuple):
    """What each copy of a destination gets. All zeros where it is skipped; for `in_source`, what it claims."""

    destination: str
    volume: float
    amount: float
    top_off: float


class SourceResult(NamedTuple):
    source: Source
    concentration: float | None  # after dilution; None where the source is infeasible
    dilution: float
    top_off: float  # solvent added to the source after its transfers, an `in_source` distribution's included
    transfers: tuple[Transfer, ...]  # one for each destination, in order
    range: tuple[float, float] | None = None  # the continuous range of concentration of a fixed order
    error: float | None = None  # the weighted error that an optimised source achieves
    reasons: tuple[Reason, ...] = ()
    notes: tuple[str, ...] = ()  # sentences for the terminal and the report: what was skipped and why
    details: Mapping[str, object] | None = None  # further JSON-ready keys for this source in `solve --json`

    @property
    def feasible(self) -> bool:
        return self.concentration is not None


def infeasible(source: Source, *reasons: Reason) -> SourceResult:
    nothing = tuple(Transfer(destination.name, 0.0, 0.0, 0.0) for destination in source.request.destinations)
    return SourceResult(source, None, 0.0, 0.0, nothing, reasons=reasons)
