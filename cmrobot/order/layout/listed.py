"""What a destination that names its own compounds hands on: a table, or combinations."""

from collections.abc import Sequence
from typing import NamedTuple

from cmrobot.order.layout.patterns import Seat, Seating
from cmrobot.order.layout.wanted import Ask
from cmrobot.order.tables import Pick


class Listed(NamedTuple):
    """Each pick is a sample of that destination alone. Its ask is yet to get the destination's number."""

    picks: Sequence[Pick]
    asks: Sequence[Ask]
    seating: Seating
    vehicles: Sequence[tuple[Seat, Ask]] = ()
    titled: bool = False  # whether the seating's labels are the plates' names
