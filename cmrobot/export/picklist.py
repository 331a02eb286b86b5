"""Worklists as CSV: a Hamilton VENUS method's, and the Echo's picklist."""

import csv
import io
from collections.abc import Callable, Sequence
from functools import cache

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import cell, exact
from cmrobot.basics.wells import position, row_name
from cmrobot.export.rows import Numbered, check_labels, cycles_of, well_number
from cmrobot.hardware.deck import Column, Deck
from cmrobot.hardware.labware import Labware
from cmrobot.robots import briefing
from cmrobot.robots.program import Program

PART_HEADING = "Part"

_COMMONEST: dict[Column, str] = {
    "source_plate": "Source Plate Name",
    "source_well": "Source Well",
    "destination_plate": "Destination Plate Name",
    "destination_well": "Destination Well",
    "volume": "Transfer Volume",
}


def columns_of(deck: Deck) -> dict[Column, str]:
    if deck.worklist.columns:
        return dict(deck.worklist.columns)
    if deck.acoustic:
        return _COMMONEST | {"source_type": "Source Plate Type"}
    return _COMMONEST | ({"liquid_class": "Liquid Class"} if deck.worklist.liquid_classes else {})


def volume_factor(deck: Deck) -> int:
    """An Echo reads nanolitres."""
    return 1000 if deck.acoustic else 1


def source_type(deck: Deck, labware: Labware, liquid: str) -> str | None:
    """An Echo's source type names the liquid's calibration too. It is None where the plate has none for it."""
    if not deck.acoustic:
        return labware.hamilton or labware.name
    return labware.echo_source.get(briefing.liquid_class(deck, liquid) or briefing.FALLBACK_LIQUID_CLASS)


def write_picklist(program: Program, parts: Sequence[Numbered]) -> bytes:
    deck, columns = program.deck, columns_of(program.deck)
    check_labels(
        program, "A CSV worklist", lambda name: "a spreadsheet would run it as a formula" * (cell(name) != name)
    )
    if len(parts) > 1:
        columns.setdefault("part", PART_HEADING)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=deck.worklist.delimiter, lineterminator="\r\n")
    writer.writerow(columns.values())
    spell = {name: _speller(deck, labware) for name, labware in program.labware.items()}
    factor = volume_factor(deck)
    volume = cache(lambda microlitres: exact(round(factor * microlitres, 9)))
    for number, cycle in cycles_of(parts):
        shared: dict[str, object] = {"part": number, "liquid_class": briefing.vendor_class(deck, cycle.liquid)}
        for move, _ in cycle.tasks:
            source, target = program.labware[move.source_plate], program.labware[move.plate]
            fields = shared | {
                "source_plate": move.source_plate,
                "source_well": spell[move.source_plate](move.source_well),
                "source_type": source_type(deck, source, cycle.liquid),
                "destination_plate": move.plate,
                "destination_well": spell[move.plate](move.well),
                "destination_type": (target.echo if deck.acoustic else target.hamilton) or target.name,
                "volume": volume(move.volume),
            }
            if fields["source_type"] is None:
                raise InputError(
                    f"{move.source_plate}: '{source.name}' has no source plate type for {cycle.liquid}. Choose other "
                    "labware, or add the type to its echo_source in a deck file."
                )
            writer.writerow([fields[column] for column in columns])
    return text.getvalue().encode("ascii")


def _speller(deck: Deck, labware: Labware) -> Callable[[str], str]:
    if deck.worklist.wells == "numbers":
        return lambda well: str(well_number(well, labware))
    if deck.worklist.wells == "A01":
        return lambda well: f"{row_name(position(well)[0])}{position(well)[1] + 1:02}"
    return str
