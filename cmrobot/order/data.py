"""An order once it is checked and resolved against its deck, labware and table. Everything here is trusted.

Volumes are µL. Amounts and concentrations are in the order's `units`.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cmrobot.basics.quantities import Units
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import Labware
from cmrobot.order.handler import Handler as Handler
from cmrobot.order.stock import StockRow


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
    layout: str | None  # "positions", "columns", "rows" or "quadrants"
    plate_name: str | None  # a pattern for the plates' names
    barcodes: tuple[str, ...]  # or the names themselves
    min_top_off: float = 0.0  # for a fixed order, where `min_diluent` counts only if the order states it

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


@dataclass(frozen=True)
class Request:
    """What is asked of one source. Sources share one Request unless a molar mass or their stock makes theirs differ."""

    destinations: tuple[Destination, ...]
    final_concentration: float | None
    keep: float


class Source(NamedTuple):
    plate: str
    well: str
    compound: str
    amount: float
    volume: float
    request: Request
    row: StockRow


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

    @property
    def separable(self) -> bool:
        """Whether whole source plates can be solved and planned by themselves, with the whole order's layout."""
        return not self.routed

    @property
    def destinations(self) -> tuple[Destination, ...]:
        """The destinations as the first source sees them. Only their amounts and concentrations differ by source."""
        return self.sources[0].request.destinations
