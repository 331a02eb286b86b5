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

ORDER = "dose"

SET_UP = [
    "rail 19, site 1 from the front: solvent (nest_1_troughplate_195000uL_Vb), with 16 mL of DMSO",
    "rail 19, site 2 from the front: solvent_buffer (nest_1_troughplate_195000uL_Vb), with 16 mL of buffer",
    "rail 19, site 3 from the front: S1 (eppendorf_96_wellplate_500ul_Vb)",
    "rail 19, site 4 from the front: waste-1 (cor_96_wellplate_360uL_Fb)",
    "rail 19, site 5 from the front: dose (cor_96_wellplate_360uL_Fb)",
    "rail 1, site 1 from the front: a full rack of 300 uL tips",
    "rail 1, site 2 from the front: a full rack of 50 uL tips",
]

CHANNEL_SPACING = 9  # mm
CLEARANCE = 0.5  # mm between a tip and the bottom of its well

# The volume that each tip's liquid classes are filed under.
NOMINAL_VOLUME = {10: 10, 15: 10, 60: 50, 65: 50, 360: 300, 400: 300, 1065: 1000, 1250: 1000}

# What the wells hold at the start.
# fmt: off
STARTING_VOLUMES = {
    "solvent": {
        "A1": 16000,
    },
    "solvent_buffer": {
        "A1": 16000,
    },
    "S1": {
        "A1": 100,
    },
}
# fmt: on


def build_deck(deck=None):
    """Mount the carriers, and put the labware and the first tips on them."""
    deck = resources.STARDeck() if deck is None else deck
    mount(deck, resources.TIP_CAR_480_A00, rail=1)
    mount(deck, resources.PLT_CAR_L5AC_A00, rail=19)
    place(deck, resources.nest_1_troughplate_195000uL_Vb("solvent"), rail=19, site=1)
    place(deck, resources.nest_1_troughplate_195000uL_Vb("solvent_buffer"), rail=19, site=2)
    place(deck, resources.eppendorf_96_wellplate_500ul_Vb("S1"), rail=19, site=3)
    place(deck, resources.cor_96_wellplate_360uL_Fb("waste-1"), rail=19, site=4)
    place(deck, resources.cor_96_wellplate_360uL_Fb("dose"), rail=19, site=5)
    place(deck, tip_rack(resources.hamilton_96_tiprack_300uL, "tips_300uL_1"), rail=1, site=1)
    place(deck, tip_rack(resources.hamilton_96_tiprack_50uL, "tips_50uL_1"), rail=1, site=2)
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
    await pick_up(lh, "tips_300uL_1", "A1")
    await aspirate(lh, "solvent", "A1", [66.7], Liquid.DMSO)
    await dispense(lh, "S1", "A1", [66.7], Liquid.DMSO, mix=[(100, 4)])
    await lh.discard_tips()

    # 2. Put buffer into the wells, ahead of the compounds.
    await pick_up(lh, "tips_300uL_1", "B1 C1 D1")
    await aspirate(lh, "solvent_buffer", "A1 A1 A1", [297.9, 186.4, 198.6], Liquid.WATER)
    await dispense(lh, "dose", "A1", [297.9], Liquid.WATER)
    await dispense(lh, "dose", "A2", [186.4], Liquid.WATER, channel=1)
    await dispense(lh, "dose", "H12", [198.6], Liquid.WATER, channel=2)
    await lh.discard_tips()

    # 3. Put DMSO into the wells, ahead of the compounds.
    await pick_up(lh, "tips_50uL_1", "A1 B1 C1")
    await aspirate(lh, "solvent", "A1 A1 A1", [1.1, 1.3, 1.4], Liquid.DMSO)
    await dispense(lh, "dose", "A1", [1.1], Liquid.DMSO)
    await dispense(lh, "dose", "A2", [1.3], Liquid.DMSO, channel=1)
    await dispense(lh, "dose", "H12", [1.4], Liquid.DMSO, mix=[(50, 8)], channel=2)
    await lh.discard_tips()

    # 4. Transfer to dose.
    await pick_up(lh, "tips_50uL_1", "D1")
    await aspirate(lh, "S1", "A1", [1], Liquid.DMSO)
    await dispense(lh, "dose", "A1", [1], Liquid.DMSO, mix=[(50, 12)])
    await lh.discard_tips()

    # 5. Dilute along dose, step 1.
    await pick_up(lh, "tips_50uL_1", "E1")
    await aspirate(lh, "dose", "A1", [10], Liquid.WATER)
    await dispense(lh, "dose", "A2", [10], Liquid.WATER, mix=[(50, 8)])
    await lh.discard_tips()

    # 6. Discard the excess, so that all wells have one volume.
    await pick_up(lh, "tips_300uL_1", "E1")
    await aspirate(lh, "dose", "A1", [90.1], Liquid.WATER)
    await dispense(lh, "waste-1", "A1", [90.1], Liquid.WATER)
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
