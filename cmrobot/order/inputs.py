"""Every file that an order names, read once for all its stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cmrobot.basics.errors import InputError
from cmrobot.hardware.deck import Deck
from cmrobot.order.models import MAX_CROSSED, DestinationSection, OrderFile
from cmrobot.order.samples import Catalogue
from cmrobot.order.sources import settle_rows
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import LayoutRow, Line, Pick, read_layout, read_lines, read_picks, read_stock


@dataclass(frozen=True)
class Inputs:
    rows: Sequence[StockRow]
    picks: list[Pick] | None
    layouts: Mapping[str, list[LayoutRow]]  # by destination
    base: Path
    files: list[Path]
    notes: list[str]

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.rows)

    def lines(self, section: DestinationSection, origin: str) -> list[Line]:
        if not isinstance(section.combinations, str):
            lines = enumerate(section.combinations or (), start=1)
            return [Line(names, f"{origin}: combinations[{number}]") for number, names in lines]
        self.files.append(self.base / section.combinations)
        stock = self.catalogue
        return read_lines(self.files[-1], MAX_CROSSED, lambda name: stock.name(name) in stock.rows, self.notes)


def read_inputs(file: OrderFile, deck: Deck | None, base: Path, origin: str, sources: object) -> Inputs:
    files, notes, picks, layouts = list[Path](), list[str](), None, {}
    for section in (each for each in file.destinations if each.layout.table):
        files.append(base / (section.layout.table or ""))
        layouts[section.name] = read_layout(files[-1], file.solvent, notes)
    groups = [each.pool for each in file.destinations if isinstance(each.pool, str)]
    measured = any(row.amount or row.concentration for rows in layouts.values() for row in rows)
    stock = read_stock(file.sources, base, origin, sources, by_volume=file.by_volume and not measured, also=groups)
    notes[:0] = stock.notes
    rows = settle_rows(file, deck, stock.rows, origin, notes, own_table=sources is None)
    if file.sources.picks:
        files.append(path := base / file.sources.picks)
        picks = read_picks(path, notes=notes, carry=groups)
        if own := [key for key in ("amount", "concentration", "volume") if any(getattr(pick, key) for pick in picks)]:
            notes.append(f"{path}: a pick's own {' and '.join(own)} is what it gets, in place of the order's.")
    headers = {header for each in (*rows[:1], *(picks or ())[:1]) for header in each.carried or ()}
    if lacking := next((name for name in groups if name not in headers and name.casefold() != "plate"), None):
        raise InputError(
            f"{origin}: pool: the stock list {'and the hit list have' if picks else 'has'} no column '{lacking}'. Name "
            "the column that says which samples share a well."
        )
    return Inputs(rows, picks, layouts, base, [*files, *stock.files], notes)
