"""Splitting a volume that one tip cannot hold."""

import math

from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import VOLUME


def split_evenly(volume: float, largest: float, resolution: float) -> list[float]:
    """The fewest pieces of at most `largest`, as equal as whole steps of the resolution allow."""
    if volume <= largest + VOLUME:
        return [volume]
    if not resolution:
        pieces = math.ceil(volume / largest - VOLUME)
        return [tidy(volume / pieces)] * pieces
    steps = round(volume / resolution)
    pieces = math.ceil(steps / math.floor(largest / resolution + VOLUME))
    each, extra = divmod(steps, pieces)
    return [tidy((each + (piece < extra)) * resolution) for piece in range(pieces)]
