"""The dry run of `protocol.py`: the very text that goes to the robot is executed on the simulator."""

import hashlib
from collections.abc import Callable
from typing import Any

from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler

from cmrobot.dryrun.backends import ObservedAnyRobot, ObservedOT2
from cmrobot.dryrun.observer import Observer
from cmrobot.dryrun.running import run_strictly
from cmrobot.dryrun.scripts import failing_line, running_line
from cmrobot.dryrun.star import ObservedStar
from cmrobot.dryrun.verdict import CHECKS, Proof
from cmrobot.hardware.deck import Deck
from cmrobot.plan.audit import audit
from cmrobot.plan.ledger import Ledger

FILE = "protocol.py"

_NOT_APPLYING = {
    "star": {"in_order"},
    "evo": {"in_order", "head_grid", "liquid_class"},
    "ot2": {"in_order", "head_grid", "liquid_class", "channel_order"},
}


def prove_protocol(data: bytes, planned: Ledger, deck: Deck, progress: Callable[[float], None] | None = None) -> Proof:
    """Execute a protocol, and compare what it does with the `planned` ledger. It is the user's code, and is trusted."""
    ledger = Ledger(planned.plan)
    observer = Observer(ledger, deck)

    def locate() -> None:
        ledger.place = running_line(FILE)
        if progress:
            progress(min(len(ledger.log) / max(len(planned.log), 1), 1.0))

    try:
        run_strictly(_execute(data, observer, deck, locate))
    except (Exception, SystemExit) as error:
        ledger.fault("runs", ("", ""), f"{type(error).__name__}: {error}", failing_line(FILE, error))
    else:
        audit(ledger, planned)
    checks = tuple(name for name in CHECKS if name not in _NOT_APPLYING.get(deck.robot, ()))
    return Proof(FILE, hashlib.sha256(data).hexdigest(), checks, ledger, observer.tips_taken)


async def _execute(data: bytes, observer: Observer, deck: Deck, locate: Callable[[], None]) -> None:
    namespace: dict[str, Any] = {"__name__": "protocol", "__file__": FILE, "print": lambda *_, **__: None}
    exec(compile(data, FILE, "exec"), namespace)
    for name in ("build_deck", "run"):
        if name not in namespace:
            raise NameError(f"the protocol does not define {name}")
    namespace["pause"] = lambda _, *lines: observer.ledger.wait() if any("dissolve" in line for line in lines) else None
    handler = LiquidHandler(_backend(namespace, observer, deck, locate), deck=namespace["build_deck"]())
    await handler.setup()
    await namespace["run"](handler)
    if not (resources.does_tip_tracking() and resources.does_volume_tracking()):
        raise RuntimeError("the protocol has turned PyLabRobot's tracking off")


def _backend(namespace: dict[str, Any], observer: Observer, deck: Deck, locate: Callable[[], None]) -> Any:
    if deck.robot == "evo":
        return ObservedAnyRobot(observer, locate)
    if deck.robot == "ot2":
        return ObservedOT2(observer, locate, namespace["PIPETTES"])
    return ObservedStar(observer, deck, locate)
