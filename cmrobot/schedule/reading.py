"""A process file becomes a network, or a list of what is wrong with it."""

import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from cmrobot.basics.documents import MAX_PROBLEMS, Section, read_document, validate
from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.text import brief
from cmrobot.schedule import network
from cmrobot.schedule.campaign import load_campaign
from cmrobot.schedule.clock import common_step, steps_down, steps_up
from cmrobot.schedule.network import Flow, Process, Use
from cmrobot.schedule.schema import EquipmentKeys, MaterialKeys, ProcessKeys, TaskKeys

Source = str | os.PathLike[str] | Mapping[str, Any]

# Sums of times must stay well inside CP-SAT's 64-bit integers.
MAX_STEPS = 10**11


def load_process(source: Source, *, lab: Source | None = None) -> Process:
    """Read a process from a TOML or JSON file, or from a mapping of the same shape.

    With `lab`, `source` is a folder that `cmrobot batch` wrote, and the process is that batch's runs in that lab.
    Raises InputError for anything that cannot be used.
    """
    if lab is not None:
        if not isinstance(source, Mapping) and Path(source).is_dir():
            source = Path(source, "batch.json")
        return load_campaign(*_document(source, "batch"), *_document(lab, "lab"))
    if not isinstance(source, Mapping) and Path(source).is_dir():
        raise InputError(f"{source}: this is a folder. Name a process file, or give a batch's lab with --lab LAB.toml.")
    data, origin = _document(source, "process")
    if "runs" in data and "tasks" not in data:
        raise InputError(f"{origin}: this is a batch, not a process. Give its lab with --lab LAB.toml.")
    keys = validate(ProcessKeys, data, origin)
    if problems := list(islice(chain(_unknown_names(keys), _contradictions(keys)), MAX_PROBLEMS)):
        raise InputError(*(f"{origin}: {problem}" for problem in problems))
    return _with_products(_Builder(keys, origin).process())


def _document(source: Source, kind: str) -> tuple[Mapping[str, Any], str]:
    return (source, kind) if isinstance(source, Mapping) else (read_document(Path(source)), str(source))


def _unknown_names(keys: ProcessKeys) -> Iterator[str]:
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


def _contradictions(keys: ProcessKeys) -> Iterator[str]:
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
                if amount > keys.resources.get(resource, math.inf):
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


