"""How long placement may go on."""

import math
import time
from dataclasses import dataclass


class OutOfTime(Exception):
    """The deadline has passed, or the placements that were allowed are used up."""


@dataclass
class Allowance:
    """At `most` so many placements of a step. The first few are `sure`, whatever the clock says."""

    most: float = math.inf
    deadline: float = math.inf
    sure: int = 0
    used: int = 0

    def spend(self) -> None:
        self.used += 1
        if self.used > self.most or (
            self.used % 64 == 0 and self.used > self.sure and time.monotonic() > self.deadline
        ):
            raise OutOfTime
