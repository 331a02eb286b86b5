"""The rules that hold between the batches of a schedule."""

from collections import defaultdict, deque
from collections.abc import Iterator

from cmrobot.schedule.check.spans import SLACK, Load, slack_of, sweep
from cmrobot.schedule.check.timing import out_of_hours, overlong_lags
from cmrobot.schedule.check.upkeep import upkeep_faults
from cmrobot.schedule.model.network import Equipment, Material, Process
from cmrobot.schedule.model.timeline import Timeline


class Audit:
    def __init__(self, process: Process, timeline: Timeline) -> None:
        self.process, self.timeline = process, timeline
        self.after_end = timeline.end + 1
        self.moves: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self.loads: dict[str, list[Load]] = defaultdict(list)
        self.feeds: dict[str, dict[str, list[Load]]] = defaultdict(lambda: defaultdict(list))
        self.held: dict[str, dict[str, list[Load]]] = defaultdict(lambda: defaultdict(list))
        # For each piece of equipment: start, end, kind, name and batch size.
        self.lanes: dict[str, list[tuple[int, int, str, str, float]]] = defaultdict(list)

    def run(self) -> Iterator[str]:
        self._enter_batches()
        yield from self._enter_the_rest()
        yield from self._ends_in_time()
        for equipment in self.process.equipment.values():
            yield from self._one_thing_at_a_time(equipment)
            yield from upkeep_faults(self.process, equipment, sorted(self.lanes[equipment.name]))
        for material in self.process.materials.values():
            if not material.unlimited:
                yield from self._in_stock_and_fresh(material)
            yield from self._housed(material)
        yield from self._delivered()
        yield from self._disposed_of()
        for resource, spans in self.loads.items():
            limit = self.process.resources[resource] + slack_of(spans)
            for time, load in sweep(spans):
                if load > limit:
                    yield f"{resource} is overdrawn at step {time}"
            yield from out_of_hours(self.process, resource, spans)
        yield from overlong_lags(self.process, self.timeline)

    def _enter_batches(self) -> None:
        for batch in self.timeline.batches:
            task, (variant, failed) = self.process.tasks[batch.task], batch.outcome
            self.lanes[batch.equipment].append((batch.start, batch.end, "task", batch.task, batch.size))
            for flow in task.inputs:
                self.moves[flow.material].append((batch.start, -flow.fraction * batch.size))
            for flow in () if failed else task.outputs:
                time = batch.end if flow.after is None else batch.start + flow.after
                self.moves[flow.material].append(
                    (time, flow.fraction * batch.size * (variant.output if variant else 1))
                )
            for feed in batch.feeds:
                self.feeds[feed.material][feed.equipment].append((batch.start, batch.end, feed.amount))
            for index, use in enumerate(next(mode for mode in task.modes if mode.equipment == batch.equipment).uses):
                start = batch.start + use.start + sum(batch.pauses[: index + 1])
                end = batch.end if use.length is None else start + use.length
                self.loads[use.resource].append((start, end, use.amount))

    def _enter_the_rest(self) -> Iterator[str]:
        timeline = self.timeline
        for stay in (*timeline.stays, *(stay._replace(end=self.after_end) for stay in timeline.left)):
            self.lanes[stay.equipment].append((stay.start, stay.end, "stay", stay.material, stay.amount))
            self.held[stay.material][stay.equipment].append((stay.start, stay.end, stay.amount))
        for removal in (*timeline.deliveries, *timeline.discards):
            self.moves[removal.material].append((removal.time, -removal.amount))
            if removal.amount <= 0 or not 0 <= removal.time <= timeline.end:
                yield f"{removal.material} is removed at step {removal.time}, which cannot be"
        for chore in timeline.chores:
            self.lanes[chore.equipment].append((chore.start, chore.end, chore.kind, chore.name, 0.0))
            if chore.kind != "disposal":
                equipment = self.process.equipment[chore.equipment]
                rule = equipment.cleaning if chore.kind == "cleaning" else equipment.service
                if rule is None or chore.start < 0 or chore.end - chore.start != rule.duration:
                    yield f"the {chore.kind} of {chore.equipment} at step {chore.start} has the wrong duration"
                for use in rule.uses if rule else ():
                    self.loads[use.resource].append((chore.start, chore.end, use.amount))

    def _ends_in_time(self) -> Iterator[str]:
        process, last = self.process, max((batch.end for batch in self.timeline.batches), default=0)
        if self.timeline.end != (process.horizon if process.objective == "value" else last):
            yield "the schedule misstates its end"
        if process.horizon is not None and last > process.horizon and not process.uncertain:
            yield "the schedule runs past the horizon"

    def _one_thing_at_a_time(self, equipment: Equipment) -> Iterator[str]:
        free = 0
        for start, end, kind, name, amount in sorted(self.lanes[equipment.name]):
            if start < free or end <= start:
                yield f"{equipment.name} is already in use when it takes {name} at step {start}"
            if kind == "stay" and equipment.name not in (self.process.materials[name].storage or ()):
                yield f"{equipment.name} may not store {name}"
            if kind in ("stay", "task") and not 0 < amount <= equipment.capacity * (1 + SLACK):
                yield f"{equipment.name} cannot hold {amount} of {name} at step {start}"
            free = max(free, end)

    def _stock(self, material: Material) -> list[Load]:
        moves = [] if material.unlimited else [(0, material.initial), *self.moves[material.name]]
        return [(time, self.after_end, amount) for time, amount in moves if amount]

    def _in_stock_and_fresh(self, material: Material) -> Iterator[str]:
        stock = self._stock(material)
        slack = slack_of(stock)
        portions: deque[list[float]] = deque()
        short = 0.0
        for time, _, amount in sorted([*stock, (self.timeline.end, 0, 0.0)], key=lambda move: (move[0], -move[2])):
            if material.max_hold is not None:
                stale = sum(size for made, size in portions if time - made > material.max_hold)
                if stale > slack:
                    yield f"{material.name} has waited past its max_hold by step {time}"
                    return
            if amount > 0:
                portions.append([time, amount])
            while amount < 0 and portions:
                taken = min(portions[0][1], -amount)
                amount, portions[0][1] = amount + taken, portions[0][1] - taken
                if not portions[0][1]:
                    portions.popleft()
            short += max(0.0, -amount)
            if short > slack:
                yield f"the stock of {material.name} is negative at step {time}"
                return
        for use in material.uses:
            if use.resource in self.process.calendars and sum(amount for _, _, amount in stock) > slack:
                yield f"{material.name} is left at the end, and needs {use.resource} outside its hours"
            self.loads[use.resource] += [(start, end, amount * use.amount) for start, end, amount in stock]

    def _housed(self, material: Material) -> Iterator[str]:
        if material.storage is None:
            return
        feeds, held = self.feeds[material.name], self.held[material.name]
        outside = self._stock(material)
        for vessel in {*feeds, *held}:
            unhoused = feeds[vessel] + [(start, end, -amount) for start, end, amount in held[vessel]]
            outside += unhoused
            slack = slack_of(unhoused)
            if any(amount > slack for _, amount in sweep(unhoused)):
                yield f"{material.name} leaves {vessel} while it is being fed from there"
        slack = slack_of(outside)
        for time, amount in sweep(outside):
            if abs(amount) > slack:
                yield f"the vessels of {material.name} differ from its stock by {amount} at step {time}"
                return

    def _delivered(self) -> Iterator[str]:
        wanted, given = defaultdict(list), defaultdict(list)
        for demand in self.process.demands:
            wanted[demand.material].append(demand)
        for delivery in self.timeline.deliveries:
            given[delivery.material].append(delivery)
        for name in {**wanted, **given}:
            total = sum(demand.amount for demand in wanted[name])
            if abs(sum(delivery.amount for delivery in given[name]) - total) > SLACK * total:
                yield f"the deliveries of {name} are not what is demanded"
            # Chance can make any plan late. That is a finding of the run, which the result reports.
            for due in () if self.process.uncertain else {d.due for d in wanted[name] if d.due is not None}:
                owed = sum(demand.amount for demand in wanted[name] if demand.due is not None and demand.due <= due)
                if sum(delivery.amount for delivery in given[name] if delivery.time <= due) < owed * (1 - SLACK):
                    yield f"{name} is not delivered by step {due}"

    def _disposed_of(self) -> Iterator[str]:
        waste = defaultdict(list)
        for discard in self.timeline.discards:
            waste[discard.material].append(discard.time)
            if not (self.process.materials[discard.material].discard or self.process.uncertain):
                yield f"{discard.material} may not be discarded"
        for batch in self.timeline.batches:
            for flow in self.process.tasks[batch.task].outputs if batch.outcome.failed else ():
                waste[flow.material].append(batch.end)
        for name, times in waste.items():
            if (rule := self.process.materials[name].discard) and rule.equipment:
                starts = sorted(
                    start
                    for start, end, kind, what, _ in self.lanes[rule.equipment]
                    if (kind, what, end - start) == ("disposal", name, rule.duration)
                )
                if len(starts) != len(times) or any(a < b for a, b in zip(starts, sorted(times), strict=True)):
                    yield f"some discarded {name} is not disposed of"
