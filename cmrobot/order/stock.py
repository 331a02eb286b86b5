"""A table of sources once it is read: what stands between the table readers and the rest of the program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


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

    @property
    def measured(self) -> bool:
        return self.nmol is not None or self.ng is not None


@dataclass(frozen=True)
class Stock:
    rows: Sequence[StockRow]  # in the table's order, and never two for one well
    notes: tuple[str, ...] = ()  # what the user should know about how it was read
    files: tuple[Path, ...] = ()  # every file that was read


def soluble(unit: str) -> float:
    """The concentration, in mM or else in ng/µL, above which many compounds do not dissolve."""
    return 100.0 if unit == "mM" else 50_000.0
