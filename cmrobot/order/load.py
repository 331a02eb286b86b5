"""An order file, its table and its deck become one checked `Order`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cmrobot.basics.documents import read_document, validate
from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Kind, parse_quantity
from cmrobot.basics.text import count
from cmrobot.basics.wells import well_name
from cmrobot.hardware.catalogue import find_deck, find_labware
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import Labware
from cmrobot.order.arrangement import choose_layout
from cmrobot.order.data import Destination, Order, SourceRules
from cmrobot.order.handler import Handler
from cmrobot.order.limits import resolve_handler, transfer_range, working_volume
from cmrobot.order.models import DestinationSection, OrderFile
from cmrobot.order.requests import choose_units, resolve_sources
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import read_stock

MAX_DESTINATION_WELLS = 20_000_000


def load_order(
    order: str | os.PathLike[str] | Mapping[str, Any],
    *,
    sources: object = None,
    deck: str | os.PathLike[str] | None = None,
    dilute_to: str | None = None,
) -> Order:
    """Read and check an order: a TOML or JSON file, or a mapping of the same shape.

    `sources` (a file or a pandas DataFrame), `deck` (a name or a file) and `dilute_to` (such as "500 uL") stand in
    for the order's own. Raises InputError for anything that cannot be used.
    """
    if isinstance(order, Mapping):
        origin, base, default_name, inputs = "order", Path(), "order", []
        file = validate(OrderFile, order, origin)
    else:
        path = Path(order)
        origin, base, default_name, inputs = str(path), path.parent, path.stem, [path]
        file = validate(OrderFile, read_document(path), origin)

    robot = None
    if name := os.fspath(deck) if deck is not None else file.deck:
        robot, deck_files = (
            find_deck(name, base, f"{origin}: deck") if deck is None else find_deck(name, Path(), "deck")
        )
        inputs += deck_files
    rules = _source_rules(file, robot, dilute_to, origin)
    places = [f"{origin}: destination '{section.name}'" for section in file.destinations]
    labware = [
        find_labware(section.labware, robot, place) if section.labware and not section.in_source else None
        for section, place in zip(file.destinations, places, strict=True)
    ]
    handler = resolve_handler(file.handler, robot, [rules.labware, *labware], origin)

    stock = read_stock(file.sources, base, origin, sources)
    _check_rows(stock.rows, file, rules.labware, origin)
    blanks = [
        _blank(section, item, file, robot, handler, rules, stock.rows, place)
        for section, item, place in zip(file.destinations, labware, places, strict=True)
    ]
    units = choose_units(file, stock.rows)
    return Order(
        name=file.name or default_name,
        origin=origin,
        deck=robot,
        solvent=file.solvent,
        tolerance=file.tolerance,
        stamp_slack=file.stamp_slack,
        units=units,
        handler=handler,
        source_rules=rules,
        sources=resolve_sources(file, blanks, stock.rows, units, origin),
        notes=stock.notes,
        inputs=(*inputs, *stock.files),
    )


def _source_rules(file: OrderFile, deck: Deck | None, dilute_to: str | None, origin: str) -> SourceRules:
    section, place = file.sources, f"{origin}: sources"
    labware = find_labware(section.labware, deck, place) if section.labware else None
    dead = section.min_volume if section.min_volume is not None else labware.min_volume if labware else 0.0
    try:
        pinned = section.dilute_to if dilute_to is None else parse_quantity(dilute_to, Kind.VOLUME).value
    except ValueError as error:
        raise InputError(f"dilute_to: {error}.") from None
    if pinned == 0:
        raise InputError(f"{place}: dilute_to is zero. Give the volume that each source is to have, or leave it out.")
    return SourceRules(labware, dead, working_volume(section.max_volume, dead, labware, place), section.weight, pinned)


def _check_rows(rows: Sequence[StockRow], file: OrderFile, labware: Labware | None, origin: str) -> None:
    if not rows:
        raise InputError(f"{origin}: there are no sources. Add at least one row.")
    wells = len(rows) * sum(section.copies for section in file.destinations)
    if wells > MAX_DESTINATION_WELLS:
        raise InputError(
            f"{origin}: this order fills {wells:,} wells, and the limit is {MAX_DESTINATION_WELLS:,}. "
            "Lower copies, or split the order."
        )
    if labware and (outside := [row for row in rows if not labware.has(row.well)]):
        raise InputError(
            f"{outside[0].origin}: '{labware.name}' ends at {well_name(labware.rows - 1, labware.columns - 1)} and has "
            f"no well {outside[0].well} ({count(len(outside), 'row')} like this). Correct sources.labware in {origin}."
        )


def _blank(
    section: DestinationSection,
    labware: Labware | None,
    file: OrderFile,
    deck: Deck | None,
    handler: Handler,
    rules: SourceRules,
    rows: Sequence[StockRow],
    origin: str,
) -> Destination:
    """A destination with everything but its quantities, which can differ by source."""
    min_transfer, max_transfer = transfer_range(handler, deck, [rules.labware, labware], origin)
    if section.in_source:
        min_volume, max_volume = rules.min_volume, rules.max_volume
    else:
        min_volume = section.min_volume
        max_volume = working_volume(section.max_volume, min_volume, labware, origin)
    return Destination(
        name=section.name,
        labware=labware,
        amount=None,
        contents=section.amount == "contents",
        concentration=None,
        volume=None,
        stated=frozenset(key for key in ("amount", "concentration", "volume") if getattr(section, key) is not None),
        copies=section.copies,
        min_volume=min_volume,
        max_volume=max_volume,
        min_transfer=min_transfer,
        max_transfer=max_transfer,
        split=file.split if section.split is None else section.split,
        initial_amount=0.0,
        initial_volume=section.initial_volume,
        required=section.required,
        weight=section.weight,
        in_source=section.in_source,
        min_diluent=handler.min_volume if section.min_diluent is None else section.min_diluent,
        min_top_off=max(handler.min_solvent, section.min_diluent or 0.0),
        layout=choose_layout(section.layout.order, rules.labware, labware, rows, handler.heads, origin),
        plate_name=section.plate_name,
        barcodes=section.barcodes,
    )
