"""Cycles carried out on a LiquidHandler. The dry run and the real run both go through here."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

from pylabrobot.liquid_handling import LiquidHandler
from pylabrobot.liquid_handling.channel_positioning import compute_channel_offsets
from pylabrobot.liquid_handling.liquid_classes.hamilton.star import get_star_liquid_class
from pylabrobot.liquid_handling.standard import Mix
from pylabrobot.resources import does_volume_tracking
from pylabrobot.resources.liquid import Liquid

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief
from cmrobot.basics.wells import position
from cmrobot.hardware.labware import HEAD_COLUMNS, HEAD_PITCH, HEAD_ROWS, Labware
from cmrobot.jobs.plugin.journal import Journal
from cmrobot.jobs.plugin.survey import ORIGIN, Survey
from cmrobot.plan.data import Address
from cmrobot.robots.briefing import FALLBACK_LIQUID_CLASS, liquid_class
from cmrobot.robots.geometry import stops, under_head
from cmrobot.robots.program import Cycle, Pause, Task

CLEARANCE = 0.5  # mm between a tip and the bottom of its well
MIX_FLOW_RATE = 100.0  # µL/s, where no liquid class says

# The footprint of the 96 head's tips, with their own width.
_HEAD_LENGTH, _HEAD_WIDTH = HEAD_PITCH * (HEAD_COLUMNS - 1) + 2, HEAD_PITCH * (HEAD_ROWS - 1) + 2


class Driver:
    def __init__(
        self,
        lh: LiquidHandler,
        survey: Survey,
        labware: Mapping[str, Labware],
        reservoirs: Mapping[str, str],
        journal: Journal,
    ) -> None:
        """`reservoirs` gives the name on the deck of each container in the plan."""
        self._lh, self._survey, self._labware, self._journal = lh, survey, labware, journal
        self._reservoirs = {container: lh.deck.get_resource(name) for container, name in reservoirs.items()}
        racks = [lh.deck.get_resource(name) for names in survey.racks.values() for name in names]
        self._spots = {
            rack.name: [(rack.get_child_identifier(spot), spot) for spot in rack.get_all_items()] for rack in racks
        }
        heads = survey.order.handler.heads
        self._channels = 8 if 8 in heads else 1 if 1 in heads else 0
        self._spacing = survey.deck.spacing
        self._clean: tuple[bool, str, str] | None = None  # the tips that are on: their head, kind and reservoir
        self.step = 0

    async def run(self, steps: Sequence[Cycle | Pause], pause: Callable[[str], Awaitable[None]]) -> None:
        """Do all that the journal does not have as done."""
        for index, step in enumerate(steps):
            self.step, done = index, self._journal.done[index]
            if isinstance(step, Pause):
                if not done:
                    await self._discard()
                    await pause(step.message)
                    self._journal.record("done", self.step, [0])
            elif moves := [number for number in range(len(step.tasks)) if number not in done]:
                stamped = len(moves) == 96 and await self._stamp(step)
                if not stamped:
                    await self._on_channels(step, moves)
        await self._discard()

    async def _discard(self) -> None:
        self._clean = None
        if any(channel.has_tip for channel in self._lh.head.values()):
            await self._lh.discard_tips()
        if any(channel.has_tip for channel in self._lh.head96.values()):
            await self._lh.discard_tips96()

    def _free_spots(self, tip: str) -> dict[str, list[tuple[str, Any]]]:
        taken = self._journal.taken
        return {
            rack: [(name, spot) for name, spot in self._spots[rack] if spot.has_tip() and (rack, name) not in taken]
            for rack in self._survey.racks[tip]
        }

    async def _stamp(self, cycle: Cycle) -> bool:
        """False where the head cannot do it: no full rack of its tips is left, or it does not fit the reservoir."""
        move, mix = cycle.tasks[0]
        trough = self._reservoirs.get(move.source_plate)
        if trough and (trough.get_absolute_size_x() < _HEAD_LENGTH or trough.get_absolute_size_y() < _HEAD_WIDTH):
            return False
        key = (True, cycle.tip.name, move.source_plate) if cycle.clean else None
        if key is None or key != self._clean:
            full = [(rack, spots) for rack, spots in self._free_spots(cycle.tip.name).items() if len(spots) == 96]
            if not full:
                return False
            await self._discard()
            rack, spots = full[0]
            self._journal.take(rack, (name for name, _ in spots))
            await self._lh.pick_up_tips96(self._lh.deck.get_resource(rack))
            _empty(spots)
        self._clean = key
        calibration = self._calibration(cycle, self._lh.head96[0].get_tip(), head96=True)
        common = {"volume": move.volume, "liquid_height": CLEARANCE}
        if calibration:
            common |= {"hlc": calibration, "blow_out": True, "transport_air_volume": 0}
        drawing = common | ({"pre_wetting_volume": 0} if calibration else {})
        self._journal.record("begun", self.step, range(96))
        await self._lh.aspirate96(trough or self._under_head(move.source_plate, move.source_well), **drawing)
        stir = mix and Mix(mix.volume, mix.strokes, _mix_rate(calibration))
        await self._lh.dispense96(self._under_head(move.plate, move.well), mix=stir, **common)
        self._finish(cycle, range(96))
        return True

    def _finish(self, cycle: Cycle, numbers: Sequence[int]) -> None:
        """Journal moves that have arrived, and take what they lose from their sources' trackers."""
        self._journal.record("done", self.step, numbers)
        for move, _ in (cycle.tasks[number] for number in numbers if does_volume_tracking() and not cycle.only_mixes):
            loss = self._survey.order.handler.loss_of(move.volume)
            if loss and move.source_plate not in self._reservoirs:
                tracker = self._lh.deck.get_resource(move.source_plate).get_item(move.source_well).tracker
                tracker.set_volume(max(tracker.get_used_volume() - loss, 0.0))

    def _under_head(self, plate: str, well: str) -> list[Any]:
        stride, resource = self._labware[plate].head_stride, self._lh.deck.get_resource(plate)
        row, column = position(under_head(well, stride)[1])
        return [
            resource.get_item((row + stride * down, column + stride * across))
            for across in range(HEAD_COLUMNS)
            for down in range(HEAD_ROWS)
        ]

    async def _on_channels(self, cycle: Cycle, moves: list[int]) -> None:
        if not self._channels:
            raise InputError(
                f"{ORIGIN}: the 96 head alone needs whole plates, full tip racks and a plate-sized reservoir. "
                "Allow the channels too, with heads = [1, 8, 96]."
            )
        width = self._channels if 8 in cycle.tip.heads else 1
        for start in range(0, len(moves), width):
            numbers = moves[start : start + width]
            tasks = [cycle.tasks[number] for number in numbers]
            first = await self._take_tips(cycle, len(tasks))
            self._journal.record("begun", self.step, numbers)
            sources = [(task.move.source_plate, task.move.source_well) for task in tasks]
            for stop in self._stops(sources):
                await self._lh.aspirate(**self._arguments(cycle, tasks, sources, stop, first), spread="tight")
            targets = [(task.move.plate, task.move.well) for task in tasks]
            for stop in self._stops(targets):
                arguments = self._arguments(cycle, tasks, targets, stop, first)
                rate = _mix_rate(arguments.get("hamilton_liquid_classes", [None])[0])
                mixes = [mix and Mix(mix.volume, mix.strokes, rate) for _, mix in tasks[stop.start : stop.stop]]
                await self._lh.dispense(**arguments, mix=mixes if any(mixes) else None)
                self._finish(cycle, numbers[stop.start : stop.stop])

    async def _take_tips(self, cycle: Cycle, count: int) -> int:
        """Have `count` fit tips on neighbouring channels, and give the first of those channels."""
        first = self._survey.channel[cycle.tip.name]
        key = (False, cycle.tip.name, cycle.tasks[0].move.source_plate) if cycle.clean else None
        if key is None or key != self._clean or not self._lh.head[first + count - 1].has_tip:
            await self._discard()
            # The emptiest rack first, which keeps full ones for the head.
            racks = sorted(self._free_spots(cycle.tip.name).items(), key=lambda item: len(item[1]))
            chosen = [(rack, name, spot) for rack, spots in racks for name, spot in spots][:count]
            if len(chosen) < count:
                raise InputError(f"{ORIGIN}: its {brief(cycle.tip.max_volume)} µL tips run out. Add a rack of them.")
            for stop in stops([(rack, name, HEAD_PITCH) for rack, name, _ in chosen], self._spacing):
                spots = [(name, spot) for _, name, spot in chosen[stop.start : stop.stop]]
                self._journal.take(chosen[stop.start][0], (name for name, _ in spots))
                await self._lh.pick_up_tips([spot for _, spot in spots], use_channels=[first + at for at in stop])
                _empty(spots)
        self._clean = key
        return first

    def _stops(self, addresses: Sequence[Address]) -> list[range]:
        trough = self._reservoirs.get(addresses[0][0])
        if trough is None:
            return stops([(plate, well, self._labware[plate].well_pitch) for plate, well in addresses], self._spacing)
        width = next((count for count in range(len(addresses), 1, -1) if self._fit(count, trough)), 1)
        return [range(start, min(start + width, len(addresses))) for start in range(0, len(addresses), width)]

    def _fit(self, channels: int, trough: Any) -> bool:
        try:
            offsets = compute_channel_offsets(trough, channels, "tight", channel_spacings=[self._spacing] * channels)
        except ValueError:
            return False
        return len({offset.y for offset in offsets}) == channels

    def _arguments(
        self, cycle: Cycle, tasks: Sequence[Task], addresses: Sequence[Address], stop: range, first: int
    ) -> dict[str, Any]:
        deck, channels = self._lh.deck, [first + at for at in stop]
        arguments = {
            "resources": [
                self._reservoirs.get(plate) or deck.get_resource(plate).get_item(well)
                for plate, well in addresses[stop.start : stop.stop]
            ],
            "vols": [tasks[at].move.volume for at in stop],
            "use_channels": channels,
            "liquid_height": [CLEARANCE] * len(stop),
        }
        if calibration := self._calibration(cycle, self._lh.head[channels[0]].get_tip(), head96=False):
            arguments |= {"hamilton_liquid_classes": [calibration] * len(stop), "blow_out": [True] * len(stop)}
        return arguments

    def _calibration(self, cycle: Cycle, tip: Any, *, head96: bool) -> Any:
        """The liquid class on a Hamilton. Other backends choose their own."""
        if not self._survey.hamilton:
            return None
        name = liquid_class(self._survey.deck, cycle.liquid) or FALLBACK_LIQUID_CLASS
        found = name in Liquid.__members__ and get_star_liquid_class(
            cycle.tip.max_volume, head96, True, tip.has_filter, Liquid[name], jet=False, blow_out=True
        )
        if not found:
            raise InputError(
                f"{ORIGIN}: PyLabRobot has no liquid class for {name} in its {brief(cycle.tip.max_volume)} µL tips. "
                "Take those tips off the deck, or use another kind."
            )
        return found


def _mix_rate(calibration: Any) -> float:
    return float(calibration.dispense_mix_flow_rate) if calibration else MIX_FLOW_RATE


def _empty(spots: Sequence[tuple[str, Any]]) -> None:
    """With tip tracking off, PyLabRobot leaves a taken tip in its rack, and a later run would reach for it."""
    for _, spot in spots:
        if spot.has_tip() and not spot.tracker.is_disabled:
            spot.tracker.remove_tip(commit=True)
