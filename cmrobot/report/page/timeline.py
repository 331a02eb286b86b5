"""The program's phases, tips and manual steps, placed among the moves that the dry run logged."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from cmrobot.basics.tolerances import LEDGER_VOLUME
from cmrobot.plan.ledger import Logged
from cmrobot.robots import briefing
from cmrobot.robots.program import Action, Cycle, Discard, Phase, PickUp, Program, Refill, Reload


class Event(NamedTuple):
    made: int  # how many logged moves come before it
    action: Phase | Action
    lines: tuple[str, ...] = ()  # what the operator is told, if it is a manual step


def timeline(program: Program, log: Sequence[Logged]) -> list[Event]:
    """Events are placed by the volume moved so far, which is the same however a format splits or sorts its moves."""
    reached = [0.0, *accumulate(entry.volume for entry in log)]
    events, moved = [], 0.0

    def made() -> int:
        return min(bisect_left(reached, moved - 100 * LEDGER_VOLUME), len(log))

    for phase in program.phases:
        events.append(Event(made(), phase))
        for action in phase.actions:
            if isinstance(action, Cycle):
                moved += 0.0 if action.only_mixes else sum(task.move.volume for task in action.tasks)
            elif isinstance(action, PickUp):
                events.append(Event(made(), action))
            elif not isinstance(action, Discard):
                events.append(Event(made(), action, _instructions(program, action)))
    return events


def _instructions(program: Program, action: Action) -> tuple[str, ...]:
    if isinstance(action, Reload):
        return tuple(briefing.reload_lines(program.deck, action))
    if isinstance(action, Refill):
        return (f"Fill {action.container} up to {briefing.poured(action)}.",)
    message = getattr(action, "message", "")
    return (message,) if message else ()
