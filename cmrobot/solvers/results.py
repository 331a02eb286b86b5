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


class Fill(NamedTuple):
    """What goes into one well of a route, and what it holds before anything is drawn from it."""

    volume: float  # of the liquid with the compound
    solvent: float
    diluent: float
    premix: float  # of solvent in diluent, where neat solvent would be too little to pipette
    total: float
    amount: float  # of compound, earlier contents included
    share: float  # of solvent
    cv: float | None = None  # of the concentration; None where the deck states none

    @property
    def concentration(self) -> float:
        return self.amount / self.total

    @property
    def top_off(self) -> float:
        return self.solvent + self.diluent + self.premix


class Slot(NamedTuple):
    """One of a sample's wells. Each number counts from 0."""

    destination: int
    point: int
    replicate: int
    copy: int


SOURCE = -1


class Vessel(NamedTuple):
    """A well that a route fills."""

    slot: Slot | None  # None for an intermediate
    parent: int  # the earlier vessel of the route that it is made from, or SOURCE
    fill: Fill
    diluent: str | None
    left: float  # its volume at the end
    partial: bool = False  # this source runs short, and the next well of its compound completes it
    discard: float = 0.0  # goes to waste at the end


class Blend(NamedTuple):
    """What the wells of one destination have in common."""

    share: float | None = None  # of solvent, where they are backfilled
    premix: Fill | None = None  # one well of it
    vehicle: Fill | None = None


class Remedy(NamedTuple):
    """A line with which the source has been solved."""

    table: str  # where in the order it goes: "" for the top, "sources" or "destinations"
    destination: str
    line: str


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
    remedy: Remedy | None = None
    sample: int | None = None  # in a routed order, which of the order's sources this well serves
    route: tuple[Vessel, ...] = ()  # and every well that it fills; `transfers` then gives the strongest of each

    @property
    def feasible(self) -> bool:
        return self.concentration is not None


def infeasible(source: Source, *reasons: Reason) -> SourceResult:
    nothing = tuple(Transfer(destination.name, 0.0, 0.0, 0.0) for destination in source.request.destinations)
    return SourceResult(source, None, 0.0, 0.0, nothing, reasons=reasons)
