"""The dry run of `protocol.py`: the very text that goes to the robot is executed on the simulator."""

import asyncio
import hashlib
import warnings
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler
from pylabrobot.liquid_handling.strictness import Strictness, get_strictness, set_strictness

from cmrobot.dryrun.backends import ObservedAnyRobot, ObservedOT2
from cmrobot.dryrun.observer import Observer
from cmrobot.dryrun.scripts import failing_line, running_line
from cmrobot.dryrun.shortcuts import shortcuts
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
        with strict_tracking(), shortcuts(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*total_tip_length")
            run_to_end(_execute(data, observer, deck, locate))
    except (Exception, SystemExit) as error:
        ledger.fault("runs", ("", ""), f"{type(error).__name__}: {error}", failing_line(FILE, error))
    else:
        audit(ledger, planned)
    checks = tuple(name for name in CHECKS if name not in _NOT_APPLYING.get(deck.robot, ()))
    return Proof(FILE, hashlib.sha256(data).hexdigest(), checks, ledger, observer.tips_taken)


@contextmanager
def strict_tracking() -> Iterator[None]:
    """PyLabRobot's switches are global to the process, so the caller's settings are put back."""
    tips, volumes, strictness = resources.does_tip_tracking(), resources.does_volume_tracking(), get_strictness()
    resources.set_tip_tracking(True)
    resources.set_volume_tracking(True)
    set_strictness(Strictness.STRICT)
    try:
        yield
    finally:
        resources.set_tip_tracking(tips)
        resources.set_volume_tracking(volumes)
        set_strictness(strictness)


def run_to_end(coroutine: Coroutine[Any, Any, None]) -> None:
    """Run a coroutine, on a thread of its own where an event loop is running already, as it is in Jupyter."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(run_to_end, coroutine).result()
    # `asyncio.run` would hold a Ctrl-C back until the next real wait, and a simulated run has none.
    loop = asyncio.new_event_loop()
    try:
        loop.run_until_complete(coroutine)
    finally:
        loop.close()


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
