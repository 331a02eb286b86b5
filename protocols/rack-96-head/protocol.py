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

ORDER = "rack-96-head"

SET_UP = [
    "rail 19, site 1 from the front: solvent (nest_1_troughplate_195000uL_Vb), with 50 mL of DMSO",
    "rail 19, site 2 from the front: RACK1 (eppendorf_96_wellplate_1000ul_Vb)",
    "rail 19, site 3 from the front: assay-1 (cor_96_wellplate_360uL_Fb)",
    "rail 19, site 4 from the front: assay-2 (cor_96_wellplate_360uL_Fb)",
    "rail 1, site 1 from the front: a full rack of 50 uL tips",
    "rail 1, site 2 from the front: a full rack of 300 uL tips",
    "rail 1, site 3 from the front: a full rack of 1000 uL tips",
    "rail 1, site 4 from the front: a full rack of 300 uL tips",
    "rail 1, site 5 from the front: a full rack of 50 uL tips",
    "rail 7, site 1 from the front: a full rack of 50 uL tips",
]

CHANNEL_SPACING = 9  # mm
CLEARANCE = 0.5  # mm between a tip and the bottom of its well

# The volume that each tip's liquid classes are filed under.
NOMINAL_VOLUME = {10: 10, 15: 10, 60: 50, 65: 50, 360: 300, 400: 300, 1065: 1000, 1250: 1000}

# What the wells hold at the start.
# fmt: off
STARTING_VOLUMES = {
    "solvent": {
        "A1": 50000,
    },
    "RACK1": {
        "A1": 101, "B1": 110, "C1": 69, "D1": 72, "E1": 134, "F1": 176, "G1": 87, "H1": 71, "A2": 113, "B2": 90,
        "C2": 130, "D2": 67, "E2": 75, "F2": 140, "G2": 133, "H2": 66, "A3": 65, "B3": 169, "C3": 97, "D3": 78,
        "E3": 75, "F3": 131, "G3": 73, "H3": 107, "A4": 130, "B4": 132, "C4": 139, "D4": 123, "E4": 114, "F4": 119,
        "G4": 106, "H4": 91, "A5": 149, "B5": 70, "C5": 127, "D5": 172, "E5": 153, "F5": 96, "G5": 75, "H5": 113,
        "A6": 156, "B6": 79, "C6": 113, "D6": 145, "E6": 157, "F6": 133, "G6": 103, "H6": 136, "A7": 134, "B7": 68,
        "C7": 180, "D7": 120, "E7": 67, "F7": 142, "G7": 96, "H7": 173, "A8": 62, "B8": 105, "C8": 138, "D8": 123,
        "E8": 87, "F8": 76, "G8": 110, "H8": 177, "A9": 70, "B9": 117, "C9": 130, "D9": 173, "E9": 164, "F9": 170,
        "G9": 95, "H9": 105, "A10": 89, "B10": 70, "C10": 79, "D10": 144, "E10": 61, "F10": 166, "G10": 93, "H10": 60,
        "A11": 113, "B11": 107, "C11": 100, "D11": 148, "E11": 139, "F11": 118, "G11": 110, "H11": 111, "A12": 73,
        "B12": 141, "C12": 67, "D12": 68, "E12": 116, "F12": 74, "G12": 136, "H12": 73,
    },
}
# fmt: on