class _Builder:
    """Puts checked keys on the time grid."""

    def __init__(self, keys: ProcessKeys, origin: str) -> None:
        self.keys, self.origin = keys, origin
        self.step = common_step(_times(keys))
        # A step that is finer than all the times need gives the same optimum from a larger model.
        if keys.time_step and steps_up(self.step, keys.time_step) != steps_down(self.step, keys.time_step):
            self.step = keys.time_step
        self.rounded: dict[str, None] = {}

    def process(self) -> Process:
        keys = self.keys
        process = Process(
            name=keys.name or Path(self.origin).stem,
            step_seconds=self.step,
            equipment={name: self.equipment(name, unit) for name, unit in keys.equipment.items()},
            materials={name: self.material(name, material) for name, material in keys.materials.items()},
            tasks={name: self.task(name, task) for name, task in keys.tasks.items()},
            resources=keys.resources,
            demands=tuple(
                network.Demand(demand.material, demand.amount, self.limit(demand.due, demand.material))
                for demand in keys.demands
                if demand.amount
            ),
            horizon=self.limit(keys.horizon, "horizon"),
            objective=keys.objective,
        )
        notes = [
            f"{name} is unlimited and bought as it is used, so its price does not count towards the value."
            for name, material in process.materials.items()
            if material.unlimited and material.price and keys.objective == "value"
        ]
        if self.rounded:
            notes.append(
                f"Times of {', '.join(islice(self.rounded, 6))}{' and others' * (len(self.rounded) > 6)} fall between "
                "time steps: durations were rounded up and limits down. Leave out time_step to keep them exact."
            )
        return replace(process, notes=tuple(notes))

    def work(self, seconds: float, owner: str) -> int:
        steps = steps_up(seconds, self.step)
        if steps > MAX_STEPS:
            raise InputError(f"{self.origin}: {owner}: this time is over {MAX_STEPS:,} steps. Set a longer time_step.")
        if steps != steps_down(seconds, self.step):
            self.rounded[owner] = None
        return steps

    def limit(self, seconds: float | None, owner: str) -> int | None:
        return None if seconds is None else min(self.work(seconds, owner), steps_down(seconds, self.step))

    def equipment(self, name: str, keys: EquipmentKeys) -> network.Equipment:
        cleaning = service = None
        if rule := keys.cleaning:
            duration, idle = self.work(rule.duration, name), self.limit(rule.after_idle, name)
            cleaning = network.Cleaning(duration, _uses(rule.uses), rule.between_products, rule.after_batches, idle)
        if job := keys.service:
            service = network.Service(job.name, self.work(job.duration, name), job.limit, _uses(job.uses))
        return network.Equipment(name, keys.capacity, cleaning, service)

    def material(self, name: str, keys: MaterialKeys) -> network.Material:
        discard = keys.discard
        return network.Material(
            name,
            initial=math.inf if keys.initial is None else keys.initial,
            price=keys.price,
            storage=None if keys.storage is None else tuple(dict.fromkeys(keys.storage)),
            max_hold=self.limit(keys.max_hold, name),
            uses=_uses(keys.uses),
            discard=network.Disposal(discard.equipment or "", self.work(discard.duration or 0, name))
            if discard
            else None,
        )

    def task(self, name: str, keys: TaskKeys) -> network.Task:
        def optional(seconds: float | None) -> int | None:
            return None if seconds is None else self.work(seconds, name)

        modes = tuple(
            network.Mode(
                unit,
                self.work(mode.duration or keys.duration or 0, name),
                mode.min_batch,
                mode.max_batch,
                _uses(keys.uses),
            )
            for unit, mode in keys.equipment.items()
        )
        total = sum(variant.probability for variant in keys.variants)
        return network.Task(
            name,
            modes,
            tuple(Flow(key, flow.fraction, flow.throughout) for key, flow in keys.inputs.items() if flow.fraction),
            tuple(
                Flow(key, flow.fraction, after=optional(flow.after))
                for key, flow in keys.outputs.items()
                if flow.fraction
            ),
            product=keys.product or "",
            wear=keys.wear,
            wear_per_unit=keys.wear_per_unit,
            failure=keys.failure,
            variants=tuple(
                network.Variant(
                    each.name or str(number), each.probability / total, optional(each.duration), each.output
                )
                for number, each in enumerate(keys.variants, start=1)
            ),
        )


def _uses(amounts: Mapping[str, float]) -> tuple[Use, ...]:
    return tuple(Use(resource, amount) for resource, amount in amounts.items() if amount)


def _times(keys: object) -> Iterator[float]:
    """Every time in a part of the file, in seconds."""
    if isinstance(keys, Section):
        for key, value in keys:
            if value and key in ("horizon", "duration", "after", "after_idle", "max_hold", "due"):
                yield value
            else:
                yield from _times(value)
    elif isinstance(keys, dict | list):
        for item in keys.values() if isinstance(keys, dict) else keys:
            yield from _times(item)


def _with_products(process: Process) -> Process:
    """Say which product each task and material belongs to, for cleaning: by default the one demand that it serves."""
    serves: dict[str, list[str]] = {name: [] for name in process.materials}
    waiting = [(name, name) for name in process.demanded]
    while waiting:
        material, product = waiting.pop()
        if product not in serves[material] and len(serves[material]) < 2:
            serves[material].append(product)
            waiting += [(flow.material, product) for task, _ in process.makers[material] for flow in task.inputs]

    def only(products: Iterable[str], otherwise: str) -> str:
        distinct = set(products)
        return distinct.pop() if len(distinct) == 1 else otherwise

    tasks = {
        name: replace(task, product=task.product or only((p for f in task.outputs for p in serves[f.material]), name))
        for name, task in process.tasks.items()
    }
    materials = {}
    for name, each in process.materials.items():
        handlers = process.makers[name] or process.takers[name]
        materials[name] = replace(each, product=only((tasks[task.name].product for task, _ in handlers), name))
    return replace(process, tasks=tasks, materials=materials)
