"""What a piece of equipment's time is made of."""

from bisect import bisect_right
from collections.abc import Sequence
from operator import attrgetter
from typing import Literal, NamedTuple

from cmrobot.schedule.model.lots import Lot, Step


class Piece(NamedTuple):
    """Part of a lot in a vessel. It `feeds` a running step, or else it waits."""

    start: int
    end: int
    amount: float
    lot: Lot
    feeds: Step | None = None


class Slot(NamedTuple):
    """A stretch of one piece of equipment's time. A stay is all the overlapping pieces of one material."""

    start: int
    end: int
    kind: Literal["task", "stay", "cleaning", "service"]
    product: str = ""
    step: Step | None = None
    material: str = ""
    pieces: tuple[Piece, ...] = ()
    pauses: tuple[int, ...] = ()
    wear: float = 0.0

    def as_of(self, now: int) -> "Slot":
        """Without what was only planned at that time."""
        if self.step:
            return self._replace(end=self.step.end)
        if self.kind != "stay":
            return self
        begun = [piece for piece in self.pieces if piece.start < now]
        return stay(*(piece._replace(end=piece.feeds.end if piece.feeds else min(piece.end, now)) for piece in begun))


def stay(*pieces: Piece) -> Slot:
    start, end = min(piece.start for piece in pieces), max(piece.end for piece in pieces)
    material = pieces[0].lot.material
    return Slot(start, end, "stay", material.product, None, material.name, pieces)


def ending_after(lane: Sequence[Slot], time: int) -> int:
    """The index of the first slot that ends after a time."""
    return bisect_right(lane, time, key=_END)


_END = attrgetter("end")
