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


class ObservedAnyRobot(_Observed, LiquidHandlerChatterboxBackend):  # type: ignore[misc]
    """For the EVO and other robots with no simulator of their own. PyLabRobot's general one does nothing but print."""

    def __init__(self, observer: Observer, locate: Callable[[], None], channels: int = 8) -> None:
        super().__init__(num_channels=channels)
        self._observer, self._locate = observer, locate

    async def setup(self) -> None:
        pass

    async def _pass_on(self, operation: str, ops: Any, use_channels: Any) -> None:
        pass

    async def pick_up_tips96(self, pickup: Any) -> None:
        self._locate()
        self._observer.pick_up96(pickup)

    async def drop_tips96(self, drop: Any) -> None:
        pass

    async def aspirate96(self, aspiration: Any) -> None:
        self._locate()
        self._observer.pipette96(aspiration, dispensing=False)

    async def dispense96(self, dispense: Any) -> None:
        self._locate()
        self._observer.pipette96(dispense, dispensing=True)


class ObservedOT2(_Observed, OpentronsOT2Simulator):  # type: ignore[misc]
    def __init__(self, observer: Observer, locate: Callable[[], None], pipettes: tuple[str | None, str | None]) -> None:
        super().__init__(*pipettes)
        self._observer, self._locate = observer, locate
