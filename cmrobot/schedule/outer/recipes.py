"""Which tasks make each material, and which input sets the pace of each task."""

from collections import defaultdict
from functools import cached_property

from cmrobot.schedule.bounds.needs import Needs, earliest
from cmrobot.schedule.model.network import Flow, Process, Task


class Recipes:
    """Which tasks to use for a material, and which input of each task sets its pace."""

    def __init__(self, process: Process) -> None:
        self.process = process
        # A route that lives on initial stock of its own product would go round in circles.
        lead, starts = earliest(process, with_stock=False)
        stocked, later = earliest(process)
        self.makers: dict[str, list[tuple[Task, Flow]]] = {}
        for name, makers in process.makers.items():
            known, depth = (starts, lead) if name in lead else (later, stocked)
            gains = [(task, flow) for task, flow in makers if task.name in known and net_gain(task, flow) > 0]
            soonest = min((known[task.name] + flow.delay(task.shortest) for task, flow in gains), default=0)
            self.makers[name] = [
                (task, flow)
                for task, flow in gains
                if all(depth[f.material] < soonest for f in task.inputs if f.material in depth)
                or known[task.name] + flow.delay(task.shortest) == soonest
            ]
        self.main: dict[str, Flow | None] = {}
        for name, task in process.tasks.items():
            returned = {flow.material for flow in task.outputs}
            inputs = [
                f for f in task.inputs if not process.materials[f.material].unlimited and f.material not in returned
            ]
            self.main[name] = max(inputs, key=lambda flow: lead.get(flow.material, 0), default=None)
        # How many tasks lie before each, along the inputs that set the pace.
        self.stage: dict[str, int] = {}
        for name in sorted(process.tasks, key=lambda name: starts.get(name, 0)):
            feeders = self.makers[feed.material] if (feed := self.main[name]) else []
            self.stage[name] = max((1 + self.stage.get(task.name, 0) for task, _ in feeders), default=0)
        self._equipment: dict[str, set[str]] = {}
        useful = self.upstream(*process.demanded)
        # For each by-product that cannot simply be left, a task that takes it away.
        self.sinks = [
            takers[0]
            for name, takers in process.takers.items()
            if takers and process.materials[name].confined and name not in process.demanded
            if all(task.name not in useful for task, _ in takers)
            if all(flow.material != name for flow in takers[0][0].outputs)
        ]

    @cached_property
    def cleaned_first(self) -> frozenset[str]:
        """The busiest equipment, where it is cleaned after every batch with something that others need too."""
        rules = ((name, unit.cleaning) for name, unit in self.process.equipment.items())
        if not (units := {name for name, rule in rules if rule and rule.after_batches == 1 and rule.uses}):
            return frozenset()
        loads: dict[str, float] = defaultdict(float)
        for name, count in Needs(self.process).batches.items():
            task = self.process.tasks[name]
            for unit in task.units:
                loads[unit] += count * task.shortest / len(task.units)
        return frozenset(unit for unit in units if loads[unit] >= 0.9 * max(loads.values()) > 0)

    @cached_property
    def with_spares(self) -> set[str]:
        """The uncertain tasks whose inputs take time to make, and may all be thrown away."""
        found = set()
        for name, task in self.process.tasks.items():
            before = self.upstream(*(flow.material for flow in task.inputs)) if task.uncertain else set()
            flows = (flow for each in (name, *before) for flow in self.process.tasks[each].inputs)
            materials = (self.process.materials[flow.material] for flow in flows)
            if before and all(each.unlimited or (each.discard and not each.initial) for each in materials):
                found.add(name)
        return found

    def equipment(self, material: str) -> set[str]:
        """All that works on the way to a material."""
        if material not in self._equipment:
            self._equipment[material] = {u for name in self.upstream(material) for u in self.process.tasks[name].units}
        return self._equipment[material]

    def upstream(self, *materials: str) -> set[str]:
        """The tasks on the way to these materials."""
        found: set[str] = set()
        waiting = list(materials)
        while waiting:
            for task, _ in self.makers[waiting.pop()]:
                if task.name not in found:
                    found.add(task.name)
                    waiting += [flow.material for flow in task.inputs]
        return found


def net_gain(task: Task, output: Flow) -> float:
    return output.fraction - sum(flow.fraction for flow in task.inputs if flow.material == output.material)
