"""The core for a known list of batches: CP-SAT chooses when and where each runs, however fine the time grid.

Each lot is tied to the batch that takes it, and waits in one vessel. Where that loses nothing, as in a job shop or a
plate campaign, the answer is proved; elsewhere it is a good schedule for the grid model to beat.
"""

import math
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from typing import TYPE_CHECKING

from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Material, Process
from cmrobot.schedule.model.timeline import Batch, Removal, Stay, Timeline, assemble
from cmrobot.schedule.outer.breakdown import Breakdown

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, CpSolverStatus, IntervalVar, IntVar, LinearExprT

# CP-SAT counts in integers: a resource or a tank is at most this many parts, and a share is a whole number of them.
_PARTS = 10**9


def own_tanks_of(process: Process) -> set[str]:
    """The vessels that store one material and do nothing else."""
    listed = Counter(vessel for material in process.materials.values() for vessel in material.storage or ())
    return {vessel for vessel, count in listed.items() if count == 1} - process.machines


def solve_intervals(
    work: Breakdown,
    at_least: int,
    known: Timeline | None,
    deadline: float,
    effort: int | None,
    *,
    forced: bool,
    most: float = math.inf,
) -> Finding:
    """The shortest schedule of these batches that is no longer than `known`. Its bound holds for them alone.

    `effort` counts CP-SAT's dead ends and `most` its deterministic time, so a search that either stops ends the same
    way every time.
    """
    from ortools.sat.python import cp_model

    process = work.process
    horizon = known.end if known else sum(max(mode.duration for mode in step.modes) for step in work.steps)
    horizon = horizon if process.horizon is None else min(horizon, process.horizon)
    if horizon < at_least or any(step.task.shortest > horizon for step in work.steps):
        return Finding(None, math.inf, proved=True)
    model = _Model(work, at_least, horizon, in_order=forced)
    if known:
        model.hint(known)
    solver = _solver(deadline, effort)
    solver.parameters.max_deterministic_time = most
    status = _run(solver, model.model)
    if status == cp_model.INFEASIBLE:
        return Finding(None, math.inf, proved=True)
    bound = max(at_least, math.ceil(solver.best_objective_bound - 1e-6))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Finding(None, bound)
    return Finding(model.timeline(model.tidied(solver, deadline)), bound, proved=status == cp_model.OPTIMAL)


def _solver(deadline: float, effort: int | None) -> "CpSolver":
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    # One worker gives the same schedule on every machine, and linear relaxations only slow a job shop down.
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 0
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.use_sat_inprocessing = False
    solver.parameters.max_size_to_create_precedence_literals_in_disjunctive = 0
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = max(0.01, deadline - time.monotonic())
    if effort is not None:
        solver.parameters.max_number_of_conflicts = effort
    return solver


