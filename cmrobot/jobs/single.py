"""`generate` and `simulate`: one order and one folder."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from cmrobot.basics.errors import InputError
from cmrobot.basics.files import protect_inputs, write_folder
from cmrobot.dryrun.verdict import DryRun
from cmrobot.hardware.deck import Deck
from cmrobot.jobs.formats import choose_formats, known_formats
from cmrobot.jobs.run import PLAN_FILE, Run, make_run, output_names, parts_in
from cmrobot.order.data import Order
from cmrobot.plan.audit import replay
from cmrobot.plan.build import build_plan
from cmrobot.plan.storage import read_plan
from cmrobot.robots.briefing import SHEET
from cmrobot.solvers.solution import Solution, solve

# Past this, no deck holds the job, and saying so need not wait for it to be solved and laid out.
MAX_WELLS_IN_A_RUN = 200_000


@dataclass(frozen=True)
class Generated:
    """What `generate` did."""

    solution: Solution
    dry_run: DryRun
    files: tuple[Path, ...]  # those that were written
    _run: Run = field(repr=False)

    @property
    def ok(self) -> bool:
        """Whether every source is fulfilled and the dry run passed."""
        return self.solution.feasible and self.dry_run.passed


def generate(
    order: Order,
    out: str | os.PathLike[str],
    *,
    formats: Sequence[str] = (),
    progress: Callable[[str, float], None] | None = None,
) -> Generated:
    """Solve an order, write its protocol or worklists, dry-run them, and put them in the folder `out`.

    If the dry run fails, no runnable file is written, and an earlier output in `out` is left as it is. `progress` is
    called now and then with the name of a stage and the share of it that is done.
    """
    folder, deck = Path(out), require_deck(order)
    chosen = choose_formats([formats] if isinstance(formats, str) else formats, deck)
    earlier = [*parts_in(folder), *output_names()]
    protect_inputs([folder / name for name in earlier], order.inputs)
    wells = len(order.sources) * (1 + sum(destination.copies for destination in order.destinations))
    if wells > MAX_WELLS_IN_A_RUN:
        raise InputError(f"{order.origin}: {wells:,} wells do not fit deck '{deck.name}'. Use `cmrobot batch`.")

    solution = solve(order, progress=progress and partial(progress, "Solving"))
    run = make_run(build_plan(solution), deck, chosen, solution, progress and partial(progress, "Dry run"))
    if not run.dry_run.passed and any((folder / item.file).exists() for item in known_formats().values()):
        return Generated(solution, run.dry_run, (), run)
    names = [*(name for name in run.files if name not in output_names()), *output_names()]
    write_folder(folder, run.files, [*parts_in(folder), *names])
    return Generated(solution, run.dry_run, tuple(folder / name for name in names if name in run.files), run)


def simulate(folder: str | os.PathLike[str], *, progress: Callable[[str, float], None] | None = None) -> DryRun:
    """Dry-run the runnable files of a folder again, as they now are, against its plan. Nothing is written."""
    path = Path(folder)
    if not (path / PLAN_FILE).is_file():
        raise InputError(f"{path}: there is no {PLAN_FILE} here. Name a folder that `cmrobot generate` wrote.")
    plan, deck = read_plan(path / PLAN_FILE)
    planned, files = replay(plan), {}
    present = [item for item in known_formats().values() if (path / item.file).exists()]
    for name in [*(item.file for item in present), *parts_in(path), SHEET]:
        try:
            files[name] = (path / name).read_bytes()
        except OSError as error:
            if name != SHEET or (path / name).exists():
                raise InputError(f"{path / name}: cannot be read ({error.strerror}).") from None
    if foreign := [item.file for item in present if deck.robot not in item.robots]:
        raise InputError(f"{path / foreign[0]}: deck '{deck.name}' cannot run this file. Move it out of the folder.")
    proofs = [item.prove(files, planned, deck, progress and partial(progress, "Dry run")) for item in present]
    if not proofs:
        raise InputError(f"{path}: there is no protocol or worklist here. Run `cmrobot generate` again.")
    return DryRun(tuple(proofs))


def require_deck(order: Order) -> Deck:
    if order.deck is None:
        raise InputError(f'{order.origin}: a protocol needs a deck. Add deck = "star" at the top, or pass --deck.')
    return order.deck
