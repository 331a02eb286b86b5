"""Which tasks make each material, and which input sets the pace of each task."""

from cmrobot.schedule.bounds.needs import earliest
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
        useful = self.upstream(*process.demanded)
        # For each by-product that cannot simply be left, a task that takes it away.
        self.sinks = [
            takers[0]
            for name, takers in process.takers.items()
            if takers and process.materials[name].confined and name not in process.demanded
            if all(task.name not in useful for task, _ in takers)
            if all(flow.material != name for flow in takers[0][0].outputs)
        ]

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
