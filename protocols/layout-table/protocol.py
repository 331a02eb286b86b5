"""A PyLabRobot 0.2.2 protocol for a Hamilton STAR, written by cmrobot. Volumes are microlitres, and lengths are mm.

    python protocol.py              runs it on the simulator
    python protocol.py --hardware   runs it on the robot, and after a fault goes on from journal.jsonl

--hardware needs `pip install "pylabrobot[usb]==0.2.2"`.
After any edit, check it again with `cmrobot simulate FOLDER`.
"""

import argparse
import asyncio
import json
import math
import os
import sys
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from string import ascii_uppercase, digits
from typing import Any, NamedTuple

from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler, STARBackend
from pylabrobot.liquid_handling.backends.hamilton.STAR_chatterbox import STARChatterboxBackend
from pylabrobot.liquid_handling.channel_positioning import compute_channel_offsets
from pylabrobot.liquid_handling.liquid_classes.hamilton.star import get_star_liquid_class
from pylabrobot.liquid_handling.standard import Mix
from pylabrobot.resources.liquid import Liquid

# fmt: off
ORDER = "layout-table"
RUN_ID = "ad4e90f7d76dee5558b830d5ab3cbfcaa234bbec9068975a642ff6b91020fbdc"

SET_UP = [
    "rail 19, site 1 from the front: solvent (nest_1_troughplate_195000uL_Vb), with 16 mL of DMSO",
    "rail 19, site 2 from the front: solvent_buffer (nest_1_troughplate_195000uL_Vb), with 22 mL of buffer",
    "rail 19, site 3 from the front: RACK (tube_rack_96x500uL)",
    "rail 19, site 4 from the front: intermediate-1 (eppendorf_96_wellplate_500ul_Vb)",
    "rail 19, site 5 from the front: EXP-1 (cor_96_wellplate_360uL_Fb)",
    "rail 25, site 1 from the front: EXP-2 (cor_96_wellplate_360uL_Fb)",
    "rail 1, site 1 from the front: a full rack of 300 uL tips",
    "rail 1, site 2 from the front: a full rack of 1000 uL tips",
    "rail 1, site 3 from the front: a full rack of 50 uL tips",
]

NEEDS = {"channels": 8, "head96": False}
BENCH = {
    "spacing": 9,
    "clearance": 0.5,
    "solvents": ["solvent", "solvent_buffer"],
    "pits": {"solvent": (-4.5, 4.5, 9), "solvent_buffer": (-4.5, 4.5, 9)},
    "loss": (0, 0),
}

# What the wells hold at the start.
STARTING_VOLUMES = {
    "solvent": {
        "A1": 16000,
    },
    "solvent_buffer": {
        "A1": 22000,
    },
    "RACK": {
        "A1": 120, "B1": 120, "C1": 120,
    },
}


def build_deck(deck=None):
    """Mount the carriers, and put the labware and the first tips on them."""
    deck = resources.STARDeck() if deck is None else deck
    mount(deck, resources.TIP_CAR_480_A00, rail=1)
    mount(deck, resources.PLT_CAR_L5AC_A00, rail=19)
    mount(deck, resources.PLT_CAR_L5AC_A00, rail=25)
    plate = resources.nest_1_troughplate_195000uL_Vb("solvent")
    place(deck, plate, rail=19, site=1)
    plate = resources.nest_1_troughplate_195000uL_Vb("solvent_buffer")
    place(deck, plate, rail=19, site=2)
    plate = custom_plate("RACK", 8, 12, pitch=9, well=(5.9, 5.9, 24), height=27, volume=600)
    place(deck, plate, rail=19, site=3)
    plate = resources.eppendorf_96_wellplate_500ul_Vb("intermediate-1")
    place(deck, plate, rail=19, site=4)
    plate = resources.cor_96_wellplate_360uL_Fb("EXP-1")
    place(deck, plate, rail=19, site=5)
    plate = resources.cor_96_wellplate_360uL_Fb("EXP-2")
    place(deck, plate, rail=25, site=1)
    place(deck, tip_rack(resources.hamilton_96_tiprack_300uL, "tips_300uL_1"), rail=1, site=1)
    place(deck, tip_rack(resources.hamilton_96_tiprack_1000uL, "tips_1000uL_1"), rail=1, site=2)
    place(deck, tip_rack(resources.hamilton_96_tiprack_50uL, "tips_50uL_1"), rail=1, site=3)
    for name, volumes in STARTING_VOLUMES.items():
        for well, volume in volumes.items():
            deck.get_resource(name).get_item(well).tracker.set_volume(volume)
    return deck


