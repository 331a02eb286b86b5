"""`protocol.py`: a program as a PyLabRobot script that stands by itself."""

import hashlib
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import exact
from cmrobot.export.embedding import embedded
from cmrobot.export.python_text import WIDTH, call, comment, filled, literal, string, template
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import Labware
from cmrobot.hardware.usable import well_size
from cmrobot.plan.data import RESERVOIR_WELL
from cmrobot.robots import set_up
from cmrobot.robots.cautions import cautions
from cmrobot.robots.classes import pipetted_as
from cmrobot.robots.geometry import under_head
from cmrobot.robots.mounts import sides
from cmrobot.robots.program import Action, Cycle, Discard, Pause, PickUp, Program, Rack, Refill, Reload, Site
from cmrobot.runtime.moves import USUAL_LIFT, Dip, Move

# PyLabRobot gives these names to parts of the deck, and every name on a deck must be unique.
_TAKEN = {"deck", "lh_deck", "trash", "trash_core96", "waste_block", "teaching_tip_rack", "core_grippers"}
_TAKEN |= {"trash_container", "wash_station", "wash_waste", "wash_clean_deep", "wash_clean_shallow"}
_TAKEN_STARTS = "carrier on rail", "ot2_deck", "lh_ot2_deck"
_NOT_DRIVEN = "p10_", "p50_"  # PyLabRobot knows no tips for these pipettes


class _Kind(NamedTuple):
    title: str
    extra: str  # of PyLabRobot, for its connection
    modules: tuple[str, ...]


_KINDS = {
    "star": _Kind("a Hamilton STAR", "usb", ("carriers", "star")),
    "evo": _Kind("a Tecan Freedom EVO", "usb", ("carriers", "evo")),
    "ot2": _Kind("an Opentrons OT-2", "opentrons", ("ot2",)),
}


def write_protocol(program: Program) -> str:
    if clashes := sorted(name for name in program.labware if name in _TAKEN or name.startswith(_TAKEN_STARTS)):
        raise InputError(f"A plate cannot be named '{clashes[0]}': a part of the deck has that name. Rename it.")
    deck, kind = program.deck, _KINDS[program.deck.robot]
    if pipette := next((item.name for item in program.mounts if item.name.startswith(_NOT_DRIVEN)), None):
        raise InputError(f"deck '{deck.name}': PyLabRobot cannot drive a {pipette}. Use --format opentrons.")
    imports, runtime = embedded("moves", "journal", "robot", "plates", *kind.modules, "script")
    first = next(iter(program.sites), "trash") if deck.pipettes else _carrier_name(deck, _carriers(program)[0])
    volumes, phases = "\n".join(_starting_volumes(program)), "\n".join(_phases(program))
    warned = (line for each in cautions(program) for line in textwrap.wrap(each.message, WIDTH - 16))
    return template("protocol.py.tmpl").substitute(
        robot=kind.title,
        extra=kind.extra,
        imports=imports,
        order=string(program.plan.name),
        digest=hashlib.sha256(f"{program.plan.stocks!a}{phases}".encode()).hexdigest(),
        set_up="\n".join(f"    {string(line)}," for line in [*set_up.set_up(program), *warned]),
        constants="\n".join(_constants(program)),
        volumes=volumes,
        deck=deck.pylabrobot,
        layout="\n".join(_layout(program)),
        first_resource=string(first),
        phases=phases,
        runtime=runtime,
        kind=deck.robot.capitalize(),
    )


def _constants(program: Program) -> Iterator[str]:
    deck, handler = program.deck, program.plan.handler
    pick_ups = [action for action in program.actions if isinstance(action, PickUp)]
    channels = max((len(action.spots) for action in pick_ups if action.head != 96), default=0)
    if deck.pipettes:
        pipettes = (*(pipette.name for pipette in program.mounts), None, None)[:2]
        yield f"PIPETTES = {literal(pipettes)}  # left, which is channel 0, and right"
        yield f'NEEDS = {{"channels": {channels}, "pipettes": PIPETTES}}'
    else:
        yield f"NEEDS = {literal({'channels': channels, 'head96': any(item.head == 96 for item in pick_ups)})}"
    yield "BENCH = {"
    for key, value in {
        "spacing": deck.spacing,
        "clearance": deck.tip_height,
        "solvents": [fill.container for fill in program.fills],
        "pits": {name: labware.pits for name, labware in program.labware.items() if labware.pits},
        "loss": (handler.loss_fraction, handler.loss),
    }.items():
        yield f'    "{key}": {literal(value)},'
    yield "}"


def _carrier_name(deck: Deck, number: int) -> str:
    return f"carrier on rail {deck.carriers[number].rail}"


def _starting_volumes(program: Program) -> Iterator[str]:
    volumes = {fill.container: {RESERVOIR_WELL: fill.volume} for fill in program.fills}
    for stock in program.plan.stocks:
        if stock.volume and stock.plate in program.sites:
            volumes.setdefault(stock.plate, {})[stock.well] = stock.volume
    for plate, wells in volumes.items():
        yield f"    {string(plate)}: {{"
        yield from filled((f'"{well}": {exact(volume)}' for well, volume in wells.items()), " " * 8)
        yield "    },"


def _carriers(program: Program) -> list[int]:
    sites = [*program.sites.values(), *(rack.site for rack in program.all_racks)]
    return sorted({site.carrier for site in sites}) or [0]


