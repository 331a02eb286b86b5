"""A layout, or a window of one, as a CP-SAT model with no objective yet."""

import math
from typing import TYPE_CHECKING

from cmrobot.schedule.core.intervals.batches import Batches
from cmrobot.schedule.core.intervals.storage import Storage
from cmrobot.schedule.core.intervals.upkeep import Chores
from cmrobot.schedule.core.intervals.variables import Time, Variables, Window, in_parts
from cmrobot.schedule.model.layout import Event, Layout, made, taken

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntervalVar


class Model:
    """With `hinted`, the layout has times, and the search sets out from them."""

    def __init__(self, layout: Layout, window: Window, at_least: int, at_most: int, *, hinted: bool) -> None:
        variables = self.variables = Variables(layout, window, hinted=hinted)
        self.model, self.batches = variables.model, Batches(variables)
        for move in layout.moves:
            if move in variables.free:
                variables.starts[move] = variables.time(move.start)
        self.makespan = variables.number(max(at_least, variables.fixed_end), at_most, variables.end)
        last = max(variables.later, key=lambda step: step.end, default=None)
        for step in (*window.free, *([last] if last else [])):
            self.model.add(self.makespan >= variables.at(Event(step, None)).value)
        self._lots()
        self._due_times_and_lags()
        self.storage = Storage(variables)
        self.chores = Chores(variables)
        for spans in variables.lanes.values():
            self.model.add_no_overlap(spans)
        for resource, loads in variables.loads.items():
            self._resource(resource, loads)

    def _lots(self) -> None:
        variables, cut = self.variables, self.variables.window.cut
        for lot in variables.layout.lots:
            since, until = made(lot), taken(lot)
            crosses = lot.taker is None or (since.owner.start if since.owner else 0) < cut <= until.time
            if crosses or since.owner in variables.free or until.owner in variables.free:
                wait = (variables.at(until).value if lot.taker else self.makespan) - variables.at(since).value
                self.model.add(wait >= 0)
                if lot.material.max_hold is not None:
                    self.model.add(wait <= lot.material.max_hold)
            if lot.material.uses and variables.matters(since, until):
                span = variables.span(variables.at(since), variables.at(until))
                for use in lot.material.uses:
                    variables.loads[use.resource].append((span, use.amount * lot.amount))

    def _due_times_and_lags(self) -> None:
        variables = self.variables
        for lot, demand in variables.layout.delivered:
            if demand.due is not None and lot.maker in variables.free:
                self.model.add(variables.at(made(lot)).value <= demand.due)
        for lag, first, last in variables.layout.lags:
            if first in variables.free or last in variables.free:
                worked = self.batches.duration(first) + self.batches.duration(last) if lag.idle else 0
                taken = variables.at(Event(last, None)).value - variables.at(Event(first)).value
                self.model.add(taken <= lag.most + worked)

    def _resource(self, name: str, loads: "list[tuple[IntervalVar, float]]") -> None:
        """Outside its hours, all of it is taken."""
        variables = self.variables
        limit, hours = variables.process.resources[name], variables.process.calendars.get(name)
        if limit == math.inf and not hours:
            return
        if hours:
            limit = min(limit, sum(amount for _, amount in loads))
            breaks = [*hours.breaks(variables.window.opens, variables.reach), (variables.never - 1, variables.never)]
            loads = loads + [(variables.fixed_span(Time(a, a), b - a), limit) for a, b in breaks]
        amounts, parts = in_parts((amount for _, amount in loads), limit)
        self.model.add_cumulative([span for span, _ in loads], amounts, parts)

    def apply(self, solution: "CpSolver") -> None:
        """Change the layout to a solution."""
        variables = self.variables
        shift, cut = variables.shift(solution), variables.window.cut
        for move in variables.layout.moves:
            stays = move.start - shift * (move.start >= cut)
            move.start = solution.value(variables.starts[move].value) if move in variables.free else stays
        for step in variables.later:
            step.start, step.end = step.start - shift, step.end - shift
        for part in (self.batches, self.storage, self.chores):
            part.apply(solution)
