"""CP-SAT, set up so that the same model gives the same answer on every machine."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, CpSolverStatus


class Limits(NamedTuple):
    """A search that `dead_ends` or the deterministic time `work` stops ends the same way every time."""

    deadline: float = math.inf
    dead_ends: int | None = None
    work: float = math.inf


class Verdict(NamedTuple):
    """`solution` is None if none was found. `dead_ends` counts its conflicts."""

    solution: "CpSolver | None"
    proved: bool
    bound: float
    dead_ends: int


def minimise(model: "CpModel", limits: Limits) -> Verdict:
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    # One worker gives the same schedule on every machine, and linear relaxations only slow a job shop down.
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 0
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.use_sat_inprocessing = False
    solver.parameters.max_size_to_create_precedence_literals_in_disjunctive = 0
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_presolve_iterations = 1
    solver.parameters.max_time_in_seconds = max(0.01, limits.deadline - time.monotonic())
    solver.parameters.max_deterministic_time = limits.work
    if limits.dead_ends is not None:
        solver.parameters.max_number_of_conflicts = limits.dead_ends
    status = _run(solver, model)
    solved, proved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE), status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    bound = math.inf if status == cp_model.INFEASIBLE else solver.best_objective_bound
    return Verdict(solver if solved else None, proved, bound, solver.num_conflicts)


def _run(solver: "CpSolver", model: "CpModel") -> "CpSolverStatus":
    """Solve in another thread, so that Ctrl-C reaches Python meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(solver.solve, model).result()
        finally:
            solver.stop_search()
