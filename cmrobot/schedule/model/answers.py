"""What a search finds, and all that is known of a process in the end."""

import math
from typing import Literal, NamedTuple

from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline


class Finding(NamedTuple):
    """What a search found, and a makespan in steps or a value that no schedule betters.

    `proved` says that the timeline is the best there is, or that there is none.
    """

    timeline: Timeline | None
    bound: float
    proved: bool = False


class Reason(NamedTuple):
    rule: str
    message: str


class RunSummary(NamedTuple):
    makespan: int
    failures: int
    discards: int
    late: bool


class Answer(NamedTuple):
    """All that is known of one process. A run of None is one that could not be finished."""

    process: Process
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    timeline: Timeline | None = None
    bound: float = math.inf
    method: str = ""
    reasons: tuple[Reason, ...] = ()
    seed: int = 0
    runs: tuple[RunSummary | None, ...] = ()