def build_deck(deck=None):
    """Mount the carriers, and put the labware and the first tips on them."""
    deck = resources.STARDeck() if deck is None else deck
    mount(deck, resources.TIP_CAR_480_A00, rail=1)
    mount(deck, resources.TIP_CAR_480_A00, rail=7)
    mount(deck, resources.PLT_CAR_L5AC_A00, rail=19)
    place(deck, resources.nest_1_troughplate_195000uL_Vb("solvent"), rail=19, site=1)
    place(deck, resources.eppendorf_96_wellplate_1000ul_Vb("RACK1"), rail=19, site=2)
    place(deck, resources.cor_96_wellplate_360uL_Fb("assay-1"), rail=19, site=3)
    place(deck, resources.cor_96_wellplate_360uL_Fb("assay-2"), rail=19, site=4)
    place(deck, tip_rack(resources.hamilton_96_tiprack_50uL, "tips_50uL_1"), rail=1, site=1)
    place(deck, tip_rack(resources.hamilton_96_tiprack_300uL, "tips_300uL_1"), rail=1, site=2)
    place(deck, tip_rack(resources.hamilton_96_tiprack_1000uL, "tips_1000uL_1"), rail=1, site=3)
    place(deck, tip_rack(resources.hamilton_96_tiprack_300uL, "tips_300uL_2"), rail=1, site=4)
    place(deck, tip_rack(resources.hamilton_96_tiprack_50uL, "tips_50uL_2"), rail=1, site=5)
    place(deck, tip_rack(resources.hamilton_96_tiprack_50uL, "tips_50uL_3"), rail=7, site=1)
    for name, volumes in STARTING_VOLUMES.items():
        for well, volume in volumes.items():
            deck.get_resource(name).get_item(well).tracker.set_volume(volume)
    return deck