async def run(lh, journal=None):
    """The whole run, in moves of a volume from one Dip to another.

    A Dip is a plate, a well and the tip's height above its floor. A mix is (volume, strokes), after the dispense.
    """
    if not lh.deck.has_resource("carrier on rail 1"):
        build_deck(lh.deck)
    steps = Steps(ROBOT(lh, journal, **BENCH), NEEDS, pause)

    # 1. Put buffer into the wells, ahead of the compounds.
    await steps.pick_up("tips_300uL_1", "A1 B1 C1 D1 E1 F1 G1 H1")
    await steps.transfer(
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "B2", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "G2", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "F4", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "C5", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "D6", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "C7", 0.9)),
        Move(109, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "D7", 0.5)),
        Move(148.2, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "F7", 0.5)),
        liquid="WATER",
    )
    await steps.transfer(
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "G7", 0.9)),
        Move(148.2, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "E8", 0.5)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "E9", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "G9", 0.9)),
        Move(109, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "E11", 0.5)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-1", "F11", 0.9)),
        Move(109, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "D2", 0.5)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "E2", 0.9)),
        liquid="WATER",
    )
    await steps.transfer(
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "C3", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "F3", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "G3", 0.9)),
        Move(109, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "E4", 0.5)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "C6", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "E6", 0.9)),
        Move(148.2, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "D9", 0.5)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "E9", 0.9)),
        liquid="WATER",
    )
    await steps.transfer(
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "F9", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "F10", 0.9)),
        Move(198, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "G10", 0.9)),
        Move(148.2, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("EXP-2", "B11", 0.5)),
        liquid="WATER",
    )
    await steps.discard()
    await steps.pick_up("tips_1000uL_1", "A1 B1 C1")
    await steps.transfer(
        Move(498, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("intermediate-1", "B1", 10.3)),
        Move(498, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("intermediate-1", "C1", 10.3)),
        Move(490, Dip("solvent_buffer", "A1", 0.5, lift=29), Dip("intermediate-1", "D1", 10.1)),
        liquid="WATER",
    )
    await steps.discard()

    # 2. Put DMSO into the wells, ahead of the compounds.
    await steps.pick_up("tips_50uL_1", "A1")
    await steps.transfer(Move(18, Dip("solvent", "A1", 0.5, lift=29), Dip("intermediate-1", "A1", 0.5)), liquid="DMSO")
    await steps.discard()
    await steps.pick_up("tips_50uL_1", "B1 C1 D1 E1 F1 G1 H1 A2")
    await steps.transfer(
        Move(10, Dip("solvent", "A1", 0.5, lift=29), Dip("intermediate-1", "D1", 10.3)),
        Move(2, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "B2", 0.5), mix=(50, 8)),
        Move(1, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "F4", 1)),
        Move(2, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "C5", 0.5), mix=(50, 8)),
        Move(1, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "D6", 1)),
        Move(1.8, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "F7", 0.5)),
        Move(2, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "G7", 0.5), mix=(50, 8)),
        Move(1.8, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "E8", 0.5)),
        liquid="DMSO",
    )
    await steps.discard()
    await steps.pick_up("tips_50uL_1", "B2 C2 D2 E2 F2 G2 H2 A3")
    await steps.transfer(
        Move(1, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-1", "E9", 1)),
        Move(1, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "E2", 1)),
        Move(1, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "C3", 1)),
        Move(2, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "F3", 0.5), mix=(50, 8)),
        Move(2, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "E6", 0.5), mix=(50, 8)),
        Move(1.8, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "D9", 0.5)),
        Move(1, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "F9", 1)),
        Move(2, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "F10", 0.5), mix=(50, 8)),
        liquid="DMSO",
    )
    await steps.discard()
    await steps.pick_up("tips_50uL_1", "B3")
    await steps.transfer(Move(1.8, Dip("solvent", "A1", 0.5, lift=29), Dip("EXP-2", "B11", 0.5)), liquid="DMSO")
    await steps.discard()
    await steps.pick_up("tips_300uL_1", "A2")
    await steps.transfer(
        Move(300, Dip("intermediate-1", "D1", 1.9, lift=16), Dip("intermediate-1", "D1", 1.9, lift=16), mix=(300, 4)),
        liquid="DMSO",
    )
    await steps.discard()

    # 3. Backfill with DMSO in buffer.
    await steps.pick_up("tips_50uL_1", "C3 D3 E3 F3")
    await steps.transfer(
        Move(40, Dip("intermediate-1", "D1", 9.3), Dip("EXP-1", "D7", 0.5)),
        Move(40, Dip("intermediate-1", "D1", 8.2), Dip("EXP-1", "E11", 0.5)),
        Move(40, Dip("intermediate-1", "D1", 7), Dip("EXP-2", "D2", 0.5)),
        Move(40, Dip("intermediate-1", "D1", 5.9), Dip("EXP-2", "E4", 0.5)),
        liquid="WATER",
    )
    await steps.discard()

    # 4. Make the intermediate dilutions.
    await steps.pick_up("tips_50uL_1", "G3 H3 A4")
    await steps.transfer(
        Move(2, Dip("RACK", "A1", 1.4), Dip("intermediate-1", "A1", 0.5), mix=(10, 4)),
        Move(2, Dip("RACK", "B1", 1.4), Dip("intermediate-1", "B1", 10.3)),
        Move(2, Dip("RACK", "C1", 1.4), Dip("intermediate-1", "C1", 10.3)),
        liquid="DMSO",
    )
    await steps.discard()
    await steps.pick_up("tips_300uL_1", "B2 C2")
    await steps.transfer(
        Move(300, Dip("intermediate-1", "B1", 1.9, lift=16), Dip("intermediate-1", "B1", 1.9, lift=16), mix=(300, 4)),
        Move(300, Dip("intermediate-1", "C1", 1.9, lift=16), Dip("intermediate-1", "C1", 1.9, lift=16), mix=(300, 4)),
        liquid="DMSO",
    )
    await steps.discard()

    # 5. Transfer to design.
    await steps.pick_up("tips_50uL_1", "B4 C4 D4 E4 F4 G4 H4 A5")
    await steps.transfer(
        Move(2, Dip("RACK", "C1", 1.3), Dip("EXP-1", "G2", 0.5), mix=(50, 8)),
        Move(1, Dip("RACK", "A1", 1.3), Dip("EXP-1", "F4", 0.5), mix=(50, 8)),
        Move(1, Dip("RACK", "B1", 1.3), Dip("EXP-1", "D6", 0.5), mix=(50, 8)),
        Move(2, Dip("intermediate-1", "A1", 0.5), Dip("EXP-1", "C7", 0.5), mix=(50, 8)),
        Move(1, Dip("RACK", "A1", 1.3), Dip("EXP-1", "D7", 0.5)),
        Move(1, Dip("RACK", "C1", 1.3), Dip("EXP-1", "E9", 0.5), mix=(50, 8)),
        Move(2, Dip("RACK", "A1", 1.2), Dip("EXP-1", "G9", 0.5), mix=(50, 8)),
        Move(1, Dip("RACK", "A1", 1.2), Dip("EXP-1", "E11", 0.5)),
        liquid="DMSO",
    )
    await steps.discard()
    await steps.pick_up("tips_50uL_1", "B5 C5 D5 E5 F5 G5 H5 A6")
    await steps.transfer(
        Move(2, Dip("RACK", "B1", 1.3), Dip("EXP-1", "F11", 0.5), mix=(50, 8)),
        Move(1, Dip("RACK", "A1", 1.1), Dip("EXP-2", "D2", 0.5)),
        Move(1, Dip("RACK", "A1", 1.1), Dip("EXP-2", "E2", 0.5), mix=(50, 8)),
        Move(1, Dip("RACK", "B1", 1.2), Dip("EXP-2", "C3", 0.5), mix=(50, 8)),
        Move(2, Dip("RACK", "C1", 1.2), Dip("EXP-2", "G3", 0.5), mix=(50, 8)),
        Move(1, Dip("RACK", "A1", 1.1), Dip("EXP-2", "E4", 0.5)),
        Move(2, Dip("intermediate-1", "A1", 0.5), Dip("EXP-2", "C6", 0.5), mix=(50, 8)),
        Move(2, Dip("RACK", "B1", 1.1), Dip("EXP-2", "E9", 0.5), mix=(50, 8)),
        liquid="DMSO",
    )
    await steps.discard()
    await steps.pick_up("tips_50uL_1", "B6 C6")
    await steps.transfer(
        Move(1, Dip("RACK", "C1", 1.1), Dip("EXP-2", "F9", 0.5), mix=(50, 8)),
        Move(2, Dip("RACK", "A1", 1), Dip("EXP-2", "G10", 0.5), mix=(50, 8)),
        liquid="DMSO",
    )
    await steps.discard()

    # 6. Transfer to design.
    await steps.pick_up("tips_50uL_1", "D6 E6 F6 G6 H6 A7 B7 C7")
    await steps.transfer(
        Move(50, Dip("intermediate-1", "C1", 9), Dip("EXP-1", "D7", 0.5), mix=(50, 8)),
        Move(50, Dip("intermediate-1", "C1", 7.6), Dip("EXP-1", "F7", 0.5), mix=(50, 8)),
        Move(50, Dip("intermediate-1", "B1", 9), Dip("EXP-1", "E8", 0.5), mix=(50, 8)),
        Move(50, Dip("intermediate-1", "B1", 7.6), Dip("EXP-1", "E11", 0.5), mix=(50, 8)),
        Move(50, Dip("intermediate-1", "C1", 6.2), Dip("EXP-2", "D2", 0.5), mix=(50, 8)),
        Move(50, Dip("intermediate-1", "B1", 6.2), Dip("EXP-2", "E4", 0.5), mix=(50, 8)),
        Move(50, Dip("intermediate-1", "C1", 4.7), Dip("EXP-2", "D9", 0.5), mix=(50, 8)),
        Move(50, Dip("intermediate-1", "B1", 4.7), Dip("EXP-2", "B11", 0.5), mix=(50, 8)),
        liquid="WATER",
    )
    await steps.discard()
