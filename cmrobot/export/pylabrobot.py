"""`protocol.py`: a program as a PyLabRobot script that stands by itself."""

import re
from collections import defaultdict
from collections.abc import Iterator
from string import Template

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import exact
from cmrobot.export.python_text import call, comment, filled, numbers, string, template
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import Labware
from cmrobot.plan.data import RESERVOIR_WELL
from cmrobot.robots import briefing
from cmrobot.robots.geometry import under_head
from cmrobot.robots.mounts import sides
from cmrobot.robots.program import (
    Action,
    Cycle,
    Discard,
    Mix,
    Pause,
    Phase,
    PickUp,
    Program,
    Rack,
    Refill,
    Reload,
    Site,
)

# PyLabRobot gives these names to parts of the deck, and every name on a deck must be unique.
_TAKEN = {"deck", "lh_deck", "trash", "trash_core96", "waste_block", "teaching_tip_rack", "core_grippers"}
_TAKEN |= {"trash_container", "wash_station", "wash_waste", "wash_clean_deep", "wash_clean_shallow"}
_TAKEN_STARTS = "carrier on rail", "ot2_deck", "lh_ot2_deck"


def write_protocol(program: Program) -> str:
    if clashes := sorted(name for name in program.labware if name in _TAKEN or name.startswith(_TAKEN_STARTS)):
        raise InputError(f"A plate cannot be named '{clashes[0]}': a part of the deck has that name. Rename it.")
    deck = program.deck
    extras = {
        "custom_plate": any(labware.pylabrobot is None for labware in program.labware.values()),
        "losses": program.plan.handler.loss_of(1.0) > 0,
    }
    first = next(iter(program.sites), "trash") if deck.pipettes else _carrier_name(deck, _carriers(program)[0])
    checks = ["    check_plates(lh)"] if deck.robot == "evo" else []
    text = _template(deck).substitute(
        order=string(program.plan.name),
        set_up="\n".join(f"    {string(line)}," for line in [*briefing.set_up(program), *briefing.warnings(program)]),
        spacing=exact(deck.spacing),
        pipettes=f"({', '.join(string(name) if name else 'None' for name in _pipettes(program))})",
        volumes="\n".join(_starting_volumes(program)),
        deck=deck.pylabrobot,
        layout="\n".join(_layout(program)),
        first_resource=string(first),
        phases="\n".join([*checks, *_phases(program)]),
        extras="".join(template(f"{name}.py.tmpl").template for name, needed in extras.items() if needed),
    )
    return text.replace("[\n\n]", "[]").replace("{\n\n}", "{}")


def _template(deck: Deck) -> Template:
    """The common frame, with the robot's own pieces in it. In their file, a line like `## imports` heads each."""
    _, *pieces = re.split(r"(?m)^## (\w+)\n", template(f"{deck.robot}.py.tmpl").template)
    own = {name: text.removesuffix("\n") for name, text in zip(pieces[::2], pieces[1::2], strict=True)}
    return Template(template("protocol.py.tmpl").safe_substitute(own))


def _pipettes(program: Program) -> list[str]:
    return [*(pipette.name for pipette in program.mounts), "", ""][:2]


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
    for carrier in (program.deck.carriers[number] for number in _carriers(program) if not program.deck.pipettes):
        yield f"    mount(deck, resources.{carrier.name}, rail={carrier.rail})"
    for name, site in program.sites.items():
        yield from _place("deck", _plate(name, program.labware[name]), site, program)
    for rack in program.racks:
        yield from _place("deck", _rack(rack, program.deck), rack.site, program)


def _place(deck: str, labware: str, site: Site, program: Program) -> list[str]:
    carrier = program.deck.carriers[site.carrier]
    if program.deck.pipettes:
        return call("place", [deck, labware, f"slot={carrier.slots[site.slot]}"])
    return call("place", [deck, labware, f"rail={carrier.rail}", f"site={site.slot + 1}"])


def _plate(name: str, labware: Labware) -> str:
    if labware.pylabrobot:
        return f"resources.{labware.pylabrobot}({string(name)})"
    lengths = {"pitch": labware.well_pitch, "depth": labware.depth, "height": labware.full_height}
    # The tracker knows nothing of an order's own max_volume, so without a brim it gets ample room.
    sizes = lengths | {"volume": labware.brim_volume or 100 * labware.max_volume}
    arguments = ", ".join(f"{key}={exact(value)}" for key, value in sizes.items())
    return f"custom_plate({string(name)}, {labware.rows}, {labware.columns}, {arguments})"


