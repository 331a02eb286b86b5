"""Which of a sample's own values and places each destination follows."""

from collections.abc import Iterable, Iterator

from cmrobot.order.layout.wanted import Ask
from cmrobot.order.models import DestinationSection, OrderFile
from cmrobot.order.stock import Pick, Seen
from cmrobot.order.tables.fields.headers import WISHES


def follows(section: DestinationSection, role: str) -> bool:
    layout, series = section.layout, section.series
    if section.parent or section.in_source or layout.table:
        return False
    if role.startswith("destination_"):
        is_arranged = layout.order or layout.quadrants or layout.grid or section.combinations
        in_one_well = section.points_on_a_plate * section.replicates == 1
        return bool(section.labware) and in_one_well and not is_arranged and isinstance(section.pool, bool)
    if section.amount == "contents":
        return False
    return not series or (role == "target_concentration" and not series.concentrations)


def not_followed(file: OrderFile, seen: Iterable[Seen]) -> Iterator[Seen]:
    """Without a destination, a sample's own concentration is the one that it is brought to where it stands."""
    for column in (each for each in seen if each.role in WISHES):
        in_place = column.role == "target_concentration" and not file.destinations
        if not (in_place or any(follows(section, column.role) for section in file.destinations)):
            yield column._replace(advice="No destination leaves that open to its samples.")


def asked_by(pick: Pick, section: DestinationSection, index: int) -> Ask:
    """Where a destination asks for a bare volume of each stock, a transfer takes its place. Otherwise it is made up."""
    ask = Ask(index, pick.amount, pick.concentration, pick.volume, shared=bool(section.pool))
    if not (pick.transfer and follows(section, "transfer_volume")):
        return ask
    is_made_up = section.by_strength or section.dilution or section.diluent or section.minds_solvent
    if section.volume and not (pick.volume or is_made_up or section.assay_volume or section.pool):
        ask = ask._replace(volume=pick.transfer + section.initial_volume)
    return ask._replace(amount=None, concentration=None, transfer=pick.transfer)