# fmt: on


def pause(lh, *lines):
    """Tell the operator, and wait for them if there is a real robot."""
    print(plain(lines))
    if ROBOT.is_real(lh.backend):
        input("Press Enter to go on. ")


# What follows is the same in every protocol for this robot.

# What one tip does, and which tips go down together. Volumes are microlitres, and lengths are mm.

USUAL_LIFT = 10
WIDEST_EVEN_GAP = 18.0  # of a Tecan's tips
TECAN_LOW_VOLUME = 3.0  # below which only the class for Tecan's low-volume option is calibrated
POSITION_SLACK = 0.1  # labware definitions round their coordinates, and firmware counts in tenths


class Stop(Exception):
    """The run cannot go on. The arguments are lines for the operator."""


class Dip(NamedTuple):
    """A tip in a well."""

    plate: str
    well: str
    height: float  # of its point above the floor, when it has finished
    lift: float = USUAL_LIFT  # how far it rises from there before it draws air
    first: tuple[tuple[float, float], ...] = ()  # in a full well: volumes that are drawn higher up, and their heights

    @property
    def start(self) -> float:
        return self.first[0][1] if self.first else self.height

    def stages(self, volume: float) -> list[tuple[float, float]]:
        return [*self.first, (round(volume - sum(part for part, _ in self.first), 9), self.height)]


class Move(NamedTuple):
    volume: float
    source: Dip
    target: Dip
    mix: tuple[float, int] | None = None  # the volume of a stroke and how many are made, after the dispense

    @property
    def only_mixes(self) -> bool:
        return self.source[:2] == self.target[:2]

    def describe(self) -> str:
        source, target = " ".join(self.source[:2]), " ".join(self.target[:2])
        text = f"the mix of {target}" if self.only_mixes else f"{self.volume:g} \u00b5L from {source} to {target}"
        return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def stops(points: Sequence[tuple[Hashable, float, float]], spacing: float, widest: float | None = None) -> list[range]:
    """Split neighbouring channels into runs that go down together. A point is some labware, an x and a y.

    They stand in one column, from back to front, at least `spacing` apart. Channels that spread like a concertina have
    equal gaps, of at most `widest`.
    """
    starts = [0]
    for index in range(1, len(points)):
        (labware, x, y), (last, last_x, last_y) = points[index], points[index - 1]
        gap = last_y - y
        together = labware == last and abs(x - last_x) < POSITION_SLACK and gap > spacing - POSITION_SLACK
        if together and widest is not None:
            first_gap = points[starts[-1]][2] - points[starts[-1] + 1][2]
            together = gap < widest + POSITION_SLACK and abs(gap - first_gap) < POSITION_SLACK
        if not together:
            starts.append(index)
    return [range(start, end) for start, end in zip(starts, [*starts[1:], len(points)], strict=True)]