def _rack(rack: Rack, deck: Deck) -> str:
    if deck.pipettes:
        return f"tip_rack({string(rack.tip.name)}, {string(rack.name)})"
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
        yield from _losses(phase, program)


def _losses(phase: Phase, program: Program) -> Iterator[str]:
    """Left in the trackers, lost liquid would seem to overfill a source that is topped off."""
    handler, reservoirs = program.plan.handler, {fill.container for fill in program.fills}
    lost: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for cycle in (action for action in phase.actions if isinstance(action, Cycle) and not action.only_mixes):
        for move, _ in cycle.tasks:
            if move.source_plate not in reservoirs and (loss := handler.loss_of(move.volume)):
                lost[move.source_plate][move.source_well] += loss
    for plate, wells in lost.items():
        yield f"    note_losses(lh, {string(plate)}, {{"
        yield from filled((f'"{well}": {exact(loss)}' for well, loss in wells.items()), " " * 8)
        yield "    })"


def _action(action: Action, side: int, program: Program) -> Iterator[str]:
    """On an OT-2, the channel is the `side` that the pipette is mounted on. On other robots that is 0."""
    match action:
        case PickUp(head=96, spots=spots):
            yield f"    await pick_up96(lh, {string(spots[0][0])})"
        case PickUp(spots=spots):
            for stop in briefing.channel_stops(program, spots):
                names = string(" ".join(spots[channel][1] for channel in stop))
                yield from call(
                    "await pick_up", ["lh", string(spots[stop.start][0]), names, *_from_channel(side + stop.start)]
                )
        case Cycle(head=96):
            yield from _stamp(action, program)
        case Cycle():
            yield from _channels(action, side, program)
        case Discard(head=head):
            yield f"    await lh.discard_tips{'96' if head == 96 else ''}()"
        case Pause(message=message):
            yield from call("pause", ["lh", string(f"{message}.")])
        case Refill(container=container, volume=volume):
            yield from call("pause", ["lh", string(f"Fill {container} up to {briefing.poured(action)}.")])
            well = f'lh.deck.get_resource({string(container)}).get_item("{RESERVOIR_WELL}")'
            yield f"    {well}.tracker.set_volume({exact(volume)})"
        case Reload(remove=remove, add=add):
            yield from call("pause", ["lh", *map(string, briefing.reload_lines(program.deck, action))])
            yield from (f"    lh.deck.get_resource({string(rack.name)}).unassign()" for rack in remove)
            for rack in add:
                yield from _place("lh.deck", _rack(rack, program.deck), rack.site, program)


def _from_channel(channel: int) -> list[str]:
    return [f"channel={channel}"] if channel else []


def _liquid(cycle: Cycle, program: Program) -> str:
    return f"Liquid.{briefing.liquid_class(program.deck, cycle.liquid) or briefing.FALLBACK_LIQUID_CLASS}"


def _mix(mix: Mix | None) -> str:
    return f"({exact(mix.volume)}, {mix.strokes})" if mix else "None"


def _stamp(cycle: Cycle, program: Program) -> Iterator[str]:
    move, mix = cycle.tasks[0]
    for verb, plate, well in (("aspirate", move.source_plate, move.source_well), ("dispense", move.plate, move.well)):
        arguments = ["lh", string(plate), exact(move.volume), _liquid(cycle, program)]
        if verb == "dispense" and mix:
            arguments.append(f"mix={_mix(mix)}")
        if (stride := program.labware[plate].head_stride) > 1:
            arguments.append(f'quadrant="{under_head(well, stride)[1]}"')
        yield from call(f"await {verb}96", arguments)


def _channels(cycle: Cycle, side: int, program: Program) -> Iterator[str]:
    liquid = [_liquid(cycle, program)] if program.deck.robot == "star" else []
    for verb, end in (("aspirate", 0), ("dispense", 2)):
        addresses = [(str(task.move[end]), str(task.move[end + 1])) for task in cycle.tasks]
        for stop in briefing.channel_stops(program, addresses):
            tasks = cycle.tasks[stop.start : stop.stop]
            plate, wells = addresses[stop.start][0], " ".join(addresses[channel][1] for channel in stop)
            volumes = numbers(task.move.volume for task in tasks)
            arguments = ["lh", string(plate), string(wells), volumes, *liquid]
            if verb == "dispense" and any(task.mix for task in tasks):
                arguments.append(f"mix=[{', '.join(_mix(task.mix) for task in tasks)}]")
            yield from call(f"await {verb}", [*arguments, *_from_channel(side + stop.start)])
