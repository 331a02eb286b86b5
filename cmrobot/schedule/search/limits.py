"""The limits of a process that a user can loosen, and the process without some of them."""

import math
from dataclasses import replace
from typing import NamedTuple

from cmrobot.basics.text import brief
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import FOREVER, Process


class Limit(NamedTuple):
    rule: str
    name: str
    words: str
    remedy: str


def limits_of(process: Process) -> list[Limit]:
    dated = {demand.material: demand.due for demand in reversed(process.demands) if demand.due is not None}
    limits = [
        Limit("due", name, f"the due time of {name} ({span(process, due)})", "Allow more time")
        for name, due in reversed(dated.items())
    ]
    if process.horizon is not None:
        limits.append(Limit("horizon", "", f"the horizon ({span(process, process.horizon)})", "Lengthen it"))
    for name, material in process.materials.items():
        if material.max_hold is not None and not process.is_lab:
            words = f"the max_hold of {name} ({span(process, material.max_hold)})"
            limits.append(Limit("max_hold", name, words, "Let it wait longer, or speed up what takes it"))
        if material.storage is not None:
            words = f"the storage of {name} ({', '.join(material.storage) or 'none'})"
            limits.append(Limit("storage", name, words, "Give it another vessel, or a larger one"))
    for name, unit in process.equipment.items():
        if unit.cleaning:
            limits.append(Limit("cleaning", name, f"the cleaning of {name}", "Make it shorter or rarer"))
        if unit.service:
            limits.append(Limit("service", name, f"the {unit.service.name} of {name}", "Make it shorter or rarer"))
    keys = [each.hold_key for each in process.materials.values() if each.hold_key and each.max_hold is not None]
    for key in dict.fromkeys([*keys, *(lag.rule for lag in process.lags)]):
        limits.append(Limit("max_hold", key, f"the lab's {key}", "Allow more time"))
    limits += [Limit("hours", name, f"the hours of {name}", "Lengthen them") for name in process.calendars]
    return limits + [
        Limit("resource", name, f"the limit on {name} ({brief(amount)})", "Add more")
        for name, amount in process.resources.items()
        if amount < math.inf
    ]


def lifted_from(process: Process, limits: list[Limit]) -> Process:
    lifted = {(limit.rule, limit.name) for limit in limits}
    horizon = process.horizon
    if horizon is not None and ("horizon", "") in lifted:
        # With other limits still in force an endless search may never settle, so it is only a much longer one.
        horizon = None if len(limits) == len(limits_of(process)) else 3 * horizon
    return replace(
        process,
        objective="makespan",
        horizon=horizon,
        calendars={name: hours for name, hours in process.calendars.items() if ("hours", name) not in lifted},
        lags=tuple(lag for lag in process.lags if ("max_hold", lag.rule) not in lifted),
        demands=tuple(replace(d, due=None) if ("due", d.material) in lifted else d for d in process.demands),
        resources={n: FOREVER if ("resource", n) in lifted else amount for n, amount in process.resources.items()},
        equipment={
            name: replace(
                unit,
                cleaning=None if ("cleaning", name) in lifted else unit.cleaning,
                service=None if ("service", name) in lifted else unit.service,
            )
            for name, unit in process.equipment.items()
        },
        materials={
            name: replace(
                material,
                storage=None if ("storage", name) in lifted else material.storage,
                max_hold=None if ("max_hold", material.hold_key or name) in lifted else material.max_hold,
            )
            for name, material in process.materials.items()
        },
    )
