"""The rules that each batch must keep by itself."""

from collections.abc import Iterator

from cmrobot.schedule.check.spans import SLACK
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Batch


def batch_faults(process: Process, batch: Batch) -> Iterator[str]:
    label, task = f"{batch.task} at step {batch.start}", process.tasks.get(batch.task)
    mode = next((mode for mode in task.modes if mode.equipment == batch.equipment), None) if task else None
    if task is None or mode is None:
        yield f"{label} cannot run on {batch.equipment}"
        return
    variant = batch.outcome.variant
    if variant not in (task.variants or [None]) or (batch.outcome.failed and not task.failure):
        yield f"{label} has an outcome that the task does not"
    if batch.pauses and not (mode.waits and len(batch.pauses) == len(mode.uses) and min(batch.pauses) >= 0):
        yield f"{label} pauses where it cannot"
    worked = batch.end - batch.start - sum(batch.pauses)
    if batch.start < 0 or worked != ((variant and variant.duration) or mode.duration):
        yield f"{label} has the wrong duration"
    if not 0 < batch.size <= mode.max_batch * (1 + SLACK) or batch.size < mode.min_batch * (1 - SLACK):
        yield f"{label} has a batch of {batch.size}, outside its limits"
    for flow in task.inputs:
        if flow.throughout and process.materials[flow.material].storage is not None:
            feeds = [feed for feed in batch.feeds if feed.material == flow.material and feed.amount > 0]
            fed = sum(feed.amount for feed in feeds if (feed.start, feed.end) == (batch.start, batch.end))
            if abs(fed - flow.fraction * batch.size) > SLACK * flow.fraction * batch.size:
                yield f"{label} does not keep its {flow.material} in the same vessels throughout"
