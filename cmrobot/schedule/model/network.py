"""A process as a resource-task network. It is checked when it is read, and every time in it counts whole steps."""

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from cmrobot.schedule.model.hours import Hours

# Later than any real time: the end of a wait that nothing ends.
FOREVER = 2**60

# Amounts are in the user's own unit, so they are compared relatively. Sums of floats drift by less than this.
ROUNDING = 1e-9

ChoreKind = Literal["cleaning", "service"]


@dataclass(frozen=True)
class Use:
    """A share of a renewable resource, from `start` steps into a task for `length` steps or to its end.

    One with a `kind` is a step by hand, such as loading a robot, and has a line of its own in the timetable.
    """

    resource: str
    amount: float
    start: int = 0
    length: int | None = None
    kind: str = ""
    instruction: str = ""


@dataclass(frozen=True)
class Mode:
    """One way to run a task. `equipment` is empty for a task that needs none, such as thawing.

    If it `waits`, its uses follow one another, and it can pause before each until the resource is free.
    """

    equipment: str
    duration: int
    min_batch: float = 0.0
    max_batch: float = math.inf
    uses: tuple[Use, ...] = ()
    waits: bool = False

    def spans(self, start: int, end: int, pauses: Sequence[int] = ()) -> Iterator[tuple[Use, int, int]]:
        """When a batch has each use. `pauses` has the wait before each, or is empty."""
        for index, use in enumerate(self.uses):
            start += pauses[index] if pauses else 0
            yield use, start + use.start, end if use.length is None else start + use.start + use.length

    def admits(self, size: float) -> bool:
        return self.min_batch * (1 - ROUNDING) <= size <= self.max_batch * (1 + ROUNDING)


@dataclass(frozen=True)
class Flow:
    material: str
    fraction: float = 1.0
    throughout: bool = False
    after: int | None = None

    def delay(self, duration: int) -> int:
        """How long after its task starts an output appears."""
        return duration if self.after is None else self.after


@dataclass(frozen=True)
class Variant:
    name: str
    probability: float
    duration: int | None = None
    output: float = 1.0


@dataclass(frozen=True)
class Task:
    name: str
    modes: tuple[Mode, ...]
    inputs: tuple[Flow, ...] = ()
    outputs: tuple[Flow, ...] = ()
    product: str = ""
    wear: float = 1.0
    wear_per_unit: float = 0.0
    failure: float = 0.0
    variants: tuple[Variant, ...] = ()
    instruction: str = ""
    timing: Literal["", "early", "late"] = ""  # where it goes, if the rest of the schedule leaves it a choice

    @property
    def uncertain(self) -> bool:
        return bool(self.failure or self.variants)

    @cached_property
    def units(self) -> frozenset[str]:
        return frozenset(mode.equipment for mode in self.modes)

    @cached_property
    def shortest(self) -> int:
        return min((mode.duration for mode in self.modes), default=FOREVER)


@dataclass(frozen=True)
class Cleaning:
    duration: int
    uses: tuple[Use, ...] = ()
    between_products: bool = False
    after_batches: int | None = None
    after_idle: int | None = None


@dataclass(frozen=True)
class Service:
    name: str
    duration: int
    limit: float
    uses: tuple[Use, ...] = ()


@dataclass(frozen=True)
class Equipment:
    name: str
    capacity: float = math.inf
    cleaning: Cleaning | None = None
    service: Service | None = None

    @cached_property
    def rules(self) -> Mapping[ChoreKind, Cleaning | Service]:
        both: dict[ChoreKind, Cleaning | Service | None] = {"cleaning": self.cleaning, "service": self.service}
        return {kind: rule for kind, rule in both.items() if rule}


@dataclass(frozen=True)
class Disposal:
    """How a discarded batch is dealt with. With no equipment it is gone at once."""

    equipment: str = ""
    duration: int = 0


@dataclass(frozen=True)
class Material:
    """`uses` is what each unit takes up while it waits, such as places in a hotel."""

    name: str
    initial: float = 0.0
    price: float = 0.0
    storage: tuple[str, ...] | None = None
    max_hold: int | None = None
    uses: tuple[Use, ...] = ()
    discard: Disposal | None = None
    product: str = ""
    instruction: str = ""
    hold_key: str = ""  # the key of a lab file that sets `max_hold`

    @property
    def unlimited(self) -> bool:
        return self.initial == math.inf

    @property
    def confined(self) -> bool:
        """Whether anything limits where or how long it waits."""
        return self.storage is not None or self.max_hold is not None or bool(self.uses)


