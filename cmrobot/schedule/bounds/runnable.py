"""The ways in which each task can run at all, and the largest batch of each."""

import math
from dataclasses import replace

from cmrobot.basics.text import brief
from cmrobot.report.words import joined
from cmrobot.schedule.bounds.handover import handover_limits, inputs_never_meet
from cmrobot.schedule.bounds.shifts import first_in_hours
from cmrobot.schedule.model.answers import Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import ROUNDING, Mode, Process, Task


def runnable(process: Process) -> tuple[Process, dict[str, Reason]]:
    """The same process with each batch limit as tight as the rules make it, and why any task can never run."""
    tasks, blocked = {}, {}
    for name, task in process.tasks.items():
        tried = [_tightened(process, task, mode) for mode in task.modes]
        if modes := tuple(mode for mode in tried if isinstance(mode, Mode)):
            tasks[name] = replace(task, modes=modes)
        else:
            blocked[name] = next(reason for reason in tried if isinstance(reason, Reason))
    return replace(process, tasks=tasks), blocked


def _tightened(process: Process, task: Task, mode: Mode) -> Mode | Reason:
    unit = process.equipment.get(mode.equipment)
    upkeep = [use for rule in unit.rules.values() for use in rule.uses] if unit else []
    for use in (*mode.uses, *upkeep):
        if use.amount > process.resources[use.resource]:
            have = brief(process.resources[use.resource])
            return Reason("resource", f"{task.name} uses {brief(use.amount)} {use.resource}, but the limit is {have}.")
    if process.calendars and first_in_hours(process, mode, 0) is None:
        return Reason("hours", _out_of_hours(process, task, mode))
    if message := inputs_never_meet(process, task):
        return Reason("storage", message)
    least = max(mode.min_batch * (1 - ROUNDING), math.ulp(0))
    largest = min(mode.max_batch, unit.capacity if unit else math.inf)
    if largest < least:
        sizes = f"a batch of at least {brief(mode.min_batch)}, but {mode.equipment} holds {brief(largest)}"
        return Reason("capacity", f"{task.name} needs {sizes}. Raise its capacity.")
    for flow in task.inputs:
        if flow.throughout:
            room = process.room(process.materials[flow.material], without=mode.equipment)
            largest = min(largest, room / flow.fraction)
            if largest < least:
                return Reason(
                    "storage",
                    f"{task.name} is fed {flow.material} throughout, but its storage outside {mode.equipment} holds "
                    f"only {brief(room)}, too little for one batch. Give {flow.material} a larger vessel.",
                )
    for most, message in handover_limits(process, task, mode):
        largest = min(largest, most)
        if largest < least:
            return Reason("storage", message)
    if task.wear_per_unit and unit and (service := unit.service):
        largest = min(largest, (service.limit - task.wear) / task.wear_per_unit)
        if largest < least:
            return Reason("service", f"One batch of {task.name} is past the service limit of {mode.equipment}.")
    return replace(mode, max_batch=max(largest, mode.min_batch))


def _out_of_hours(process: Process, task: Task, mode: Mode) -> str:
    timed = [each for each in mode.spans(0, mode.duration) if each[0].resource in process.calendars]
    for use, start, end in timed:
        if end - start > (longest := process.calendars[use.resource].longest):
            times = f"{span(process, end - start)} on end, but their longest shift is {span(process, longest)}"
            remedy = "shorten that step" if process.is_lab else "split the task into the parts that need them"
            return f"{task.name} needs {use.resource} for {times}. Lengthen the hours, or {remedy}."
    names = joined([use.resource for use, _, _ in timed])
    return f"{task.name} needs {names} together, but their hours never meet for long enough. Change the hours."
