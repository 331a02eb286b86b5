"""Each tip that goes into a well is checked against the level there, as the ledger has it at that moment."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from cmrobot.basics.text import brief
from cmrobot.hardware.cavity import UNDER_AT_THE_FLOOR, Plunge, cavity_of
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import Labware
from cmrobot.hardware.tips import Tip
from cmrobot.hardware.usable import reservoir_of
from cmrobot.plan.data import Address, Plan
from cmrobot.plan.ledger import Ledger

_SLACK = 0.02  # mm, and µL: the profiles are summed from slices
_LEAST_GAP = 0.2  # mm under a tip, below which the floor closes it
_CLEAR_OF_THE_SURFACE = 0.5  # mm, for a tip that draws air
_MOMENTS = 8  # at which a tip that sinks is looked at


class Placed(NamedTuple):
    """The point of a tip, in mm from the middle of its well's floor."""

    x: float
    y: float
    start: float
    end: float
    air: float | None = None  # the height at which it then draws air, if it does
    tips: int = 1  # that are in the well together


def labware_of(plan: Plan, deck: Deck) -> dict[str, Labware]:
    reservoir = reservoir_of(deck)
    return {liquid.container: reservoir for liquid in plan.liquids} | {item.name: item.labware for item in plan.plates}


class LevelWatch:
    def __init__(self, ledger: Ledger, deck: Deck, labware: Mapping[str, Labware]) -> None:
        self.ledger, self._labware = ledger, labware
        self._gap = min(_LEAST_GAP, deck.tip_height)
        self._plunges: dict[tuple[str, str, float], Plunge] = {}

    def check(self, address: Address, tip: Tip, at: Placed, drawn: float = 0.0) -> None:
        """Call it before a draw or a mix of so much, and after a dispense."""
        if address[0] not in self._labware:
            return
        key = address[0], tip.name, tip.reach
        if key not in self._plunges:
            self._plunges[key] = _plunge(self._labware[address[0]], tip)
        plunge, volume = self._plunges[key], self.ledger.volume_in(address)
        if problem := _standing(plunge, at.x, at.y, min(at.start, at.end), self._gap):
            self.ledger.fault("tip_position", address, problem)
        if math.isfinite(volume):
            for check, message in _in_liquid(plunge, at[2:], round(volume, 6), drawn):
                self.ledger.fault(check, address, message)


@lru_cache(maxsize=256)
def _plunge(labware: Labware, tip: Tip) -> Plunge:
    return Plunge(cavity_of(labware), tip)


@lru_cache(maxsize=4096)
def _standing(plunge: Plunge, x: float, y: float, height: float, gap: float) -> str:
    floor = plunge.cavity.floor_at(x, y, plunge.point) if plunge.cavity.known else 0.0
    if height < max(floor, gap) - _SLACK:
        return f"the tip is sent down to {brief(height)} mm, and where it stands the floor is at {brief(floor, 3)} mm"
    return "" if plunge.fits(height) else f"at {brief(height)} mm the tip is wider than the well"


@lru_cache(maxsize=4096)
def _in_liquid(
    plunge: Plunge, heights: tuple[float, float, float | None, int], volume: float, drawn: float
) -> list[tuple[str, str]]:
    """The first fault of each kind, from the start of a draw to its end."""
    (start, end, air, tips), found = heights, dict[str, str]()
    moments = _MOMENTS if start != end else 1
    for share in (moment / moments for moment in range(moments + 1)):
        for check, message in _at(plunge, start + share * (end - start), volume - share * drawn, tips, drawn > 0):
            found.setdefault(check, message)
    surface = plunge.cavity.narrow.height(volume - drawn)
    if air is not None and air < surface + _CLEAR_OF_THE_SURFACE:
        found["air_in_air"] = f"air is drawn at {brief(air)} mm, and the surface is at {brief(surface, 3)} mm"
    return list(found.items())


def _at(plunge: Plunge, height: float, volume: float, tips: int, drawing: bool) -> Iterator[tuple[str, str]]:
    cavity = plunge.cavity
    if drawing and (surface := cavity.wide.height(volume)) < height + UNDER_AT_THE_FLOOR - _SLACK:
        yield "submerged", f"the tip draws at {brief(height, 3)} mm, and the surface falls to {brief(surface, 3)} mm"
    if (depth := min(plunge.surface(volume, height, tips), cavity.depth) - height) > plunge.length + _SLACK:
        yield "dry_nozzle", f"the tip is {brief(depth, 3)} mm under the surface, and is {brief(plunge.length)} mm long"
    if (taken := tips * plunge.displaced(height)) > cavity.brim - volume + _SLACK:
        yield "brim", f"tips take up {brief(taken, 3)} µL, and {brief(cavity.brim - volume, 3)} µL is free"
