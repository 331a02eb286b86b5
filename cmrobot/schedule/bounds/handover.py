"""How much of a material can change hands at one moment, which limits the batches on both sides of its storage."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from cmrobot.basics.text import brief
from cmrobot.report.words import joined
from cmrobot.schedule.model.network import ROUNDING, Flow, Material, Mode, Process, Task

_MOST_COMBINATIONS = 5000


def handover_limits(process: Process, task: Task, mode: Mode) -> Iterator[tuple[float, str]]:
    """Sizes that no batch can pass, each with what to say if that is too small for any batch."""
    for flow in task.inputs:
        material, makers = process.materials[flow.material], process.makers[flow.material]
        # With an output that appears at once, one piece of equipment could hand over two batches together.
        if _strict(process, material) and makers and not material.initial and all(out.after != 0 for _, out in makers):
            most = _at_once(process, material, makers)
            # Equipment that alone makes and stores it must be emptied before its next batch.
            if len({*(material.storage or ()), *(m.equipment for maker, _ in makers for m in maker.modes)}) == 1:
                most = _at_once(process, replace(material, storage=()), makers)
            yield (
                most / flow.fraction,
                f"{task.name} takes at least {brief(mode.min_batch * flow.fraction)} of {material.name}, but with its "
                f"storage no more than {brief(most)} is ever at hand. Give it another vessel, or lower min_batch.",
            )
    for flow in task.outputs:
        material = process.materials[flow.material]
        if _strict(process, material) and not material.discard and material.name not in process.demanded:
            takers = [(taker, feed) for taker, feed in process.takers[material.name] if not feed.throughout]
            early = flow.delay(mode.duration) < mode.duration
            most = _at_once(process, material, takers, busy=mode.equipment if early else None)
            least = f"at least {brief(mode.min_batch * flow.fraction)} of " if mode.min_batch else ""
            room = f"room for only {brief(most)}" if most else "no room"
            yield (
                most / flow.fraction,
                f"{task.name} makes {least}{material.name}{' while it still runs' * early}, but its storage and the "
                f"tasks that take it have {room} then. Give it another vessel, or a larger one.",
            )


def _strict(process: Process, material: Material) -> bool:
    return material.storage is not None and not material.unlimited and not process.uncertain


def _at_once(
    process: Process, material: Material, handlers: Iterable[tuple[Task, Flow]], busy: str | None = None
) -> float:
    """Each piece of equipment either stores the material or has one batch of it."""
    most = {vessel: process.equipment[vessel].capacity for vessel in material.storage or ()}
    for task, flow in handlers:
        for mode in task.modes:
            if not mode.equipment:
                return math.inf
            batch = min(mode.max_batch, process.equipment[mode.equipment].capacity)
            most[mode.equipment] = max(most.get(mode.equipment, 0.0), batch * flow.fraction)
    return sum(amount for unit, amount in most.items() if unit != busy)


def inputs_never_meet(process: Process, task: Task) -> str | None:
    """When a batch starts, each input is in a vessel of its own or has just been made. Says so if that cannot be."""
    options = {}
    for flow in task.inputs:
        material, makers = process.materials[flow.material], process.makers[flow.material]
        at_once = any(out.after == 0 or len(maker.outputs) > 1 for maker, out in makers)
        if _strict(process, material) and makers and not material.initial and not at_once:
            fresh = [(m.equipment, _last_uses(m, out)) for maker, out in makers for m in maker.modes]
            options[material.name] = [*((vessel, {}) for vessel in material.storage or ()), *fresh]
    if len(options) < 2 or math.prod(map(len, options.values())) > _MOST_COMBINATIONS:
        return None
    for places in product(*options.values()):
        units = [unit for unit, _ in places if unit]
        loads = sum((Counter(uses) for _, uses in places), Counter[str]())
        if len(set(units)) == len(units) and all(n <= process.resources[r] * (1 + ROUNDING) for r, n in loads.items()):
            return None
    resources = sorted({resource for each in options.values() for _, uses in each for resource in uses})
    remedy = f", or add more {' or '.join(resources)}" if resources else ""
    return (
        f"{task.name} takes {joined(list(options))} together, but they have too few vessels to wait in, and cannot all "
        f"be made at that very moment. Give one of them another vessel{remedy}."
    )


def _last_uses(mode: Mode, output: Flow) -> dict[str, float]:
    """What a batch uses in the step before its output appears."""
    made = output.delay(mode.duration)
    return {use.resource: use.amount for use, start, end in mode.spans(0, mode.duration) if start < made <= end}
