"""The choice among equally good schedules on the grid."""

import time
from collections.abc import Iterator

from cmrobot.schedule.core.grid.model import GridModel


def tidied(model: GridModel, values: list[float], deadline: float) -> list[float]:
    """An equally good schedule that an operator would rather follow, with exact amounts."""
    program = model.program
    if model.open:
        for switch in model.open:
            program.lower[switch] = program.upper[switch] = round(values[switch])
    preferences = list(_preferences(model))
    keep = model.process.objective == "value"
    if keep:
        reached = sum(values[column] * factor for column, factor in model.cost)
        program.row(model.cost, upper=reached + 1e-7 * max(1, abs(reached)))

    def attempt(cost: list[tuple[int, float]], gap: float) -> list[float] | None:
        return program.minimise(cost, max(1.0, deadline - time.monotonic()), nodes=30, gap=gap).values

    in_time = time.monotonic() < deadline
    if in_time and model.open and len(model.starts) <= 300:
        values = attempt(preferences, 1e-6) or values
    for start in model.starts:
        program.upper[start.chosen] = round(values[start.chosen])
    for _, switch in () if in_time else model.chores:
        program.upper[switch] = round(values[switch])
    # Even when time is up, chores that nothing calls for are worth a moment to remove.
    if in_time or model.chores:
        values = attempt(preferences, 1e-6) or values
    for column, whole in enumerate(program.whole):
        if whole:
            program.lower[column] = program.upper[column] = round(values[column])
            program.whole[column] = False
    return attempt(model.cost if keep else preferences, 0) or values


def _preferences(model: GridModel) -> Iterator[tuple[int, float]]:
    """Few batches and chores, few products on each machine, early, like tasks together, and few moves of stock."""
    rank = {name: 2 - number / len(model.process.tasks) for number, name in enumerate(model.process.tasks)}
    steps = model.horizon + 1
    for start in model.starts:
        lateness = rank[start.task.name] * start.time / steps
        yield start.chosen, 100 + 5 * lateness + start.task.modes.index(start.mode) / steps / 10
        yield start.size, 0.01 / model.program.upper[start.size]
    duties: dict[tuple[str, str], int] = {}
    for start in model.starts:
        if len(start.task.modes) > 1:
            if (duty := (start.mode.equipment, start.task.product)) not in duties:
                duties[duty] = model.program.variable(1)
                yield duties[duty], 10
            model.program.row([(duties[duty], 1), (start.chosen, -1)], lower=0)
    yield from ((switch, 20 - chore.start / steps) for chore, switch in model.chores)
    for (name, step), part in model.deliveries.items():
        yield part, step / steps * model.unit / model.process.demanded[name]
    for (name, vessel, step), holds in model.holding.items():
        filled = model.program.variable()
        before = [(model.holding[name, vessel, step - 1], 1.0)] if step else []
        model.program.row([(filled, 1), (holds, -1), *before], lower=0)
        yield from [(filled, 0.1 / steps), (holds, 0.01 / steps)]
