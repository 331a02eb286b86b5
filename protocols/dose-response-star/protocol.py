"""A PyLabRobot 0.2.2 protocol for a Hamilton STAR, written by cmrobot. Volumes are microlitres.

    python protocol.py              runs it on the simulator
    python protocol.py --hardware   runs it on the robot

After any edit, check it again with `cmrobot simulate FOLDER`.
"""

import argparse
import asyncio

from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler, STARBackend
from pylabrobot.liquid_handling.backends.hamilton.STAR_chatterbox import STARChatterboxBackend
from pylabrobot.liquid_handling.liquid_classes.hamilton.star import get_star_liquid_class
from pylabrobot.liquid_handling.standard import Mix
from pylabrobot.resources.liquid import Liquid

ORDER = "dose-response-star"

SET_UP = [
    "rail 19, site 1 from the front: solvent (nest_1_troughplate_195000uL_Vb), with 22 mL of DMSO",
    "rail 19, site 2 from the front: HITS (eppendorf_96_wellplate_500ul_Vb)",
    "rail 19, site 3 from the front: dose (biorad_384_wellplate_50uL_Vb)",
    "rail 1, site 1 from the front: 50 uL tips ONLY at columns 2-4, columns 7-9 (48 in all)",
    "rail 1, site 2 from the front: a full rack of 50 uL tips",
    "rail 1, site 3 from the front: a full rack of 10 uL tips",
    "rail 1, site 4 from the front: a full rack of 10 uL tips",
    "rail 1, site 5 from the front: a full rack of 10 uL tips",
]

CHANNEL_SPACING = 9  # mm
CLEARANCE = 0.5  # mm between a tip and the bottom of its well

# The volume that each tip's liquid classes are filed under.
NOMINAL_VOLUME = {10: 10, 15: 10, 60: 50, 65: 50, 360: 300, 400: 300, 1065: 1000, 1250: 1000}

# What the wells hold at the start.
# fmt: off
STARTING_VOLUMES = {
    "solvent": {
        "A1": 22000,
    },
    "HITS": {
        "A1": 60, "B1": 60, "C1": 60, "D1": 60, "E1": 60, "F1": 60, "G1": 60, "H1": 60, "A2": 60, "B2": 60, "C2": 60,
        "D2": 60, "E2": 60, "F2": 60, "G2": 60, "H2": 60, "A3": 60, "B3": 60, "C3": 60, "D3": 60, "E3": 60, "F3": 60,
        "G3": 60, "H3": 60, "A4": 60, "B4": 60, "C4": 60, "D4": 60, "E4": 60, "F4": 60, "G4": 60, "H4": 60,
    },
}
# fmt: on


def build_deck(deck=None):
    """Mount the carriers, and put the labware and the first tips on them."""
    deck = resources.STARDeck() if deck is None else deck
    mount(deck, resources.TIP_CAR_480_A00, rail=1)
    mount(deck, resources.PLT_CAR_L5AC_A00, rail=19)
    place(deck, resources.nest_1_troughplate_195000uL_Vb("solvent"), rail=19, site=1)
    place(deck, resources.eppendorf_96_wellplate_500ul_Vb("HITS"), rail=19, site=2)
    place(deck, resources.biorad_384_wellplate_50uL_Vb("dose"), rail=19, site=3)
    place(
        deck,
        tip_rack(resources.hamilton_96_tiprack_50uL, "tips_50uL_1", only=(
            "A2 B2 C2 D2 E2 F2 G2 H2 A3 B3 C3 D3 E3 F3 G3 H3 A4 B4 C4 D4 E4 F4 G4 H4 "
            "A7 B7 C7 D7 E7 F7 G7 H7 A8 B8 C8 D8 E8 F8 G8 H8 A9 B9 C9 D9 E9 F9 G9 H9 "
        )),
        rail=1, site=1,
    )
    place(deck, tip_rack(resources.hamilton_96_tiprack_50uL, "tips_50uL_2"), rail=1, site=2)
    place(deck, tip_rack(resources.hamilton_96_tiprack_10uL, "tips_10uL_1"), rail=1, site=3)
    place(deck, tip_rack(resources.hamilton_96_tiprack_10uL, "tips_10uL_2"), rail=1, site=4)
    place(deck, tip_rack(resources.hamilton_96_tiprack_10uL, "tips_10uL_3"), rail=1, site=5)
    for name, volumes in STARTING_VOLUMES.items():
        for well, volume in volumes.items():
            deck.get_resource(name).get_item(well).tracker.set_volume(volume)
    return deck


