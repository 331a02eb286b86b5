"""Working hours, and the limits on the time from one task to another."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cmrobot.schedule.check.spans import Load, slack_of, sweep
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Batch, Timeline


def out_of_hours(process: Process, resource: str, loads: list[Load]) -> Iterator[str]:
    if (hours := process.calendars.get(resource)) is None:
        return
    slack = slack_of(loads)
    for (start, load), (end, _) in pairwise(sweep(loads)):
        inside = ((start - first) % hours.period + end - start <= last - first for first, last in hours.shifts)
        if load > slack and not any(inside):
            yield f"{resource} is used outside its hours, between steps {start} and {end}"


def overlong_lags(process: Process, timeline: Timeline) -> Iterator[str]:
    batches: dict[str, list[Batch]] = defaultdict(list)
    for batch in timeline.batches if process.lags else ():
        batches[batch.task].append(batch)
    for lag in process.lags:
        for first in batches[lag.first]:
            for last in batches[lag.last]:
                worked = sum(batch.end - batch.start - sum(batch.pauses) for batch in (first, last))
                if last.end - first.start - (worked if lag.idle else 0) > lag.most:
                    yield f"{lag.last} ends too long after {lag.first} starts, which is past the {lag.rule}"
