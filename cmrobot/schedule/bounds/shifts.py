"""What working hours alone say about when a task can start, and when its equipment can be running."""

from collections.abc import Sequence
from itertools import islice, pairwise

from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import FOREVER, Mode, Process, Task


def first_in_hours(process: Process, mode: Mode, start: int) -> int | None:
    """The first start from `start` on at which all that a batch uses is there. It pauses where it may."""
    spans = [span for span in mode.spans(0, mode.duration) if span[0].resource in process.calendars]
    if any(last - first > process.calendars[use.resource].longest for use, first, last in spans):
        return None
    rigid, time = [span for span in spans if not (mode.waits and span[1])], start
    while time <= start + process.period:
        fits = ((process.calendars[u.resource].fit(time + a, b - a) or 0) - a for u, a, b in rigid)
        if (later := max([time, *fits])) == time:
            return time
        time = later
    return None


def running_hours(process: Process, resource: str, tasks: Sequence[Task]) -> Hours | None:
    """A resource's hours, each shift longer by as much as these tasks could run on alone in the break after it."""
    hours, patience = process.calendars[resource], {lag.first: lag.most for lag in process.lags if lag.idle}
    edges, bridges = [0, 0], set()
    for task in tasks:
        for mode in task.modes:
            spans = sorted(span[1:] for span in mode.spans(0, mode.duration) if span[0].resource == resource)
            edges = [max(edges[0], spans[0][0]), max(edges[1], mode.duration - max(end for _, end in spans))]
            wait = patience.get(task.name, FOREVER) if mode.waits else 0
            bridges |= {(start - end, wait) for (_, end), (start, _) in pairwise(spans)}
    shifts = []
    for (start, end), (following, _) in pairwise(islice(hours.since(0), len(hours.shifts) + 1)):
        alone = max([sum(edges), *(work for work, wait in bridges if work + wait >= following - end)])
        shifts.append((start, min(following, end + alone)))
    return Hours.of(hours.period, shifts)
