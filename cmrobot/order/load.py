"""An order file, its table and its deck become one checked `Order`."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cmrobot.basics.documents import read_document, validate
from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Kind, parse_quantity
from cmrobot.hardware.catalogue import find_deck
from cmrobot.hardware.deck import Deck
from cmrobot.order.data import Order, Source
from cmrobot.order.destinations import resolve_destinations
from cmrobot.order.layout.grids import Drawn, read_drawn
from cmrobot.order.layout.rows import Plates, reserved_wells
from cmrobot.order.limits import usable_labware
from cmrobot.order.models import OrderFile
from cmrobot.order.requests import Requests, choose_units, wants_of
from cmrobot.order.samples import Catalogue, Sample, choose_samples
from cmrobot.order.sources import settle_rows, source_rules
from cmrobot.order.tables import Pick, read_picks, read_stock

MAX_DESTINATION_WELLS = 20_000_000


class Written(NamedTuple):
    """An order as it was written, before its deck and its tables are read."""

    document: Mapping[str, Any]
    file: OrderFile
    origin: str
    base: Path  # what its paths are relative to
    name: str  # for an order that gives none
    inputs: tuple[Path, ...]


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
    written, robot = read_order(order), None
    if deck is not None:
        robot, files = find_deck(os.fspath(deck), Path(), "deck")
    elif name := written.file.deck:
        robot, files = find_deck(name, written.base, f"{written.origin}: deck")
    if robot is not None:
        written = written._replace(inputs=(*written.inputs, *files))
    return resolve_order(written, robot, sources, dilute_to)


def read_order(order: str | os.PathLike[str] | Mapping[str, Any]) -> Written:
    if isinstance(order, Mapping):
        return Written(order, validate(OrderFile, order, "order"), "order", Path(), "order", ())
    path = Path(order)
    document = read_document(path)
    return Written(document, validate(OrderFile, document, str(path)), str(path), path.parent, path.stem, (path,))


def resolve_order(written: Written, robot: Deck | None, sources: object, dilute_to: str | None) -> Order:
    document, file, origin, base, default_name, _ = written
    pinned, inputs = _pinned(file, dilute_to, origin), list(written.inputs)
    stock = read_stock(file.sources, base, origin, sources, by_volume=file.by_volume)
    notes, picks = list(stock.notes), None
    rows = settle_rows(file, robot, stock.rows, origin, notes, own_table=sources is None)
    if file.sources.picks:
        inputs.append(base / file.sources.picks)
        picks = _read_picks(inputs[-1], notes)
    _check_size(file, len(picks or rows), origin)
    grids = _read_grids(file, robot, base, origin, inputs)
    if picks is None and grids and len(grids) == len(file.destinations):
        names = dict.fromkeys(name for drawn in grids.values() for name in drawn)
        picks = [Pick(name, None, None, None, "the grid") for name in names]
    catalogue = Catalogue(rows if picks or grids or any(each.controls for each in file.destinations) else ())
    samples = choose_samples(file, rows, picks, catalogue, origin)

    kinds = dict.fromkeys((row.labware, row.solvent) for sample in samples for row in sample.wells if row.well)
    rules = source_rules(file, robot, kinds or [(rows[0].labware, rows[0].solvent)], pinned, origin, notes)
    racks = [each.labware for each in rules.values()]
    handler, intermediates, destinations = resolve_destinations(file, robot, racks, origin, notes)
    plates = Plates(file, samples, racks, catalogue, origin)
    for destination in destinations:
        ganged = bool(robot and robot.pipettes and 8 in handler.heads)
        plates.add(destination, grids, handler.heads, ganged=ganged, named=robot is not None)
    layout, units = plates.layout(), choose_units(file, rows, picks or ())
    requests = Requests(file, robot, handler, rules, plates.destinations, units, origin)
    return Order(
        name=file.name or default_name,
        origin=origin,
        deck=robot,
        solvent=file.solvent,
        tolerance=file.tolerance,
        stamp_slack=file.stamp_slack,
        units=units,
        handler=handler,
        intermediates=intermediates,
        strict_solubility=file.sources.max_concentration is not None,
        rules=rules,
        destinations=tuple(plates.destinations),
        sources=requests.sources(samples, wants_of(layout, file, len(samples))),
        layout=layout,
        stock=rows,
        notes=tuple(dict.fromkeys([*notes, *plates.notes])),
        inputs=(*inputs, *stock.files),
        document=_without_rows(document),
    )


def amended(order: Order, document: Mapping[str, Any], sources: Sequence[Source]) -> Order:
    """Some samples of an order, as `document` and their rows have them. It can be solved, but has no layout of its own.

    No file is read. Raises InputError as `load_order` does.
    """
    file, deck, origin = validate(OrderFile, document, order.origin), order.deck, order.origin
    pinned = next(iter(order.rules.values())).dilute_to
    if document["sources"].get("dilute_to") != order.document["sources"].get("dilute_to"):
        pinned = file.sources.dilute_to
    rules = source_rules(file, deck, order.rules, pinned, origin, [])
    racks = [each.labware for each in rules.values()]
    handler, intermediates, found = resolve_destinations(file, deck, racks, origin, [])
    destinations = tuple(replace(new, layout=old.layout) for new, old in zip(found, order.destinations, strict=True))
    samples = [Sample([well.row for well in (each, *each.spares)], each.pick, each.control) for each in sources]
    wants = {each.request: tuple((use.ask, use.repeats) for use in each.request.uses) for each in sources}
    requests = Requests(file, deck, handler, rules, destinations, order.units, origin)
    order = replace(order, handler=handler, intermediates=intermediates, rules=rules, destinations=destinations)
    return replace(
        order, sources=requests.sources(samples, [wants[each.request] for each in sources]), document=document
    )


def _without_rows(document: Mapping[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, list | tuple) else copy.copy(value)

    sources = {key: value for key, value in document["sources"].items() if key != "rows"}
    return dict(plain({**document, "sources": sources}))


def _pinned(file: OrderFile, dilute_to: str | None, origin: str) -> float | None:
    try:
        pinned = file.sources.dilute_to if dilute_to is None else parse_quantity(dilute_to, Kind.VOLUME).value
    except ValueError as error:
        raise InputError(f"dilute_to: {error}.") from None
    if pinned == 0:
        raise InputError(
            f"{origin}: sources: dilute_to is zero. Give the volume that each source is to have, or leave it out."
        )
    return pinned


def _read_picks(path: Path, notes: list[str]) -> list[Pick]:
    picks = read_picks(path, notes=notes)
    if own := [key for key in ("amount", "concentration", "volume") if any(getattr(pick, key) for pick in picks)]:
        notes.append(f"{path}: a pick's own {' and '.join(own)} is what it gets, in place of the order's.")
    return picks


def _read_grids(file: OrderFile, deck: Deck | None, base: Path, origin: str, inputs: list[Path]) -> dict[str, Drawn]:
    grids = {}
    for section in file.destinations:
        if section.layout.grid:
            place = f"{origin}: destination '{section.name}'"
            labware = usable_labware(section.labware, None, deck, place)
            inputs.append(base / section.layout.grid)
            reserved = reserved_wells(section, labware, place)
            grids[section.name] = read_drawn(inputs[-1], section, labware, reserved, origin)
    return grids


def _check_size(file: OrderFile, samples: int, origin: str) -> None:
    wells = samples * sum(section.copies * section.replicates * section.points for section in file.destinations)
    if wells > MAX_DESTINATION_WELLS:
        raise InputError(
            f"{origin}: this order fills {wells:,} wells, and the limit is {MAX_DESTINATION_WELLS:,}. Lower copies, or "
            "split the order."
        )
