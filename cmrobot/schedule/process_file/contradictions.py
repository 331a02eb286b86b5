"""What is wrong with a process file whose keys are each well formed."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from cmrobot.basics.errors import suggest
from cmrobot.basics.text import brief
from cmrobot.schedule.process_file.keys import EquipmentKeys, ProcessKeys, TaskKeys


def unknown_names(keys: ProcessKeys) -> Iterator[str]:
    def look_up(place: str, names: Iterable[str], table: str) -> Iterator[str]:
        known: Collection[str] = getattr(keys, table)
        for name in names:
            if name not in known:
                yield f"{place}: '{name}' is not in [{table}]. {suggest(name, known) if known else 'Add it there.'}"

    for name, unit in keys.equipment.items():
        for key, chore in (("cleaning", unit.cleaning), ("service", unit.service)):
            yield from look_up(f"equipment.{name}.{key}.uses", chore.uses if chore else (), "resources")
    for name, material in keys.materials.items():
        yield from look_up(f"materials.{name}.storage", material.storage or (), "equipment")
        yield from look_up(f"materials.{name}.uses", material.uses, "resources")
        if material.discard and material.discard.equipment:
            yield from look_up(f"materials.{name}.discard", [material.discard.equipment], "equipment")
    for name, task in keys.tasks.items():
        yield from look_up(f"tasks.{name}.equipment", task.equipment, "equipment")
        yield from look_up(f"tasks.{name}.inputs", task.inputs, "materials")
        yield from look_up(f"tasks.{name}.outputs", task.outputs, "materials")
        yield from look_up(f"tasks.{name}.uses", task.uses, "resources")
    for number, demand in enumerate(keys.demands, start=1):
        yield from look_up(f"demands[{number}].material", [demand.material], "materials")


def contradictions(keys: ProcessKeys) -> Iterator[str]:
    if keys.objective == "makespan" and not keys.demands:
        yield 'nothing is asked for. Add [[demands]], or set objective = "value".'
    if keys.objective == "value" and keys.horizon is None:
        yield 'horizon: the objective "value" is counted at the horizon. Add one, like horizon = "12 h".'
    if keys.objective == "value" and (
        any(unit.cleaning or unit.service for unit in keys.equipment.values())
        or any(task.failure or task.variants for task in keys.tasks.values())
        or any(material.discard for material in keys.materials.values())
    ):
        yield 'objective: cleaning, service, discard, failure and variants need demands and objective = "makespan".'
    for name, unit in keys.equipment.items():
        if (rule := unit.cleaning) and not (rule.between_products or rule.after_batches or rule.after_idle):
            yield f"equipment.{name}.cleaning: say when, with between_products, after_batches or after_idle."
        for chore in (unit.cleaning, unit.service):
            for resource, amount in chore.uses.items() if chore else ():
                if resource in keys.resources and amount > keys.resources[resource].count:
                    yield f"equipment.{name}: its upkeep uses more {resource} than [resources] has. Raise that number."
    busy = {name for task in keys.tasks.values() for name in task.equipment}
    busy.update(name for material in keys.materials.values() for name in material.storage or ())
    for name, material in keys.materials.items():
        if material.discard and (material.discard.equipment is None) != (material.discard.duration is None):
            yield f"materials.{name}.discard: give both equipment and duration, or neither."
        elif material.discard and material.discard.equipment in busy:
            yield f"materials.{name}.discard: this equipment also runs tasks or stores. Give disposal its own."
    for name, task in keys.tasks.items():
        yield from (f"tasks.{name}{problem}" for problem in _task_contradictions(task, keys.equipment))


def _task_contradictions(task: TaskKeys, equipment: Mapping[str, EquipmentKeys]) -> Iterator[str]:
    if not task.equipment:
        yield ".equipment: this is empty. Name at least one piece of equipment."
    for name, mode in task.equipment.items():
        duration = mode.duration or task.duration
        if duration is None:
            yield f': it has no duration on {name}. Add one, like duration = "1 h".'
        if mode.min_batch > mode.max_batch:
            yield f".equipment.{name}: min_batch {brief(mode.min_batch)} is above max_batch. Swap or correct them."
        service = equipment[name].service if name in equipment else None
        if service and task.wear + task.wear_per_unit * mode.min_batch > service.limit:
            yield f".wear: one batch is past the service limit of {name}. Raise the limit, or lower the wear."
        for material, output in task.outputs.items():
            if duration and (output.after or 0) > duration:
                yield f".outputs.{material}.after: this is later than the task ends on {name}. Shorten it."
    if task.variants and abs((total := sum(variant.probability for variant in task.variants)) - 1) > 1e-3:
        yield f".variants: the probabilities add up to {brief(total)}. Make them add up to 1."
    if (task.variants or task.failure) and any(output.after is not None for output in task.outputs.values()):
        yield ".outputs: a failure or variant is known only when the task ends. Leave out `after`, or split the task."
