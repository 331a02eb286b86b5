"""Looser versions of a process, whose bounds hold for the process itself."""

from dataclasses import replace

from cmrobot.schedule.model.network import Process


def without_upkeep(process: Process) -> Process:
    return replace(
        process, equipment={name: replace(u, cleaning=None, service=None) for name, u in process.equipment.items()}
    )


def core_of(process: Process) -> Process:
    """What the core models of a process, loosened so that its bounds still hold. Chance is taken at its kindest."""
    upkeep = any(unit.cleaning or unit.service for unit in process.equipment.values())
    if not (upkeep or process.uncertain or any(material.discard for material in process.materials.values())):
        return process
    tasks, materials = dict(process.tasks), dict(process.materials)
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
    for name, material in materials.items():
        if material.discard or process.uncertain:
            materials[name] = replace(material, storage=None, max_hold=None, uses=(), discard=None)
    return replace(process, tasks=tasks, materials=materials)


def undated(process: Process) -> Process:
    return replace(process, horizon=None, demands=tuple(replace(demand, due=None) for demand in process.demands))
