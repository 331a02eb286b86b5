"""A layout that a table gives, with one row for each compound in a well."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import VOLUME
from cmrobot.basics.wells import well_name
from cmrobot.hardware.labware import Labware
from cmrobot.order.layout.listed import Listed
from cmrobot.order.layout.patterns import Seat, Seating
from cmrobot.order.layout.wanted import Ask, vehicle_of
from cmrobot.order.layout.well_ranges import wells_in
from cmrobot.order.models import DestinationSection
from cmrobot.order.samples import Catalogue
from cmrobot.order.tables import LayoutRow, Pick

_VEHICLES = frozenset(["vehicle", "solvent", "vehicle control", "solvent control"])
_EMPTY = frozenset(["", "-", "empty", "blank", "none", "n/a"])


def as_tabled(
    rows: Sequence[LayoutRow],
    section: DestinationSection,
    labware: Labware | None,
    reserved: Collection[str],
    stock: Catalogue,
    solvent: str,
) -> Listed:
    """Wells that ask the same of a compound are one sample, so one that cannot be reached costs no other."""

    def is_solvent(row: LayoutRow) -> bool:
        name = row.compound.casefold()
        return name == solvent.casefold() or (name in _VEHICLES and stock.name(row.compound) not in stock.rows)

    plates, wells = dict[str, int](), defaultdict[Seat, list[LayoutRow]](list)
    controls = {
        well: {each.label.casefold(), solvent.casefold() if each.compound is None else each.compound.casefold()}
        for each in section.controls
        for well in (wells_in(each.wells, labware, "") if labware else ())
    }
    for row in rows:
        name = row.compound.casefold()
        if (name in _EMPTY and not row.valued and row.compound not in stock.rows) or name in controls.get(row.well, ()):
            continue
        _check_place(row, section, labware, reserved)
        wells[plates.setdefault(row.plate, len(plates)), row.well].append(
            row._replace(compound=stock.name(row.compound))
        )

    seats, picks, vehicles = defaultdict[tuple[str, Ask], list[Seat]](list), list[Pick](), []
    valued = any(row.valued for row in rows)
    for seat, own in wells.items():
        _check_well(own, is_solvent, section, labware)
        dosed = [row for row in own if not (is_solvent(row) or row.zero)]
        poured = sum(row.transfer or 0.0 for row in own if is_solvent(row))
        total = next((row.volume for row in own if row.volume), None)
        if poured or not dosed:
            vehicles.append(
                (seat, vehicle_of(0)._replace(volume=total, transfer=poured or None, shared=bool(poured or total)))
            )
        for row in dosed:
            shared = len(dosed) > 1 or poured > 0
            ask = Ask(0, row.amount, row.concentration, total, transfer=row.transfer, shared=shared)
            _check_ask(row, ask, section, valued)
            if (row.compound, ask) not in seats:
                picks.append(Pick(row.compound, row.amount, row.concentration, total, row.origin))
            seats[row.compound, ask].append(seat)
    if not picks:
        raise InputError(f"{rows[0].origin}: no row from here on asks for a compound. Give each its concentration.")
    return Listed(picks, [ask for _, ask in seats], Seating(list(plates), list(seats.values())), vehicles, all(plates))


def _check_place(
    row: LayoutRow, section: DestinationSection, labware: Labware | None, reserved: Collection[str]
) -> None:
    if labware and not labware.has(row.well):
        raise InputError(
            f"{row.origin}: '{labware.name}' ends at {well_name(labware.rows - 1, labware.columns - 1)}, and has no "
            f"well {row.well}. Correct the well, or the labware of '{section.name}'."
        )
    if row.well in reserved:
        raise InputError(
            f"{row.origin}: '{section.name}' keeps {row.well} free, or for a control. Move this row, or free the well."
        )
    if not row.compound:
        raise InputError(f"{row.origin}: this row has a quantity and no compound. Name it, or take the row out.")


def _check_well(
    rows: Sequence[LayoutRow],
    is_solvent: Callable[[LayoutRow], bool],
    section: DestinationSection,
    labware: Labware | None,
) -> None:
    seen, held = dict[str, LayoutRow](), section.initial_volume
    most = section.volume or section.assay_volume or section.max_volume or (labware.max_volume if labware else None)
    largest = section.assay_volume or section.max_volume or (labware.max_volume if labware else None)
    for row in rows:
        if (first := seen.setdefault("" if is_solvent(row) else row.compound, row)) is not row:
            raise InputError(
                f"{row.origin}: {row.compound} is in {row.well} already, by {first.place}. Keep one of the rows, or "
                "add a column that tells their plates apart."
            )
        if row.volume and (other := next(each for each in rows if each.volume)).volume != row.volume:
            raise InputError(
                f"{row.origin}: {row.well} ends at {brief(row.volume)} µL here, and at {brief(other.volume or 0)} µL "
                f"by {other.place}. Make them equal: beside a concentration or an amount, a volume is the whole well's."
            )
        held += row.transfer or 0.0
        for volume, room in ((held, most), (row.volume or 0.0, largest)):
            if room and volume > room + VOLUME:
                raise InputError(
                    f"{row.origin}: with this row, {row.well} holds {brief(volume)} µL, and the wells of "
                    f"'{section.name}' take {brief(room)} µL. Lower the volume, or check its unit."
                )


def _check_ask(row: LayoutRow, ask: Ask, section: DestinationSection, others: bool) -> None:
    """Where `others` have values, the destination's volume is the wells', and no volume of stock for an empty cell."""
    measured = section.amount or section.concentration or section.dilution
    if not (row.valued or measured or (section.volume and not (others or ask.volume))):
        raise InputError(
            f"{row.origin}: nothing says how much {row.compound} goes to {row.well}. Give it a concentration, an "
            "amount or a volume."
        )
    volume = ask.volume or section.volume or section.assay_volume
    if (row.concentration or (section.concentration and not row.valued)) and not (
        volume or row.amount or section.amount
    ):
        raise InputError(
            f"{row.origin}: a concentration needs the volume that it is meant for. Give '{section.name}' a volume or "
            "an assay_volume."
        )
