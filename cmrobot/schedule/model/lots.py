"""Batches to run, and the lots of material that pass between them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from cmrobot.schedule.model.network import Material, Mode, Process, Task
from cmrobot.schedule.model.timeline import Batch, Outcome, Stay


@dataclass(eq=False)
class Step:
    """A batch to run. Placing it sets its `mode` and times; once it has `begun`, it is history."""

    task: Task
    size: float
    modes: tuple[Mode, ...]
    job: int
    mode: Mode
    takes: list["Lot"] = field(default_factory=list)
    start: int = 0
    end: int = 0
    pauses: tuple[int, ...] = ()
    begun: bool = False
    outcome: Outcome | None = None

    @property
    def wear(self) -> float:
        return self.task.wear + self.task.wear_per_unit * self.size

    def batch(self, feeds: Iterable[Stay]) -> Batch:
        times, outcome = (self.start, self.end), self.outcome or Outcome()
        return Batch(self.task.name, self.mode.equipment, *times, self.size, tuple(feeds), outcome, self.pauses)


@dataclass(eq=False)
class Lot:
    """A portion of one batch's output, or of the initial stock."""

    material: Material
    amount: float
    maker: Step | None = None
    after: int | None = None
    taker: Step | None = None
    throughout: bool = False

    @property
    def made(self) -> int:
        if self.maker is None:
            return 0
        return self.maker.end if self.after is None else self.maker.start + self.after


def initial_stock(process: Process) -> list[Lot]:
    return [
        Lot(material, material.initial) for material in process.materials.values() if 0 < material.initial < math.inf
    ]
