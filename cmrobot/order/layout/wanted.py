"""The table of wanted wells: one row for each compound in each well that an order asks for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cmrobot.basics.columns import Columns
from cmrobot.basics.quantities import Quantity
from cmrobot.basics.wells import MAX_COLUMNS, position, well_name

VEHICLE = -1  # in place of a sample, for a well without compound
ALONE = -1  # in place of a mixture
NOWHERE = -1  # in place of a plate, for what stays in its source, and in an order with no labware


class Ask(NamedTuple):
    """What some rows ask for: their destination's bounds, weight and series, but for any values of their own."""

    destination: int
    amount: Quantity | None = None
    concentration: Quantity | None = None
    volume: float | None = None
    control: str = ""  # the name of a control, which has one point only
    transfer: float | None = None  # so much of the stock as it is, or for a vehicle of the solvent
    shared: bool = False  # its wells are mixtures


class WantedWell(NamedTuple):
    sample: int
    ask: int
    plate: int
    well: int  # as `well_number` gives it
    mixture: int  # the same for the rows that share a well, even where that is NOWHERE


class WantedWells(Columns[WantedWell]):
    row = WantedWell


@dataclass(frozen=True)
class Layout:
    """Rows are in the order of their samples and destinations. The points of one series follow each other."""

    wells: WantedWells
    asks: tuple[Ask, ...]
    plates: tuple[str, ...]
    makers: tuple[int, ...] = ()  # each plate's destination
    prefix: str = ""  # of the plates that a plan adds, which keeps apart those of the orders in a batch

    @cached_property
    def first_rows(self) -> list[int]:
        """Of each sample up to the last that has any, and then the number of rows."""
        samples = self.wells["sample"]
        return list(np.searchsorted(samples, np.arange(samples.max(initial=VEHICLE) + 2)).tolist())

    @cached_property
    def has_mixtures(self) -> bool:
        return bool((self.wells["mixture"] != ALONE).any())


def vehicle_of(destination: int) -> Ask:
    """For wells without compound that are no control with a name of its own."""
    return Ask(destination, control="vehicle")


def well_number(well: str) -> int:
    row, column = position(well)
    return row * MAX_COLUMNS + column


def well_at(number: int) -> str:
    return well_name(*divmod(number, MAX_COLUMNS))
