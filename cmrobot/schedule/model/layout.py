"""A schedule that can be solved again: its times hang on its batches, so that what waits moves with them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import FOREVER, Demand, Lag, Material, Process
from cmrobot.schedule.model.timeline import Batch, Chore, Removal, Stay, Timeline, assemble


@dataclass(eq=False)
class Move:
    """Waiting stock changes its vessel."""

    start: int


class Event(NamedTuple):
    """So many steps after its owner starts, or with no `offset` when it ends. With no owner it is a plain time."""

    owner: Step | Move | None
    offset: int | None = 0

    @property
    def time(self) -> int:
        if self.offset is None:
            assert isinstance(self.owner, Step)
            return self.owner.end
        return self.offset + (self.owner.start if self.owner else 0)


NEVER = Event(None, FOREVER)


def made(lot: Lot) -> Event:
    """What is unlimited is bought as it is taken."""
    if lot.material.unlimited:
        return Event(lot.taker)
    return Event(lot.maker, lot.after) if lot.maker else Event(None)


def taken(lot: Lot) -> Event:
    return Event(lot.taker) if lot.taker else NEVER


def gone(lot: Lot) -> Event:
    """When it leaves its last vessel."""
    return Event(lot.taker, None) if lot.throughout else taken(lot)


class Portion(NamedTuple):
    """Some of a lot, in one vessel."""

    lot: Lot
    amount: float
    since: Event
    until: Event


@dataclass(eq=False)
class Holding:
    """Portions that keep one vessel from the first that comes to the last that goes. If none waits, it needs none."""

    material: Material
    portions: list[Portion]
    vessel: str = ""

    @property
    def start(self) -> int:
        return min(portion.since.time for portion in self.portions)

    @property
    def end(self) -> int:
        return max(portion.until.time for portion in self.portions)


@dataclass
class Layout:
    """`spare` lots are left at the end, and `discarded` ones are thrown away as soon as they are made."""

    process: Process
    steps: list[Step]
    delivered: list[tuple[Lot, Demand]]
    spare: list[Lot]
    discarded: list[Lot] = field(default_factory=list)
    holdings: list[Holding] = field(default_factory=list)
    chores: list[Chore] = field(default_factory=list)

    @cached_property
    def lots(self) -> list[Lot]:
        """Those that may have to wait."""
        return [*(lot for step in self.steps for lot in step.takes), *self.spare]

    @cached_property
    def moves(self) -> list[Move]:
        owners = (portion.until.owner for holding in self.holdings for portion in holding.portions)
        return list(dict.fromkeys(owner for owner in owners if isinstance(owner, Move)))

    @cached_property
    def lags(self) -> list[tuple[Lag, Step, Step]]:
        named = {step.task.name: step for step in self.steps}
        return [(lag, named[lag.first], named[lag.last]) for lag in self.process.lags]

    @property
    def end(self) -> int:
        return max((step.end for step in self.steps), default=0)

    def house(self, lots: Iterable[Lot]) -> None:
        """Give lots that have no place yet a holding. Those of one batch share it, but in tanks of their own."""
        shared = {(p.lot.maker, each.material.name): each for each in self.holdings for p in each.portions}
        for lot in lots:
            if (storage := lot.material.storage) is not None:
                key = lot.taker if lot.material.unlimited else lot.maker, lot.material.name
                if key not in shared or self.process.own_tanks.issuperset(storage):
                    shared[key] = Holding(lot.material, [])
                    self.holdings.append(shared[key])
                shared[key].portions.append(Portion(lot, lot.amount, made(lot), gone(lot)))

    def follow(self, timeline: Timeline) -> None:
        """Take the times of a schedule of much the same batches, as a solver's first guess."""
        batches: dict[str, list[Batch]] = defaultdict(list)
        for batch in reversed(timeline.batches):
            batches[batch.task].append(batch)
        for step in self.steps:
            if batches[step.task.name]:
                batch = batches[step.task.name].pop()
                step.mode = next((mode for mode in step.modes if mode.equipment == batch.equipment), step.mode)
                step.start, step.end, step.pauses = batch.start, batch.end, batch.pauses
        vessels = {(stay.material, stay.start): stay.equipment for stay in timeline.stays}
        for holding in self.holdings:
            holding.vessel = vessels.get((holding.material.name, holding.start), "")
        self.chores = [chore for chore in timeline.chores if chore.kind != "disposal"]

    def saved(self) -> Callable[[], None]:
        """The function that puts everything back as it is now."""
        parts: list[Step | Move | Holding] = [*self.steps, *self.moves, *self.holdings]
        states, chores = [dict(vars(part)) for part in parts], self.chores

        def restore() -> None:
            for part, state in zip(parts, states, strict=True):
                vars(part).update(state)
            self.chores = chores

        return restore

    def timeline(self) -> Timeline:
        stays: list[Stay] = []
        feeds: dict[Step, list[Stay]] = defaultdict(list)
        for holding in self.holdings:
            for lot, amount, since, until in holding.portions if holding.vessel else ():
                stays.append(Stay(lot.material.name, holding.vessel, since.time, until.time, amount))
                if lot.taker and lot.throughout and until == gone(lot):
                    feeds[lot.taker].append(stays[-1]._replace(start=lot.taker.start))
        return assemble(
            self.process,
            (step.batch(feeds[step]) for step in self.steps),
            stays,
            (Removal(demand.material, lot.made, lot.amount) for lot, demand in self.delivered),
            (Removal(lot.material.name, lot.made, lot.amount) for lot in self.discarded),
            self.chores,
        )
