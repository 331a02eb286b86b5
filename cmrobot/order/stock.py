"""A table of sources once it is read: what stands between the table readers and the rest of the program."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cmrobot.basics.errors import Caution
from cmrobot.basics.quantities import Quantity

DENSEST = 1e6  # ng/µL: more powder than this fills a well by itself
SKIPPING = ("unusable_row", "asks_for_nothing")  # the rules of a `SkippedRow`


class Part(NamedTuple):
    """One compound in a well that the order itself makes. Concentrations are in the order's units."""

    compound: str
    concentration: float | None  # None where its strength is not known
    asked: float | None
    origin: tuple[str, str]  # the well of stock that it came from
    carried: Mapping[str, str] | None = None


class Made(NamedTuple):
    """What a well of a mother plate holds. With several parts, its row stands for them all as one compound."""

    parts: tuple[Part, ...]
    share: float  # of solvent
    counted: bool = True  # whether the liquid that it is mostly in is a solvent that limits are about
    role: str = ""
    point: int | None = None


class Pick(NamedTuple):
    """What is asked of one sample, in a hit list or beside its stock. Any of it may be left open."""

    compound: str
    amount: Quantity | None
    concentration: Quantity | None
    volume: float | None  # µL
    origin: str
    carried: Mapping[str, str] | None = None  # its cells in the columns that were asked for
    transfer: float | None = None  # µL of the stock as it is
    plate: str = ""  # that it is to come from
    well: str = ""
    to_plate: str = ""
    to_well: str = ""
    tube: str = ""  # the barcode of the one that it is to come from
    fault: str = ""  # why the stock has no source for it, where more is known than that its name is not there

    @property
    def valued(self) -> bool:
        return any(each is not None for each in (self.amount, self.concentration, self.volume, self.transfer))

    @property
    def zero(self) -> bool:
        return 0 in (self.volume, self.transfer, *(each.value for each in (self.amount, self.concentration) if each))


class SkippedRow(NamedTuple):
    """One that the order itself passes over. It is listed with what is left out, and fails nothing."""

    plate: str
    well: str
    compound: str
    rule: str
    message: str


class Seen(NamedTuple):
    """A column that could change the result."""

    where: str
    header: str
    role: str  # as `columns` names it, or else words for what it looks like
    advice: str = ""  # how to have it followed


class StockRow(NamedTuple):
    """One source well. Both `nmol` and `ng` are known when the molar mass is, and neither where its strength is not."""

    plate: str  # empty, like `well`, for a vial that is yet to be given a place
    well: str
    compound: str
    volume: float  # µL; 0 for a dry compound
    nmol: float | None
    ng: float | None
    molar_mass: float | None  # g/mol, which is ng/nmol
    origin: str  # where the row stands, for messages: "stock.csv, row 7"
    carried: Mapping[str, str] | None = None  # the columns that the order asked to carry along
    barcoded: bool = False  # whether the table gives the plate's name as its barcode
    labware: str = ""  # in place of the order's
    solvent: str = ""  # likewise
    barcode: str = ""  # of a vial that the table gives no place, so that cmrobot gives it one
    made: Made | None = None  # by an earlier destination
    wants: Pick | None = None  # its own targets, in a normalisation sheet
    tube: str = ""  # its barcode
    traits: tuple[tuple[str, str], ...] = ()  # its cells, by header, that differ among the wells with its name

    @property
    def measured(self) -> bool:
        return self.nmol is not None or self.ng is not None


@dataclass(frozen=True)
class Stock:
    rows: Sequence[StockRow]  # in the table's order, and never two for one well
    notes: tuple[str, ...] = ()  # what the user should know about how it was read
    files: tuple[Path, ...] = ()  # every file that was read
    warnings: tuple[Caution, ...] = ()
    skipped: tuple[SkippedRow, ...] = ()
    followed: tuple[Seen, ...] = ()  # the columns that its rows' `wants` come from
    unused: tuple[Seen, ...] = ()


def usually_soluble(by_mass: bool, molar_mass: float | None = None) -> float:
    """The lower of 100 mM and 40 mg/mL, above which many compounds do not dissolve. It is in ng/µL or else in mM."""
    if by_mass:
        return min(40_000.0, 100 * (molar_mass or math.inf))
    return min(100.0, 40_000 / (molar_mass or 1.0))
