"""Cleaning and service on the time grid."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cmrobot.schedule.core.highs import Program
from cmrobot.schedule.model.network import ChoreKind, Cleaning, Equipment, Service, Task
from cmrobot.schedule.model.timeline import Chore, chore_of

Terms = list[tuple[int, float]]


class Candidate(NamedTuple):
    """A batch that may start: the columns that say whether it does and how large it is."""

    task: Task
    start: int
    end: int
    chosen: int
    size: int


class Upkeep:
    """The chores that one piece of equipment may have, each with its switch, and the rows that call for them."""

    def __init__(self, program: Program, equipment: Equipment, runs: Sequence[Candidate], horizon: int) -> None:
        self.program, self.equipment, self.horizon = program, equipment, horizon
        self.offers: list[tuple[Chore, Cleaning | Service, int]] = []
        self.runs: dict[int, list[Candidate]] = defaultdict(list)
        for run in runs:
            self.runs[run.start].append(run)

    def clean(self, rule: Cleaning, stored: Mapping[str, Mapping[int, Terms]]) -> None:
        """`stored` has, for each product and step, the switches that put it in the equipment."""
        cleaned = self._offer("cleaning")
        if rule.after_batches:
            self._count(
                {t: [(r.chosen, 1) for r in runs] for t, runs in self.runs.items()}, rule.after_batches, cleaned
            )
        if rule.between_products:
            self._one_product(stored, cleaned)
        if rule.after_idle is not None:
            self._not_idle(rule.after_idle)

    def service(self, rule: Service, unit: float) -> None:
        """`unit` is the amount that a batch size of 1 stands for."""
        wear = {
            step: [term for r in runs for term in ((r.chosen, r.task.wear), (r.size, r.task.wear_per_unit * unit))]
            for step, runs in self.runs.items()
        }
        self._count(wear, rule.limit, self._offer("service"))

    def _offer(self, kind: ChoreKind) -> dict[int, int]:
        rule = self.equipment.rules[kind]
        switches = {start: self.program.switch() for start in range(self.horizon - rule.duration + 1)}
        self.offers += [(chore_of(self.equipment, kind, t), rule, on) for t, on in switches.items()]
        return switches

    def _count(self, added: Mapping[int, Terms], limit: float, resets: Mapping[int, int]) -> None:
        """A running total, as a share of its limit, that only a chore brings down."""
        before: Terms = []
        for step in range(self.horizon):
            total, reset = self.program.variable(1), [(resets[step], -1.0)] if step in resets else []
            more = [(column, amount / limit) for column, amount in added.get(step, ())]
            self.program.row([*before, *more, *reset, (total, -1)], upper=0)
            before = [(total, 1)]

    def _one_product(self, stored: Mapping[str, Mapping[int, Terms]], cleaned: Mapping[int, int]) -> None:
        products = sorted({*stored, *(run.task.product for runs in self.runs.values() for run in runs)})
        before: dict[str, int] = {}
        for step in range(self.horizon + 1) if len(products) > 1 else ():
            soiled = {name: self.program.variable(1) for name in products}
            self.program.row([(column, 1) for column in soiled.values()], upper=1)
            for name, column in soiled.items():
                begun = [(run.chosen, 1) for run in self.runs.get(step, ()) if run.task.product == name]
                self.program.row([*begun, *stored.get(name, {}).get(step, ()), (column, -1)], upper=0)
                if before:
                    washed = [(cleaned[step], -1)] if step in cleaned else []
                    self.program.row([(before[name], 1), *washed, (column, -1)], upper=0)
            before = soiled

    def _not_idle(self, longest: int) -> None:
        """A batch starts soon after time 0, a cleaning or another batch. One too small to be run must not count."""
        ends: dict[int, Terms] = defaultdict(list)
        for chore, _, switch in self.offers:
            if chore.kind == "cleaning":
                ends[chore.end].append((switch, -1))
        for run in (run for runs in self.runs.values() for run in runs):
            ends[run.end].append((run.chosen, -1))
            self.program.row([(run.size, 1), (run.chosen, -min(1, self.program.upper[run.size]) / 100)], lower=0)
        for step, runs in self.runs.items():
            if step > longest:
                recent = [term for end in range(step - longest, step + 1) for term in ends[end]]
                self.program.row([*((run.chosen, 1) for run in runs), *recent], upper=0)
