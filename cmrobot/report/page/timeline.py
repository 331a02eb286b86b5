"""The program's phases, tips and manual steps, placed among the moves that the dry run logged."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from cmrobot.basics.tolerances import LEDGER_VOLUME
from cmrobot.plan.ledger import Logged
from cmrobot.robots import set_up
from cmrobot.robots.program import Action, Addition, Cycle, Part, Pause, Phase, PickUp, Program, Rack, Refill, Reload


class Event(NamedTuple):
    made: int  # how many logged moves come before it
    action: Phase | Part | Action
    lines: tuple[str, ...] = ()  # what the operator is told, if it is a manual step


def timeline(program: Program, log: Sequence[Logged]) -> list[Event]:
    """Events are placed by the volume moved so far, which is the same however a format splits or sorts a phase."""
    reached = [0.0, *accumulate(entry.volume for entry in log)]
    events: list[Event] = []
    moved, current = 0.0, None
    for phase, action in _in_running_order(program):
        made = min(bisect_left(reached, moved - 100 * LEDGER_VOLUME), len(log))
        if isinstance(action, Cycle):
            if phase is not None and phase is not current and not action.only_mixes:
                events.append(Event(made, phase))
                current = phase
            moved += 0.0 if action.only_mixes else sum(task.move.volume for task in action.tasks)
        elif isinstance(action, PickUp):
            events.append(Event(made, action))
        elif isinstance(action, Part | Pause | Reload | Refill):
            events.append(Event(made, action, _instructions(program, action)))
            moved += sum(move.volume for move in action.moves) if isinstance(action, Addition) else 0.0
            current = None
    return events


def later_racks(events: Sequence[Event]) -> list[Rack]:
    return [rack for event in events if isinstance(event.action, Reload) for rack in event.action.add]


def _in_running_order(program: Program) -> Iterator[tuple[Phase | None, Part | Action]]:
    """A worklist does the same work in an order of its own, in which each cycle keeps its phase and its tips."""
    actions = [(phase, action) for phase in program.phases for action in phase.actions]
    if not program.parts:
        yield from actions
        return
    waiting: list[tuple[Phase, Action]] = []
    bundles = {}
    for phase, action in actions:
        if isinstance(action, PickUp | Cycle):
            waiting.append((phase, action))
        if isinstance(action, Cycle):
            bundles[id(action)], waiting = waiting, []
    for part in program.parts:
        yield from ((None, chore) for chore in part.chores)
        if part.batches:
            yield None, part
        for cycle in (cycle for batch in part.batches for cycle in batch):
            yield from bundles.get(id(cycle), [(None, cycle)])


def _instructions(program: Program, action: Part | Pause | Reload | Refill) -> tuple[str, ...]:
    if isinstance(action, Reload):
        # The drawing numbers the sites, and a reload may name thirty of them.
        return tuple(line.replace(" from the front", "") for line in set_up.reload_lines(program.deck, action))
    if isinstance(action, Refill):
        return (f"Fill {action.container} up to {set_up.poured(action)}",)
    return (action.message,) if isinstance(action, Pause) else ()
