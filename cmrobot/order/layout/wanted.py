"""The table of wanted wells: one row for each compound in each well that an order asks for."""

from dataclasses import dataclass
from typing import NamedTuple

from cmrobot.basics.columns import Columns
from cmrobot.basics.quantities import Quantity
from cmrobot.basics.wells import MAX_COLUMNS, position, well_name

VEHICLE = -1  # in place of a sample, for a well without compound
NOWHERE = -1  # in place of a plate, for what stays in its source, and in an order with no labware


class Ask(NamedTuple):
    """What some rows ask for: their destination's bounds, weight and series, but for any values of their own."""

    destination: int
    amount: Quantity | None = None
    concentration: Quantity | None = None
    volume: float | None = None
    control: str = ""  # the name of a control, which has one point only


class WantedWell(NamedTuple):
    sample: int
    ask: int
    plate: int
    well: int  # as `well_number` gives it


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


def well_number(well: str) -> int:
    row, column = position(well)
    return row * MAX_COLUMNS + column


def well_at(number: int) -> str:
    return well_name(*divmod(number, MAX_COLUMNS))
