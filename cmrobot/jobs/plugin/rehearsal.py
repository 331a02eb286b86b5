"""The dry run of what is left to do, on a copy of the caller's deck."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from pylabrobot.liquid_handling import LiquidHandler

from cmrobot.basics.errors import InputError
from cmrobot.dryrun.backends import ObservedAnyRobot
from cmrobot.dryrun.observer import Observer
from cmrobot.dryrun.running import run_strictly
from cmrobot.dryrun.star import ObservedStar
from cmrobot.dryrun.verdict import CHECKS, Proof
from cmrobot.hardware.labware import Labware
from cmrobot.jobs.plugin.driver import Driver
from cmrobot.jobs.plugin.fitting import set_trackers, solvent_at_hand
from cmrobot.jobs.plugin.journal import Journal
from cmrobot.jobs.plugin.survey import Survey
from cmrobot.plan.audit import audit, replay
from cmrobot.plan.data import Plan
from cmrobot.plan.ledger import Ledger
from cmrobot.robots.program import Cycle, Pause


def progress_so_far(plan: Plan, steps: Sequence[Cycle | Pause], journal: Journal) -> Ledger:
    """The ledger after all that the journal has as done."""
    ledger = Ledger(plan)
    for number, step in enumerate(steps):
        done = sorted(journal.done[number])
        if isinstance(step, Pause):
            if done:
                ledger.wait()
            continue
        for move, mix in (step.tasks[index] for index in done):
            if not step.only_mixes:
                ledger.move((move.source_plate, move.source_well), (move.plate, move.well), move.volume, step.head)
            if mix:
                ledger.mix((move.plate, move.well), mix.volume, mix.strokes)
    return ledger


def rehearse(
    lh: LiquidHandler,
    survey: Survey,
    plan: Plan,
    steps: Sequence[Cycle | Pause],
    labware: Mapping[str, Labware],
    reservoirs: Mapping[str, Any],
    journal: Journal,
    digest: str,
) -> Proof:
    """Raises InputError where the deck lacks something. Any other fault is in the proof."""
    ledger, twin = progress_so_far(plan, steps, journal), _copy_of_deck(lh)
    set_trackers(ledger, twin)
    for container, resource in reservoirs.items():
        twin.get_resource(resource.name).tracker.set_volume(solvent_at_hand(resource, labware[container]))
    names = {container: resource.name for container, resource in reservoirs.items()}
    observer = Observer(ledger, survey.deck, {name: (key, labware[key].min_volume) for key, name in names.items()})

    async def wait(message: str) -> None:
        ledger.wait()

    async def act() -> None:
        def locate() -> None:
            ledger.place = f"step {driver.step + 1}"

        if survey.hamilton:
            backend = ObservedStar(observer, survey.deck, locate)
        else:
            backend = ObservedAnyRobot(observer, locate, lh.backend.num_channels)
        simulated = LiquidHandler(backend, deck=twin)
        await simulated.setup()
        driver = Driver(simulated, survey, labware, names, journal.rehearsal())
        await driver.run(steps, wait)

    try:
        run_strictly(act())
    except InputError:
        raise
    except Exception as error:
        ledger.fault("runs", ("", ""), f"{type(error).__name__}: {error}")
    else:
        audit(ledger, replay(plan))
    skipped = {"in_order"} if survey.hamilton else {"in_order", "liquid_class"}
    return Proof("the run", digest, tuple(name for name in CHECKS if name not in skipped), ledger, observer.tips_taken)


def _copy_of_deck(lh: LiquidHandler) -> Any:
    """A deck loses information on its way through JSON, so it is copied: without its handler, and without listeners."""
    leave_out: dict[int, object] = {id(lh): None}
    for resource in (lh.deck, *lh.deck.get_all_children()):
        leave_out |= {id(value): [] for key, value in vars(resource).items() if key.endswith("_callbacks")}
    twin = copy.deepcopy(lh.deck, leave_out)
    for resource in twin.get_all_children():
        if hasattr(resource, "tracker"):
            resource.tracker.enable()
    return twin
