"""PyLabRobot's simulators for the EVO and the OT-2, reporting to an observer."""

from collections.abc import Callable
from typing import Any

from pylabrobot.liquid_handling.backends import LiquidHandlerChatterboxBackend
from pylabrobot.liquid_handling.backends.opentrons_simulator import OpentronsOT2Simulator

from cmrobot.dryrun.observer import Observer


class _Observed:
    """Each operation is observed before the backend takes it, so that a fault is named ahead of the backend's error."""

    _observer: Observer
    _locate: Callable[[], None]

    async def _pass_on(self, operation: str, ops: Any, use_channels: Any) -> None:
        await getattr(super(), operation)(ops, use_channels)

    async def pick_up_tips(self, ops: Any, use_channels: Any) -> None:
        self._locate()
        self._observer.pick_up(ops, use_channels)
        await self._pass_on("pick_up_tips", ops, use_channels)

    async def drop_tips(self, ops: Any, use_channels: Any) -> None:
        self._observer.drop(use_channels)
        await self._pass_on("drop_tips", ops, use_channels)

    async def aspirate(self, ops: Any, use_channels: Any) -> None:
        self._locate()
        self._observer.pipette(ops, use_channels, dispensing=False)
        await self._pass_on("aspirate", ops, use_channels)

    async def dispense(self, ops: Any, use_channels: Any) -> None:
        self._locate()
        self._observer.pipette(ops, use_channels, dispensing=True)
        await self._pass_on("dispense", ops, use_channels)


class ObservedEvo(_Observed, LiquidHandlerChatterboxBackend):  # type: ignore[misc]
    """PyLabRobot has no simulator of the EVO's own, and its general one does nothing but print."""

    def __init__(self, observer: Observer, locate: Callable[[], None]) -> None:
        super().__init__(num_channels=8)
        self._observer, self._locate = observer, locate

    async def setup(self) -> None:
        pass

    async def _pass_on(self, operation: str, ops: Any, use_channels: Any) -> None:
        pass


class ObservedOT2(_Observed, OpentronsOT2Simulator):  # type: ignore[misc]
    def __init__(self, observer: Observer, locate: Callable[[], None], pipettes: tuple[str | None, str | None]) -> None:
        super().__init__(*pipettes)
        self._observer, self._locate = observer, locate