@dataclass(frozen=True)
class Demand:
    material: str
    amount: float
    due: int | None = None

    @property
    def latest(self) -> int:
        return FOREVER if self.due is None else self.due


@dataclass(frozen=True)
class Lag:
    """At `most` so long from the start of one task to the end of another. Each of the two runs once.

    With `idle`, their own durations are not counted. `rule` is the key that sets it.
    """

    first: str
    last: str
    most: int
    rule: str
    idle: bool = False

    def allows(self, first: Mode, last: Mode) -> int:
        return self.most + (first.duration + last.duration if self.idle else 0)


class Start(NamedTuple):
    """Time 0 by the clock: the seconds since midnight, and where they are known, the day from Monday and the date."""

    seconds: int = 0
    weekday: int | None = None
    date: datetime.date | None = None


@dataclass(frozen=True)
class Outing:
    """Plates that are out of the store from the start of one task to the end of another."""

    first: str
    last: str
    plates: tuple[str, ...]


class Choices(NamedTuple):
    """The same lab with other plates going back to the store between runs. `complete` says that no choice is missing.

    No choice has a shorter schedule than `loosest`.
    """

    others: "tuple[Process, ...]"
    complete: bool
    loosest: "Process"


@dataclass(frozen=True)
class Process:
    """What there is to schedule. Get one from `load_process`; its fields are not part of the public interface."""

    name: str
    step_seconds: float
    equipment: Mapping[str, Equipment]
    materials: Mapping[str, Material]
    tasks: Mapping[str, Task]
    resources: Mapping[str, float]
    demands: tuple[Demand, ...]
    horizon: int | None = None
    objective: Literal["makespan", "value"] = "makespan"
    notes: tuple[str, ...] = ()
    start: Start | None = None
    calendars: Mapping[str, Hours] = field(default_factory=dict)  # of the resources that are not always there
    lags: tuple[Lag, ...] = ()
    is_lab: bool = False
    outings: tuple[Outing, ...] = ()
    choices: Choices | None = None

    @cached_property
    def makers(self) -> Mapping[str, list[tuple[Task, Flow]]]:
        return self._by_material(outputs=True)

    @cached_property
    def takers(self) -> Mapping[str, list[tuple[Task, Flow]]]:
        return self._by_material(outputs=False)

    @cached_property
    def demanded(self) -> Mapping[str, float]:
        totals: dict[str, float] = {}
        for demand in self.demands:
            totals[demand.material] = totals.get(demand.material, 0.0) + demand.amount
        return totals

    @cached_property
    def machines(self) -> frozenset[str]:
        """The equipment that some task can run on."""
        return frozenset(mode.equipment for task in self.tasks.values() for mode in task.modes)

    @cached_property
    def own_tanks(self) -> frozenset[str]:
        """The vessels that store one material and do nothing else."""
        listed = Counter(vessel for material in self.materials.values() for vessel in material.storage or ())
        return frozenset(vessel for vessel, count in listed.items() if count == 1) - self.machines

    @cached_property
    def uncertain(self) -> bool:
        return any(task.uncertain for task in self.tasks.values())

    @cached_property
    def period(self) -> int:
        """The steps after which all working hours come round again, or 0 if there are none."""
        return max((hours.period for hours in self.calendars.values()), default=0)

    @cached_property
    def lags_to(self) -> Mapping[str, list[Lag]]:
        found = defaultdict(list)
        for lag in self.lags:
            found[lag.last].append(lag)
        return found

    def mode(self, task: str, equipment: str) -> Mode:
        return next(mode for mode in self.tasks[task].modes if mode.equipment == equipment)

    def room(self, material: Material, without: str = "") -> float:
        """The most of a material that its vessels hold."""
        if material.storage is None:
            return math.inf
        return sum(self.equipment[vessel].capacity for vessel in material.storage if vessel != without)

    def hours(self, steps: float) -> float:
        return steps * self.step_seconds / 3600

    def _by_material(self, *, outputs: bool) -> dict[str, list[tuple[Task, Flow]]]:
        found: dict[str, list[tuple[Task, Flow]]] = {name: [] for name in self.materials}
        for task in self.tasks.values():
            for flow in task.outputs if outputs else task.inputs:
                found[flow.material].append((task, flow))
        return found
