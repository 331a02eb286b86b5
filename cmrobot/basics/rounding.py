"""The one rounding of volumes to a robot's resolution, for a number or an array. A step of 0 changes nothing."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import VOLUME

Volumes = TypeVar("Volumes", float, NDArray[np.float64])


def nearest(volume: Volumes, step: float) -> Volumes:
    if not step:
        return volume
    if isinstance(volume, np.ndarray):
        return np.rint(volume / step) * step
    return round(volume / step) * step if math.isfinite(volume) else volume


def down(volume: Volumes, step: float) -> Volumes:
    if not step:
        return volume
    if isinstance(volume, np.ndarray):
        return np.floor((volume + VOLUME) / step) * step
    return math.floor((volume + VOLUME) / step) * step if math.isfinite(volume) else volume


def up(volume: Volumes, step: float) -> Volumes:
    return 0.0 - down(-volume, step)


def round_step(volume: float) -> float:
    """The steps in which people set a pipette to about so much."""
    return 5.0 if volume >= 10 else 1.0


def pieces(volume: Volumes, largest: float, step: float) -> Volumes:
    """How many transfers of whole steps it takes to move a volume."""
    if largest == math.inf:
        return np.ones_like(volume) if isinstance(volume, np.ndarray) else 1
    largest = down(largest, step) or largest
    if isinstance(volume, np.ndarray):
        return np.maximum(np.ceil((volume - VOLUME) / largest), 1.0)
    return max(math.ceil((volume - VOLUME) / largest), 1)


def split_evenly(volume: float, largest: float, step: float) -> list[float]:
    """The fewest pieces of at most `largest`, as equal as whole steps allow."""
    if volume <= largest + VOLUME:
        return [volume]
    number = int(pieces(volume, largest, step))
    if not step:
        return [tidy(volume / number)] * number
    each, extra = divmod(round(volume / step), number)
    return [tidy((each + (piece < extra)) * step) for piece in range(number)]
