"""The columns and rows of the time grid."""

import math
from collections import defaultdict
from typing import NamedTuple

from cmrobot.schedule.bounds.needs import earliest
from cmrobot.schedule.core.grid.totals import most_processed
from cmrobot.schedule.core.grid.upkeep import Candidate, Upkeep
from cmrobot.schedule.core.highs import Program
from cmrobot.schedule.model.network import FOREVER, Material, Mode, Process, Task
from cmrobot.schedule.model.timeline import Batch, Chore, Removal, Stay, Timeline, assemble

# In the model's own unit, an amount below HiGHS's feasibility tolerance is rounding.
_DUST = 1e-7

_Terms = list[tuple[int, float]]


class _Start(NamedTuple):
    """A batch that may start: whether it does, its size, and the vessels that feed it."""

    task: Task
    mode: Mode
    time: int
    chosen: int
    size: int
    feeds: list[tuple[str, str, int]]


class GridModel:
    def __init__(self, process: Process, horizon: int, at_least: int) -> None:
        self.process, self.horizon, self.program = process, horizon, Program()
        self.most = most_processed(process, horizon)
        # Amounts are counted in this unit, so that HiGHS's fixed tolerances suit kilograms and nanomoles alike.
        sizes = [m.max_batch for task in process.tasks.values() for m in task.modes if m.max_batch < math.inf]
        self.unit = 2.0 ** math.floor(math.log2(min([*sizes, *process.demanded.values()], default=1.0)))
        self.price_unit = self.unit * (max((abs(m.price) for m in process.materials.values()), default=0) or 1)
        self.starts: list[_Start] = []
        self.cost: _Terms = []
        self.occupied: dict[tuple[str, int], _Terms] = defaultdict(list)
        self.loads: dict[tuple[str, int], _Terms] = defaultdict(list)
        self.made: dict[tuple[str, int], _Terms] = defaultdict(list)
        self.taken: dict[tuple[str, int], _Terms] = defaultdict(list)
        self.feeding: dict[tuple[str, str, int], _Terms] = defaultdict(list)
        self.resting: dict[tuple[str, str, int], int] = {}
        self.holding: dict[tuple[str, str, int], int] = {}
        self.deliveries: dict[tuple[str, int], int] = {}
        self.chores: list[tuple[Chore, int]] = []
        self._offer_starts()
        self.open = self._makespan(at_least) if process.objective == "makespan" else []
        self._demands()
        for material in process.materials.values():
            stock = [] if material.unlimited else self._balance(material)
            self._vessels(material, stock)
            self._hold_time(material, stock)
        self._upkeep()
        for terms in self.occupied.values():
            self.program.row(terms, upper=1)
        for (resource, step), terms in self.loads.items():
            # What is left at the horizon stays for good, and so through the night.
            hours = process.calendars.get(resource)
            absent = hours and (step == horizon or hours.fit(step, 1) != step)
            self.program.row(terms, upper=0 if absent else process.resources[resource])

    def _offer_starts(self) -> None:
        for name, first in earliest(self.process)[1].items():
            task = self.process.tasks[name]
            for mode in task.modes:
                largest = min(mode.max_batch, max(self.most[name], mode.min_batch)) / self.unit
                for start in range(first, self.horizon - mode.duration + 1) if largest else ():
                    self._offer(task, mode, start, largest)

    def _offer(self, task: Task, mode: Mode, start: int, largest: float) -> None:
        program, end = self.program, start + mode.duration
        chosen, size, feeds = program.switch(), program.variable(largest), []
        program.row([(size, 1), (chosen, -largest)], upper=0)
        if mode.min_batch:
            program.row([(size, 1), (chosen, -mode.min_batch / self.unit)], lower=0)
        for step in range(start, end) if mode.equipment else ():
            self.occupied[mode.equipment, step].append((chosen, 1))
        for use, first, last in mode.spans(start, end):
            for step in range(first, last):
                self.loads[use.resource, step].append((chosen, use.amount))
        for flow in task.outputs:
            self.made[flow.material, start + flow.delay(mode.duration)].append((size, flow.fraction))
        for flow in task.inputs:
            self.taken[flow.material, start].append((size, flow.fraction))
            vessels = self.process.materials[flow.material].storage
            if flow.throughout and vessels is not None:
                shares = [(flow.material, vessel, program.variable()) for vessel in vessels]
                program.row([(size, -flow.fraction), *((share, 1) for _, _, share in shares)], 0, 0)
                for material, vessel, share in shares:
                    for step in range(start, end):
                        self.feeding[material, vessel, step].append((share, 1))
                feeds += shares
        self.starts.append(_Start(task, mode, start, chosen, size, feeds))

    def _makespan(self, at_least: int) -> list[int]:
        """One switch for each step, on while the schedule lasts."""
        program = self.program
        lasts = [program.switch() for _ in range(self.horizon)]
        for step, switch in enumerate(lasts):
            program.lower[switch] = step < at_least
            self.cost.append((switch, 1))
            if step:
                program.row([(lasts[step - 1], 1), (switch, -1)], lower=0)
        for (_, step), terms in self.occupied.items():
            if step >= at_least:
                program.row([*terms, (lasts[step], -1)], upper=0)
        for start in self.starts:
            if not start.mode.equipment:
                program.row([(start.chosen, 1), (lasts[start.time + start.mode.duration - 1], -1)], upper=0)
        return lasts

    def _demands(self) -> None:
        for name, total in self.process.demanded.items():
            parts: _Terms = []
            for step in range(self.horizon + 1):
                self.deliveries[name, step] = part = self.program.variable()
                parts.append((part, 1))
                self.taken[name, step].append((part, 1))
                # Nothing is delivered after the end, or stock could outlast the schedule without a vessel.
                if step and self.open and not self.program.lower[self.open[step - 1]]:
                    self.program.row([(part, 1), (self.open[step - 1], -total / self.unit)], upper=0)
            self.program.row(parts, total / self.unit, total / self.unit)
            dated = [(d.due, d.amount) for d in self.process.demands if d.material == name and d.due is not None]
            for due in sorted({due for due, _ in dated}):
                self.program.row(parts[: due + 1], sum(amount for by, amount in dated if by <= due) / self.unit)

    def _balance(self, material: Material) -> list[int]:
        stock = [self.program.variable() for _ in range(self.horizon + 1)]
        for step, now in enumerate(stock):
            key, arrives = (material.name, step), 0.0 if step else material.initial / self.unit
            made = [(size, -fraction) for size, fraction in self.made[key]]
            before = [(stock[step - 1], -1.0)] if step else []
            self.program.row([(now, 1), *before, *made, *self.taken[key]], arrives, arrives)
            for use in material.uses:
                self.loads[use.resource, step].append((now, use.amount * self.unit))
        if self.process.objective == "value":
            self.cost.append((stock[-1], -material.price * self.unit / self.price_unit))
        return stock

    def _most_of(self, material: Material) -> float:
        handlers = (self.process.takers if material.unlimited else self.process.makers)[material.name]
        total = sum(self.most[task.name] * flow.fraction for task, flow in handlers)
        return min(total + (0 if material.unlimited else material.initial), self.process.room(material)) / self.unit

    def _vessels(self, material: Material, stock: list[int]) -> None:
        if material.storage is None:
            return
        program, most = self.program, self._most_of(material)
        for step in range(self.horizon + 1):
            parts: _Terms = [(stock[step], -1)] if stock else []
            for vessel in material.storage:
                key = material.name, vessel, step
                self.resting[key], self.holding[key] = program.variable(), program.switch()
                room = min(most, self.process.equipment[vessel].capacity / self.unit)
                program.row([(self.resting[key], 1), *self.feeding[key], (self.holding[key], -room)], upper=0)
                self.occupied[vessel, step].append((self.holding[key], 1))
                parts.append((self.resting[key], 1))
            program.row(parts, 0, 0)

    def _hold_time(self, material: Material, stock: list[int]) -> None:
        """With the oldest used first, whatever waits through a step must have been made within the hold time."""
        hold, program = material.max_hold, self.program
        if hold is None or not stock or hold >= self.horizon:
            return
        most, fresh = self._most_of(material), None
        for step in range(self.horizon):
            change = [(size, -fraction) for size, fraction in self.made[material.name, step]]
            change += self.made[material.name, step - hold] + ([] if fresh is None else [(fresh, -1)])
            arrives = material.initial / self.unit * ((step == 0) - (step == hold))
            fresh = program.variable()
            program.row([(fresh, 1), *change], arrives, arrives)
            if self.open and not program.lower[self.open[step]]:
                program.row([(stock[step], 1), (fresh, -1), (self.open[step], most)], upper=most)
            else:
                program.row([(stock[step], 1), (fresh, -1)], upper=0)

    def _upkeep(self) -> None:
        for name, equipment in self.process.equipment.items():
            if not equipment.rules:
                continue
            starts = [start for start in self.starts if start.mode.equipment == name]
            runs = [Candidate(s.task, s.time, s.time + s.mode.duration, s.chosen, s.size) for s in starts]
            upkeep = Upkeep(self.program, equipment, runs, self.horizon)
            if equipment.service:
                upkeep.service(equipment.service, self.unit)
            if equipment.cleaning:
                stored: dict[str, dict[int, _Terms]] = defaultdict(lambda: defaultdict(list))
                for (material, vessel, step), holds in self.holding.items():
                    if vessel == name:
                        stored[self.process.materials[material].product][step].append((holds, 1))
                upkeep.clean(equipment.cleaning, stored)
            for chore, rule, switch in upkeep.offers:
                self.chores.append((chore, switch))
                self.program.row([(switch, 1), (self.open[chore.end - 1], -1)], upper=0)
                for step in range(chore.start, chore.end):
                    self.occupied[name, step].append((switch, 1))
                    for use in rule.uses:
                        self.loads[use.resource, step].append((switch, use.amount))

    def timeline(self, values: list[float]) -> Timeline | None:
        def amount(column: int) -> float:
            return values[column] * self.unit if values[column] > _DUST else 0.0

        batches, stays = [], []
        for task, mode, start, chosen, size, shares in self.starts:
            if values[chosen] > 0.5 and amount(size):
                end = start + mode.duration
                feeds = [Stay(name, vessel, start, end, amount(part)) for name, vessel, part in shares if amount(part)]
                within = min(max(amount(size), mode.min_batch), mode.max_batch)
                batches.append(Batch(task.name, mode.equipment, start, end, within, tuple(feeds)))
                stays += feeds
        last = max((batch.end for batch in batches), default=0) if self.open else self.horizon
        # Whatever is still to be delivered when the last batch ends goes then, and the rest stays as it ends up.
        final = sum(round(values[switch]) for switch in self.open) if self.open else self.horizon
        for (name, vessel, step), part in self.resting.items():
            if step < last and amount(part):
                stays.append(Stay(name, vessel, step, step + 1, amount(part)))
            elif step == final and amount(part):
                stays.append(Stay(name, vessel, last, FOREVER, amount(part)))
        deliveries = [
            Removal(name, min(step, last), amount(part))
            for (name, step), part in self.deliveries.items()
            if amount(part)
        ]
        chores = [chore for chore, switch in self.chores if values[switch] > 0.5]
        # A search that was cut short may clean a vessel for leftovers after the last batch, when they need it already.
        if {chore.equipment for chore in chores if chore.end > last} & {s.equipment for s in stays if s.end > last}:
            return None
        return assemble(self.process, batches, stays, deliveries, chores=[c for c in chores if c.end <= last])
