"""The expected CV of a well's concentration, from the CVs that the deck states for its tips or its drops."""

import math
from collections.abc import Iterable, Sequence

from cmrobot.basics.rounding import pieces
from cmrobot.basics.tolerances import VOLUME
from cmrobot.hardware.labware import Labware
from cmrobot.hardware.usable import reservoir_of
from cmrobot.order.data import Order


class Scatter:
    """The CV of a volume that goes between two labware: that of the smallest tip that takes it."""

    def __init__(self, order: Order, labware: Sequence[Labware | None]) -> None:
        deck, self._largest = order.deck, order.handler.max_volume
        self._tips: list[tuple[float, float, float | None]] = []
        if deck and deck.acoustic:
            self._tips, self._largest = [(0.0, math.inf, deck.cv)], math.inf
        elif deck:
            tips = deck.tips_for(order.handler.heads, labware)
            self._tips = [(tip.min_volume, tip.max_volume, tip.cv) for tip in tips]
            self._largest = min(self._largest, max((tip.max_volume for tip in tips), default=math.inf))
        self.stated = any(cv is not None for _, _, cv in self._tips)
        self._found: dict[float, float | None] = {}

    @classmethod
    def from_reservoir(cls, order: Order, labware: Labware | None) -> "Scatter":
        deck = order.deck
        return cls(order, [reservoir_of(deck), labware] if deck else [])

    def of(self, volume: float) -> float | None:
        """The errors of the pieces of a split volume are independent, and so cancel in part."""
        if not self.stated:
            return None
        if volume not in self._found:
            parts = pieces(volume, self._largest, 0.0)
            cv = next((cv for low, high, cv in self._tips if low - VOLUME <= volume / parts <= high + VOLUME), None)
            self._found[volume] = None if cv is None else cv / math.sqrt(parts)
        return self._found[volume]


def well_cv(
    parent: float | None, volume: float, total: float, transfer: Scatter, additions: Iterable[float], solvent: Scatter
) -> float | None:
    """To first order. An error in the transfer changes the total too, so it counts by the share that is not it."""
    own = transfer.of(volume)
    if parent is None or own is None:
        return None
    variance = parent**2 + (own * (1 - volume / total)) ** 2
    for addition in filter(None, additions):
        if (cv := solvent.of(addition)) is None:
            return None
        variance += (cv * addition / total) ** 2
    return math.sqrt(variance)
