"""Every file that an order names, read once for all its stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cmrobot.basics.errors import Caution, InputError
from cmrobot.basics.files import by_name, is_among
from cmrobot.hardware.deck import Deck
from cmrobot.order.hits import Hits
from cmrobot.order.models import MAX_CROSSED, DestinationSection, OrderFile
from cmrobot.order.samples import Catalogue
from cmrobot.order.sources import settle_rows
from cmrobot.order.stock import Seen, SkippedRow, Stock, StockRow
from cmrobot.order.tables import LayoutRow, Line, Pick, read_layout, read_lines, read_picks, read_stock
from cmrobot.order.tables.fields.headers import WISHES
from cmrobot.order.tables.fields.unused import unused_warnings
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.reader import resolve
from cmrobot.order.tables.spec import ListFile
from cmrobot.order.wishes import not_followed


@dataclass(frozen=True)
class Inputs:
    rows: Sequence[StockRow]
    picks: list[Pick] | None
    layouts: Mapping[str, list[LayoutRow]]  # by destination
    base: Path
    files: list[Path]
    notes: list[str]
    warnings: list[Caution]
    skipped: Sequence[SkippedRow]

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.rows)

    def lines(self, section: DestinationSection, origin: str) -> list[Line]:
        if not isinstance(section.combinations, str):
            lines = enumerate(section.combinations or (), start=1)
            return [Line(names, f"{origin}: combinations[{number}]") for number, names in lines]
        self.files.append(resolve(self.base, section.combinations))
        stock = self.catalogue
        return read_lines(self.files[-1], MAX_CROSSED, lambda name: stock.name(name) in stock.rows, self.notes)


def read_inputs(file: OrderFile, deck: Deck | None, base: Path, origin: str, sources: object) -> Inputs:
    found, picks, layouts = Findings(), None, {}
    for section in (each for each in file.destinations if each.layout.table):
        path = resolve(base, section.layout.table or "")
        layouts[section.name] = read_layout(path, file.solvent, found, file.sources.ignore)
    groups = [each.pool for each in file.destinations if isinstance(each.pool, str)]
    measured = any(row.amount or row.concentration for rows in layouts.values() for row in rows)
    stock = read_stock(file.sources, base, origin, sources, by_volume=file.by_volume and not measured, also=groups)
    found.notes[:0] = stock.notes
    rows = settle_rows(file, deck, stock.rows, origin, found.notes, own_table=sources is None)
    if file.sources.picks:
        picks = _hit_list(file, base, stock, rows, groups, found)
    takers = [each for each in file.destinations if not (each.lists_compounds or each.layout.grid or each.parent)]
    skipped = list(stock.skipped) if picks is None and (takers or not file.destinations) else []
    for pick, place in (
        ((pick, pick[7:9]) for pick in picks) if picks else ((row.wants, row[:2]) for row in rows if row.wants)
    ):
        if pick.zero:
            message = f"{pick.origin}: it asks for nothing. Give it more than zero, or take the row out."
            skipped.append(SkippedRow(*(place if all(place) else ("", "")), pick.compound, "asks_for_nothing", message))
    if picks is not None and not (picks := [pick for pick in picks if not pick.zero]):
        raise InputError(f"{skipped[0].message} So do all the other picks.")
    _note_own_values(file, [*stock.followed, *found.followed], found)
    unused = (each for each in (*stock.unused, *found.unused) if each.header not in groups)
    warnings = [*stock.warnings, *found.warnings, *unused_warnings(unused, file.sources.ignore)]
    headers = {header for each in (*rows[:1], *(picks or ())[:1]) for header in each.carried or ()}
    if lacking := next((name for name in groups if name not in headers and name.casefold() != "plate"), None):
        raise InputError(
            f"{origin}: pool: the stock list {'and the hit list have' if picks else 'has'} no column '{lacking}'. Name "
            "the column that says which samples share a well."
        )
    return Inputs(rows, picks, layouts, base, [*found.files, *stock.files], found.notes, warnings, skipped)


def _hit_list(
    file: OrderFile, base: Path, stock: Stock, rows: Sequence[StockRow], groups: Sequence[str], found: Findings
) -> list[Pick]:
    own = file.sources.picks
    options = own if isinstance(own, ListFile) else ListFile(table=own or "")
    path = resolve(base, options.table)
    options = options.model_copy(update={"ignore": file.sources.ignore + options.ignore})
    picks = read_picks(path, options, found, groups, is_stock=is_among(path, stock.files) and not options.sheet)
    if any(pick.valued for pick in picks):
        found.unused += (each for each in stock.followed if each.header not in {own.header for own in found.followed})
    picks = Hits(rows, stock.skipped, found).settled(picks)
    return [pick._replace(fault=by_name(pick.fault, [path, *stock.files])) if pick.fault else pick for pick in picks]


def _note_own_values(file: OrderFile, seen: Sequence[Seen], found: Findings) -> None:
    found.unused += not_followed(file, seen)
    gone = {each[:2] for each in found.unused}
    followed = [each for each in seen if each.role in WISHES and each[:2] not in gone]
    for where in dict.fromkeys(each.where for each in followed):
        roles = {
            each.header: each.role.replace("target_", "own ").replace("_", " ")
            for each in followed
            if each.where == where
        }
        columns = ", ".join(f"its {role} from '{header}'" for header, role in roles.items())
        found.note(f"{where}: in place of the order's, each sample takes {columns}.")
