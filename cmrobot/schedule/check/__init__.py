"""The checker that every schedule passes before anyone sees it.

It reads only the process and the timeline, and does its own sums: it shares no code with any solver.
"""

from cmrobot.schedule.check.audit import Audit
from cmrobot.schedule.check.batches import batch_faults
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline


class CheckFailed(RuntimeError):
    pass


def certified(process: Process, timeline: Timeline) -> Timeline:
    if found := violations(process, timeline):
        raise CheckFailed(
            f"The schedule of {process.name} failed its check, so it is withheld: {'; '.join(found[:3])}. This is a "
            "fault in cmrobot. Please report it with the process file."
        )
    return timeline


def violations(process: Process, timeline: Timeline) -> list[str]:
    """Each rule that the schedule breaks, in words. An empty list passes it."""
    if found := [problem for batch in timeline.batches for problem in batch_faults(process, batch)]:
        return found
    return list(Audit(process, timeline).run())