def _run(solver: "CpSolver", model: "CpModel") -> "CpSolverStatus":
    """Solve in another thread, so that Ctrl-C reaches Python meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(solver.solve, model).result()
        finally:
            solver.stop_search()


class _Model:
    def __init__(self, work: Breakdown, at_least: int, horizon: int, *, in_order: bool) -> None:
        from ortools.sat.python import cp_model

        self.work, self.process, self.horizon = work, work.process, horizon
        self.model = cp_model.CpModel()
        self.makespan = self.model.new_int_var(at_least, horizon, "")
        self.starts: dict[Step, IntVar] = {}
        self.ends: dict[Step, LinearExprT] = {}
        self.modes: dict[Step, list[IntVar]] = {}
        self.homes: list[tuple[list[Lot], dict[str, IntVar]]] = []
        self.lanes: dict[str, list[IntervalVar]] = defaultdict(list)
        self.shares: dict[tuple[str, str], list[tuple[IntervalVar, Fraction]]] = defaultdict(list)
        for step in work.steps:
            self._batch(step)
        if in_order:
            self._like_batches_in_order()
        for lot, demand in work.delivered:
            if demand.due is not None:
                self.model.add(self._made(lot) <= demand.due)
        self._waits()
        for intervals in self.lanes.values():
            self.model.add_no_overlap(intervals)
        for shares in self.shares.values():
            # Small whole numbers, such as 1 of 3 operators, are easier for the solver than large ones.
            parts = min(_PARTS, math.lcm(*{share.denominator for _, share in shares}))
            amounts = [math.floor(share * parts) for _, share in shares]
            self.model.add_cumulative([span for span, _ in shares], amounts, parts)
        self.model.minimize(self.makespan)

    def _batch(self, step: Step) -> None:
        model, durations = self.model, {mode.duration for mode in step.modes}
        start = self.starts[step] = model.new_int_var(0, self.horizon, "")
        chosen = self.modes[step] = [model.new_bool_var("") for _ in step.modes]
        model.add_exactly_one(chosen)
        end: LinearExprT = start + min(durations)
        if len(durations) > 1:
            end = model.new_int_var(0, self.horizon, "")
            model.add(end >= start + min(durations))
        self.ends[step] = end
        model.add(self.makespan >= end)
        for mode, runs in zip(step.modes, chosen, strict=True):
            if len(durations) > 1:
                model.add(end == start + mode.duration).only_enforce_if(runs)
            if mode.equipment:
                self.lanes[mode.equipment].append(
                    model.new_optional_fixed_size_interval_var(start, mode.duration, runs, "")
                )
            for use in mode.uses:
                first, last = use.span(0, mode.duration)
                span = model.new_optional_fixed_size_interval_var(start + first, last - first, runs, "")
                self._share("resource", use.resource, span, use.amount, self.process.resources[use.resource])

    def _share(self, kind: str, name: str, span: "IntervalVar", amount: float, capacity: float) -> None:
        if capacity < math.inf:
            share = Fraction(amount / capacity) if amount < 2 * capacity else Fraction(2)
            self.shares[kind, name].append((span, share.limit_denominator(_PARTS)))

    def _like_batches_in_order(self) -> None:
        last: dict[str, Step] = {}
        for step in self.work.steps:
            if step.task.name in last:
                self.model.add(self.starts[last[step.task.name]] <= self.starts[step])
            last[step.task.name] = step

    def _made(self, lot: Lot) -> "LinearExprT":
        if lot.material.unlimited and lot.taker:
            return self.starts[lot.taker]
        if lot.maker is None:
            return 0
        return self.ends[lot.maker] if lot.after is None else self.starts[lot.maker] + lot.after

    def _leaves(self, lot: Lot) -> "LinearExprT":
        if lot.taker is None:
            return self.horizon + 1
        return self.ends[lot.taker] if lot.throughout else self.starts[lot.taker]

    def _waits(self) -> None:
        together: dict[tuple[Step | None, str], list[Lot]] = defaultdict(list)
        for lot in (*(lot for step in self.work.steps for lot in step.takes), *self.work.spare):
            material, made = lot.material, self._made(lot)
            taken = self.starts[lot.taker] if lot.taker else self.makespan
            self.model.add(taken >= made)
            if material.max_hold is not None:
                self.model.add(taken <= made + material.max_hold)
            for use in material.uses:
                span, _, _ = self._span(made, taken if lot.taker else self.horizon + 1)
                capacity = self.process.resources[use.resource]
                self._share("resource", use.resource, span, use.amount * lot.amount, capacity)
            if material.storage is not None:
                together[lot.taker if material.unlimited else lot.maker, material.name].append(lot)
        own_tanks = own_tanks_of(self.process)
        for (_, name), lots in together.items():
            material = self.process.materials[name]
            apart = set(material.storage or ()) <= own_tanks
            for group in [[lot] for lot in lots] if apart else [lots]:
                self._house(material, group, own_tanks)

    def _span(self, start: "LinearExprT", end: "LinearExprT") -> "tuple[IntervalVar, IntVar, IntVar]":
        """A wait, which is there only if it takes any time."""
        length, waits = self.model.new_int_var(0, self.horizon + 1, ""), self.model.new_bool_var("")
        self.model.add(sum([length, start]) == end)
        self.model.add(length == 0).only_enforce_if(~waits)
        self.model.add(length > 0).only_enforce_if(waits)
        return self.model.new_optional_interval_var(start, length, end, waits, ""), length, waits

    def _house(self, material: Material, lots: list[Lot], own_tanks: set[str]) -> None:
        """The lots of one batch stay in one vessel until the last of them leaves."""
        model, start, end = self.model, self._made(lots[0]), self._leaves(lots[0])
        if len(lots) > 1:
            end = model.new_int_var(0, self.horizon + 1, "")
            model.add_max_equality(end, [self._leaves(lot) for lot in lots])
        _, length, waits = self._span(start, end)
        amount, homes = sum(lot.amount for lot in lots), {}
        for vessel in material.storage or ():
            capacity = self.process.equipment[vessel].capacity
            if amount <= capacity * (1 + ROUNDING):
                homes[vessel] = model.new_bool_var("")
                stay = model.new_optional_interval_var(start, length, end, homes[vessel], "")
                if vessel in own_tanks:
                    self._share("tank", vessel, stay, amount, capacity)
                else:
                    self.lanes[vessel].append(stay)
        model.add_exactly_one([~waits, *homes.values()])
        self.homes.append((lots, homes))

    def hint(self, known: Timeline) -> None:
        batches: dict[str, list[Batch]] = defaultdict(list)
        for batch in reversed(known.batches):
            batches[batch.task].append(batch)
        for step in self.work.steps:
            if batches[step.task.name]:
                batch = batches[step.task.name].pop()
                self.model.add_hint(self.starts[step], batch.start)
                for mode, runs in zip(step.modes, self.modes[step], strict=True):
                    self.model.add_hint(runs, mode.equipment == batch.equipment)

    def tidied(self, found: "CpSolver", deadline: float) -> "CpSolver":
        """Among equally short schedules: early, like tasks together, and on the equipment listed first."""
        from ortools.sat.python import cp_model

        model, rank = self.model, {name: -number for number, name in enumerate(self.process.tasks)}
        model.clear_hints()  # type: ignore[no-untyped-call]
        for index, value in enumerate(found.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        model.add(self.makespan <= found.value(self.makespan))
        model.minimize(
            sum((2 * len(rank) + rank[step.task.name]) * start for step, start in self.starts.items())
            + sum(number * runs for chosen in self.modes.values() for number, runs in enumerate(chosen))
        )
        solver = _solver(deadline, 200)
        return solver if _run(solver, model) in (cp_model.OPTIMAL, cp_model.FEASIBLE) else found

    def timeline(self, solver: "CpSolver") -> Timeline:
        stays, feeds = [], defaultdict(list)
        for lots, homes in self.homes:
            for vessel in (vessel for vessel, chosen in homes.items() if solver.value(chosen)):
                for lot in lots:
                    end = solver.value(self._leaves(lot)) if lot.taker else FOREVER
                    stays.append(Stay(lot.material.name, vessel, solver.value(self._made(lot)), end, lot.amount))
                    if lot.taker and lot.throughout:
                        feeds[lot.taker].append(stays[-1]._replace(start=solver.value(self.starts[lot.taker])))
        batches = []
        for step, variable in self.starts.items():
            mode = next(mode for mode, runs in zip(step.modes, self.modes[step], strict=True) if solver.value(runs))
            start = solver.value(variable)
            batches.append(
                Batch(step.task.name, mode.equipment, start, start + mode.duration, step.size, tuple(feeds[step]))
            )
        deliveries = [Removal(d.material, solver.value(self._made(lot)), lot.amount) for lot, d in self.work.delivered]
        return assemble(self.process, batches, stays, deliveries)
