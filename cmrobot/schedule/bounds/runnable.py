"""The ways in which each task can run at all, and the largest batch of each."""

import math
from dataclasses import replace

from cmrobot.basics.text import brief
from cmrobot.schedule.bounds.handover import handover_limits
from cmrobot.schedule.model.answers import Reason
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
    upkeep = [use for rule in (unit.cleaning, unit.service) if rule for use in rule.uses] if unit else []
    for use in (*mode.uses, *upkeep):
        if use.amount > process.resources[use.resource]:
            have = brief(process.resources[use.resource])
            return Reason("resource", f"{task.name} uses {brief(use.amount)} {use.resource}, but the limit is {have}.")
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
