"""One deck load as a task: what a worker is sent, and what it sends back. Nothing here touches a disk."""

import dataclasses
import hashlib
import json
import threading
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count, tidy
from cmrobot.basics.tolerances import LEDGER_VOLUME
from cmrobot.jobs.batch.names import rename_plates
from cmrobot.jobs.formats import choose_formats
from cmrobot.jobs.run import Run, make_run
from cmrobot.jobs.single import require_deck
from cmrobot.order.data import Order
from cmrobot.plan.build import build_plan
from cmrobot.plan.data import Address, LeftOut, Plan
from cmrobot.plan.layout import Layout
from cmrobot.robots import briefing
from cmrobot.robots.cautions import warnings
from cmrobot.robots.program import Refill, Reload
from cmrobot.solvers.solution import Solution, solve
from cmrobot.version import __version__

MAX_PROBLEMS = 10

# PyLabRobot's tracking is switched for the whole process, and a Dask worker runs tasks on several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Load:
    """Some sources of an order, with either their layout, or a plan that is already made and its solution."""

    order: Order
    formats: tuple[str, ...]
    layout: Layout | None = None
    renamed: dict[str, str] = field(default_factory=dict)  # of the layout's plates
    plan: Plan | None = None
    solution: Solution | None = None
    version: str = __version__

    def key(self) -> str:
        """A digest of all that the run's files follow from."""
        known: dict[int, str] = {}

        def digest(value: Any) -> Any:
            if isinstance(value, set | frozenset):
                return sorted(value)
            if id(value) not in known:
                if not (isinstance(value, BaseModel) or dataclasses.is_dataclass(value)):
                    return repr(value)
                # The layout has this load's barcodes, so more at the end of the list change nothing in it.
                fields = {name: item for name, item in vars(value).items() if name != "barcodes"}
                text = json.dumps(fields, default=digest, check_circular=False)
                known[id(value)] = hashlib.sha256(text.encode()).hexdigest()
            return known[id(value)]

        places: Any = self.layout and {name: list(wells.values()) for name, wells in self.layout.items()}
        return str(digest(dataclasses.replace(self, layout=places)))

    def wells(self) -> set[Address]:
        """The wells of a piece of a plan, which other pieces may use too. A whole source plate shares none."""
        if self.plan is None:
            return set()
        moves = [move for step in self.plan.steps for move in step.moves]
        reservoirs = {liquid.container for liquid in self.plan.liquids}
        drawn = {(move.source_plate, move.source_well) for move in moves if move.source_plate not in reservoirs}
        return drawn.union(((move.plate, move.well) for move in moves), *(step.mix for step in self.plan.steps))


@dataclass(frozen=True)
class Record:
    """What became of a load. It is kept in the run's folder, and does not depend on the run's number."""

    status: str  # "passed" or "failed"; "idle" where there is nothing to pipette, which makes no run
    seconds: float = 0.0
    plates: list[dict[str, str]] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # source plates with nothing to give, which stay off the deck
    counts: dict[str, Any] = field(default_factory=dict)
    reloads: int = 0  # how often the operator must bring more tips or solvent
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    set_up: list[str] = field(default_factory=list)
    exceptions: list[LeftOut] = field(default_factory=list)
    left: list[tuple[str, str, float, float]] = field(default_factory=list)  # each changed source's volume and amount


Outcome = tuple[Record, dict[str, bytes]]


def failed(load: Load, *problems: str) -> Outcome:
    """The outcome of a load that has no files to show."""
    if load.plan:
        roles: dict[str, str] = {plate.name: plate.role for plate in load.plan.plates}
    else:
        places = (place for wells in (load.layout or {}).values() for place in wells.values())
        roles = {source.plate: "source" for source in load.order.sources}
        roles |= {load.renamed.get(name, name): "destination" for place in places for name in place.plates}
    plates = [{"name": name, "role": role} for name, role in roles.items()]
    left_out = list(load.plan.exceptions) if load.plan else []
    return Record("failed", plates=plates, problems=list(problems), exceptions=left_out), {}


def carry_out(load: Load) -> Outcome:
    """Solve, write and prove one load. Whatever goes wrong is this load's failure, and not the batch's."""
    if load.version != __version__:
        return failed(load, f"A worker has cmrobot {__version__}. Install {load.version} on every worker.")
    try:
        with _ONE_AT_A_TIME:
            solution = load.solution or solve(load.order)
            plan = load.plan or rename_plates(build_plan(solution, load.layout), load.renamed)
            if not plan.steps:
                return Record("idle", exceptions=list(plan.exceptions)), {}
            deck = require_deck(load.order)
            run = make_run(plan, deck, choose_formats(load.formats, deck), solution)
        return _record(run), run.files
    except InputError as error:
        return failed(load, *error.problems)
    except Exception as error:
        return failed(load, f"cmrobot could not make this run ({type(error).__name__}: {error}). Please report it.")


def _record(run: Run) -> Record:
    program, plan, faults = run.program, run.program.plan, run.dry_run.faults
    more = [f"And {count(len(faults) - MAX_PROBLEMS, 'more fault')}."] if len(faults) > MAX_PROBLEMS else []
    return Record(
        status="passed" if run.dry_run.passed else "failed",
        seconds=run.seconds,
        plates=[{"name": plate.name, "role": plate.role} for plate in plan.plates if plate.name in program.labware],
        unused=[plate.name for plate in plan.plates if plate.name not in program.labware],
        counts=run.dry_run.to_dict()["counts"],
        reloads=sum(isinstance(action, Reload | Refill) for action in program.actions),
        problems=faults[:MAX_PROBLEMS] + more,
        warnings=warnings(program),
        set_up=briefing.set_up(program),
        exceptions=list(plan.exceptions),
        left=_left(run) if run.dry_run.passed else [],
    )


def _left(run: Run) -> list[tuple[str, str, float, float]]:
    """The sources as the dry run left them, to the digits that a table keeps."""
    ledger, left = run.dry_run.proofs[0].ledger, []
    sources = {plate.name for plate in ledger.plan.plates if plate.role == "source"}
    for plate, name, compound, before, held, *_ in ledger.plan.stocks.values():
        well = ledger.wells[plate, name]
        volume, amount = ledger.volume[well], 0.0 if held is None else ledger.compounds.get(well, compound)
        if plate in sources and (volume, amount) != (before, held or 0.0):
            volume, amount = (0.0, 0.0) if volume <= LEDGER_VOLUME else (round(volume, 9), amount)
            left.append((plate, name, tidy(volume), tidy(amount)))
    return left
