"""Everything that happens in a schedule, in order: the lines of the timetable and the bars of the chart."""

from collections.abc import Iterator
from typing import NamedTuple

from cmrobot.schedule.model.network import Process, Use
from cmrobot.schedule.model.timeline import Batch, Timeline
from cmrobot.schedule.model.usage import pauses, waits

# These steps by hand begin their task, whose own line says so.
OPENING_STEPS = ("load", "fetch")

WITHIN_A_TASK = ("manual", "pause")


class Entry(NamedTuple):
    start: int
    end: int
    equipment: str
    kind: str
    name: str
    amount: float | None
    product: str = ""
    note: str = ""

    @property
    def what(self) -> str:
        verbs = {"storage": "hold ", "wait": "hold ", "discard": "discard ", "disposal": "dispose of "}
        return verbs.get(self.kind, "") + self.name


def by_hand(process: Process, timeline: Timeline) -> Iterator[tuple[Batch, Use, int, int]]:
    """Each step by hand within a task, with its start and end."""
    for batch in timeline.batches if process.is_lab else ():
        spans = process.mode(batch.task, batch.equipment).spans(batch.start, batch.end, batch.pauses)
        yield from ((batch, *each) for each in spans if each[0].kind)


def entries(process: Process, timeline: Timeline) -> list[Entry]:
    found = []
    for batch in timeline.batches:
        task, (variant, failed) = process.tasks[batch.task], batch.outcome
        note = ", ".join(
            filter(None, (task.instruction, f"variant {variant.name}" if variant else "", "FAILED" * failed))
        )
        kind = "failed" if failed else "task"
        found.append(Entry(batch.start, batch.end, batch.equipment, kind, task.name, batch.size, task.product, note))
        for start, end in pauses(process, batch):
            note = "The robot stands until someone comes"
            found.append(Entry(start, end, batch.equipment, "pause", f"{task.name} waits", None, note=note))
    for batch, use, start, end in by_hand(process, timeline):
        if use.kind not in OPENING_STEPS:
            name = f"{use.kind} {batch.task}"
            found.append(Entry(start, end, batch.equipment, "manual", name, None, note=use.instruction))
    for material, vessel, start, end, amount in timeline.stays:
        found.append(Entry(start, end, vessel, "storage", material, amount, process.materials[material].product))
    for name, resource, start, end, amount in waits(process, timeline):
        waiting = process.materials[name]
        found.append(Entry(start, end, resource, "wait", name, amount, waiting.product, waiting.instruction))
    found += [Entry(c.start, c.end, c.equipment, c.kind, c.name, None) for c in timeline.chores]
    found += [Entry(d.time, d.time, "", "discard", d.material, d.amount) for d in timeline.discards]
    return sorted(found, key=lambda entry: entry.start)