# fmt: off
async def run(lh):
    """The whole run. A mix is (volume, strokes), and is made after the dispense."""
    if not lh.deck.has_resource("carrier on rail 1"):
        build_deck(lh.deck)

    # 1. Put DMSO into the wells, ahead of the compounds.
    await pick_up96(lh, "tips_50uL_1")
    await aspirate96(lh, "solvent", 20, Liquid.DMSO)
    await dispense96(lh, "dose", 20, Liquid.DMSO, quadrant="A2")
    await aspirate96(lh, "solvent", 20, Liquid.DMSO)
    await dispense96(lh, "dose", 20, Liquid.DMSO, quadrant="B2")
    await lh.discard_tips96()
    await pick_up(lh, "tips_50uL_2", "A1 B1 C1 D1 E1 F1 G1 H1")
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await dispense(lh, "dose", "A3 C3 E3 G3 I3 K3 M3 O3", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await dispense(lh, "dose", "B3 D3 F3 H3 J3 L3 N3 P3", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await dispense(lh, "dose", "A5 C5 E5 G5 I5 K5 M5 O5", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await dispense(lh, "dose", "B5 D5 F5 H5 J5 L5 N5 P5", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO,
    )
    await dispense(lh, "dose", "A7 C7 E7 G7 I7 K7 M7 O7", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO)
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO,
    )
    await dispense(lh, "dose", "B7 D7 F7 H7 J7 L7 N7 P7", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO)
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO,
    )
    await dispense(lh, "dose", "A9 C9 E9 G9 I9 K9 M9 O9", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO)
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO,
    )
    await dispense(lh, "dose", "B9 D9 F9 H9 J9 L9 N9 P9", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO)
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A10 C10 E10 G10 I10 K10 M10 O10", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B10 D10 F10 H10 J10 L10 N10 P10", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A11 C11 E11 G11 I11 K11 M11 O11", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B11 D11 F11 H11 J11 L11 N11 P11", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A12 C12 E12 G12 I12 K12 M12 O12", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B12 D12 F12 H12 J12 L12 N12 P12", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await dispense(lh, "dose", "A13 C13 E13 G13 I13 K13 M13 O13", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await dispense(lh, "dose", "B13 D13 F13 H13 J13 L13 N13 P13", [21, 21, 21, 21, 21, 21, 21, 21], Liquid.DMSO)
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await dispense(lh, "dose", "A15 C15 E15 G15 I15 K15 M15 O15", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await dispense(lh, "dose", "B15 D15 F15 H15 J15 L15 N15 P15", [20, 20, 20, 20, 20, 20, 20, 20], Liquid.DMSO)
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A17 C17 E17 G17 I17 K17 M17 O17", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B17 D17 F17 H17 J17 L17 N17 P17", [19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9, 19.9], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A19 C19 E19 G19 I19 K19 M19 O19", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B19 D19 F19 H19 J19 L19 N19 P19", [19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7, 19.7], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A20 C20 E20 G20 I20 K20 M20 O20", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B20 D20 F20 H20 J20 L20 N20 P20", [19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3, 19.3], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A21 C21 E21 G21 I21 K21 M21 O21", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B21 D21 F21 H21 J21 L21 N21 P21", [17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8, 17.8], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "A22 C22 E22 G22 I22 K22 M22 O22", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await dispense(
        lh, "dose", "B22 D22 F22 H22 J22 L22 N22 P22", [13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3, 13.3], Liquid.DMSO,
    )
    await lh.discard_tips()

    # 2. Transfer to dose.
    await pick_up(lh, "tips_50uL_2", "A2 B2 C2 D2 E2 F2 G2 H2")
    await aspirate(lh, "HITS", "A1 C1 E1 G1", [9, 9, 9, 9], Liquid.DMSO)
    await aspirate(lh, "HITS", "A2 C2 E2 G2", [9, 9, 9, 9], Liquid.DMSO, channel=4)
    await dispense(
        lh, "dose", "A3 C3 E3 G3 I3 K3 M3 O3", [9, 9, 9, 9, 9, 9, 9, 9], Liquid.DMSO,
        mix=[(18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_50uL_2", "A3 B3 C3 D3 E3 F3 G3 H3")
    await aspirate(lh, "HITS", "B1 D1 F1 H1", [9, 9, 9, 9], Liquid.DMSO)
    await aspirate(lh, "HITS", "B2 D2 F2 H2", [9, 9, 9, 9], Liquid.DMSO, channel=4)
    await dispense(
        lh, "dose", "B3 D3 F3 H3 J3 L3 N3 P3", [9, 9, 9, 9, 9, 9, 9, 9], Liquid.DMSO,
        mix=[(18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_50uL_2", "A4 B4 C4 D4 E4 F4 G4 H4")
    await aspirate(lh, "HITS", "A3 C3 E3 G3", [9, 9, 9, 9], Liquid.DMSO)
    await aspirate(lh, "HITS", "A4 C4 E4 G4", [9, 9, 9, 9], Liquid.DMSO, channel=4)
    await dispense(
        lh, "dose", "A13 C13 E13 G13 I13 K13 M13 O13", [9, 9, 9, 9, 9, 9, 9, 9], Liquid.DMSO,
        mix=[(18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_50uL_2", "A5 B5 C5 D5 E5 F5 G5 H5")
    await aspirate(lh, "HITS", "B3 D3 F3 H3", [9, 9, 9, 9], Liquid.DMSO)
    await aspirate(lh, "HITS", "B4 D4 F4 H4", [9, 9, 9, 9], Liquid.DMSO, channel=4)
    await dispense(
        lh, "dose", "B13 D13 F13 H13 J13 L13 N13 P13", [9, 9, 9, 9, 9, 9, 9, 9], Liquid.DMSO,
        mix=[(18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4), (18, 4)],
    )
    await lh.discard_tips()

    # 3. Dilute along dose, step 1.
    await pick_up(lh, "tips_10uL_1", "A1 B1 C1 D1 E1 F1 G1 H1")
    await aspirate(lh, "dose", "A3 C3 E3 G3 I3 K3 M3 O3", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A4 C4 E4 G4 I4 K4 M4 O4", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A2 B2 C2 D2 E2 F2 G2 H2")
    await aspirate(lh, "dose", "B3 D3 F3 H3 J3 L3 N3 P3", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B4 D4 F4 H4 J4 L4 N4 P4", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A3 B3 C3 D3 E3 F3 G3 H3")
    await aspirate(lh, "dose", "A13 C13 E13 G13 I13 K13 M13 O13", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A14 C14 E14 G14 I14 K14 M14 O14", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A4 B4 C4 D4 E4 F4 G4 H4")
    await aspirate(lh, "dose", "B13 D13 F13 H13 J13 L13 N13 P13", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B14 D14 F14 H14 J14 L14 N14 P14", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 4. Dilute along dose, step 2.
    await pick_up(lh, "tips_10uL_1", "A5 B5 C5 D5 E5 F5 G5 H5")
    await aspirate(lh, "dose", "A4 C4 E4 G4 I4 K4 M4 O4", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A5 C5 E5 G5 I5 K5 M5 O5", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A6 B6 C6 D6 E6 F6 G6 H6")
    await aspirate(lh, "dose", "B4 D4 F4 H4 J4 L4 N4 P4", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B5 D5 F5 H5 J5 L5 N5 P5", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A7 B7 C7 D7 E7 F7 G7 H7")
    await aspirate(lh, "dose", "A14 C14 E14 G14 I14 K14 M14 O14", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A15 C15 E15 G15 I15 K15 M15 O15", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A8 B8 C8 D8 E8 F8 G8 H8")
    await aspirate(lh, "dose", "B14 D14 F14 H14 J14 L14 N14 P14", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B15 D15 F15 H15 J15 L15 N15 P15", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 5. Dilute along dose, step 3.
    await pick_up(lh, "tips_10uL_1", "A9 B9 C9 D9 E9 F9 G9 H9")
    await aspirate(lh, "dose", "A5 C5 E5 G5 I5 K5 M5 O5", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A6 C6 E6 G6 I6 K6 M6 O6", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A10 B10 C10 D10 E10 F10 G10 H10")
    await aspirate(lh, "dose", "B5 D5 F5 H5 J5 L5 N5 P5", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B6 D6 F6 H6 J6 L6 N6 P6", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A11 B11 C11 D11 E11 F11 G11 H11")
    await aspirate(lh, "dose", "A15 C15 E15 G15 I15 K15 M15 O15", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A16 C16 E16 G16 I16 K16 M16 O16", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_1", "A12 B12 C12 D12 E12 F12 G12 H12")
    await aspirate(lh, "dose", "B15 D15 F15 H15 J15 L15 N15 P15", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B16 D16 F16 H16 J16 L16 N16 P16", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 6. Dilute along dose, step 4.
    await pick_up(lh, "tips_10uL_2", "A1 B1 C1 D1 E1 F1 G1 H1")
    await aspirate(lh, "dose", "A6 C6 E6 G6 I6 K6 M6 O6", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A7 C7 E7 G7 I7 K7 M7 O7", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A2 B2 C2 D2 E2 F2 G2 H2")
    await aspirate(lh, "dose", "B6 D6 F6 H6 J6 L6 N6 P6", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B7 D7 F7 H7 J7 L7 N7 P7", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A3 B3 C3 D3 E3 F3 G3 H3")
    await aspirate(lh, "dose", "A16 C16 E16 G16 I16 K16 M16 O16", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "A17 C17 E17 G17 I17 K17 M17 O17", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A4 B4 C4 D4 E4 F4 G4 H4")
    await aspirate(lh, "dose", "B16 D16 F16 H16 J16 L16 N16 P16", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO)
    await dispense(
        lh, "dose", "B17 D17 F17 H17 J17 L17 N17 P17", [10, 10, 10, 10, 10, 10, 10, 10], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 7. Dilute along dose, step 5.
    await pick_up(lh, "tips_10uL_2", "A5 B5 C5 D5 E5 F5 G5 H5")
    await aspirate(lh, "dose", "A7 C7 E7 G7 I7 K7 M7 O7", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "A8 C8 E8 G8 I8 K8 M8 O8", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A6 B6 C6 D6 E6 F6 G6 H6")
    await aspirate(lh, "dose", "B7 D7 F7 H7 J7 L7 N7 P7", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "B8 D8 F8 H8 J8 L8 N8 P8", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A7 B7 C7 D7 E7 F7 G7 H7")
    await aspirate(lh, "dose", "A17 C17 E17 G17 I17 K17 M17 O17", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "A18 C18 E18 G18 I18 K18 M18 O18", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A8 B8 C8 D8 E8 F8 G8 H8")
    await aspirate(lh, "dose", "B17 D17 F17 H17 J17 L17 N17 P17", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "B18 D18 F18 H18 J18 L18 N18 P18", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 8. Dilute along dose, step 6.
    await pick_up(lh, "tips_10uL_2", "A9 B9 C9 D9 E9 F9 G9 H9")
    await aspirate(lh, "dose", "A8 C8 E8 G8 I8 K8 M8 O8", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "A9 C9 E9 G9 I9 K9 M9 O9", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A10 B10 C10 D10 E10 F10 G10 H10")
    await aspirate(lh, "dose", "B8 D8 F8 H8 J8 L8 N8 P8", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "B9 D9 F9 H9 J9 L9 N9 P9", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A11 B11 C11 D11 E11 F11 G11 H11")
    await aspirate(lh, "dose", "A18 C18 E18 G18 I18 K18 M18 O18", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "A19 C19 E19 G19 I19 K19 M19 O19", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_2", "A12 B12 C12 D12 E12 F12 G12 H12")
    await aspirate(lh, "dose", "B18 D18 F18 H18 J18 L18 N18 P18", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "B19 D19 F19 H19 J19 L19 N19 P19", [9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9, 9.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 9. Dilute along dose, step 7.
    await pick_up(lh, "tips_10uL_3", "A1 B1 C1 D1 E1 F1 G1 H1")
    await aspirate(lh, "dose", "A9 C9 E9 G9 I9 K9 M9 O9", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO)
    await dispense(
        lh, "dose", "A10 C10 E10 G10 I10 K10 M10 O10", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A2 B2 C2 D2 E2 F2 G2 H2")
    await aspirate(lh, "dose", "B9 D9 F9 H9 J9 L9 N9 P9", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO)
    await dispense(
        lh, "dose", "B10 D10 F10 H10 J10 L10 N10 P10", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A3 B3 C3 D3 E3 F3 G3 H3")
    await aspirate(lh, "dose", "A19 C19 E19 G19 I19 K19 M19 O19", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO)
    await dispense(
        lh, "dose", "A20 C20 E20 G20 I20 K20 M20 O20", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A4 B4 C4 D4 E4 F4 G4 H4")
    await aspirate(lh, "dose", "B19 D19 F19 H19 J19 L19 N19 P19", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO)
    await dispense(
        lh, "dose", "B20 D20 F20 H20 J20 L20 N20 P20", [9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6, 9.6], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 10. Dilute along dose, step 8.
    await pick_up(lh, "tips_10uL_3", "A5 B5 C5 D5 E5 F5 G5 H5")
    await aspirate(lh, "dose", "A10 C10 E10 G10 I10 K10 M10 O10", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "A11 C11 E11 G11 I11 K11 M11 O11", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A6 B6 C6 D6 E6 F6 G6 H6")
    await aspirate(lh, "dose", "B10 D10 F10 H10 J10 L10 N10 P10", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "B11 D11 F11 H11 J11 L11 N11 P11", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A7 B7 C7 D7 E7 F7 G7 H7")
    await aspirate(lh, "dose", "A20 C20 E20 G20 I20 K20 M20 O20", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "A21 C21 E21 G21 I21 K21 M21 O21", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A8 B8 C8 D8 E8 F8 G8 H8")
    await aspirate(lh, "dose", "B20 D20 F20 H20 J20 L20 N20 P20", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO)
    await dispense(
        lh, "dose", "B21 D21 F21 H21 J21 L21 N21 P21", [8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9, 8.9], Liquid.DMSO,
        mix=[(10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6), (10, 6)],
    )
    await lh.discard_tips()

    # 11. Dilute along dose, step 9.
    await pick_up(lh, "tips_10uL_3", "A9 B9 C9 D9 E9 F9 G9 H9")
    await aspirate(lh, "dose", "A11 C11 E11 G11 I11 K11 M11 O11", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO)
    await dispense(
        lh, "dose", "A12 C12 E12 G12 I12 K12 M12 O12", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO,
        mix=[(10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A10 B10 C10 D10 E10 F10 G10 H10")
    await aspirate(lh, "dose", "B11 D11 F11 H11 J11 L11 N11 P11", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO)
    await dispense(
        lh, "dose", "B12 D12 F12 H12 J12 L12 N12 P12", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO,
        mix=[(10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A11 B11 C11 D11 E11 F11 G11 H11")
    await aspirate(lh, "dose", "A21 C21 E21 G21 I21 K21 M21 O21", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO)
    await dispense(
        lh, "dose", "A22 C22 E22 G22 I22 K22 M22 O22", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO,
        mix=[(10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4)],
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_10uL_3", "A12 B12 C12 D12 E12 F12 G12 H12")
    await aspirate(lh, "dose", "B21 D21 F21 H21 J21 L21 N21 P21", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO)
    await dispense(
        lh, "dose", "B22 D22 F22 H22 J22 L22 N22 P22", [6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7, 6.7], Liquid.DMSO,
        mix=[(10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4), (10, 4)],
    )
    await lh.discard_tips()
# fmt: on


def mount(deck, carrier, rail):
    deck.assign_child_resource(carrier(f"carrier on rail {rail}"), rails=rail)


def place(deck, labware, rail, site):
    deck.get_resource(f"carrier on rail {rail}")[site - 1] = labware


def tip_rack(definition, name, only=None):
    """A rack of tips. For a partial stamp it has tips `only` over the wells that take part."""
    rack = definition(name, with_tips=only is None)
    if only is not None:
        rack.set_tip_state(dict.fromkeys(only.split(), True))
    return rack


def pause(lh, *lines):
    """Tell the operator, and wait for them if there is a real robot."""
    print("\n".join(lines).encode("ascii", "backslashreplace").decode())
    if isinstance(lh.backend, STARBackend) and not isinstance(lh.backend, STARChatterboxBackend):
        input("Press Enter to go on. ")


def liquid_class(tip, liquid, head96=False):
    """The calibration for this tip and liquid. Without it, PyLabRobot would pipette as for water."""
    found = get_star_liquid_class(
        tip_volume=NOMINAL_VOLUME.get(tip.maximal_volume, tip.maximal_volume),
        is_core=head96,
        is_tip=True,
        has_filter=tip.has_filter,
        liquid=liquid,
        jet=False,
        blow_out=True,
    )
    if found is None:
        raise LookupError(f"PyLabRobot has no liquid class for {liquid.name} in a {tip.maximal_volume} uL tip")
    return found


def mixing(mix, calibration):
    return mix and Mix(volume=mix[0], repetitions=mix[1], flow_rate=calibration.dispense_mix_flow_rate)


async def pick_up(lh, rack, spots, channel=0):
    spots = [lh.deck.get_resource(rack).get_item(spot) for spot in spots.split()]
    await lh.pick_up_tips(spots, use_channels=list(range(channel, channel + len(spots))))


def on_channels(lh, plate, wells, volumes, liquid, channel):
    """The arguments of an aspiration or a dispense by neighbouring channels, the first of which is `channel`."""
    channels = list(range(channel, channel + len(volumes)))
    return {
        "resources": [lh.deck.get_resource(plate).get_item(well) for well in wells.split()],
        "vols": volumes,
        "use_channels": channels,
        "liquid_height": [CLEARANCE] * len(channels),
        "blow_out": [True] * len(channels),
        "hamilton_liquid_classes": [liquid_class(lh.head[number].get_tip(), liquid) for number in channels],
    }


async def aspirate(lh, plate, wells, volumes, liquid, channel=0):
    await lh.aspirate(**on_channels(lh, plate, wells, volumes, liquid, channel), spread="tight")


async def dispense(lh, plate, wells, volumes, liquid, mix=None, channel=0):
    arguments = on_channels(lh, plate, wells, volumes, liquid, channel)
    calibration = arguments["hamilton_liquid_classes"][0]
    await lh.dispense(**arguments, mix=mix and [mixing(each, calibration) for each in mix])


async def pick_up96(lh, rack):
    await lh.pick_up_tips96(lh.deck.get_resource(rack))


def on_head(lh, plate, volume, liquid, quadrant):
    """The arguments for the 96 head. On a denser plate, `quadrant` is the well under the head's first tip."""
    resource = lh.deck.get_resource(plate)
    if resource.num_items > 96:
        stride, row, column = resource.num_items_y // 8, ord(quadrant[0]) - ord("A"), int(quadrant[1:]) - 1
        resource = [resource.get_item((row + stride * r, column + stride * c)) for c in range(12) for r in range(8)]
    tip = next(channel.get_tip() for channel in lh.head96.values() if channel.has_tip)
    return {
        "resource": resource,
        "volume": volume,
        "liquid_height": CLEARANCE,
        "blow_out": True,
        "hlc": liquid_class(tip, liquid, head96=True),
        "transport_air_volume": 0,  # 0 takes the liquid class's
    }


async def aspirate96(lh, plate, volume, liquid, quadrant="A1"):
    await lh.aspirate96(**on_head(lh, plate, volume, liquid, quadrant), pre_wetting_volume=0)


async def dispense96(lh, plate, volume, liquid, mix=None, quadrant="A1"):
    arguments = on_head(lh, plate, volume, liquid, quadrant)
    await lh.dispense96(**arguments, mix=mixing(mix, arguments["hlc"]))


async def main(hardware):
    resources.set_tip_tracking(True)
    resources.set_volume_tracking(True)
    backend = STARBackend() if hardware else STARChatterboxBackend(channels_minimum_y_spacing=[CHANNEL_SPACING] * 8)
    lh = LiquidHandler(backend, deck=build_deck())
    pause(lh, f"{ORDER}: load the deck.", *SET_UP)
    await lh.setup()
    try:
        await run(lh)
    finally:
        await lh.stop()
    print("Finished." if hardware else "Finished on the simulator.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run this protocol.", allow_abbrev=False)
    parser.add_argument("--hardware", action="store_true", help="run on the real robot, not on the simulator")
    asyncio.run(main(parser.parse_args().hardware))
