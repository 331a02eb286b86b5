"""Checked keys become a network on the time grid."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from cmrobot.basics.documents import Section
from cmrobot.basics.errors import InputError
from cmrobot.report.words import listed
from cmrobot.schedule.model import network
from cmrobot.schedule.model.clock import common_step, steps_down, steps_up
from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import Flow, Process, Use
from cmrobot.schedule.process_file.keys import EquipmentKeys, MaterialKeys, ProcessKeys, ResourceKeys, TaskKeys
from cmrobot.schedule.process_file.working_hours import first_day

# Sums of times must stay well inside CP-SAT's 64-bit integers.
MAX_STEPS = 10**11


def build_process(keys: ProcessKeys, origin: str) -> Process:
    return _with_products(_Builder(keys, origin).process())


class _Builder:
    """Puts checked keys on the time grid."""

    def __init__(self, keys: ProcessKeys, origin: str) -> None:
        self.keys, self.origin = keys, origin
        timed = [each for each in keys.resources.values() if each.timed]
        self.start = first_day(keys.start, timed)
        self.step = common_step([*_times(keys), *(time for each in timed for time in each.changes(self.start))])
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
            resources={name: each.count for name, each in keys.resources.items()},
            demands=tuple(
                network.Demand(demand.material, demand.amount, self.limit(demand.due, demand.material))
                for demand in keys.demands
                if demand.amount
            ),
            horizon=self.limit(keys.horizon, "horizon"),
            objective=keys.objective,
            start=self.start if keys.start or any(each.timed for each in keys.resources.values()) else None,
            calendars={name: hours for name, each in keys.resources.items() if (hours := self.hours(name, each))},
        )
        notes = [
            f"{name} is unlimited and bought as it is used, so its price does not count towards the value."
            for name, material in process.materials.items()
            if material.unlimited and material.price and keys.objective == "value"
        ]
        if self.rounded:
            notes.append(
                f"Times of {listed(self.rounded, 6)} fall between "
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

    def hours(self, name: str, keys: ResourceKeys) -> Hours | None:
        hours = keys.on_the_grid(self.start, self.step, self.origin)
        for time in keys.changes(self.start) if hours else ():
            self.work(time, name)
        return hours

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
