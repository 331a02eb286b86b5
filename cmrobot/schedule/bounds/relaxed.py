"""Looser versions of a process, whose bounds hold for the process itself."""

from dataclasses import replace

from cmrobot.schedule.model.network import Process


def has_upkeep(process: Process) -> bool:
    return any(unit.rules for unit in process.equipment.values())


def discards(process: Process) -> bool:
    return any(material.discard for material in process.materials.values())


def without_upkeep(process: Process) -> Process:
    """What may be discarded may also wait anywhere, and for any time."""
    return replace(
        process,
        equipment={name: replace(unit, cleaning=None, service=None) for name, unit in process.equipment.items()},
        materials={
            name: replace(each, storage=None, max_hold=None, uses=(), discard=None) if each.discard else each
            for name, each in process.materials.items()
        },
    )


def kindest(process: Process) -> Process:
    """Each task at its quickest and its best yield."""
    if not process.uncertain:
        return process
    tasks = dict(process.tasks)
    for name, task in tasks.items():
        if task.uncertain:
            best = max((variant.output for variant in task.variants), default=1.0)
            tasks[name] = replace(
                task,
                modes=tuple(
                    replace(
                        mode, duration=min((v.duration or mode.duration for v in task.variants), default=mode.duration)
                    )
                    for mode in task.modes
                ),
                outputs=tuple(replace(flow, fraction=flow.fraction * best) for flow in task.outputs),
                failure=0.0,
                variants=(),
            )
    return replace(process, tasks=tasks)


def undated(process: Process) -> Process:
    return replace(process, horizon=None, demands=tuple(replace(demand, due=None) for demand in process.demands))
