"""How much a search may do. Work is counted, so that it ends the same way every time, unless there is a deadline."""

import math
import time
from dataclasses import dataclass

# With no time limit, the counts are such that they take roughly this long if they are all used.
USUAL_SECONDS = 60.0


@dataclass(frozen=True)
class Budget:
    seconds: float = USUAL_SECONDS
    deadline: float = math.inf

    @property
    def timed(self) -> bool:
        return self.deadline < math.inf

    @property
    def over(self) -> bool:
        return time.monotonic() >= self.deadline

    def until(self, fraction: float) -> float:
        """A deadline that leaves the rest of the time to later methods."""
        now = time.monotonic()
        return now + fraction * (self.deadline - now)

    def share(self, fraction: float) -> "Budget":
        return Budget(self.seconds * fraction, self.until(fraction))

    def briefly(self, seconds: float) -> "Budget":
        return Budget(seconds, min(self.deadline, time.monotonic() + seconds) if self.timed else math.inf)

    def effort(self, for_a_minute: float) -> int:
        """For a search that gains little from going on, and so is counted even where there is a deadline."""
        return math.ceil(for_a_minute * min(10, max(0.25, self.seconds / 60)))

    def most(self, for_a_minute: float) -> float:
        """The work that stands in for the clock where there is no deadline."""
        return math.inf if self.timed else for_a_minute * self.seconds / 60
