"""The limits that volumes are chosen for. A plan stores them, so a new field needs a default."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Handler:
    """The deck's limits, narrowed by the order."""

    min_volume: float
    max_volume: float  # may be infinite
    loss: float  # a transfer of v draws v * (1 + loss_fraction) + loss
    loss_fraction: float
    resolution: float  # 0 where volumes are continuous
    min_solvent: float  # the smallest solvent addition other than none; 0 without a deck
    heads: tuple[int, ...]
