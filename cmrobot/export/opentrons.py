"""`opentrons_protocol.py`: a program for the Opentrons App, on an OT-2 or a Flex."""

from collections.abc import Iterator

from cmrobot.basics.text import exact
from cmrobot.basics.wells import position
from cmrobot.export.python_text import call, comment, string, template
from cmrobot.hardware.labware import Labware
from cmrobot.plan.data import Move
from cmrobot.robots import briefing
from cmrobot.robots.mounts import sides
from cmrobot.robots.program import Action, Cycle, Discard, Pause, PickUp, Program, Rack, Refill, Reload, Site

FILE = "opentrons_protocol.py"
ROBOT_TYPES = {"ot2": "OT-2", "flex": "Flex"}


def write_opentrons(program: Program) -> str:
    custom = any(labware.opentrons is None for labware in program.labware.values())
    return template("opentrons.py.tmpl").substitute(
        order=string(program.plan.name),
        robot=ROBOT_TYPES[program.deck.robot],
        layout="\n".join(_layout(program)),
        phases="\n".join(_phases(program)),
        definition=template("opentrons_labware.py.tmpl").template if custom else "",
    )


def _layout(program: Program) -> Iterator[str]:
    if program.deck.robot == "flex":
        yield '    ctx.load_trash_bin("A3")'
    for side, pipette in zip(briefing.MOUNTS, program.mounts, strict=False):
        yield f'    {side} = ctx.load_instrument("{pipette.name}", "{side}")'
    yield "    deck = {}"
    for name, site in program.sites.items():
        yield from _load(name, program.labware[name], _slot(site, program))
    for rack in program.racks:
        yield from _load_rack(rack, program)
    for fill in program.fills:
        yield from _ask_for(fill)


def _slot(site: Site, program: Program) -> str:
    return string(program.deck.carriers[site.carrier].slots[site.slot])


def _load(name: str, labware: Labware, slot: str) -> list[str]:
    placed = [slot, f"label={string(name)}"]
    if labware.opentrons:
        return call(f"deck[{string(name)}] = ctx.load_labware", [string(labware.opentrons), *placed])
    sizes = {"pitch": labware.well_pitch, "depth": labware.depth, "height": labware.full_height}
    sizes["volume"] = labware.brim_volume or labware.max_volume
    shape = ", ".join(f"{key}={exact(value)}" for key, value in sizes.items())
    definition = f"definition({string(labware.name)}, {labware.rows}, {labware.columns}, {shape})"
    return call(f"deck[{string(name)}] = ctx.load_labware_from_definition", [definition, *placed])


def _load_rack(rack: Rack, program: Program) -> list[str]:
    arguments = [string(rack.tip.name), _slot(rack.site, program), f"label={string(rack.name)}"]
    return call(f"deck[{string(rack.name)}] = ctx.load_labware", arguments)


def _phases(program: Program) -> Iterator[str]:
    for number, phase in enumerate(program.phases, start=1):
        yield ""
        yield "    " + comment(f"{number}. {phase.title}.")
        for action, side in zip(phase.actions, sides(phase.actions, program.mounts), strict=True):
            yield from _action(action, briefing.MOUNTS[side], program)


def _action(action: Action, pipette: str, program: Program) -> Iterator[str]:
    match action:
        case PickUp(spots=spots):
            yield f"    {pipette}.pick_up_tip({_well(*spots[0])})"
        case Cycle(tasks=tasks):
            # Eight channels are sent to the well of the first.
            move, mix = min(tasks, key=lambda task: position(task.move.well))
            if not action.only_mixes:
                yield from call("transfer", [pipette, exact(move.volume), *_ends(move)])
            if mix:
                yield from call("mix", [pipette, exact(mix.volume), _ends(move)[1], f"strokes={mix.strokes}"])
        case Discard():
            yield f"    {pipette}.drop_tip()"
        case Pause(message=message):
            yield from call("ctx.pause", [string(f"{message}.")])
        case Refill():
            yield from _ask_for(action)
        case Reload(remove=remove, add=add):
            first, *racks = briefing.reload_lines(program.deck, action)
            yield from call("ctx.pause", [string(f"{first} {'; '.join(racks)}.")])
            yield from (f"    del ctx.deck[{_slot(rack.site, program)}]" for rack in remove)
            for rack in add:
                yield from _load_rack(rack, program)


def _ask_for(fill: Refill) -> list[str]:
    return call("ctx.pause", [string(f"{fill.container} must hold {exact(fill.volume / 1000)} mL of {fill.liquid}.")])


def _ends(move: Move) -> tuple[str, str]:
    return _well(move.source_plate, move.source_well), _well(move.plate, move.well)


def _well(plate: str, well: str) -> str:
    return f'deck[{string(plate)}]["{well}"]'
