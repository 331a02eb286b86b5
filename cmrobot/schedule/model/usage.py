"""What a schedule asks of each machine, resource and material over time."""

import math
from collections import defaultdict
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import Process, Use
from cmrobot.schedule.model.timeline import Batch, Stay, Timeline, levels

Trace = list[tuple[int, float]]


class Usage(NamedTuple):
    """Shares of the schedule, or of the working hours in it where those bind.

    A resource's mean load, as a share of its limit, counts as `working`. Standing for a person counts as `holding`.
    """

    name: str
    kind: str
    working: float
    holding: float
    upkeep: float

    @property
    def total(self) -> float:
        return self.working + self.holding + self.upkeep


def usage(process: Process, timeline: Timeline) -> list[Usage]:
    end = timeline.end or 1
    spans: dict[str, list[list[tuple[int, int]]]] = {name: [[], [], []] for name in process.equipment}
    for batch in (batch for batch in timeline.batches if batch.equipment):
        stood = pauses(process, batch)
        edges = [batch.start, *(time for pause in stood for time in pause), batch.end]
        spans[batch.equipment][0] += zip(edges[::2], edges[1::2], strict=True)
        spans[batch.equipment][1] += stood
    for column, entries in ((1, timeline.stays), (2, timeline.chores)):
        for entry in entries:
            spans[entry.equipment][column].append((entry.start, entry.end))

    whole = {hours: hours.within(0, end) or 1 for hours in process.calendars.values()}

    def share(hours: Hours | None, start: int, until: int) -> float:
        start, until = min(start, end), min(until, end)
        return hours.within(start, until) / whole[hours] if hours else (until - start) / end

    found = []
    for name, columns in spans.items():
        hours = _hours_of(process, name)
        found.append(Usage(name, "equipment", *(float(sum(share(hours, *span) for span in each)) for each in columns)))
    for name, trace in resource_loads(process, timeline).items():
        hours = _hours_of(process, name)
        load = sum(level * share(hours, time, until) for (time, level), (until, _) in pairwise([*trace, (end, 0.0)]))
        if process.resources[name] < math.inf:
            found.append(Usage(name, "resource", load / (process.resources[name] or 1), 0.0, 0.0))
    return found


def _hours_of(process: Process, name: str) -> Hours | None:
    """Those of a resource, of a lab, or of a resource that all the work on a piece of equipment needs."""
    if process.is_lab or not process.calendars:
        return next(iter(process.calendars.values()), None)
    modes = [mode for task in process.tasks.values() for mode in task.modes if mode.equipment == name]
    needed = (each for each in process.calendars if modes and all(each in (u.resource for u in m.uses) for m in modes))
    return process.calendars.get(next(needed, name))


def pauses(process: Process, batch: Batch) -> list[tuple[int, int]]:
    """When a batch stands and waits for a person."""
    if not batch.pauses:
        return []
    spans = process.mode(batch.task, batch.equipment).spans(batch.start, batch.end, batch.pauses)
    return [(start - pause, start) for (_, start, _), pause in zip(spans, batch.pauses, strict=True) if pause]


def bottleneck(process: Process, uses: list[Usage]) -> list[Usage]:
    """The busiest resource, or set of equipment that does the same work, with its busiest member first.

    A material's own tank is in nobody's way merely by holding it, so it is not counted.
    """
    duties: dict[str, list[str]] = defaultdict(list)
    for task in process.tasks.values():
        for mode in task.modes:
            duties[mode.equipment].append(task.name)
    for material in process.materials.values():
        for vessel in material.storage or ():
            duties[vessel].append(material.name)
    groups: dict[object, list[Usage]] = defaultdict(list)
    for use in uses:
        if use.kind == "resource":
            groups[use.name].append(use)
        elif use.name in process.machines or len(duties[use.name]) > 1:
            groups[tuple(duties[use.name])].append(use)
    busiest = max(groups.values(), key=lambda group: round(fmean(use.total for use in group), 9), default=[])
    return sorted(busiest, key=lambda use: -round(use.total, 9)) if any(use.total for use in busiest) else []


def waits(process: Process, timeline: Timeline) -> list[Stay]:
    """What waiting stock takes up of each resource, such as places in a hotel."""
    found = []
    for name, trace in stock_traces(process, timeline).items():
        for (start, amount), (end, _) in pairwise([*trace, (timeline.end, 0.0)]):
            for use in process.materials[name].uses if amount and start < end else ():
                found.append(Stay(name, use.resource, start, end, amount * use.amount))
    return sorted(found, key=lambda stay: stay.start)


def stock_traces(process: Process, timeline: Timeline) -> dict[str, Trace]:
    """The stock of each material that is not unlimited, from time 0."""
    moves = {name: [(0, each.initial)] for name, each in process.materials.items() if not each.unlimited}
    for batch in timeline.batches:
        task = process.tasks[batch.task]
        for flow in task.inputs:
            moves.get(flow.material, []).append((batch.start, -flow.fraction * batch.size))
        for flow in task.outputs:
            made = batch.start + flow.delay(batch.end - batch.start)
            moves.get(flow.material, []).append((made, flow.fraction * batch.size * batch.outcome.output))
    for removal in (*timeline.deliveries, *timeline.discards):
        moves.get(removal.material, []).append((removal.time, -removal.amount))
    return {name: _from_zero(levels(changes)) for name, changes in moves.items()}


def delivery_traces(timeline: Timeline) -> dict[str, Trace]:
    moves = defaultdict(list)
    for delivery in timeline.deliveries:
        moves[delivery.material].append((delivery.time, delivery.amount))
    return {name: _from_zero(levels(changes)) for name, changes in moves.items()}


def resource_loads(process: Process, timeline: Timeline) -> dict[str, Trace]:
    spans: list[tuple[Use, int, int]] = []
    for batch in timeline.batches:
        spans += process.mode(batch.task, batch.equipment).spans(batch.start, batch.end, batch.pauses)
    for chore in timeline.chores:
        if chore.kind != "disposal":
            spans += [
                (use, chore.start, chore.end) for use in process.equipment[chore.equipment].rules[chore.kind].uses
            ]
    spans += [(Use(wait.equipment, wait.amount), wait.start, wait.end) for wait in waits(process, timeline)]
    moves: dict[str, Trace] = {name: [] for name in process.resources}
    for use, start, end in spans:
        moves[use.resource] += [(start, use.amount), (end, -use.amount)]
    counted = (name for name, limit in process.resources.items() if limit < math.inf or name in process.calendars)
    return {name: _from_zero(levels(moves[name])) for name in counted}


def time_out(process: Process, timeline: Timeline) -> list[tuple[tuple[str, ...], int, int]]:
    """The plates of a lab, with when they leave the store and when they are back."""
    named = {batch.task: batch for batch in timeline.batches}
    return [(each.plates, named[each.first].start, named[each.last].end) for each in process.outings if named]


def value_of(process: Process, timeline: Timeline) -> float:
    traces = stock_traces(process, timeline)
    return sum(process.materials[name].price * trace[-1][1] for name, trace in traces.items())


def _from_zero(trace: Trace) -> Trace:
    return trace if trace and not trace[0][0] else [(0, 0.0), *trace]
