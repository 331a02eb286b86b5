"""`execute`: survey the deck, solve, dry-run on a copy, and only then pipette."""

import hashlib
import inspect
import os
import warnings
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pylabrobot.resources import does_volume_tracking

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief, count, exact, printable
from cmrobot.dryrun.verdict import DryRun
from cmrobot.hardware.labware import Labware
from cmrobot.jobs.plugin import fitting
from cmrobot.jobs.plugin.driver import Driver
from cmrobot.jobs.plugin.journal import Journal
from cmrobot.jobs.plugin.rehearsal import progress_so_far, rehearse
from cmrobot.jobs.plugin.survey import ORIGIN, survey
from cmrobot.jobs.solving import Solution, solve
from cmrobot.plan.build import build_plan
from cmrobot.plan.data import Plan
from cmrobot.robots.briefing import FALLBACK_LIQUID_CLASS, liquid_class
from cmrobot.robots.compiler import pause_before
from cmrobot.robots.cycles import Packer
from cmrobot.robots.program import Cycle, Pause

if TYPE_CHECKING:
    from pylabrobot.liquid_handling import LiquidHandler

Operator = Callable[[str, tuple[str, ...]], str | Awaitable[str]]

_SHOWN = 8


@dataclass(frozen=True)
class Executed:
    """What `execute` did."""

    solution: Solution
    dry_run: DryRun

    @property
    def ok(self) -> bool:
        """Whether every source was fulfilled."""
        return self.solution.feasible


async def execute(
    lh: "LiquidHandler",
    order: str | os.PathLike[str] | Mapping[str, Any],
    *,
    journal: str | os.PathLike[str],
    sources: object = None,
    reservoirs: Mapping[str, object] | None = None,
    operator: Operator | None = None,
) -> Executed:
    """Run an order on a LiquidHandler that is set up, with its plates, tips and solvent on its deck.

    Raises InputError, before anything moves, if the deck cannot do it or the dry run fails. Each step is recorded in
    the file `journal`, and after a fault the same call does what is left. `reservoirs` gives the container of each
    liquid, by the liquid's name. `operator(question, answers)` stands in for a prompt, and returns one of the answers.
    """
    bench = survey(lh, order, sources)
    solution = solve(bench.order)
    plan = build_plan(solution)
    containers = fitting.find_reservoirs(plan, lh.deck, reservoirs or {})
    labware = {name: fitting.reservoir_labware(container, bench.deck) for name, container in containers.items()}
    labware |= fitting.find_plates(plan, lh.deck)
    packer = Packer(plan, bench.deck, labware)
    steps: list[Cycle | Pause] = []
    for step in plan.steps:
        steps += [*pause_before(step), *packer.pack(step)]

    digest = _digest(plan, steps)
    record, ask = Journal(Path(journal), digest), operator or _prompt
    if steps and all(len(record.done[number]) == _size(step) for number, step in enumerate(steps)):
        raise InputError(f"{journal}: this run is finished. To do the order again, on new plates, name a new journal.")
    if not record.resumed:
        fitting.check_trackers(progress_so_far(plan, steps, record), lh.deck)
    await _settle_doubts(steps, record, ask)
    _check_solvent(steps, record, containers, labware)
    dry_run = DryRun((rehearse(lh, bench, plan, steps, labware, containers, record, digest),))
    if not dry_run.passed:
        raise InputError("The dry run failed, so nothing was pipetted.", *dry_run.faults[:_SHOWN])

    if plan.exceptions:
        first = plan.exceptions[0]
        left_out = f"{count(len(plan.exceptions), 'source')} left out, such as {first.compound}: {first.message}"
        warnings.warn(printable(left_out), stacklevel=2)
    for liquid in dict.fromkeys(step.liquid for step in plan.steps if bench.hamilton):
        if liquid_class(bench.deck, liquid) is None:
            warnings.warn(f"{liquid!r} has no liquid class, and gets {FALLBACK_LIQUID_CLASS}.", stacklevel=2)
    if does_volume_tracking():
        fitting.set_trackers(progress_so_far(plan, steps, record), lh.deck)

    async def pause(message: str) -> None:
        await _answer(ask, f"{message}.", ("go on",))

    names = {container: resource.name for container, resource in containers.items()}
    await Driver(lh, bench, labware, names, record).run(steps, pause)
    return Executed(solution, dry_run)


def _size(step: Cycle | Pause) -> int:
    return len(step.tasks) if isinstance(step, Cycle) else 1


def _digest(plan: Plan, steps: Sequence[Cycle | Pause]) -> str:
    """What the journal's numbers refer to."""
    spelled = [[tuple(task.move) for task in step.tasks] if isinstance(step, Cycle) else None for step in steps]
    return hashlib.sha256(ascii([[tuple(stock) for stock in plan.stocks], spelled]).encode()).hexdigest()


def _prompt(question: str, answers: tuple[str, ...]) -> str:
    if len(answers) == 1:
        input(f"{question} Then press Enter. ")
        return answers[0]
    return input(f"{question}\nType {' or '.join(answers)}; anything else stops: ").strip().lower()


async def _answer(ask: Operator, question: str, answers: tuple[str, ...]) -> str:
    try:
        reply = ask("\n".join(map(printable, question.splitlines())), answers)
        reply = await reply if inspect.isawaitable(reply) else reply
    except (EOFError, OSError):
        reply = ""
    if reply not in answers:
        raise InputError("The run stops until the operator answers this. Then call again.", *question.splitlines())
    return reply


async def _settle_doubts(steps: Sequence[Cycle | Pause], record: Journal, ask: Operator) -> None:
    """Liquid was drawn for these moves, and only a person can see whether it arrived."""
    for number, doubtful in sorted(record.begun.items()):
        step = steps[number]
        if not doubtful or not isinstance(step, Cycle):
            continue
        moves = [step.tasks[index].move for index in sorted(doubtful)]
        lines = [f"  {exact(m.volume)} µL from {m.source_plate} {m.source_well} to {m.plate} {m.well}" for m in moves]
        question = "\n".join(
            [
                f"Step {number + 1} was cut off, and these may or may not have been pipetted:",
                *map(printable, lines),
                "'done': all have arrived and are mixed, if need be by hand.",
                "'repeat': none has arrived, and any compound in the tips is back in its source.",
            ]
        )
        answer = await _answer(ask, question, ("done", "repeat"))
        record.record("done" if answer == "done" else "undone", number, sorted(doubtful))


def _check_solvent(
    steps: Sequence[Cycle | Pause], record: Journal, containers: Mapping[str, Any], labware: Mapping[str, Labware]
) -> None:
    for container, resource in containers.items():
        needed = sum(
            task.move.volume
            for number, step in enumerate(steps)
            for index, task in enumerate(step.tasks if isinstance(step, Cycle) else ())
            if task.move.source_plate == container and index not in record.done[number]
        )
        dead, there = labware[container].min_volume, fitting.solvent_at_hand(resource, labware[container])
        if needed and needed + dead > there:
            raise InputError(
                f"{ORIGIN}: '{resource.name}' has {brief(there)} µL, and the run needs {brief(needed)} µL above its "
                f"dead volume of {brief(dead)} µL. Fill it and set its tracker, or use a larger one."
            )
