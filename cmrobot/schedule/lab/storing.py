"""Which plates stay out between two of their runs, and which go back to the store.

The first choice is made before the search, on a rough timetable that has the runs in their listed order.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from cmrobot.schedule.lab.runs import Run
from cmrobot.schedule.lab.stations import Stations
from cmrobot.schedule.model.network import Mode

Kept = set[tuple[int, str]]  # the index of a run, and a plate that stays out after it


def next_uses(runs: Sequence[Run]) -> list[dict[str, int]]:
    """For each run, the next run that uses each of its plates, if one does."""
    following: list[dict[str, int]] = [{} for _ in runs]
    last: dict[str, int] = {}
    for index, run in enumerate(runs):
        for name in run.names:
            if name in last:
                following[last[name]][name] = index
            last[name] = index
    return following


def kept_out(runs: Sequence[Run], stations: Stations) -> Kept:
    """When the hotel fills, the plates that are wanted latest go back."""
    following, hotel = next_uses(runs), stations.lab.hotel
    soon = _wanted_soon(runs, following, stations)
    # Places are set aside for the largest run that could wait at all. A larger one goes straight from step to step.
    sizes = [len(run.names) for run in runs]
    places = math.inf if hotel is None else hotel - max((size for size in sizes if size <= hotel), default=0)
    waiting: list[tuple[int, int, str]] = []
    kept: Kept = set()
    for index, uses in enumerate(following):
        kept.update((since, plate) for later, since, plate in waiting if later == index)
        waiting = [entry for entry in waiting if entry[0] > index]
        waiting = sorted(waiting + [(later, index, plate) for plate, later in uses.items() if (index, plate) in soon])
        # Round the clock, a plate that goes straight on to the next run may need no place at all.
        waiting = [
            entry
            for place, entry in enumerate(waiting)
            if place < places or (entry[0] == entry[1] + 1 and not stations.hours)
        ]
    return kept


def _wanted_soon(runs: Sequence[Run], following: Sequence[Mapping[str, int]], stations: Stations) -> Kept:
    lab, times = stations.lab, _rough_times(runs, stations)
    longest = math.inf if lab.max_out is None else max(1, lab.limit(lab.max_out))
    # The real timetable is looser than the rough one.
    longest_wait = math.inf if lab.in_the_hotel is None else lab.in_the_hotel / 2
    if stations.hours and (shift := stations.hours.longest) and min(longest, longest_wait) < math.inf:
        # Outings that divide a shift evenly leave none of it unused.
        longest = shift // max(1, math.ceil(shift / longest))
    soon: Kept = set()
    out_since: dict[str, int] = {}
    for index, uses in enumerate(following):
        start, end = times[index]
        lead = shortest(stations.thaw()) + shortest(stations.spin(len(runs[index].names)))
        for plate, later in uses.items():
            since = out_since.pop(plate, start - lead)
            if times[later][0] - end <= longest_wait and times[later][1] + lab.trip - since <= longest:
                soon.add((index, plate))
                out_since[plate] = since
    return soon


def _rough_times(runs: Sequence[Run], stations: Stations) -> list[tuple[int, int]]:
    """When each run starts and is sealed, if only robots and plates are waited for."""
    robots: dict[str, int] = defaultdict(int)
    plates: dict[str, int] = defaultdict(int)
    times = []
    for run in runs:
        mode = min(stations.robots(run), key=lambda mode: robots[mode.equipment])
        start = max([robots[mode.equipment], *(plates[name] for name in run.names)])
        robots[mode.equipment] = start + mode.duration
        times.append((start, start + mode.duration + shortest(stations.seal(len(run.names)))))
        plates |= dict.fromkeys(run.names, times[-1][1])
    return times


def shortest(modes: Iterable[Mode]) -> int:
    return min((mode.duration for mode in modes), default=0)
