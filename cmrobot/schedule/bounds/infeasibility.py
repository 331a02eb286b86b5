"""Why there is no schedule, where no search is needed to see it."""

from dataclasses import replace

from cmrobot.basics.text import brief
from cmrobot.schedule.bounds.makespan import first_made, least_makespan
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.model.answers import Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Process


def plain_reasons(needs: Needs, whole: Process, blocked: dict[str, Reason]) -> list[Reason]:
    """Why there is no schedule, where no search is needed to see it. `whole` still has the blocked tasks."""
    process, reasons = needs.process, []
    for name in list(needs.amounts):
        if not needs.short(name) or any(task.name in needs.starts for task, _ in process.makers[name]):
            continue
        if obstacles := [blocked[task.name] for task, _ in whole.makers[name] if task.name in blocked]:
            reasons += obstacles
        elif not process.makers[name]:
            amounts = f"{brief(needs.amounts[name])} of {name}, but there is {brief(process.materials[name].initial)}"
            reasons.append(Reason("stock", f"The demands need {amounts} and no task makes it. Raise its initial."))
    if reasons:
        return list(dict.fromkeys(reasons))
    for name in process.demanded:
        if needs.short(name) and first_made(needs, name) >= FOREVER:
            lacking = sorted({f.material for t, _ in process.makers[name] for f in t.inputs} - needs.available.keys())
            message = f"{name} cannot be made, because there is never any {' or '.join(lacking)}. Give it an initial."
            return [Reason("stock", message), *blocked.values()]
    for demand in process.demands:
        if demand.due is not None and demand.amount > process.materials[demand.material].initial * (1 + ROUNDING):
            soonest = first_made(needs, demand.material)
            if soonest > demand.due:
                times = f"due at {span(process, demand.due)}, but none can be made before {span(process, soonest)}"
                reasons.append(Reason("due", f"{demand.material} is {times}. Allow more time."))
    reasons = reasons or _too_much_due(process)
    bound, cause = least_makespan(needs)
    if process.horizon is not None and bound > process.horizon:
        times = f"{span(process, process.horizon)}, but the demands take at least {span(process, bound)}"
        reasons.append(Reason("horizon", f"The horizon is {times}, because of {cause}. Lengthen the horizon."))
    return reasons


def _too_much_due(process: Process) -> list[Reason]:
    """The first due time by which more is owed than can be made."""
    dues = sorted({demand.due for demand in process.demands if demand.due is not None})
    # A batch may go on after its output has appeared.
    modes = [(task, mode) for task in process.tasks.values() for mode in task.modes]
    overhang = max((m.duration - flow.delay(m.duration) for task, m in modes for flow in task.outputs), default=0)
    for due in dues[:: 1 + len(dues) // 20]:
        early = replace(process, demands=tuple(d for d in process.demands if d.due is not None and d.due <= due))
        bound, cause = least_makespan(Needs(early))
        if bound - overhang > due:
            names = ", ".join(list(early.demanded)[:3]) + " and others" * (len(early.demanded) > 3)
            times = f"by {span(process, due)} ({names}) takes at least {span(process, bound - overhang)}"
            return [Reason("due", f"What is due {times}, because of {cause}. Allow more time.")]
    return []