def _layout(program: Program) -> Iterator[str]:
    deck = program.deck
    for carrier in (deck.carriers[number] for number in _carriers(program) if not deck.pipettes):
        yield f"    mount(deck, resources.{carrier.name}, rail={carrier.rail})"
    if deck.robot == "evo":
        yield "    add_waste(deck, x=137.5, y=20)"
    for name, site in program.sites.items():
        yield from _plate(name, program.labware[name], deck)
        yield from _place("deck", "plate", site, deck)
    for rack in program.racks:
        yield from _place("deck", _rack(rack, deck), rack.site, deck)


def _place(on: str, labware: str, site: Site, deck: Deck) -> list[str]:
    carrier = deck.carriers[site.carrier]
    if deck.pipettes:
        return call(f"{on}.assign_child_at_slot", [labware, f"slot={carrier.slots[site.slot]}"])
    return call("place", [on, labware, f"rail={carrier.rail}", f"site={site.slot + 1}"])


def _plate(name: str, labware: Labware, deck: Deck) -> Iterator[str]:
    if labware.pylabrobot is None:
        # The tracker knows nothing of an order's own max_volume, so without a brim it gets ample room.
        sizes = {"pitch": labware.well_pitch, "well": (*well_size(labware), labware.depth)}
        sizes |= {"height": labware.full_height, "volume": labware.brim_volume or 100 * labware.max_volume}
        sizes |= {"bottom": labware.bottom_thickness} if labware.bottom_thickness is not None else {}
        measures = (f"{key}={literal(value)}" for key, value in sizes.items())
        yield from call("plate = custom_plate", [string(name), str(labware.rows), str(labware.columns), *measures])
    elif labware.opentrons and deck.robot != "star":
        # PyLabRobot's floors are measured from a Hamilton's pedestal, and are up to 1.4 mm off on a flat site.
        yield from call("plate = with_floor", [f"resources.{labware.pylabrobot}({string(name)})", exact(labware.floor)])
    else:
        yield from call(f"plate = resources.{labware.pylabrobot}", [string(name)])
    if deck.robot == "evo":
        yield '    plate = tecan_plate(plate, BENCH["clearance"])'


def _rack(rack: Rack, deck: Deck) -> str:
    if deck.pipettes:
        return f"opentrons_rack({string(rack.tip.name)}, {string(rack.name)})"
    if rack.spots is None:
        return f"tip_rack(resources.{rack.tip.name}, {string(rack.name)})"
    lines = [" ".join(rack.spots[start : start + 24]) for start in range(0, len(rack.spots), 24)]
    only = "".join(f'\n            "{line} "' for line in lines)
    return f"tip_rack(resources.{rack.tip.name}, {string(rack.name)}, only=({only}\n        ))"


def _phases(program: Program) -> Iterator[str]:
    for number, phase in enumerate(program.phases, start=1):
        yield ""
        yield "    " + comment(f"{number}. {phase.title}.")
        for action, side in zip(phase.actions, sides(phase.actions, program.mounts), strict=True):
            yield from _action(action, side, program)


def _action(action: Action, side: int, program: Program) -> Iterator[str]:
    """On an OT-2, the channel is the `side` that the pipette is mounted on. On other robots that is 0."""
    match action:
        case PickUp(head=96, spots=spots):
            yield f"    await steps.pick_up96({string(spots[0][0])})"
        case PickUp(spots=spots):
            arguments = [string(spots[0][0]), string(" ".join(spot for _, spot in spots))]
            yield from call("await steps.pick_up", arguments + [f"channel={side}"] * bool(side))
        case Cycle():
            yield from _cycle(action, program)
        case Discard():
            yield "    await steps.discard()"
        case Pause(message=message):
            yield from call("steps.pause", [string(f"{message}.")])
        case Refill(container=container, volume=volume):
            line = f"Fill {container} up to {set_up.poured(action)}."
            yield from call("steps.refill", [string(container), exact(volume), string(line)])
        case Reload(remove=remove, add=add):
            yield from call("steps.pause", list(map(string, set_up.reload_lines(program.deck, action))))
            yield from call("steps.take_away", [string(rack.name) for rack in remove])
            for rack in add:
                yield from _place("lh.deck", _rack(rack, program.deck), rack.site, program.deck)


def _cycle(cycle: Cycle, program: Program) -> list[str]:
    def corner(dip: Dip) -> Dip:
        stride = program.labware[dip.plate].head_stride
        return dip._replace(well=under_head(dip.well, stride)[1]) if stride else dip

    if cycle.head == 96:
        move = cycle.tasks[0].pipetted()
        verb, arguments = "stamp", [_move(move._replace(source=corner(move.source), target=corner(move.target)))]
    else:
        verb, arguments = "transfer", [_move(task.pipetted()) for task in cycle.tasks]
    if program.deck.robot == "star":
        arguments.append(f'liquid="{pipetted_as(program.deck, cycle.liquid)}"')
    if len(line := f"    await steps.{verb}({', '.join(arguments)})") <= WIDTH:
        return [line]
    return [f"    await steps.{verb}(", *(f"        {argument}," for argument in arguments), "    )"]


def _move(move: Move) -> str:
    parts = [exact(move.volume), _dip(move.source), _dip(move.target)]
    parts += [f"mix={literal(move.mix)}"] if move.mix else []
    line = f"Move({', '.join(parts)})"
    return line if len(line) < WIDTH - 8 else "\n".join(["Move(", *filled(parts, " " * 12), " " * 8 + ")"])


def _dip(dip: Dip) -> str:
    lift = f", lift={exact(dip.lift)}" if dip.lift != USUAL_LIFT else ""
    first = f", first={literal(dip.first)}" if dip.first else ""
    return f'Dip({string(dip.plate)}, "{dip.well}", {exact(dip.height)}{lift}{first})'