# fmt: off
async def run(lh):
    """The whole run. A mix is (volume, strokes), and is made after the dispense."""
    if not lh.deck.has_resource("carrier on rail 1"):
        build_deck(lh.deck)

    # 1. Dilute the sources with DMSO.
    await pick_up(lh, "tips_50uL_1", "A1 B1 C1 D1 E1 F1 G1 H1")
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [37.4, 25.2, 45.1, 33.9, 38.8, 49.2, 49, 7.3], Liquid.DMSO)
    await dispense(lh, "RACK1", "B1 G1", [37.4, 25.2], Liquid.DMSO, mix=[(50, 6), (50, 5)])
    await dispense(lh, "RACK1", "F5", [45.1], Liquid.DMSO, mix=[(50, 6)], channel=2)
    await dispense(lh, "RACK1", "C6", [33.9], Liquid.DMSO, mix=[(50, 6)], channel=3)
    await dispense(lh, "RACK1", "B7", [38.8], Liquid.DMSO, mix=[(50, 5)], channel=4)
    await dispense(lh, "RACK1", "D8", [49.2], Liquid.DMSO, mix=[(50, 7)], channel=5)
    await dispense(lh, "RACK1", "G12 H12", [49, 7.3], Liquid.DMSO, mix=[(50, 8), (48, 4)], channel=6)
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A1 B1 C1 D1 E1 F1 G1 H1")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [87.9, 196, 141.8, 52.3, 164.7, 50.8, 50.4, 295.1], Liquid.DMSO,
    )
    await dispense(
        lh, "RACK1", "A1 C1 D1 E1 H1", [87.9, 196, 141.8, 52.3, 164.7], Liquid.DMSO,
        mix=[(113, 4), (159, 4), (128, 4), (111, 4), (141, 4)],
    )
    await dispense(
        lh, "RACK1", "A2 B2 C2", [50.8, 50.4, 295.1], Liquid.DMSO, mix=[(98, 4), (84, 4), (255, 4)], channel=5,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A2 B2 C2 D2 E2 F2 G2 H2")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [200.3, 93, 57.4, 283.3, 81.2, 191.8, 131.8, 217.3], Liquid.DMSO,
    )
    await dispense(
        lh, "RACK1", "D2 E2 F2 G2 H2", [200.3, 93, 57.4, 283.3, 81.2], Liquid.DMSO,
        mix=[(160, 4), (100, 4), (118, 4), (249, 4), (88, 4)],
    )
    await dispense(
        lh, "RACK1", "A3 B3 C3", [191.8, 131.8, 217.3], Liquid.DMSO, mix=[(154, 4), (180, 4), (188, 4)], channel=5,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A3 B3 C3 D3 E3 F3 G3 H3")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [223.1, 125.2, 133.6, 77.4, 63.1, 54.6, 52.8, 159.9], Liquid.DMSO,
    )
    await dispense(
        lh, "RACK1", "D3 E3 F3 G3 H3", [223.1, 125.2, 133.6, 77.4, 63.1], Liquid.DMSO,
        mix=[(180, 4), (120, 4), (158, 4), (90, 4), (102, 4)],
    )
    await dispense(
        lh, "RACK1", "A4 B4 C4", [54.6, 52.8, 159.9], Liquid.DMSO, mix=[(110, 4), (110, 4), (179, 4)], channel=5,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A4 B4 C4 D4 E4 F4 G4 H4")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [193.8, 288, 172.8, 92.8, 199.7, 114.1, 204, 106.2], Liquid.DMSO,
    )
    await dispense(
        lh, "RACK1", "E4 F4 G4 H4", [193.8, 288, 172.8, 92.8], Liquid.DMSO,
        mix=[(184, 4), (244, 4), (167, 4), (110, 4)],
    )
    await dispense(
        lh, "RACK1", "A5 B5 G5 H5", [199.7, 114.1, 204, 106.2], Liquid.DMSO,
        mix=[(209, 4), (110, 4), (167, 4), (131, 4)], channel=4,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A5 B5 C5 D5 E5 F5 G5 H5")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [288.6, 205.4, 71.1, 226.1, 194.7, 266.4, 51.6, 112.6], Liquid.DMSO,
    )
    await dispense(
        lh, "RACK1", "A6 B6 D6 F6 G6", [288.6, 205.4, 71.1, 226.1, 194.7], Liquid.DMSO,
        mix=[(266, 4), (170, 4), (129, 4), (215, 4), (178, 4)],
    )
    await dispense(
        lh, "RACK1", "C7 D7 E7", [266.4, 51.6, 112.6], Liquid.DMSO, mix=[(267, 4), (102, 4), (107, 4)], channel=5,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A6 B6 C6 D6 E6 F6 G6 H6")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [198.7, 152.5, 100.8, 95.2, 136.6, 103.4, 231, 66.5], Liquid.DMSO,
    )
    await dispense(lh, "RACK1", "G7", [198.7], Liquid.DMSO, mix=[(176, 4)])
    await dispense(
        lh, "RACK1", "A8 B8 C8 E8 F8 G8", [152.5, 100.8, 95.2, 136.6, 103.4, 231], Liquid.DMSO,
        mix=[(128, 4), (123, 4), (139, 4), (134, 4), (107, 4), (204, 4)], channel=1,
    )
    await dispense(lh, "RACK1", "A9", [66.5], Liquid.DMSO, mix=[(81, 4)], channel=7)
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A7 B7 C7 D7 E7 F7 G7 H7")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [251.6, 197.6, 138.4, 210.9, 214.2, 77.4, 70, 101.1], Liquid.DMSO,
    )
    await dispense(
        lh, "RACK1", "B9 C9 D9 G9 H9", [251.6, 197.6, 138.4, 210.9, 214.2], Liquid.DMSO,
        mix=[(221, 4), (196, 4), (186, 4), (183, 4), (191, 4)],
    )
    await dispense(
        lh, "RACK1", "A10 B10 C10", [77.4, 70, 101.1], Liquid.DMSO, mix=[(99, 4), (84, 4), (108, 4)], channel=5,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A8 B8 C8 D8 E8 F8 G8 H8")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [185.8, 157.4, 171, 143.2, 50.4, 74, 51.4, 234.3], Liquid.DMSO,
    )
    await dispense(
        lh, "RACK1", "D10 E10 F10 G10 H10", [185.8, 157.4, 171, 143.2, 50.4], Liquid.DMSO,
        mix=[(197, 4), (131, 4), (202, 4), (141, 4), (66, 4)],
    )
    await dispense(
        lh, "RACK1", "C11 E11 G11", [74, 51.4, 234.3], Liquid.DMSO, mix=[(104, 4), (114, 4), (206, 4)], channel=5,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_300uL_1", "A9 B9 C9 D9 E9 F9")
    await aspirate(lh, "solvent", "A1 A1 A1 A1 A1 A1", [234.2, 186.9, 71.7, 78.9, 107.9, 136.2], Liquid.DMSO)
    await dispense(lh, "RACK1", "H11", [234.2], Liquid.DMSO, mix=[(207, 4)])
    await dispense(
        lh, "RACK1", "A12 C12 D12 E12 F12", [186.9, 71.7, 78.9, 107.9, 136.2], Liquid.DMSO,
        mix=[(155, 4), (83, 4), (88, 4), (134, 4), (126, 4)], channel=1,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_1000uL_1", "A1 B1 C1 D1 E1 F1 G1 H1")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [473.4, 346.9, 334, 318.2, 365.7, 463.1, 359, 325.6], Liquid.DMSO,
    )
    await dispense(lh, "RACK1", "F1", [473.4], Liquid.DMSO, mix=[(389, 4)])
    await dispense(lh, "RACK1", "D4", [346.9], Liquid.DMSO, mix=[(281, 4)], channel=1)
    await dispense(
        lh, "RACK1", "C5 D5 E5", [334, 318.2, 365.7], Liquid.DMSO, mix=[(276, 4), (294, 4), (311, 4)], channel=2,
    )
    await dispense(lh, "RACK1", "E6 H6", [463.1, 359], Liquid.DMSO, mix=[(372, 4), (297, 4)], channel=5)
    await dispense(lh, "RACK1", "A7", [325.6], Liquid.DMSO, mix=[(275, 4)], channel=7)
    await lh.discard_tips()
    await pick_up(lh, "tips_1000uL_1", "A2 B2 C2 D2 E2 F2 G2 H2")
    await aspirate(
        lh, "solvent", "A1 A1 A1 A1 A1 A1 A1 A1", [338, 323.5, 467.3, 377.2, 494.7, 319.8, 319.9, 404], Liquid.DMSO,
    )
    await dispense(lh, "RACK1", "F7 H7", [338, 323.5], Liquid.DMSO, mix=[(288, 4), (297, 4)])
    await dispense(lh, "RACK1", "H8", [467.3], Liquid.DMSO, mix=[(386, 4)], channel=2)
    await dispense(lh, "RACK1", "E9 F9", [377.2, 494.7], Liquid.DMSO, mix=[(324, 4), (398, 4)], channel=3)
    await dispense(
        lh, "RACK1", "A11 B11 D11", [319.8, 319.9, 404], Liquid.DMSO, mix=[(259, 4), (256, 4), (331, 4)], channel=5,
    )
    await lh.discard_tips()
    await pick_up(lh, "tips_1000uL_1", "A3 B3")
    await aspirate(lh, "solvent", "A1 A1", [349.3, 303.1], Liquid.DMSO)
    await dispense(lh, "RACK1", "F11", [349.3], Liquid.DMSO, mix=[(280, 4)])
    await dispense(lh, "RACK1", "B12", [303.1], Liquid.DMSO, mix=[(266, 4)], channel=1)
    await lh.discard_tips()

    # 2. Put DMSO into the destinations, ahead of the compounds.
    await pick_up96(lh, "tips_300uL_2")
    await aspirate96(lh, "solvent", 80, Liquid.DMSO)
    await dispense96(lh, "assay-1", 80, Liquid.DMSO)
    await aspirate96(lh, "solvent", 80, Liquid.DMSO)
    await dispense96(lh, "assay-2", 80, Liquid.DMSO)
    await lh.discard_tips96()

    # 3. Transfer to assay.
    await pick_up96(lh, "tips_50uL_2")
    await aspirate96(lh, "RACK1", 20, Liquid.DMSO)
    await dispense96(lh, "assay-1", 20, Liquid.DMSO, mix=(50, 4))
    await lh.discard_tips96()
    await pick_up96(lh, "tips_50uL_3")
    await aspirate96(lh, "RACK1", 20, Liquid.DMSO)
    await dispense96(lh, "assay-2", 20, Liquid.DMSO, mix=(50, 4))
    await lh.discard_tips96()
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