# The record of a run, one JSON object a line. Each line is on the disk before the robot does what comes next.

JOURNAL_FORMAT = 1

_CUT_OFF = {
    "drawing": "Step {step} was cut off before it dispensed {what}.",
    "begun": "Step {step} was cut off, and this may or may not have been pipetted: {what}.",
}


class Journal:
    """A step is a cycle of a head, or a pause. Its moves are numbered from 0, and a pause counts as one move."""

    def __init__(self, path: Path | None = None, digest: str = "") -> None:
        """With no path, nothing is stored."""
        self._path, self._digest = path, digest
        self._whole_bytes = 0
        self.done: dict[int, set[int]] = defaultdict(set)
        self.doubts: dict[tuple[int, int], str] = {}  # by step and move: the last that was heard of it
        self.what: dict[tuple[int, int], str] = {}
        self.taken: set[tuple[str, str]] = set()  # tips, by rack and spot
        self.finished = False
        if path is not None and path.exists():
            self._read(path)

    @property
    def resumed(self) -> bool:
        return any(self.done.values()) or bool(self.doubts)

    def rehearsal(self) -> "Journal":
        """A copy that is not stored."""
        copy = Journal()
        copy.done.update({step: set(moves) for step, moves in self.done.items()})
        copy.taken.update(self.taken)
        return copy

    def open(self) -> None:
        """Find out early whether the file can be written."""
        self._store(b"")

    def take(self, rack: str, spots: Iterable[str]) -> None:
        self._write({"event": "tips", "rack": rack, "spots": list(spots)})

    def record(self, event: str, step: int, moves: Iterable[int], what: Iterable[str] = ()) -> None:
        """A move is "drawing", then "begun" once its dispense may have started, then "done". Or it is "undone"."""
        described = list(what)
        self._write({"event": event, "step": step, "moves": list(moves)} | ({"what": described} if described else {}))

    def finish(self) -> None:
        self._write({"event": "finished"})

    async def settle(self, ask: Callable[[str, tuple[str, ...]], Awaitable[str]]) -> None:
        """Only a person can see whether liquid has arrived, so they are asked about each well in doubt."""
        while self.doubts:
            step, move = first = min(self.doubts)
            alike = sorted(key for key, event in self.doubts.items() if (key[0], event) == (step, self.doubts[first]))
            lines = [
                _CUT_OFF[self.doubts[first]].format(step=step + 1, what=self.what.get(first, f"move {move + 1}")),
                "'done': it has arrived and is mixed, if need be by hand.",
                "'repeat': it has not arrived, and any compound in the tip is back in its source.",
            ]
            if len(alike) > 1:
                lines.append(f"'all done' or 'all repeat' answers for the other {len(alike) - 1} like it too.")
            reply = await ask("\n".join(lines), ("done", "repeat"))
            if reply not in ("done", "repeat", "all done", "all repeat"):
                others = [f"Also in doubt: {self.what.get(key, '')}" for key in sorted(self.doubts)[1:]]
                raise Stop("The run stops until the operator answers this. Then start it again.", *lines, *others)
            moves = [number for _, number in alike] if reply.startswith("all") else [move]
            self.record("done" if reply.endswith("done") else "undone", step, moves)

    def _apply(self, entry: dict[str, Any]) -> None:
        event = entry["event"]
        if event == "tips":
            self.taken.update((entry["rack"], spot) for spot in entry["spots"])
        elif event == "finished":
            self.finished = True
        elif event in _CUT_OFF:
            keys = [(entry["step"], move) for move in entry["moves"]]
            self.doubts.update(dict.fromkeys(keys, event))
            self.what.update(zip(keys, entry.get("what", ()), strict=False))
        elif event in ("done", "undone"):
            for move in entry["moves"]:
                self.doubts.pop((entry["step"], move), None)
            self.done[entry["step"]].update(entry["moves"] if event == "done" else ())
        else:
            raise ValueError(event)

    def _read(self, path: Path) -> None:
        try:
            data = path.read_bytes()
            # A last line with no end was cut off by the fault. What it announced had not begun, or is still in doubt.
            whole = data[: data.rfind(b"\n") + 1]
            if not whole and self._header().startswith(data):
                return
            header, *entries = map(json.loads, whole.splitlines())
            version, digest = header["format"], header["run"]
            for entry in entries if (version, digest) == (JOURNAL_FORMAT, self._digest) else ():
                self._apply(entry)
        except OSError as error:
            raise Stop(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
        except (ValueError, KeyError, TypeError):
            raise Stop(f"{path}: this is not a whole journal. Name another file for a new run.") from None
        if version != JOURNAL_FORMAT or (entries and digest != self._digest):
            raise Stop(
                f"{path}: this is the journal of another run. To resume it, use the same order, table, kinds of tip "
                "and version of cmrobot. For a new run, name a new file."
            )
        self._whole_bytes = len(whole) if entries else 0

    def _header(self) -> bytes:
        return (json.dumps({"format": JOURNAL_FORMAT, "run": self._digest}) + "\n").encode()

    def _write(self, entry: dict[str, Any]) -> None:
        if self._path is not None:
            self._store((json.dumps(entry) + "\n").encode())
        self._apply(entry)

    def _store(self, line: bytes) -> None:
        if self._path is None:
            return
        data = (b"" if self._whole_bytes else self._header()) + line
        try:
            with self._path.open("ab") as file:
                file.truncate(self._whole_bytes)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise Stop(
                f"{self._path}: the journal cannot be written ({error.strerror}), so the run stops here. "
                "Mend that, and start it again."
            ) from None
        self._whole_bytes += len(data)


# The calls to a LiquidHandler that every backend takes. A maker's own options are in a subclass.

MIX_SPEED = 100.0  # uL/s, where nothing else says
ROW_NAMES = [*ascii_uppercase, "AA", "AB", "AC", "AD", "AE", "AF"]
TIP_PITCH = 9.0  # of a rack and of the 96 head


class Work(NamedTuple):
    """One channel's share of an aspiration or a dispense."""

    channel: int
    volume: float
    dip: Dip
    mix: tuple[float, int] | None = None


def well_of(labware: Any, name: str) -> Any:
    """A well of a plate, a tip's spot, the tube in a rack if there is one, or a container that stands by itself."""
    item = labware if isinstance(labware, resources.Container) else labware.get_item(name)
    return item.resource if isinstance(item, resources.ResourceHolder) else item


class Robot:
    """Pipettes, and writes in the journal what it is about to do and what it has done."""

    follows_surface = False  # whether a tip sinks as it draws; if not, a full well is drawn from in stages
    widest_gap: float | None = None

    def __init__(
        self,
        lh: Any,
        journal: Journal | None = None,
        *,
        spacing: float = TIP_PITCH,
        clearance: float = 0.5,
        solvents: Collection[str] = (),
        pits: Mapping[str, tuple[float, float, float]] | None = None,
        loss: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """`pits` says where tips may stand on a ridged floor: the offset of one such place, and their pitch.

        `loss` is what a transfer takes from its source on top of its volume: a share of it, and a fixed volume.
        """
        self.lh, self.journal = lh, journal or Journal()
        self.spacing, self.clearance = spacing, clearance
        self._solvents, self._pits, self._loss = solvents, pits or {}, loss
        self.wells: dict[tuple[str, str], Any] = {}
        self._point, self._side_by_side = cache(self._find_point), cache(self._find_offsets)

    def lacks(self, channels: int, head96: bool = False) -> list[str]:
        """Why this robot cannot do a run that needs these."""
        backend, problems = self.lh.backend, []
        if head96 and not self.lh.head96:
            problems.append("It has no 96 head. Put heads = [1, 8] under [handler] in the order.")
        if channels > backend.num_channels:
            fewer = f"It has {backend.num_channels} channels, and the run needs {channels}."
            problems.append(f"{fewer} Leave 8 out of heads under [handler] in the order.")
        elif channels > 1:
            gap = max(backend.get_channel_spacings(list(range(channels))))
            if gap > self.spacing + POSITION_SLACK:
                problems.append(f"Its channels are {gap:g} mm apart, not {self.spacing:g}. Say so in a deck file.")
        return problems

    def well(self, plate: str, name: str) -> Any:
        if (plate, name) not in self.wells:
            self.wells[plate, name] = well_of(self.lh.deck.get_resource(plate), name)
        return self.wells[plate, name]

    async def pick_up(self, spots: Sequence[tuple[str, str]], channel: int = 0) -> None:
        """Neighbouring channels take tips, from `channel` on."""
        for stop in stops([self._point(*spot) for spot in spots], self.spacing, self.widest_gap):
            self.journal.take(spots[stop.start][0], [spots[at][1] for at in stop])
            await self._pick_up([self.well(*spots[at]) for at in stop], [channel + at for at in stop])

    async def pick_up96(self, rack: str, spots: Sequence[str]) -> None:
        self.journal.take(rack, spots)
        await self.lh.pick_up_tips96(self.lh.deck.get_resource(rack))

    async def discard(self) -> None:
        if any(channel.has_tip for channel in self.lh.head.values()):
            await self._discard()
        if any(channel.has_tip for channel in self.lh.head96.values()):
            await self.lh.discard_tips96()

    def take_away(self, rack: str) -> None:
        self.lh.deck.get_resource(rack).unassign()

    async def transfer(self, step: int, moves: Mapping[int, Move], channels: Sequence[int], liquid: str) -> None:
        """Make some moves of a step, by their numbers, each with a channel that has a tip."""
        numbers, pairs = list(moves), list(zip(channels, moves.values(), strict=True))
        self.journal.record("drawing", step, numbers, (move.describe() for move in moves.values()))
        draws = [Work(channel, move.volume, move.source) for channel, move in pairs]
        for stop in self._stops(draws):
            await self._aspirate(draws[stop.start : stop.stop], liquid)
        drops = [Work(channel, move.volume, move.target, move.mix) for channel, move in pairs]
        for stop in self._stops(drops):
            self.journal.record("begun", step, numbers[stop.start : stop.stop])
            await self._dispense(drops[stop.start : stop.stop], liquid)
            self._arrived(step, {numbers[at]: moves[numbers[at]] for at in stop})

    async def stamp(self, step: int, moves: Mapping[int, Move], liquid: str) -> None:
        """Make moves that differ only in their wells, with a 96 head that has a tip over each."""
        volume, source, target, mix = next(iter(moves.values()))
        tip = next(channel.get_tip() for channel in self.lh.head96.values() if channel.has_tip)
        self.journal.record("drawing", step, moves, (move.describe() for move in moves.values()))
        wells, options = self._resources96(source), self._options96(source, tip, liquid, drawing=True)
        for part, height in [(volume, source.start)] if self.follows_surface else source.stages(volume):
            await self.lh.aspirate96(wells, part, liquid_height=height, **options)
        self.journal.record("begun", step, moves)
        options = self._options96(target, tip, liquid, drawing=False)
        stir = mix and Mix(*mix, self._mix_speed(tip, liquid, head96=True))
        await self.lh.dispense96(self._resources96(target), volume, liquid_height=target.height, mix=stir, **options)
        self._arrived(step, moves)

    def under_head(self, dip: Dip) -> list[Dip]:
        """The well under each tip of the 96 head, when one of them is in this one. In a reservoir they share it."""
        if dip.plate in self._solvents:
            return [dip] * 96
        stride, letters = self.well(*dip[:2]).parent.num_items_y // 8, dip.well.rstrip(digits)
        row, column = ROW_NAMES.index(letters) % stride, (int(dip.well.removeprefix(letters)) - 1) % stride + 1
        wells = (f"{ROW_NAMES[row + stride * r]}{column + stride * c}" for c in range(12) for r in range(8))
        return [Dip(dip.plate, well, *dip[2:]) for well in wells]

    def book(self, well: Any, volume: float) -> None:
        """Tell PyLabRobot's tracker of a change that it has not seen. The robot does not move."""
        if volume and resources.does_volume_tracking():
            well.tracker.set_volume(max(well.tracker.get_used_volume() + volume, 0.0))

    def lost(self, move: Move) -> float:
        if move.only_mixes or move.source.plate in self._solvents:
            return 0.0
        return self._loss[0] * move.volume + self._loss[1]

    def _arrived(self, step: int, moves: Mapping[int, Move]) -> None:
        self.journal.record("done", step, moves)
        for move in moves.values():
            if loss := self.lost(move):
                self.book(self.well(*move.source[:2]), -loss)

    async def _pick_up(self, spots: list[Any], channels: list[int]) -> None:
        await self.lh.pick_up_tips(spots, use_channels=channels)

    async def _discard(self) -> None:
        await self.lh.discard_tips()

    async def _aspirate(self, works: Sequence[Work], liquid: str) -> None:
        if not self.follows_surface and any(work.dip.first for work in works):
            for channel, volume, dip, _ in works:
                for part, height in dip.stages(volume):
                    await self._aspirate([Work(channel, part, dip._replace(height=height, first=()))], liquid)
        else:
            await self.lh.aspirate(**self._placed(works), **self._options(works, liquid, drawing=True))

    async def _dispense(self, works: Sequence[Work], liquid: str) -> None:
        mixes = [work.mix and Mix(*work.mix, self._mix_speed(self._tip(work), liquid)) for work in works]
        options = self._options(works, liquid, drawing=False)
        await self.lh.dispense(**self._placed(works), mix=mixes if any(mixes) else None, **options)

    def _options(self, works: Sequence[Work], liquid: str, *, drawing: bool) -> dict[str, Any]:
        return {}

    def _options96(self, dip: Dip, tip: Any, liquid: str, *, drawing: bool) -> dict[str, Any]:
        return {}

    def _mix_speed(self, tip: Any, liquid: str, *, head96: bool = False) -> float:
        return MIX_SPEED

    def _tip(self, work: Work) -> Any:
        return self.lh.head[work.channel].get_tip()

    def _placed(self, works: Sequence[Work]) -> dict[str, Any]:
        dips = [work.dip for work in works]
        if dips[0].plate in self._solvents:
            offsets = self._side_by_side(dips[0], len(dips))
        else:
            offsets = [resources.Coordinate(*self._pits.get(dip.plate, (0, 0))[:2], 0) for dip in dips]
        return {
            "resources": [self.well(*dip[:2]) for dip in dips],
            "vols": [work.volume for work in works],
            "use_channels": [work.channel for work in works],
            "offsets": offsets,
            "spread": "custom",
            "liquid_height": [dip.start for dip in dips],
        }

    def _find_point(self, plate: str, name: str) -> tuple[str, float, float]:
        centre = self.well(plate, name).get_absolute_location("c", "c")
        return plate, centre.x, centre.y

    def _stops(self, works: Sequence[Work]) -> list[range]:
        dip, points = works[0].dip, []
        width = len(works) if dip.plate in self._solvents else 0
        while width > 1 and len(self._side_by_side(dip, width)) < width:
            width -= 1
        for index, work in enumerate(works):
            # Tips in a solvent stand in a column, and a gap between channels starts a new stop.
            plate, x, y = ("", index // width, -index * self.spacing) if width else self._point(*work.dip[:2])
            points.append(((plate, work.channel - index), x, y))
        return stops(points, self.spacing, self.widest_gap)

    def _find_offsets(self, dip: Dip, count: int) -> list[Any]:
        """The offsets of so many tips in one container, or fewer if they do not fit."""
        container = self.well(*dip[:2])
        if dip.plate in self._pits:
            x, y, pitch = self._pits[dip.plate]
            gap = pitch * math.ceil((self.spacing - POSITION_SLACK) / pitch)
            back = y + pitch * round(((count - 1) * gap / 2 - y) / pitch)
            places = [back - gap * number for number in range(count)]
            return [resources.Coordinate(x, at, 0) for at in places if abs(at) < container.get_absolute_size_y() / 2]
        try:
            offsets = compute_channel_offsets(container, count, "tight", channel_spacings=[self.spacing] * count)
        except ValueError:
            offsets = []
        return offsets if len({offset.y for offset in offsets}) == count else [resources.Coordinate.zero()]

    def _resources96(self, dip: Dip) -> Any:
        wells = [self.well(*each[:2]) for each in self.under_head(dip)]
        return wells[0] if dip.plate in self._solvents else wells


# Labware that PyLabRobot does not define, or defines with another floor. Lengths are mm.


def custom_plate(
    name: str,
    rows: int,
    columns: int,
    pitch: float,
    well: tuple[float, float, float],
    height: float,
    volume: float,
    bottom: float | None = None,
) -> Any:
    """Wells of this width, length and depth, centred on the standard footprint.

    With the thickness of their `bottom`, they sink onto a carrier's pedestal. Without it, the base rests on that.
    """
    width, length, depth = well
    bottom = height - depth if bottom is None else bottom
    wells = resources.create_ordered_items_2d(
        resources.Well,
        num_items_x=columns,
        num_items_y=rows,
        dx=(127.76 - (columns - 1) * pitch - width) / 2,
        dy=(85.48 - (rows - 1) * pitch - length) / 2,
        dz=height - depth - bottom,
        item_dx=pitch,
        item_dy=pitch,
        size_x=width,
        size_y=length,
        size_z=depth,
        material_z_thickness=bottom,
        max_volume=volume,
    )
    return resources.Plate(name, size_x=127.76, size_y=85.48, size_z=height, ordered_items=wells)


def with_floor(plate: Any, floor: float) -> Any:
    """On a flat site, the floor of the wells lies this far above the base."""
    for well in plate.get_all_items():
        well.location = resources.Coordinate(well.location.x, well.location.y, floor - well.material_z_thickness)
    return plate


# Labware on the carriers of a Hamilton or a Tecan.


def mount(deck: Any, carrier: Any, rail: int) -> None:
    deck.assign_child_resource(carrier(f"carrier on rail {rail}"), rails=rail)


def place(deck: Any, labware: Any, rail: int, site: int) -> None:
    deck.get_resource(f"carrier on rail {rail}")[site - 1] = labware


def tip_rack(definition: Any, name: str, only: str | None = None) -> Any:
    """A rack of tips. For a partial stamp it has tips `only` over the wells that take part."""
    if only is None:
        return definition(name)
    rack = definition(name, with_tips=False)
    rack.set_tip_state(dict.fromkeys(only.split(), True))
    return rack


# A Hamilton STAR: liquid classes, and tips that sink as they draw and rise before they take air.

# The volume that each tip's liquid classes are filed under.
NOMINAL_VOLUME = {10: 10, 15: 10, 60: 50, 65: 50, 360: 300, 400: 300, 1065: 1000, 1250: 1000}


def liquid_class(tip: Any, liquid: str, head96: bool = False) -> Any:
    """The calibration for this tip and liquid. Without it, PyLabRobot would pipette as for water."""
    size = NOMINAL_VOLUME.get(tip.maximal_volume, tip.maximal_volume)
    found = liquid in Liquid.__members__ and get_star_liquid_class(
        size, head96, True, tip.has_filter, Liquid[liquid], jet=False, blow_out=True
    )
    if not found:
        raise Stop(f"PyLabRobot has no liquid class for {liquid} in these {size:g} uL tips. Use another kind of tip.")
    return found


class Star(Robot):
    follows_surface = True

    @staticmethod
    def connect(hardware: bool, spacing: float = 9, **_: Any) -> Any:
        return STARBackend() if hardware else STARChatterboxBackend(channels_minimum_y_spacing=[spacing] * 8)

    @staticmethod
    def is_real(backend: Any) -> bool:
        return isinstance(backend, STARBackend) and not isinstance(backend, STARChatterboxBackend)

    def _options(self, works: Sequence[Work], liquid: str, *, drawing: bool) -> dict[str, Any]:
        return {
            "hamilton_liquid_classes": [liquid_class(self._tip(work), liquid) for work in works],
            "blow_out": [True] * len(works),
            "surface_following_distance": [work.dip.start - work.dip.height for work in works],
            "pull_out_distance_transport_air": [work.dip.lift for work in works],
        }

    def _options96(self, dip: Dip, tip: Any, liquid: str, *, drawing: bool) -> dict[str, Any]:
        return {
            "hlc": liquid_class(tip, liquid, head96=True),
            "blow_out": True,
            "transport_air_volume": 0,  # 0 takes the liquid class's
            "surface_following_distance": dip.start - dip.height,
            "pull_out_distance_transport_air": dip.lift,
        } | ({"pre_wetting_volume": 0} if drawing else {})

    def _mix_speed(self, tip: Any, liquid: str, *, head96: bool = False) -> float:
        return float(liquid_class(tip, liquid, head96).dispense_mix_flow_rate)


# A protocol's steps, counted, so that a second start neither repeats one nor skips one. And its command line.

RACK_SPOTS = [f"{row}{column}" for column in range(1, 13) for row in ROW_NAMES[:8]]
GO_ON = "The run has stopped. Mend any fault and give the same command: on a robot, it goes on from here."


def plain(lines: Sequence[str]) -> str:
    """Text that any console prints."""
    return "\n".join(lines).replace("\u00b5", "u").encode("ascii", "backslashreplace").decode()


def site_of(labware: Any) -> str:
    holder = labware.parent
    if "_slot_" in holder.name:
        return f"in slot {holder.name.rpartition('_')[2]}"
    return f"on the {holder.parent.name}, site {holder.parent.children.index(holder) + 1} from the front"


def check_robot(robot: Any, needs: Mapping[str, Any]) -> None:
    if problems := robot.lacks(**needs):
        raise Stop("This robot cannot do this run, so nothing was pipetted.", *problems, "Then generate it again.")


class Steps:
    """Each transfer, stamp and pause is a step. What the journal has as done is only booked in the trackers."""

    def __init__(self, robot: Robot, needs: Mapping[str, Any], pause: Callable[..., None]) -> None:
        check_robot(robot, needs)
        self._robot, self._journal, self._pause = robot, robot.journal, pause
        self._step = 0
        self._rack, self._spots = "", list[str]()
        self._channel: int | None = 0  # the first that takes these tips; None for the 96 head
        self._has_tips = False

    async def pick_up(self, rack: str, spots: str, channel: int = 0) -> None:
        await self._reach_for(rack, spots.split(), channel)

    async def pick_up96(self, rack: str) -> None:
        await self._reach_for(rack, [spot for spot in RACK_SPOTS if self._robot.well(rack, spot).has_tip()], None)

    async def discard(self) -> None:
        await self._robot.discard()
        self._has_tips = False

    async def transfer(self, *moves: Move, liquid: str = "WATER") -> None:
        """One move for each tip, in the order of the channels."""
        step, owed = self._next(dict(enumerate(moves)))
        if owed:
            await self._take(self._spots)
            await self._robot.transfer(step, owed, [(self._channel or 0) + number for number in owed], liquid)

    async def stamp(self, move: Move, liquid: str = "WATER") -> None:
        """The 96 head makes this move with each tip that it has. The wells named are those under its corner A1."""
        sources, targets = self._robot.under_head(move.source), self._robot.under_head(move.target)
        numbers = map(RACK_SPOTS.index, self._spots)
        moves = {number: Move(move.volume, sources[number], targets[number], move.mix) for number in numbers}
        step, owed = self._next(moves)
        if owed:
            await self._take([RACK_SPOTS[number] for number in owed])
            await self._robot.stamp(step, owed, liquid)
            if len(owed) < len(moves):
                await self.discard()

    def pause(self, *lines: str) -> None:
        if not self._journal.done[self._step]:
            self._pause(self._robot.lh, *lines)
            self._journal.record("done", self._step, [0])
        self._step += 1

    def refill(self, container: str, volume: float, line: str) -> None:
        self.pause(line)
        self._robot.well(container, "A1").tracker.set_volume(volume)

    def take_away(self, *racks: str) -> None:
        for rack in racks:
            self._robot.take_away(rack)

    async def _reach_for(self, rack: str, spots: list[str], channel: int | None) -> None:
        self._rack, self._spots, self._channel, self._has_tips = rack, spots, channel, False
        if not self._journal.done[self._step]:
            await self._take(spots)

    async def _take(self, spots: list[str]) -> None:
        if self._has_tips:
            return
        robot, rack = self._robot, self._rack
        if gone := [spot for spot in spots if (rack, spot) in self._journal.taken]:
            holder = robot.lh.deck.get_resource(rack)
            if self._channel is None:
                wanted = "in every spot" if len(spots) == len(RACK_SPOTS) else f"ONLY at {' '.join(spots)}"
                holder.set_tip_state({spot: spot in spots for spot in RACK_SPOTS})
            else:
                wanted = f"at {' '.join(gone)}"
            self._pause(robot.lh, f"Put new tips in the rack {site_of(holder)}, {wanted}.")
        if self._channel is None:
            await robot.pick_up96(rack, spots)
        else:
            await robot.pick_up([(rack, spot) for spot in spots], self._channel)
        self._has_tips = True

    def _next(self, moves: Mapping[int, Move]) -> tuple[int, dict[int, Move]]:
        """The number of this step, and those of its moves that are not done."""
        step, robot, done = self._step, self._robot, self._journal.done[self._step]
        self._step += 1
        for number in sorted(done):
            move = moves.get(number)
            if move is None or self._journal.what.get((step, number)) != move.describe():
                raise Stop(f"Step {step + 1} is not the one that the journal has. Undo the edit of this protocol.")
            robot.book(robot.well(*move.source[:2]), -move.volume - robot.lost(move))
            robot.book(robot.well(*move.target[:2]), move.volume)
        return step, {number: move for number, move in moves.items() if number not in done}


def read_journal(path: Path | None, digest: str) -> Journal:
    try:
        journal = Journal(path, digest)
    except Stop as stop:
        raise Stop(*stop.args, "--journal FILE names the journal.") from None
    if journal.finished:
        raise Stop(f"{path}: this run is finished. To do it again, on new plates, name a new file with --journal.")
    return journal


async def ask_operator(question: str, answers: tuple[str, ...]) -> str:
    return input(plain([question, f"Type {' or '.join(answers)}; anything else stops: "])).strip().lower()


async def start(
    backend: Any,
    deck: Any,
    journal: Journal,
    prepare: Callable[[Any], None],
    run: Callable[[Any, Journal], Awaitable[None]],
) -> None:
    """The operator answers for wells in doubt first, since setting a robot up drops the tips that it has."""
    await journal.settle(ask_operator)
    resources.set_tip_tracking(True)
    resources.set_volume_tracking(True)
    lh = LiquidHandler(backend, deck=deck)
    try:
        await lh.setup()
    except Exception as error:
        raise Stop(f"The robot could not be set up, so nothing was pipetted: {error}") from error
    try:
        prepare(lh)
        await run(lh, journal)
        journal.finish()
    except Stop:
        raise
    except Exception:
        print(GO_ON, file=sys.stderr)
        raise
    finally:
        await lh.stop()


def main(protocol: Mapping[str, Any]) -> None:
    """Run a protocol, given its names."""
    parser = argparse.ArgumentParser(description="Run this protocol.", allow_abbrev=False)
    parser.add_argument("--hardware", action="store_true", help="run on the real robot, not on the simulator")
    parser.add_argument("--journal", type=Path, help="the record of the run (default: journal.jsonl beside this file)")
    arguments, kind, needs, bench = parser.parse_args(), protocol["ROBOT"], protocol["NEEDS"], protocol["BENCH"]
    if arguments.journal and not arguments.hardware:
        parser.error("--journal goes with --hardware: a simulated run must not count as done")
    path = arguments.journal or Path(protocol["__file__"]).with_name("journal.jsonl")

    def prepare(lh: Any) -> None:
        check_robot(kind(lh, **bench), needs)
        journal.open()
        if journal.resumed or journal.taken:
            protocol["pause"](lh, f"{protocol['ORDER']}: going on from {path}. Leave the deck as the run left it.")
        else:
            protocol["pause"](lh, f"{protocol['ORDER']}: load the deck.", *protocol["SET_UP"])

    try:
        journal = read_journal(path if arguments.hardware else None, protocol["RUN_ID"])
        try:
            backend = kind.connect(arguments.hardware, **needs, **bench)
        except RuntimeError as error:
            raise Stop(str(error)) from error
        asyncio.run(start(backend, protocol["build_deck"](), journal, prepare, protocol["run"]))
    except (Stop, EOFError) as stop:
        print(plain(stop.args if isinstance(stop, Stop) else ["No operator answers, so it stops."]), file=sys.stderr)
        raise SystemExit(2) from None
    except KeyboardInterrupt:
        print(GO_ON, file=sys.stderr)
        raise SystemExit(130) from None
    print("Finished." if arguments.hardware else "Finished on the simulator.")


ROBOT = Star

if __name__ == "__main__":
    main(globals())
