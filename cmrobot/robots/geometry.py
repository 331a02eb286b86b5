"""Which wells a head reaches at once."""

from collections.abc import Sequence
from functools import cache

from cmrobot.basics.tolerances import RELATIVE
from cmrobot.basics.wells import position, well_name
from cmrobot.hardware.labware import HEAD_PITCH, HEAD_ROWS

# Side by side in one reservoir, channels have as much room as over a column of a plate.
_RESERVOIR_SPAN = HEAD_PITCH * (HEAD_ROWS - 1)


@cache
def under_head(well: str, stride: int) -> tuple[str, str]:
    """The tip of the 96 head that goes into a well, and the corner well of the quadrant that it is then over."""
    row, column = position(well)
    return well_name(row // stride, column // stride), well_name(row % stride, column % stride)


def stops(places: Sequence[tuple[str, str, float | None]], spacing: float) -> list[range]:
    """Split channels into runs that go down together: in one column, from back to front, and `spacing` apart.

    A place is a plate, a well and the plate's pitch, which is None for a reservoir.
    """
    starts = [0]
    for index in range(1, len(places)):
        (last_plate, last_well, _), (plate, well, pitch) = places[index - 1], places[index]
        if plate != last_plate:
            together = False
        elif pitch is None:
            together = (index - starts[-1]) * spacing <= _RESERVOIR_SPAN + RELATIVE
        else:
            (last_row, last_column), (row, column) = position(last_well), position(well)
            together = column == last_column and (row - last_row) * pitch >= spacing - RELATIVE
        if not together:
            starts.append(index)
    return [range(start, end) for start, end in zip(starts, [*starts[1:], len(places)], strict=True)]
