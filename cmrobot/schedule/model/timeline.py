"""A schedule as plain data: what every solver hands to the checker."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from cmrobot.schedule.model.network import ROUNDING, ChoreKind, Equipment, Process, Variant


class Outcome(NamedTuple):
    """How one batch turned out."""

    variant: Variant | None = None
    failed: bool = False

    @property
    def output(self) -> float:
        return 0.0 if self.failed else self.variant.output if self.variant else 1.0


class Stay(NamedTuple):
    """An amount that a vessel holds over [start, end)."""

    material: str
    equipment: str
    start: int
    end: int
    amount: float


class Batch(NamedTuple):
    """`feeds` has the vessels of the inputs that are fed throughout, and `pauses` the wait before each use."""

    task: str
    equipment: str
    start: int
    end: int
    size: float
    feeds: tuple[Stay, ...] = ()
    outcome: Outcome = Outcome()
    pauses: tuple[int, ...] = ()


class Chore(NamedTuple):
    kind: Literal["cleaning", "service", "disposal"]
    name: str
    equipment: str
    start: int
    end: int


def chore_of(unit: Equipment, kind: ChoreKind, start: int) -> Chore:
    name = unit.service.name if unit.service and kind == "service" else kind
    return Chore(kind, name, unit.name, start, start + unit.rules[kind].duration)


class Removal(NamedTuple):
    """Stock that is delivered or discarded."""

    material: str
    time: int
    amount: float


@dataclass(frozen=True)
class Timeline:
    """`end` is the makespan, or the horizon where value is sought. `left` is what the vessels hold then."""

    end: int
    batches: tuple[Batch, ...]
    stays: tuple[Stay, ...]
    left: tuple[Stay, ...]
    deliveries: tuple[Removal, ...]
    discards: tuple[Removal, ...] = ()
    chores: tuple[Chore, ...] = ()

    @property
    def makespan(self) -> int:
        return max((batch.end for batch in self.batches), default=0)


def levels(changes: Iterable[tuple[int, float]]) -> list[tuple[int, float]]:
    """The running sum of (time, change), at each time where it moves."""
    by_time: dict[int, float] = defaultdict(float)
    largest = 0.0
    for time, change in changes:
        by_time[time] += change
        largest = max(largest, abs(change))
    found, level = [], 0.0
    for time in sorted(by_time):
        if abs(by_time[time]) > ROUNDING * largest:
            level += by_time[time]
            found.append((time, level if abs(level) > ROUNDING * largest else 0.0))
    return found


def assemble(
    process: Process,
    batches: Iterable[Batch],
    stays: Iterable[Stay],
    deliveries: Iterable[Removal],
    discards: Iterable[Removal] = (),
    chores: Iterable[Chore] = (),
) -> Timeline:
    """Put a solver's findings in order. `stays` may overlap and outlast the schedule; they are summed and cut."""
    ordered = sorted(batches, key=lambda batch: (batch.start, batch.equipment, batch.task))
    end = max((batch.end for batch in ordered), default=0)
    if process.objective == "value":
        end = process.horizon or 0
    changes: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
    for stay in stays:
        changes[stay.material, stay.equipment] += [(stay.start, stay.amount), (stay.end, -stay.amount)]
    held, left = [], []
    for (material, vessel), moves in changes.items():
        trace = levels(moves)
        for (start, amount), (until, _) in pairwise(trace):
            if amount and start < end:
                held.append(Stay(material, vessel, start, min(until, end), amount))
            if amount and start <= end < until:
                left.append(Stay(material, vessel, end, end, amount))
    discarded = _merged(discards)
    chores = [*chores, *_disposals(process, ordered, discarded)]
    return Timeline(
        end,
        tuple(ordered),
        tuple(sorted(held, key=lambda stay: (stay.start, stay.equipment))),
        tuple(sorted(left)),
        _merged(deliveries),
        discarded,
        tuple(sorted(chores, key=lambda chore: (chore.start, chore.equipment))),
    )


def _disposals(process: Process, batches: Iterable[Batch], discards: Iterable[Removal]) -> Iterator[Chore]:
    """Waste queues for its disposal equipment, which does nothing else, in the order in which it arises."""
    waste = [(discard.time, discard.material) for discard in discards]
    for batch in batches:
        if batch.outcome.failed:
            waste += [(batch.end, flow.material) for flow in process.tasks[batch.task].outputs]
    free: dict[str, int] = defaultdict(int)
    for arises, material in sorted(waste):
        if (rule := process.materials[material].discard) and rule.equipment:
            start = max(arises, free[rule.equipment])
            free[rule.equipment] = start + rule.duration
            yield Chore("disposal", material, rule.equipment, start, start + rule.duration)


def _merged(removals: Iterable[Removal]) -> tuple[Removal, ...]:
    totals: dict[tuple[int, str], float] = defaultdict(float)
    for removal in removals:
        totals[removal.time, removal.material] += removal.amount
    return tuple(Removal(material, time, amount) for (time, material), amount in sorted(totals.items()))


def lateness(process: Process, timeline: Timeline) -> list[tuple[str, int]]:
    """Each demand that is met after its due time, as its material and the delay, and likewise the horizon."""
    late = []
    owed: dict[str, float] = defaultdict(float)
    given = defaultdict(list)
    for delivery in timeline.deliveries:
        given[delivery.material].append((delivery.time, delivery.amount))
    totals = {material: levels(amounts) for material, amounts in given.items()}
    for due, material, amount in sorted((d.due, d.material, d.amount) for d in process.demands if d.due is not None):
        owed[material] += amount
        enough = owed[material] * (1 - 100 * ROUNDING)
        met = next((time for time, total in totals.get(material, ()) if total >= enough), timeline.end)
        if met > due:
            late.append((material, met - due))
    if process.horizon is not None and timeline.makespan > process.horizon:
        late.append(("the horizon", timeline.makespan - process.horizon))
    return late
