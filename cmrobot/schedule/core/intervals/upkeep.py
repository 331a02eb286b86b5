"""Cleaning and service. What a piece of equipment does is a tour, with room for chores before each stop."""

import math
from bisect import bisect_left
from collections import defaultdict
from itertools import pairwise, takewhile
from typing import TYPE_CHECKING, NamedTuple

from cmrobot.schedule.core.intervals.variables import Occupant, Time, Variables, in_parts
from cmrobot.schedule.model.layout import Layout
from cmrobot.schedule.model.network import ChoreKind, Equipment
from cmrobot.schedule.model.timeline import chore_of
from cmrobot.schedule.model.wear import Wear, is_kept_up

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver, IntVar, LiteralT

    from cmrobot.schedule.core.intervals.variables import Expression


class _Turn(NamedTuple):
    start: int
    end: int
    kind: str
    product: str = ""
    wear: float = 0.0


class _Offer(NamedTuple):
    """A chore that may be done."""

    unit: str
    kind: ChoreKind
    start: Time
    done: "IntVar"


class _State(NamedTuple):
    """After an occupant. The wear is in parts of its limit."""

    end: "Expression"
    product: str
    batches: "Expression"
    wear: "Expression"


class Chores:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.offers = variables, list[_Offer]()
        process, window = variables.process, variables.window
        self._kept = [chore for chore in variables.layout.chores if not window.opens <= chore.start < window.closes]
        for chore in self._kept:
            if variables.in_sight(chore.start, chore.end):
                assert chore.kind != "disposal"
                self._book(chore.equipment, chore.kind, variables.standing(chore.start, chore.start), True)
        units = [unit for name, unit in process.equipment.items() if unit.rules and name not in process.own_tanks]
        lanes = _lanes(variables.layout) if units and variables.hinted else {}
        for unit in units:
            _Tour(self, unit, lanes.get(unit.name, [])).close()

    def offer(self, unit: Equipment, kind: ChoreKind, now: _Turn | None) -> _Offer:
        variables = self.variables
        offer = _Offer(unit.name, kind, variables.time(now.start if now else 0), variables.switch(bool(now)))
        self._book(unit.name, kind, offer.start, offer.done)
        self.offers.append(offer)
        return offer

    def _book(self, unit: str, kind: ChoreKind, start: Time, done: "LiteralT") -> None:
        rule = self.variables.process.equipment[unit].rules[kind]
        span = self.variables.fixed_span(start, rule.duration, done)
        self.variables.lanes[unit].append(span)
        for use in rule.uses:
            self.variables.loads[use.resource].append((span, use.amount))

    def apply(self, solution: "CpSolver") -> None:
        variables, units = self.variables, self.variables.process.equipment
        shift = variables.shift(solution)
        moved = [(chore, shift * (chore.start >= variables.window.cut)) for chore in self._kept]
        kept = [chore._replace(start=chore.start - by, end=chore.end - by) for chore, by in moved]
        chosen = [
            chore_of(units[offer.unit], offer.kind, solution.value(offer.start.value))
            for offer in self.offers
            if solution.value(offer.done)
        ]
        variables.layout.chores = kept + chosen
        # A search that was cut short may leave in a chore that nothing calls for.
        lanes = _lanes(variables.layout) if chosen else {}
        for chore in chosen:
            lane = lanes[chore.equipment]
            index = lane.index(_Turn(chore.start, chore.end, chore.kind))
            if is_kept_up(units[chore.equipment], lane, index, index + 1):
                del lane[index]
            else:
                kept.append(chore)
        variables.layout.chores = kept


def _lanes(layout: Layout) -> dict[str, list[_Turn]]:
    lanes: dict[str, list[_Turn]] = defaultdict(list)
    for step in layout.steps:
        lanes[step.mode.equipment].append(_Turn(step.start, step.end, "task", step.task.product, step.wear))
    for holding in layout.holdings:
        lanes[holding.vessel].append(_Turn(holding.start, holding.end, "stay", holding.material.product))
    for chore in layout.chores:
        lanes[chore.equipment].append(_Turn(chore.start, chore.end, chore.kind))
    return {unit: sorted(lane) for unit, lane in lanes.items()}


