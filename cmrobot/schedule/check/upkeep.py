"""Cleaning and service. A service takes the wear away, and is neither a cleaning nor a use."""

from collections.abc import Iterator, Sequence

from cmrobot.schedule.check.spans import SLACK
from cmrobot.schedule.model.network import Equipment, Process


def upkeep_faults(
    process: Process, equipment: Equipment, lane: Sequence[tuple[int, int, str, str, float]]
) -> Iterator[str]:
    """`lane` has the start, end, kind, name and batch size of all that the equipment does, in order."""
    cleaning, service = equipment.cleaning, equipment.service
    soiled_by, batches, wear, idle_since = None, 0, 0.0, 0
    for start, end, kind, name, size in lane if cleaning or service else ():
        label = f"{equipment.name} takes {name} at step {start}"
        if kind == "service":
            wear = 0.0
            continue
        if kind == "cleaning":
            soiled_by, batches = None, 0
        elif kind != "disposal":
            product = (process.tasks[name] if kind == "task" else process.materials[name]).product
            if cleaning and cleaning.between_products and soiled_by not in (None, product):
                yield f"{label} without a cleaning after {soiled_by}"
            soiled_by = product
        if kind == "task":
            batches += 1
            wear += process.tasks[name].wear + process.tasks[name].wear_per_unit * size
            if cleaning and cleaning.after_batches and batches > cleaning.after_batches:
                yield f"{label} after too many batches without a cleaning"
            if cleaning and cleaning.after_idle is not None and start - idle_since > cleaning.after_idle:
                yield f"{label} after standing too long without a cleaning"
            if service and wear > service.limit * (1 + SLACK):
                yield f"{label} past its service limit"
        idle_since = end
