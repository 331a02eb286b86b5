"""Looser versions of a process, whose bounds hold for the process itself."""

from dataclasses import replace

from cmrobot.schedule.model.network import Process


def has_upkeep(process: Process) -> bool:
    return any(unit.rules for unit in process.equipment.values())


def is_exact(process: Process) -> bool:
    """Whether the core allows every valid schedule. It never discards, nor runs or stores to keep equipment in use."""
    rules = (unit.cleaning for name, unit in process.equipment.items() if name in process.machines)
    idle = any(rule and rule.after_idle is not None for rule in rules)
    return not (idle or any(material.discard and material.confined for material in process.materials.values()))


def made_exact(process: Process) -> Process:
    """Equipment may stand for any time, and what may be discarded may wait anywhere and for any time."""
    return replace(
        process,
        equipment={
            name: replace(unit, cleaning=unit.cleaning and replace(unit.cleaning, after_idle=None))
            for name, unit in process.equipment.items()
        },
        materials={
            name: replace(each, storage=None, max_hold=None, uses=(), discard=None) if each.discard else each
            for name, each in process.materials.items()
        },
    )


def without_upkeep(process: Process) -> Process:
    bare = {name: replace(unit, cleaning=None, service=None) for name, unit in process.equipment.items()}
    return replace(made_exact(process), equipment=bare)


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