class _Tour:
    """It sets out from the state in which the window finds the equipment, and ends with what must follow the window."""

    def __init__(self, chores: Chores, unit: Equipment, lane: list[_Turn]) -> None:
        self.chores, self.variables, self.unit = chores, chores.variables, unit
        window, self.occupants = self.variables.window, self.variables.occupants[unit.name]
        first = min([window.opens, *(each.start.now for each in self.occupants if each.there and lane)])
        self.before = Wear(unit, lane, bisect_left(lane, first, key=lambda turn: turn.start))
        self.inside = [turn for turn in lane if first <= turn.start < window.closes]
        self.after = [turn for turn in lane if turn.start >= window.closes]

    def close(self) -> None:
        variables, before, occupants = self.variables, self.before, self.occupants
        last, idle_until = self._what_follows()
        limit = self.unit.service.limit if self.unit.service else math.inf
        wears, self.most_wear = in_parts([before.wear, *(each.wear for each in (*occupants, last))], limit)
        order = sorted((each.start.now, number) for number, each in enumerate(occupants, start=1) if each.there)
        followed = set(pairwise([0, *(number for _, number in order), len(occupants) + 1]))
        stops = [self._stop(each, each.start if each.batches else None) for each in occupants]
        stops.append(self._stop(last, idle_until))
        states = [_State(before.idle_since, before.product, before.batches, wears[0]), *(s.state for s in stops[:-1])]
        arcs: list[tuple[int, int, LiteralT]] = [(len(stops), 0, True)]
        for target, stop in enumerate(stops, start=1):
            if not isinstance(stop.occupant.present, bool):
                arcs.append((target, target, ~stop.occupant.present))
            for source, state in enumerate(states):
                if source != target:
                    arcs.append((source, target, variables.switch((source, target) in followed)))
                    self._follows(state, stop, wears[target], arcs[-1][2])
        variables.model.add_circuit(arcs)

    def _what_follows(self) -> tuple[Occupant, Time | None]:
        """All later turns as one occupant, and the start of any task for which the idle time counts."""
        variables = self.variables
        uncleaned = [turn for turn in takewhile(lambda turn: turn.kind != "cleaning", self.after) if turn.product]
        wear = sum(turn.wear for turn in takewhile(lambda turn: turn.kind != "service", self.after))
        starts = [variables.standing(turn.start, turn.start) for turn in (*self.after[:1], *uncleaned[:1])]
        start = starts[0] if starts else Time(variables.never, variables.never)
        product, batches = uncleaned[0].product if uncleaned else "", sum(turn.kind == "task" for turn in uncleaned)
        idle_until = starts[1] if uncleaned and uncleaned[0].kind == "task" else None
        return Occupant(start, start, True, True, product, batches, wear), idle_until

    def _stop(self, occupant: Occupant, idle_until: Time | None) -> "_Stop":
        variables, model, cleaning = self.variables, self.variables.model, self.unit.cleaning
        earlier = [turn for turn in self.inside if turn.start < occupant.start.now] if occupant.there else []
        now = {turn.kind: turn for turn in takewhile(lambda turn: not turn.product, reversed(earlier))}
        free = variables.model.new_int_var(0, variables.never, "")
        model.add(occupant.start.value >= free)
        offers = {kind: self.chores.offer(self.unit, kind, now.get(kind)) for kind in self.unit.rules}
        for kind, offer in offers.items():
            model.add_implication(offer.done, occupant.present)
            model.add(offer.start.value >= free).only_enforce_if(offer.done)
            ends = offer.start.value + self.unit.rules[kind].duration
            model.add(ends <= occupant.start.value).only_enforce_if(offer.done)
        if cleaning and cleaning.after_idle is not None and idle_until:
            washed, since = offers["cleaning"], idle_until.value - cleaning.after_idle
            model.add(free >= since).only_enforce_if([occupant.present, ~washed.done])
            model.add(washed.start.value + cleaning.duration >= since).only_enforce_if(washed.done)
        most_batches = cleaning.after_batches if cleaning else None
        batches = model.new_int_var(occupant.batches, max(occupant.batches, most_batches), "") if most_batches else 0
        wear = model.new_int_var(0, self.most_wear, "") if self.unit.service else 0
        return _Stop(occupant, free, offers, _State(occupant.end.value, occupant.product, batches, wear))

    def _follows(self, state: _State, stop: "_Stop", wear: int, arc: "LiteralT") -> None:
        model, cleaning, occupant = self.variables.model, self.unit.cleaning, stop.occupant
        model.add(stop.free == state.end).only_enforce_if(arc)
        if cleaning:
            washed = stop.offers["cleaning"].done
            if cleaning.between_products and occupant.product and state.product not in ("", occupant.product):
                model.add_implication(arc, washed)
            if cleaning.after_batches:
                model.add(stop.state.batches >= state.batches + occupant.batches).only_enforce_if([arc, ~washed])
        if self.unit.service:
            model.add(stop.state.wear >= wear).only_enforce_if(arc)
            model.add(stop.state.wear >= state.wear + wear).only_enforce_if([arc, ~stop.offers["service"].done])


class _Stop(NamedTuple):
    """An occupant, when the one before it ends, the chores that may come between, and the state that it leaves."""

    occupant: Occupant
    free: "IntVar"
    offers: dict[ChoreKind, _Offer]
    state: _State
