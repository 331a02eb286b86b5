"""Where a run stops for the operator, so that a timetable can have someone there."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from cmrobot.hardware.timing import PAUSE_SECONDS
from cmrobot.robots.duration import seconds_of
from cmrobot.robots.program import Addition, Cycle, Pause, Program, Refill, Reload, Shake


class Stop(NamedTuple):
    """`at` is the robot's own time before it, and `seconds` what the run's estimate allows for the stop itself."""

    at: float
    kind: Literal["dissolve", "shake", "add", "reload", "part"]
    seconds: float
    note: str


def stops_of(program: Program, estimate: float) -> list[Stop]:
    """`estimate` is the time of the whole run."""
    events = list(_in_order(program))
    chores = sum(isinstance(event, Pause | Reload | Refill) for event in events)
    if all(isinstance(event, Cycle) for event in events):
        return []
    # Tips are handled all through the run, so the cycles share out the robot's whole time.
    weights = list(seconds_of(program, (event for event in events if isinstance(event, Cycle))))
    scale = max(0.0, estimate - chores * PAUSE_SECONDS) / (sum(weights) or 1)
    stops, passed, shares = [], 0.0, iter(weights)
    for event in events:
        if isinstance(event, Cycle):
            passed += next(shares) * scale
        elif isinstance(event, int):
            stops.append(Stop(round(passed, 1), "part", 0.0, f"Start part {event} of the worklist"))
        else:
            stops.append(_stop(round(passed, 1), event))
    return stops


def _in_order(program: Program) -> Iterator[Cycle | Pause | Reload | Refill | int]:
    """A number is the start of that part of a worklist. The first is started when the robot is loaded."""
    if not program.parts:
        yield from (action for action in program.actions if isinstance(action, Cycle | Pause | Reload | Refill))
    for number, part in enumerate(program.parts, start=1):
        yield from part.chores
        if number > 1 and part.batches:
            yield number
        yield from (cycle for batch in part.batches for cycle in batch)


def _stop(at: float, chore: Pause | Reload | Refill) -> Stop:
    if isinstance(chore, Reload):
        return Stop(at, "reload", PAUSE_SECONDS, "Replace the used racks of tips")
    if isinstance(chore, Refill):
        return Stop(at, "reload", PAUSE_SECONDS, f"Refill {chore.container} with {chore.liquid}")
    if isinstance(chore, Addition):
        return Stop(at, "add", PAUSE_SECONDS, chore.message)
    dissolves = chore.dissolves if isinstance(chore, Shake) else True
    return Stop(at, "dissolve" if dissolves else "shake", PAUSE_SECONDS, chore.message)
