"""When and where each batch runs, and where it pauses for a person."""

from itertools import pairwise
from typing import TYPE_CHECKING

from cmrobot.schedule.core.intervals.variables import Occupant, Time, Variables
from cmrobot.schedule.model.lots import Step
from cmrobot.schedule.model.network import Mode

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntVar, LiteralT

    from cmrobot.schedule.core.intervals.variables import Expression


class Batches:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.modes: dict[Step, list[IntVar]] = {}
        # For each mode that waits: when each of its uses would have let the batch start, had it never paused.
        self._delayed: dict[tuple[Step, Mode], list[Time]] = {}
        for step in variables.window.free:
            self._free(step)
        for step in variables.layout.steps:
            if step not in variables.free and variables.in_sight(step.start, step.end):
                self._standing(step)

    def _standing(self, step: Step) -> None:
        variables = self.variables
        start = variables.standing(step.start, step.start)
        self._occupy(step, step.mode, start, start.plus(step.end - step.start), True)
        if step.mode.equipment:
            variables.lanes[step.mode.equipment].append(variables.fixed_span(start, step.end - step.start))
        for use, first, last in step.mode.spans(step.start, step.end, step.pauses):
            span = variables.fixed_span(start.plus(first - step.start), last - first)
            variables.loads[use.resource].append((span, use.amount))

    def _free(self, step: Step) -> None:
        variables, model = self.variables, self.variables.model
        start, shortest = variables.time(step.start), min(mode.duration for mode in step.modes)
        chosen = self.modes[step] = [variables.switch(mode is step.mode) for mode in step.modes]
        model.add_exactly_one(chosen)
        rigid = all(mode.duration == shortest and not _pauses(mode) for mode in step.modes)
        end = start.plus(shortest) if rigid else variables.time(step.end)
        model.add(end.value < variables.window.closes if rigid else end.value >= start.value + shortest)
        variables.starts[step], variables.ends[step] = start, end
        # Modes that differ only in their equipment share their uses, which then count before one is chosen.
        alike = len({(mode.duration, mode.uses, mode.waits) for mode in step.modes}) == 1
        length = None if rigid else variables.length(start, end)
        for mode, runs in zip(step.modes, chosen, strict=True):
            if alike and mode is not step.modes[0]:
                self._delayed[step, mode] = self._delayed[step, step.modes[0]]
            else:
                self._uses(step, mode, True if alike else runs)
            if mode.equipment:
                fixed = not _pauses(mode)
                span = (
                    variables.fixed_span(start, mode.duration, runs)
                    if fixed
                    else variables.span(start, end, runs, length)
                )
                variables.lanes[mode.equipment].append(span)
            self._occupy(step, mode, start, end, runs)

    def _uses(self, step: Step, mode: Mode, runs: "LiteralT") -> None:
        variables, model = self.variables, self.variables.model
        start, delayed = variables.starts[step], []
        pauses = step.pauses if len(step.pauses) == len(mode.uses) else [0] * len(mode.uses)
        for (use, first, last), pause in zip(mode.spans(0, mode.duration), pauses, strict=True):
            if mode.waits and first:
                before, start = start, variables.time(start.now + pause)
                model.add(start.value >= before.value)
            delayed.append(start)
            variables.loads[use.resource].append(
                (variables.fixed_span(start.plus(first), last - first, runs), use.amount)
            )
        model.add(variables.ends[step].value == start.value + mode.duration).only_enforce_if(runs)
        self._delayed[step, mode] = delayed

    def _occupy(self, step: Step, mode: Mode, start: Time, end: Time, runs: "LiteralT") -> None:
        if mode.equipment and (step in self.modes or step.start < self.variables.window.closes):
            occupant = Occupant(start, end, runs, mode is step.mode, step.task.product, 1, step.wear)
            self.variables.occupants[mode.equipment].append(occupant)

    def duration(self, step: Step) -> "Expression":
        """Without its pauses."""
        if step not in self.modes or len({mode.duration for mode in step.modes}) == 1:
            return step.mode.duration
        return sum(mode.duration * runs for mode, runs in zip(step.modes, self.modes[step], strict=True))

    def apply(self, solution: "CpSolver") -> None:
        for step, chosen in self.modes.items():
            step.mode = next(mode for mode, runs in zip(step.modes, chosen, strict=True) if solution.value(runs))
            step.start, step.end = (
                solution.value(each[step].value) for each in (self.variables.starts, self.variables.ends)
            )
            starts = [step.start, *(solution.value(start.value) for start in self._delayed[step, step.mode])]
            pauses = tuple(later - start for start, later in pairwise(starts))
            step.pauses = pauses if any(pauses) else ()


def _pauses(mode: Mode) -> bool:
    return mode.waits and any(use.start for use in mode.uses)
