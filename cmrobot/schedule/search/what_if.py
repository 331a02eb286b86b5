"""The same process with one capacity changed."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.text import brief
from cmrobot.schedule.check import violations
from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.model.network import Choices, Process
from cmrobot.schedule.model.usage import value_of
from cmrobot.schedule.process_file.keys import LARGEST

MAX_CASES = 100
_MAX_COPIES = 50


def cases(process: Process, requests: Iterable[str]) -> list[tuple[str, Process]]:
    """NAME is one more of it, NAME+2 two more, NAME=500 a new capacity or limit, and `all` one more of each in turn."""
    requests = list(requests)
    found = dict(case for request in requests for case in _cases(process, request))
    if len(found) > MAX_CASES:
        raise InputError(f"--what-if: {len(found)} cases are more than the limit of {MAX_CASES}. Name those you want.")
    if found and (choices := process.choices):
        loosest, *others = (dict(cases(each, requests)) for each in (choices.loosest, *choices.others))
        for label, case in found.items():
            changed = Choices(tuple(each[label] for each in others), choices.complete, loosest[label])
            found[label] = replace(case, choices=changed)
    return list(found.items())


def _cases(process: Process, request: str) -> Iterator[tuple[str, Process]]:
    stores = {vessel for material in process.materials.values() for vessel in material.storage or ()}
    counted = [name for name, limit in process.resources.items() if limit < math.inf]
    names = [*(name for name in process.equipment if name in process.machines or name in stores), *counted]
    if request == "all" and request not in names:
        yield from (_more(process, name, 1) for name in names)
        return
    match = None if request in names else re.fullmatch(r"(.*?)\s*([+=])\s*([0-9.,]+)", request)
    name, sign, numbers = match.groups() if match else (request, "+", "1")
    if name not in names:
        raise InputError(f"--what-if {request}: no task uses equipment or a resource '{name}'. {suggest(name, names)}")
    for text in numbers.split(","):
        number = float(text) if re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", text) else math.inf
        copies = sign == "+" and name not in process.resources
        if number > LARGEST or (copies and (not number.is_integer() or not 1 <= number <= _MAX_COPIES)):
            raise InputError(f"--what-if {request}: write {name}+2 for more (at most {_MAX_COPIES}), or {name}=500.")
        yield _more(process, name, number) if sign == "+" else _resized(process, name, number)


def _more(process: Process, name: str, number: float) -> tuple[str, Process]:
    label = f"{name} + {brief(number)}"
    if name in process.resources:
        return label, replace(process, resources={**process.resources, name: process.resources[name] + number})
    spare = (f"{name} #{index}" for index in range(2, 2 + _MAX_COPIES + len(process.equipment)))
    copies = [copy for copy in spare if copy not in process.equipment][: int(number)]
    tasks, materials = dict(process.tasks), dict(process.materials)
    for key, task in tasks.items():
        extra = (replace(mode, equipment=copy) for mode in task.modes if mode.equipment == name for copy in copies)
        tasks[key] = replace(task, modes=(*task.modes, *extra))
    for key, material in materials.items():
        if material.storage and name in material.storage:
            materials[key] = replace(material, storage=(*material.storage, *copies))
    equipment = {**process.equipment, **{copy: replace(process.equipment[name], name=copy) for copy in copies}}
    return label, replace(process, equipment=equipment, tasks=tasks, materials=materials)


def _resized(process: Process, name: str, number: float) -> tuple[str, Process]:
    label = f"{name} = {brief(number, 8)}"
    if name in process.resources:
        return label, replace(process, resources={**process.resources, name: number})
    return label, replace(
        process, equipment={**process.equipment, name: replace(process.equipment[name], capacity=number)}
    )


def no_worse(changed: Process, case: Answer, base: Answer) -> Answer:
    """A change that still allows the first schedule must not look harmful because its own search was less lucky."""
    known, networks = base.timeline, (changed, *(changed.choices.others if changed.choices else ()))
    if known is None or changed.uncertain or case.status in ("optimal", "infeasible"):
        return case
    if (process := next((each for each in networks if not violations(each, known)), None)) is None:
        return case
    if process.objective == "value":
        better = case.timeline is None or value_of(process, known) > value_of(process, case.timeline)
        return case._replace(status="feasible", timeline=known, method=base.method, reasons=()) if better else case
    if case.timeline and case.timeline.end <= known.end:
        return case
    bound = case.bound if case.bound <= known.end else 0
    return Answer(process, "optimal" if bound == known.end else "feasible", known, bound, base.method)
