"""A table of sources once it is read: what stands between the table readers and the rest of the program."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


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

    @property
    def measured(self) -> bool:
        return self.nmol is not None or self.ng is not None


@dataclass(frozen=True)
class Stock:
    rows: Sequence[StockRow]  # in the table's order, and never two for one well
    notes: tuple[str, ...] = ()  # what the user should know about how it was read
    files: tuple[Path, ...] = ()  # every file that was read


def usually_soluble(by_mass: bool, molar_mass: float | None = None) -> float:
    """The lower of 100 mM and 40 mg/mL, above which many compounds do not dissolve. It is in ng/µL or else in mM."""
    if by_mass:
        return min(40_000.0, 100 * (molar_mass or math.inf))
    return min(100.0, 40_000 / (molar_mass or 1.0))
