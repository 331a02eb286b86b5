"""One deck load: its plan compiled, written and proved, all in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cmrobot.basics.collector import seldom_collecting
from cmrobot.dryrun.verdict import DryRun, dump_json
from cmrobot.export import tables
from cmrobot.export.rows import part_files
from cmrobot.hardware.deck import Deck
from cmrobot.jobs.formats import RECORDS, Format, Progress, known_formats
from cmrobot.plan.audit import replay
from cmrobot.plan.build import build_plan
from cmrobot.plan.data import Plan
from cmrobot.plan.storage import dump_plan
from cmrobot.report.page import run_page
from cmrobot.report.reasons import left_out
from cmrobot.report.warnings import warnings_of
from cmrobot.robots.abilities import in_common
from cmrobot.robots.cautions import cautions
from cmrobot.robots.compiler import compile_plan
from cmrobot.robots.duration import seconds
from cmrobot.robots.program import Program
from cmrobot.robots.set_up import SHEET
from cmrobot.solvers.solution import Solution

PLAN_FILE = "plan.json"
DRY_RUN_FILE = "dry_run.json"
PAGE_FILE = "report.html"


@dataclass(frozen=True)
class Run:
    program: Program
    dry_run: DryRun
    files: dict[str, bytes]  # runnable ones only if the dry run passed and there is something to run
    seconds: float  # an estimate of its time


def output_names() -> list[str]:
    """Every file that a run may write, the runnable ones first. The parts of a worklist come on top of these."""
    runnable = [item.file for item in known_formats().values()]
    return [*runnable, SHEET, *RECORDS]


def parts_in(folder: Path) -> list[str]:
    """The parts of worklists that a folder holds."""
    names = [path.name for path in folder.glob("*-part-*")]
    return sorted(name for item in known_formats().values() for name in part_files(item.file, names).values())


def plan_of(solution: Solution, taken: set[str] | None = None) -> Plan:
    """With what is left out put into words. `taken` is as for `build_plan`."""
    return build_plan(solution, left_out(solution), taken)


@seldom_collecting()
def make_run(
    plan: Plan,
    deck: Deck,
    formats: Sequence[Format],
    solution: Solution,
    progress: Progress | None = None,
) -> Run:
    """`solution` holds the sources of this plan."""
    abilities = in_common([item.abilities for item in formats])
    programs = {able: compile_plan(plan, deck, able) for able in dict.fromkeys(abilities)}
    program, planned, written = programs[abilities[0]], replay(plan), dict[str, bytes]()
    for item, able in zip(formats, abilities, strict=True):
        written |= item.write(programs[able])
    warnings = *warnings_of(solution), *cautions(program)
    dry_run = DryRun(tuple(item.prove(written, planned, deck, progress) for item in formats), warnings)
    estimate = seconds(program)
    files = {
        PLAN_FILE: dump_plan(replace(plan, warnings=warnings), deck),
        DRY_RUN_FILE: dump_json(dry_run.to_dict()),
        "exceptions.csv": tables.write_csv(tables.exceptions(plan.exceptions)),
        PAGE_FILE: run_page(solution, program, dry_run, estimate),
    }
    if dry_run.passed:
        ledger, sources = dry_run.proofs[0].ledger, (result.source for result in solution.sources)
        carried = {(source.plate, source.well): source.row.carried for source in sources if source.row.carried}
        files["transfers.csv"] = tables.write_csv(tables.transfers(ledger))
        files["platemap.csv"] = tables.write_csv(tables.platemap(ledger, carried))
        if plan.steps or not plan.exceptions:
            files |= written
    return Run(program, dry_run, files, estimate)
