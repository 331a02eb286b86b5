"""The orders of a batch: all read and checked before anything is written, and read again against what is left."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cmrobot.basics.documents import read_document, validate
from cmrobot.basics.errors import InputError
from cmrobot.jobs.batch.inventory import Inventory
from cmrobot.jobs.formats import choose_formats
from cmrobot.jobs.single import require_deck
from cmrobot.order.data import Order
from cmrobot.order.load import load_order
from cmrobot.order.models import OrderFile
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import TableSpec, read_stock

Given = str | os.PathLike[str] | Mapping[str, Any]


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
        return replace(load_order(self.given, sources=inventory.stock(self.rows), deck=self.deck), name=self.order.name)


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
        order = load_order(given, sources=sources, deck=deck)
        chosen = tuple(item.name for item in choose_formats(formats, require_deck(order)))
        rows: Sequence[StockRow] = [source.row for source in order.sources]
        if order.separable:
            inventory.add(rows)
        else:
            document, base, origin = _open(given)
            spec = validate(OrderFile, document, origin).sources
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
