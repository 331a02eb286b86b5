"""One deck load as a task: what a worker is sent, and what it sends back. Nothing here touches a disk."""

import dataclasses
import hashlib
import json
import threading
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pydantic import BaseModel

from cmrobot.basics.columns import Columns
from cmrobot.basics.errors import Caution, InputError
from cmrobot.basics.text import count
from cmrobot.jobs.formats import choose_formats
from cmrobot.jobs.inventory import left_in
from cmrobot.jobs.run import Run, make_run
from cmrobot.jobs.single import require_deck
from cmrobot.order.data import Order
from cmrobot.plan.data import Address, LeftOut, Plan
from cmrobot.robots.program import Refill, Reload
from cmrobot.robots.stops import stops_of
from cmrobot.solvers.solution import Solution
from cmrobot.version import __version__

MAX_PROBLEMS = 10

# PyLabRobot's tracking is switched for the whole process, and a Dask worker runs tasks on several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Load:
    """A plan that fits the deck, with the sources that it is about."""

    solution: Solution
    plan: Plan
    formats: tuple[str, ...]
    version: str = __version__

    @property
    def order(self) -> Order:
        return self.solution.order

    def key(self) -> str:
        """A digest of all that the run's files follow from."""
        return str(_digest({}, self))

    def wells(self) -> set[Address]:
        """Those that it uses, which other loads may use too."""
        reservoirs, wells = {liquid.container for liquid in self.plan.liquids}, set[Address]()
        for step in self.plan.steps:
            wells.update(step.moves.values("source_plate", "source_well"), step.moves.values("plate", "well"), step.mix)
        return {well for well in wells if well[0] not in reservoirs}


def _digest(known: dict[int, tuple[Any, str]], value: Any) -> Any:
    """Of what JSON cannot spell. `known` keeps each value alive, so that its id stays its own."""
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, range):
        return value.start, value.stop
    if id(value) not in known:
        if isinstance(value, Columns):
            data = value.fingerprint()
        elif isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
            fields = () if isinstance(value, BaseModel) else dataclasses.fields(value)
            inside = {each.name: getattr(value, each.name) for each in fields if each.repr} if fields else vars(value)
            data = json.dumps(inside, default=partial(_digest, known), check_circular=False).encode()
        else:
            return repr(value)
        known[id(value)] = value, hashlib.sha256(data).hexdigest()
    return known[id(value)][1]


@dataclass(frozen=True)
class Record:
    """What became of a load. It is kept in the run's folder, and does not depend on the run's number."""

    status: str  # "passed" or "failed"; "idle" where there is nothing to pipette, which makes no run
    seconds: float = 0.0
    plates: list[dict[str, str]] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # source plates with nothing to give, which stay off the deck
    counts: dict[str, Any] = field(default_factory=dict)
    reloads: int = 0  # how often the operator must bring more tips or solvent
    stops: list[dict[str, Any]] | None = None  # for the operator; None in a run that an earlier release wrote
    problems: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    exceptions: list[LeftOut] = field(default_factory=list)
    left: list[tuple[str, str, float, float]] = field(default_factory=list)  # each changed source's volume and amount


Outcome = tuple[Record, dict[str, bytes]]


def failed(load: Load, *problems: str) -> Outcome:
    """The outcome of a load that has no files to show."""
    plates = [{"name": plate.name, "role": plate.role} for plate in load.plan.plates]
    return Record("failed", plates=plates, problems=list(problems), exceptions=list(load.plan.exceptions)), {}


def carry_out(load: Load) -> Outcome:
    """Write and prove one load. Whatever goes wrong is this load's failure, and not the batch's."""
    if load.version != __version__:
        return failed(load, f"A worker has cmrobot {__version__}. Install {load.version} on every worker.")
    if not (load.plan.steps or (load.solution.replayed and load.plan.exceptions)):
        return Record("idle", exceptions=list(load.plan.exceptions)), {}
    try:
        with _ONE_AT_A_TIME:
            deck = require_deck(load.order)
            run = make_run(load.plan, deck, choose_formats(load.formats, deck), load.solution)
        return _record(run, load.plan), run.files
    except InputError as error:
        return failed(load, *error.problems)
    except Exception as error:
        return failed(load, f"cmrobot could not make this run ({type(error).__name__}: {error}). Please report it.")


def _record(run: Run, plan: Plan) -> Record:
    program, faults = run.program, run.dry_run.faults
    more = [f"And {count(len(faults) - MAX_PROBLEMS, 'more fault')}."] if len(faults) > MAX_PROBLEMS else []
    return Record(
        status="passed" if run.dry_run.passed else "failed",
        seconds=run.seconds,
        plates=[{"name": plate.name, "role": plate.role} for plate in plan.plates if plate.name in program.labware],
        unused=[plate.name for plate in plan.plates if plate.name not in program.labware],
        counts=run.dry_run.to_dict()["counts"],
        reloads=sum(isinstance(action, Reload | Refill) for action in program.actions),
        stops=[stop._asdict() for stop in stops_of(program, run.seconds)],
        problems=faults[:MAX_PROBLEMS] + more,
        warnings=list(run.dry_run.warnings),
        exceptions=list(plan.exceptions),
        left=left_in(run.dry_run.proofs[0].ledger) if run.dry_run.passed else [],
    )
