"""Samples that say themselves which plate and well they go to."""

from collections.abc import Collection, Sequence

from cmrobot.basics.errors import InputError
from cmrobot.basics.wells import well_name
from cmrobot.hardware.labware import Labware
from cmrobot.order.layout.patterns import Seat, Seating, free_wells
from cmrobot.order.models import DestinationSection
from cmrobot.order.stock import Pick


def as_placed(
    picks: Sequence[Pick | None],
    section: DestinationSection,
    others: Collection[str],
    taken: Collection[str],
    labware: Labware,
    origin: str,
) -> Seating:
    """One that has no well gets the next that is free. One whose plate is one of the `others` is not made here."""
    plates, holders, seats = dict[str, int](), dict[Seat, Pick](), dict[int, Seat]()
    own = [(at, pick or Pick("", None, None, None, origin)) for at, pick in enumerate(picks)]
    own = [(at, pick) for at, pick in own if pick.to_plate not in others]
    named = list(dict.fromkeys(pick.to_plate for _, pick in own if pick.to_plate))
    for at, pick in own:
        if named[1:] and not pick.to_plate:
            raise InputError(f"{pick.origin}: other rows name their destination plate, and this has none. Fill it in.")
        plate = plates.setdefault(pick.to_plate or "".join(named), len(plates))
        if pick.to_well:
            _check(pick, holders.setdefault((plate, pick.to_well), pick), section, taken, labware)
            seats[at] = plate, pick.to_well
    every, labels = free_wells(labware, taken), list(plates)
    free = {plate: [well for well in reversed(every) if (plate, well) not in holders] for plate in plates.values()}
    for at, pick in (pair for pair in own if pair[0] not in seats):
        plate = plates[pick.to_plate or "".join(named)] if named else len(labels) - 1
        if not free[plate] and (named or not every):
            raise InputError(f"{pick.origin}: its plate of '{section.name}' has no free well left. Name another.")
        if not free[plate]:
            free[plate := len(labels)] = every[::-1]
            labels.append("")
        seats[at] = plate, free[plate][-1] if section.pool else free[plate].pop()
    labels = [label or f"p{number}" for number, label in enumerate(labels, start=1)]
    return Seating(labels, [[seats[at]] if at in seats else [] for at in range(len(picks))])


def _check(pick: Pick, first: Pick, section: DestinationSection, taken: Collection[str], labware: Labware) -> None:
    if not labware.has(pick.to_well):
        raise InputError(
            f"{pick.origin}: '{labware.name}' ends at {well_name(labware.rows - 1, labware.columns - 1)}, and has no "
            f"well {pick.to_well}. Correct the well, or the labware of '{section.name}'."
        )
    if pick.to_well in taken:
        raise InputError(
            f"{pick.origin}: '{section.name}' keeps {pick.to_well} free, or for a control. Choose another well, or "
            "free this one."
        )
    if first is not pick and not section.pool:
        raise InputError(
            f"{pick.origin}: {pick.compound} is to go to {pick.to_well}, and so is {first.compound} by {first.origin}. "
            f"Give each its own well, or to mix them, give '{section.name}' the line pool = true."
        )
