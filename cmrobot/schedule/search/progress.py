"""What the methods hand on to each other."""

import math
from dataclasses import dataclass, field

from cmrobot.schedule.model.answers import Finding, Reason
from cmrobot.schedule.model.layout import Layout
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline
from cmrobot.schedule.outer.plan import Policy


@dataclass
class Search:
    """The best schedule so far, and a bound on its makespan in steps or on its value."""

    process: Process
    timeline: Timeline | None = None
    layout: Layout | None = None  # the same schedule, if it can be solved again
    bound: float = 0
    method: str = ""
    proved: bool = False
    policy: Policy | None = None
    reasons: list[Reason] = field(default_factory=list)
    searched_to: int | None = None  # with no horizon, how far the search went before calling it infeasible
    cut_short: bool = False  # a solver that could have settled it was stopped

    def offer(self, finding: Finding, method: str, layout: Layout | None = None, *, binding: bool = False) -> None:
        """Take a better schedule, and the bound too if it is `binding` on every schedule."""
        if finding.timeline and (self.timeline is None or finding.timeline.end < self.timeline.end):
            self.timeline, self.layout, self.method = finding.timeline, layout, method
        if binding:
            self.bound = max(self.bound, finding.bound)
        if self.timeline:
            self.bound = min(self.bound, self.timeline.end)
        self.proved = self.bound >= (self.timeline.end if self.timeline else math.inf)
