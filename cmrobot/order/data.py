"""An order once it is checked and resolved against its deck, labware and table. Everything here is trusted.

Volumes are µL. Amounts and concentrations are in the order's `units`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cmrobot.basics.quantities import Units
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import Labware
from cmrobot.order.handler import Handler
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import Pick


@dataclass(frozen=True)
class Span:
    """What is acceptable for an amount or a concentration. A fixed value has `low == high` and no target."""

    low: float
    high: float
    target: float | None = None
    levels: tuple[float, ...] = ()  # ascending; where given, only these will do, and `target` is set

    @property
    def fixed(self) -> bool:
        return self.low == self.high


Seat = tuple[int, str]  # the number of one of a destination's plates, from 0, and a well


class Seating(NamedTuple):
    """Where the sources go on the plates of one destination."""

    labels: list[str]  # for each plate, what it is filled from
    seats: list[tuple[Seat, ...]]  # for each source, replicate after replicate and point after point


@dataclass(frozen=True)
class Destination:
    """One distribution. Where two fixed values of amount, concentration and volume were given, all three are set."""

    name: str
    labware: Labware | None
    amount: Span | None  # what each copy receives; None for a contents transfer, or where it is left open
    contents: bool
    concentration: Span | None  # of the finished well
    volume: float | None  # of the finished well
    stated: frozenset[str]  # which of "amount", "concentration" and "volume" the user wrote
    copies: int
    min_volume: float
    max_volume: float  # may be infinite
    min_transfer: float  # the handler's range, narrowed to the tips that reach both the source and this labware
    max_transfer: float
    split: bool  # a transfer above `max_transfer` is made in equal pieces, each with its own loss
    initial_amount: float
    initial_volume: float
    required: bool
    weight: float
    in_source: bool  # then `min_volume` and `max_volume` are the source's
    min_diluent: float  # the order's value, or else the handler's smallest volume
    layout: str | None  # "positions", "columns", "rows", "quadrants", "random", "blocks" or "grid"
    plate_name: str | None  # a pattern for the plates' names
    barcodes: tuple[str, ...]  # or the names themselves
    min_top_off: float = 0.0  # for a fixed order, where `min_diluent` counts only if the order states it
    series: tuple[float, ...] = ()  # each point's concentration; `amount` and `concentration` are then the highest's
    method: str | None = None  # "serial" or "direct", where the order insists
    replicates: int = 1  # on one copy's plates; 0 where this source has no place here
    diluent: str | None = None  # None: the solvent
    max_solvent: float | None = None  # as a share of the finished well
    backfill: bool = False
    backfill_to: float | None = None
    initial_solvent: float = 1.0  # the share of `initial_volume` that is solvent
    reserved: frozenset[str] = frozenset()  # wells that get no sample, those of controls included
    seed: int = 0
    vehicles: tuple[tuple[str, str], ...] = ()  # the name and the well of each vehicle control
    unreached: float | None = None  # the concentration that was asked for, where a weaker stock is taken as it is

    @property
    def points(self) -> int:
        return len(self.series) or 1

    @property
    def measured(self) -> bool:
        """Whether it can be reached by any route, since what each well gets is known beforehand."""
        return self.fixed and not self.contents

    @property
    def one_step(self) -> bool:
        """Whether dilute, transfer and top off describe it."""
        return not self.series and self.max_solvent is None and not self.backfill

    @property
    def fixed(self) -> bool:
        """Whether the feasibility solver can take it: nothing about it is left to choose."""
        measured = self.contents or (self.amount is not None and self.amount.fixed)
        settled = self.concentration is None or self.concentration.fixed
        return measured and settled and self.required and not self.in_source


@dataclass(frozen=True)
class SourceRules:
    """What the order says about every source."""

    labware: Labware | None
    min_volume: float  # the dead volume
    max_volume: float
    weight: float
    dilute_to: float | None
    may_dilute: bool = True  # whether a stock that is a solution may be diluted in its own well


@dataclass(frozen=True)
class Intermediates:
    labware: Labware
    min_volume: float  # the dead volume
    max_volume: float


@dataclass(frozen=True)
class Request:
    """What is asked of one source. Sources share one Request unless a molar mass or their stock makes theirs differ."""

    destinations: tuple[Destination, ...]
    final_concentration: float | None
    keep: float
    unreached: float | None = None  # the final concentration asked for, where a weaker stock is left as it is

    @property
    def one_step(self) -> bool:
        return all(destination.one_step for destination in self.destinations if destination.replicates)

    @property
    def measured(self) -> bool:
        return all(destination.measured for destination in self.destinations if destination.replicates)


class Source(NamedTuple):
    plate: str
    well: str
    compound: str
    amount: float
    volume: float
    request: Request
    row: StockRow
    pick: Pick | None = None  # its line of the hit list
    spares: tuple["Source", ...] = ()  # further wells of a picked compound
    control: str = ""  # its name, where it is a reference control
    absent: str = ""  # why a pick has no well; `plate` and `well` are then empty


@dataclass(frozen=True)
class Order:
    """An order, ready to solve. Make one with `load_order`."""

    name: str
    origin: str  # the file, for messages
    deck: Deck | None
    solvent: str
    tolerance: float
    stamp_slack: float  # the share of an optimised source's error that may be given up to let the 96 head stamp it
    units: Units
    handler: Handler
    source_rules: SourceRules
    sources: tuple[Source, ...]
    notes: tuple[str, ...]
    inputs: tuple[Path, ...]  # every file that was read, so that none is written over
    routed: bool = False  # it asks for more than dilute, transfer and top off, one well for each source
    intermediates: Intermediates | None = None
    seating: Mapping[str, Seating] = field(default_factory=dict, compare=False)  # of a routed order, by destination
    document: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # as written, without rows

    @property
    def separable(self) -> bool:
        """Whether whole source plates can be solved and planned by themselves, with the whole order's layout."""
        return not self.routed

    @property
    def destinations(self) -> tuple[Destination, ...]:
        """The destinations as the first source sees them. Only their amounts and concentrations differ by source."""
        return self.sources[0].request.destinations
