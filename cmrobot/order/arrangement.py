"""Which way a destination plate is filled from the sources."""

import math
from collections.abc import Collection, Sequence

from cmrobot.basics.errors import InputError
from cmrobot.basics.wells import position
from cmrobot.hardware.labware import Labware
from cmrobot.order.stock import StockRow


def quadrant_ratio(large: Labware, small: Labware) -> int:
    """How many wells of `large` lie along one of `small`: 2 from 96 to 384. It is 0 where they do not interleave."""
    ratio = large.rows // small.rows
    return ratio if ratio > 1 and (large.rows, large.columns) == (small.rows * ratio, small.columns * ratio) else 0


def choose_layout(
    asked: str | None,
    source: Labware | None,
    destination: Labware | None,
    rows: Sequence[StockRow],
    heads: Collection[int],
    origin: str,
) -> str:
    """Positions for an equal format; else quadrants where the 96 head stamps them into no more plates; else columns."""
    if source is None or destination is None:
        return asked or "positions"
    if asked == "quadrants" and not (quadrant_ratio(destination, source) or quadrant_ratio(source, destination)):
        raise InputError(
            f"{origin}: layout: '{source.name}' and '{destination.name}' do not interleave by quadrants, as 96 and "
            '384 wells do. Use order = "columns".'
        )
    if asked == "positions" and (outside := next((row for row in rows if not destination.has(row.well)), None)):
        raise InputError(f"{origin}: layout: '{destination.name}' has no well {outside.well}. Use order = \"columns\".")
    if asked:
        return asked
    if (source.rows, source.columns) == (destination.rows, destination.columns):
        return "positions"
    return "quadrants" if 96 in heads and suits_quadrants(source, destination, rows) else "columns"


def suits_quadrants(source: Labware, destination: Labware, rows: Sequence[StockRow]) -> bool:
    """Whether a head with fixed tips spans both plates, and quadrants would waste few wells."""
    merging, splitting = quadrant_ratio(destination, source), quadrant_ratio(source, destination)
    if not (source.head_stride and destination.head_stride and (merging or splitting)):
        return False
    if merging:
        by_quadrant = math.ceil(len({row.plate for row in rows}) / merging**2)
    else:
        by_quadrant = len({(row.plate, *(index % splitting for index in position(row.well))) for row in rows})
    by_column = math.ceil(len(rows) / (destination.rows * destination.columns))
    # Racks that are mostly full are worth a few more plates; a few scattered wells are not.
    well_filled = len(rows) >= 0.75 * by_quadrant * destination.rows * destination.columns
    return by_quadrant <= by_column or well_filled
