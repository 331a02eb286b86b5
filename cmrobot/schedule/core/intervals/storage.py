"""Which vessel each holding takes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from cmrobot.schedule.core.intervals.variables import Occupant, Time, Variables, in_parts
from cmrobot.schedule.model.layout import Event, Holding
from cmrobot.schedule.model.network import ROUNDING

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar


class Storage:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.homes: dict[Holding, dict[str, IntVar]] = {}
        self._tanks: dict[str, list[tuple[IntervalVar, float]]] = defaultdict(list)
        for holding in variables.layout.holdings:
            if any(variables.matters(portion.since, portion.until) for portion in holding.portions):
                self._house(holding)
        for tank, shares in self._tanks.items():
            self._limit(tank, shares)

    def _house(self, holding: Holding) -> None:
        variables, model = self.variables, self.variables.model
        start = self._extreme((portion.since for portion in holding.portions), latest=False)
        end = self._extreme((portion.until for portion in holding.portions), latest=True)
        length, waits = variables.length(start, end), variables.switch(end.now > start.now)
        model.add(length.value == 0).only_enforce_if(~waits)
        model.add(length.value > 0).only_enforce_if(waits)
        homes = self.homes[holding] = {
            vessel: variables.switch(vessel == holding.vessel) for vessel in self._vessels(holding)
        }
        model.add_exactly_one([~waits, *homes.values()])
        times = [(variables.at(p.since), variables.at(p.until), p.amount) for p in holding.portions]
        lengths = [length] if len(times) == 1 else [variables.length(since, until) for since, until, _ in times]
        for vessel, there in homes.items():
            shares = (
                (variables.span(since, until, there, each), amount)
                for (since, until, amount), each in zip(times, lengths, strict=True)
            )
            if vessel in variables.process.own_tanks:
                self._tanks[vessel] += shares
                continue
            if sum(amount for _, _, amount in times) > variables.process.equipment[vessel].capacity:
                self._limit(vessel, list(shares))
            variables.lanes[vessel].append(variables.span(start, end, there, length))
            if start.now < variables.window.closes:
                stay = Occupant(start, end, there, vessel == holding.vessel, holding.material.product)
                variables.occupants[vessel].append(stay)

    def _vessels(self, holding: Holding) -> Iterator[str]:
        """One that reaches out of the window stays in its vessel, since the others are not seen that far."""
        variables, window = self.variables, self.variables.window
        inside = not (variables.later or window.opens) or window.opens <= holding.start <= holding.end < window.closes
        largest = max(portion.amount for portion in holding.portions)
        for vessel in holding.material.storage or ():
            fits = largest <= variables.process.equipment[vessel].capacity * (1 + ROUNDING)
            if fits and (inside or vessel == holding.vessel):
                yield vessel

    def _extreme(self, events: Iterable[Event], *, latest: bool) -> Time:
        variables = self.variables
        times = [variables.at(event) for event in dict.fromkeys(events)]
        if len(times) == 1:
            return times[0]
        extreme = variables.time((max if latest else min)(time.now for time in times), 0, variables.never)
        equate = variables.model.add_max_equality if latest else variables.model.add_min_equality
        equate(extreme.value, [time.value for time in times])
        return extreme

    def _limit(self, vessel: str, shares: "list[tuple[IntervalVar, float]]") -> None:
        if (capacity := self.variables.process.equipment[vessel].capacity) < math.inf:
            amounts, parts = in_parts((amount for _, amount in shares), capacity)
            self.variables.model.add_cumulative([span for span, _ in shares], amounts, parts)

    def apply(self, solution: "CpSolver") -> None:
        for holding, homes in self.homes.items():
            holding.vessel = next((vessel for vessel, there in homes.items() if solution.value(there)), "")
