"""A plan's plates and liquids, found on the caller's deck and compared with what its trackers say."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pylabrobot.resources import Container, Plate, Trash, does_volume_tracking

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import LEDGER_VOLUME
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import HEAD_PITCH, Labware
from cmrobot.hardware.pylabrobot_labware import grid_of, measure
from cmrobot.hardware.usable import as_reservoir
from cmrobot.jobs.plugin.survey import ORIGIN, describe, holds_wells
from cmrobot.plan.data import Plan
from cmrobot.plan.ledger import Ledger
from cmrobot.runtime.robot import well_of

# A tracked volume that was typed in by hand agrees with the table this well.
_TYPED_VOLUME = 0.01


def _wells_used(plan: Plan) -> dict[str, list[str]]:
    used: dict[str, dict[str, None]] = defaultdict(dict)
    for step in plan.steps:
        for plate, well in (*step.mix, *(move[:2] for move in step.moves), *(move[2:4] for move in step.moves)):
            used[plate][well] = None
    return {plate: list(wells) for plate, wells in used.items()}


def find_plates(plan: Plan, on_deck: Any) -> dict[str, Labware]:
    """The labware of each plate that is pipetted. Raises InputError if one is missing, or is not as planned."""
    used, problems = _wells_used(plan), []
    plates = [plate for plate in plan.plates if plate.name in used]
    for plate in plates:
        real, planned = on_deck.has_resource(plate.name) and on_deck.get_resource(plate.name), plate.labware
        if not holds_wells(real):
            problems.append(f"{ORIGIN}: there is no plate named '{plate.name}'. Put it on, or rename one.")
        elif grid_of(real) != (planned.rows, planned.columns):
            problems.append(f"{ORIGIN}: '{plate.name}' has other wells than the order's '{planned.name}'. Change one.")
        elif None in (wells := {name: well_of(real, name) for name in used[plate.name]}).values():
            empty = next(name for name, well in wells.items() if well is None)
            problems.append(f"{ORIGIN}: '{plate.name}' has no tube at {empty}. Put one there.")
        elif (room := min(well.max_volume for well in wells.values())) < plate.max_volume:
            problems.append(
                f"{ORIGIN}: the wells of '{plate.name}' hold {brief(room)} µL, and the order counts on "
                f"{brief(plate.max_volume)} µL. Correct its labware or its max_volume."
            )
    if problems:
        raise InputError(*problems)
    return {plate.name: plate.labware for plate in plates}


def find_reservoirs(plan: Plan, on_deck: Any, given: Mapping[str, object]) -> dict[str, Any]:
    """The container of each liquid that is pipetted, by the plan's name for it."""
    used, found = plan.touched(), {}
    for number, liquid in enumerate(plan.liquids):
        if liquid.container not in used:
            continue
        name = given.get(liquid.name, liquid.container)
        name = getattr(name, "name", name)
        if number == 0 and liquid.name not in given and not on_deck.has_resource(name):
            others = {item.container for item in plan.liquids}
            candidates = [
                item.name
                for item in on_deck.get_all_children()
                if item.name.startswith("solvent") and item.name not in others
                if isinstance(item, Plate | Container) and not isinstance(item.parent, Plate)
            ]
            name = candidates[0] if len(candidates) == 1 else name
        resource = on_deck.has_resource(name) and on_deck.get_resource(name)
        if isinstance(resource, Plate) and resource.num_items == 1:
            resource = resource.get_item(0)
        if not isinstance(resource, Container) or isinstance(resource, Trash):
            raise InputError(
                f"{ORIGIN}: there is no single container of {liquid.name}. Name it '{liquid.container}', or pass "
                f"reservoirs={{{liquid.name!r}: container}}."
            )
        found[liquid.container] = resource
    if len({container.name for container in found.values()}) < len(found):
        raise InputError(f"{ORIGIN}: two liquids are given one container. Give each its own.")
    return found


def reservoir_labware(container: Any, deck: Deck) -> Labware:
    in_plate = isinstance(container.parent, Plate)
    labware = describe(container.parent, deck) if in_plate else measure(container, container.name, ORIGIN)
    in_a_row = math.ceil(container.get_absolute_size_y() / HEAD_PITCH)
    tips = labware.tips_at_once if labware.is_plate_sized else in_a_row
    return as_reservoir(labware, deck, min(tips, max(head.channels for head in deck.heads)))


def solvent_at_hand(container: Any, labware: Labware) -> float:
    """What the tracker says. Where volumes are not tracked and none was set, the reservoir is taken to be full."""
    tracked: float = container.tracker.get_used_volume()
    return tracked if tracked or does_volume_tracking() else labware.max_volume


def usable_solvent(container: Any, labware: Labware) -> float:
    """The operator is told to take out what leaves no room for the tips."""
    return min(solvent_at_hand(container, labware), labware.max_volume)


def check_trackers(start: Ledger, on_deck: Any) -> None:
    """A tracker at zero may never have been set. Any other volume must be the one that the plan starts from."""
    for plate, well in sorted((plate, well) for plate, wells in _wells_used(start.plan).items() for well in wells):
        if start.is_reservoir(plate):
            continue
        tracked = well_of(on_deck.get_resource(plate), well).tracker.get_used_volume()
        expected = start.volume_in((plate, well))
        if tracked > LEDGER_VOLUME and abs(tracked - expected) > _TYPED_VOLUME * expected:
            raise InputError(
                f"{ORIGIN}: {plate} {well} is tracked at {brief(tracked)} µL, and the order starts it at "
                f"{brief(expected)} µL. Correct the tracker, the table or initial_volume."
            )


def set_trackers(state: Ledger, on_deck: Any) -> None:
    used = state.plan.touched()
    for (plate, well), volume in zip(state.wells, state.volume, strict=True):
        if plate in used and not state.is_reservoir(plate) and (real := well_of(on_deck.get_resource(plate), well)):
            real.tracker.set_volume(volume)
