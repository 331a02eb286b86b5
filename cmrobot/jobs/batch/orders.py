"""The orders of a batch: all read and checked before anything is written, and read again against what is left."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cmrobot.basics.documents import read_document, validate
from cmrobot.basics.errors import InputError
from cmrobot.export.tables import write_csv
from cmrobot.jobs.batch.inventory import HEADER, Inventory, carried_headers
from cmrobot.jobs.formats import choose_formats
from cmrobot.jobs.single import require_deck
from cmrobot.order.data import Order
from cmrobot.order.load import load_order
from cmrobot.order.models import OrderFile
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import TableSpec, read_stock

Given = str | os.PathLike[str] | Mapping[str, Any]

READING_KEYS = frozenset(TableSpec.model_fields) - {"carry"}


@dataclass(frozen=True)
class Entry:
    order: Order  # against the stock as its table has it
    formats: tuple[str, ...]
    rows: Sequence[StockRow]  # those that it may draw from
    given: Given
    deck: str | os.PathLike[str] | None

    def against(self, inventory: Inventory) -> Order:
        """The order as it would be read from the inventory. What it asks, and of which well, can depend on that."""
        if not inventory.has_changed(self.rows):
            return self.order
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "inventory.csv")
            path.write_bytes(write_csv(inventory.table(self.rows)))
            try:
                order = _load_plainly(self.given, path, self.deck, carried_headers(self.rows))
            except InputError as error:
                raise InputError(*(text.replace(str(path), "what is left") for text in error.problems)) from None
        return replace(order, name=self.order.name, document=self.order.document)


def read_orders(
    orders: Sequence[Given],
    sources: object,
    deck: str | os.PathLike[str] | None,
    formats: Sequence[str],
    inventory: Inventory,
) -> list[Entry]:
    """Read the orders, and put their tables in the inventory."""
    entries: list[Entry] = []
    tables: dict[tuple[Path, str], Sequence[StockRow]] = {}
    labware: dict[str, Order] = {}
    for given in orders:
        plainly = _is_inventory(sources) and READING_KEYS.difference(["table"]) & set(_sources_section(given))
        order = _load_plainly(given, sources, deck) if plainly else load_order(given, sources=sources, deck=deck)
        chosen = tuple(item.name for item in choose_formats(formats, require_deck(order)))
        rows: Sequence[StockRow] = [source.row for source in order.sources]
        if order.separable:
            inventory.add(rows)
        else:
            document, base, origin = _open(given)
            spec = TableSpec() if plainly else validate(OrderFile, document, origin).sources
            key = base, repr([getattr(spec, name) for name in TableSpec.model_fields])
            if key not in tables:
                tables[key] = read_stock(spec, base, origin, sources).rows
                inventory.add(tables[key])
            compounds = {well.compound for source in order.sources for well in (source, *source.spares)}
            rows = [row for row in tables[key] if row.compound in compounds]
        _check_labware(order, rows, labware)
        name = _unused_name(order.name, [entry.order.name for entry in entries])
        entries.append(Entry(replace(order, name=name), chosen, rows, given, deck))
    return entries


def _check_labware(order: Order, rows: Sequence[StockRow], users: dict[str, Order]) -> None:
    for plate in dict.fromkeys(row.plate for row in rows):
        first = users.setdefault(plate, order)
        mine, theirs = order.source_rules.labware, first.source_rules.labware
        if mine and theirs and mine.name != theirs.name:
            raise InputError(
                f"{order.origin}: sources.labware says that {plate} is '{mine.name}', and {first.origin} that it is "
                f"'{theirs.name}'. Correct one of them."
            )


def _unused_name(name: str, taken: Sequence[str]) -> str:
    candidates = [name, *(f"{name}-{number}" for number in range(2, len(taken) + 2))]
    return next(candidate for candidate in candidates if candidate not in taken)


def _open(given: Given) -> tuple[Mapping[str, Any], Path, str]:
    if isinstance(given, Mapping):
        return given, Path(), "order"
    return read_document(Path(given)), Path(given).parent, str(Path(given))


def _sources_section(given: Given) -> Mapping[str, Any]:
    document, _, origin = _open(given)
    validate(OrderFile, document, origin)
    section: Mapping[str, Any] = document["sources"]
    return section


def _is_inventory(sources: object) -> bool:
    if not isinstance(sources, str | os.PathLike) or "inventory" not in Path(sources).name.lower():
        return False
    try:
        with Path(sources).open("rb") as file:
            return ",".join([*HEADER, "amount_n"]).encode() in file.read(64)
    except OSError:
        return False


def _load_plainly(
    given: Given, sources: object, deck: str | os.PathLike[str] | None, carry: Sequence[str] | None = None
) -> Order:
    """Load an order from an inventory. Its keys for reading its own table would misread this one, so they go."""
    document, base, origin = _open(given)
    section = {key: value for key, value in document["sources"].items() if key not in READING_KEYS}
    if carry is not None:
        section["carry"] = list(carry)
    name = "order" if isinstance(given, Mapping) else Path(given).stem
    try:
        order = load_order(_anchored({"name": name, **document, "sources": section}, base), sources=sources, deck=deck)
    except InputError as error:
        raise InputError(*(origin + text[5:] if text[:6] == "order:" else text for text in error.problems)) from None
    own = () if isinstance(given, Mapping) else (Path(given),)
    return replace(order, origin=origin, inputs=(*own, *order.inputs))


def _anchored(value: Any, base: Path, key: str = "") -> Any:
    """A document whose files are found without knowing where the document stood."""
    if isinstance(value, Mapping):
        return {name: _anchored(item, base, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_anchored(item, base, key) for item in value]
    if isinstance(value, str) and key not in ("name", "compound", "carry"):
        for path in (base / value, base / value.replace("\\", "/")):
            if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on text that is too long to be a name)
                return str(path)
    return value
