"""Decide which column of a table holds each field. Doubt about a name is noted, and doubt about a number stops."""

import json
import re
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.quantities import find_unit
from cmrobot.hardware.catalogue import labware_names
from cmrobot.order.tables.cells import Date, as_well
from cmrobot.order.tables.findings import some
from cmrobot.order.tables.headers import (
    ALL_KINDS,
    FIELDS,
    KINDS,
    LAST_RESORT,
    Fit,
    Header,
    read_header,
    split_unit,
    squash,
)
from cmrobot.order.tables.spec import Options
from cmrobot.order.tables.table import Table

_SAMPLE = 200
_WITH_UNIT = re.compile(r"[\d.,]+ ?([^\W\d][^\d]{1,12})")


class Column(NamedTuple):
    field: str
    at: int
    header: str
    rank: int = 0
    unit: str = ""
    units_at: int | None = None  # the column that gives each row's unit

    @property
    def is_salt(self) -> bool:
        """Whether it may hold the weight of the salt alone, which its values will show."""
        return self.field == "molecular_weight" and self.rank == Fit.RESERVE


@dataclass
class Columns:
    """A name or a position comes from a field's first column. All of a quantity's columns are read, and must agree."""

    table: Table
    taken: dict[str, list[Column]] = field(default_factory=dict)
    passed: list[Column] = field(default_factory=list)  # quantities that are not taken to be the source's
    notes: list[str] = field(default_factory=list)

    def first(self, name: str) -> Column | None:
        return next(iter(self.taken.get(name, ())), None)

    def has(self, *names: str) -> bool:
        return any(self.taken.get(name) for name in names)

    @property
    def placed(self) -> bool:
        return self.has("well") or (self.has("row") and self.has("column"))

    @property
    def lists_vials(self) -> bool:
        """Whether it lists barcoded vials of powder and has no column, even an empty one, for their places."""
        places = any(read_header(text).field in ("plate", "well", "row", "column") for text in self.table.headers)
        return self.has("barcode") and self.has("mass", "amount") and not (places or self.placed or self.has("volume"))

    @property
    def used(self) -> list[Column]:
        every = (*KINDS, "molecular_weight")
        return [column for name in FIELDS for column in self.taken.get(name, [])[: None if name in every else 1]]

    def note(self, message: str) -> None:
        self.notes.append(f"{self.table.where}: {message}")


def columns_line(name: str, header: str) -> str:
    """The line of an order that gives a field its column."""
    return f"columns = {{ {name} = {json.dumps(header, ensure_ascii=False)} }}"


def find_header(table: Table, name: str) -> int | None:
    """The column with a header, spelled exactly or else but for case and punctuation."""
    if name in table.headers:
        return table.headers.index(name)
    # A row of units has been joined to the header that the user sees.
    for spell in (squash, lambda text: squash(re.sub(r" \([^()]*\)$", "", text))):
        matches = [at for at, text in enumerate(table.headers) if text and spell(text) == squash(name)]
        if len(matches) == 1:
            return matches[0]
    return None


def choose_columns(table: Table, options: Options) -> Columns:
    columns = Columns(table)
    named = _named(table, options)
    reserved = {column.at for column in named}
    # Whoever names the amount or the mass has said which of the two counts.
    settled = set(options.columns) | ({"amount", "mass"} if {"amount", "mass"} & {c.field for c in named} else set())
    if {"row", "column"} <= {column.field for column in named}:
        settled.add("well")
    for at, text in enumerate(table.headers):
        header = _by_cells(table, at) or read_header(text)
        if header.field and header.field not in settled and at not in reserved and _sample(table, at, 1):
            columns.taken.setdefault(header.field, []).append(Column(header.field, at, text, header.rank, header.unit))
    for candidates in columns.taken.values():
        candidates.sort(key=lambda column: column.rank)
    columns.taken |= {column.field: [column] for column in named}
    _choose_quantities(columns, options)
    _choose_labware(columns, settled)
    _choose_positions(columns, settled)
    _choose_compound(columns, options)
    return columns


def _sample(table: Table, at: int, size: int = _SAMPLE) -> list[str]:
    return list(islice((row[at] for row in table.rows if row[at]), size))


def _by_cells(table: Table, at: int) -> Header | None:
    """A header that says nothing, over cells like "10 mM", is read as if it had their unit."""
    header = read_header(table.headers[at])
    if header.field or header.rank or header.unit_of is not None:
        return None
    matches = [_WITH_UNIT.fullmatch(text.partition(" in ")[0]) for text in _sample(table, at, 20)]
    units = [match[1] for match in matches if match and find_unit(match[1], *ALL_KINDS)]
    if len(units) <= len(matches) / 2:
        return None
    return read_header(f"{table.headers[at]} ({units[0]})")._replace(unit="")


def _named(table: Table, options: Options) -> list[Column]:
    named, problems = [], []
    for name, text in options.columns.items():
        if not text:
            continue
        at = find_header(table, text)
        if at is None:
            advice = suggest(text, filter(None, table.headers))
            problems.append(
                f"{table.where}: there is no column '{text}', which the order names for the {name}. {advice}"
            )
            continue
        text = table.headers[at]
        if table.headers.count(text) > 1:
            problems.append(f"{table.where}: two columns are headed '{text}'. Rename one of them.")
        header = read_header(text)
        unit = header.unit if header.field or name not in KINDS else split_unit(text)[1]
        named.append(Column(name, at, text, unit=unit if header.field or len(unit) > 1 else ""))
    if problems:
        raise InputError(*problems)
    return named


def _choose_quantities(columns: Columns, options: Options) -> None:
    table = columns.table
    for name in (*KINDS, "molecular_weight"):
        candidates = [_with_units(table, column, options) for column in columns.taken.get(name, [])]
        # A salt's column is kept beside a molecular weight, because its values show what it means.
        limit = Fit.RESERVE if name not in KINDS and candidates and candidates[0].rank < Fit.RESERVE else Fit.UNSURE
        columns.taken[name] = [column for column in candidates if column.rank <= limit]
        columns.passed += [column for column in candidates if column.rank > limit]
    if columns.has("volume") and columns.has("concentration"):
        # Beside a volume and a concentration, a bare "Quantity" counts vials or repeats what they say.
        for name in {"amount", "mass"} - options.columns.keys():
            bare = [column for column in columns.taken[name] if not table.exact and _lacks_unit(table, column)]
            columns.taken[name] = [column for column in columns.taken[name] if column not in bare]
            columns.passed += bare
    reserve = [column for column in columns.passed if column.field == "mass" and column.rank == Fit.RESERVE]
    if reserve and not columns.has("amount", "mass", "concentration") and "concentration" not in options.defaults:
        columns.taken["mass"] = reserve
        columns.passed = [column for column in columns.passed if column not in reserve]
    for name in (*KINDS, "molecular_weight"):
        if len(columns.taken[name]) == 1 and (only := columns.taken[name][0]).rank != Fit.PLAIN:
            columns.note(f"'{only.header}' was taken as the {name.replace('_', ' ')} of each source.")
    for column in sorted(columns.passed):
        if not columns.has(column.field):
            columns.note(f"'{column.header}' was not taken as the {column.field.replace('_', ' ')} of the sources.")


def _lacks_unit(table: Table, column: Column) -> bool:
    in_cells = any(re.search(r"\d\s*[^\W\deE]", text) for text in _sample(table, column.at))
    return not (column.unit or column.units_at is not None or in_cells)


def _with_units(table: Table, column: Column, options: Options) -> Column:
    if column.field not in KINDS:
        return column
    own = {column.field, read_header(column.header).field}
    units_at = None
    for at, text in enumerate(table.headers):
        unit_of = read_header(text).unit_of
        if (
            unit_of is not None
            and (unit_of in own or at == column.at + 1)
            and (units_at is None or at == column.at + 1)
        ):
            units_at = at if unit_of in own or not unit_of else units_at
    stated = options.units.get(column.field, "")
    if (
        stated
        and column.unit
        and find_unit(stated, *KINDS[column.field]) != find_unit(column.unit, *KINDS[column.field])
    ):
        raise InputError(
            f"{table.where}: the header '{column.header}' gives the unit {column.unit}, but the order's units give "
            f"{stated}. Correct the one that is wrong."
        )
    return column._replace(unit=column.unit or stated, units_at=units_at)


def _unclaimed(columns: Columns) -> list[int]:
    """The columns whose headers mean nothing to us."""
    taken = {column.at for candidates in columns.taken.values() for column in candidates}
    headers = map(read_header, columns.table.headers)
    return [at for at, h in enumerate(headers) if at not in taken and not h.field and not h.rank and h.unit_of is None]


def _holds_wells(table: Table, at: int) -> bool:
    sample = _sample(table, at)
    return sum(as_well(text) is not None for text in sample) > len(sample) / 2


def _choose_labware(columns: Columns, settled: set[str]) -> None:
    """A column headed "Labware" names the plates, unless another does or its cells are kinds of labware."""
    plates = columns.taken.get("plate", [])
    for column in [column for column in plates if squash(column.header) in ("labware", "sourcelabware")]:
        kinds = set(_sample(columns.table, column.at)) <= set(labware_names(None))
        if (kinds or len(plates) > 1) and not {"plate", "labware"} & settled:
            plates.remove(column)
            columns.taken.setdefault("labware", []).append(column._replace(field="labware"))


def _choose_positions(columns: Columns, settled: set[str]) -> None:
    table = columns.table
    if "well" not in settled:
        by_header = columns.taken.get("well", [])
        wells = [column for column in by_header if _holds_wells(table, column.at)]
        split = columns.has("row") and columns.has("column")
        columns.taken["well"] = wells or ([] if split else by_header[:1])
        if not wells and not split and len(found := [at for at in _unclaimed(columns) if _holds_wells(table, at)]) == 1:
            columns.taken["well"] = [Column("well", found[0], table.headers[found[0]])]
            columns.note(f"'{table.headers[found[0]]}' was taken as the well.")
    barcode = columns.first("barcode")
    if barcode and columns.placed and not columns.has("plate") and not {"plate", "barcode"} & settled:
        codes = _sample(table, barcode.at)
        if squash(barcode.header) == "barcode" and len(set(codes)) <= len(codes) / 2:
            columns.taken |= {"plate": [barcode._replace(field="plate")], "barcode": []}
    _check_plates(columns)
    if len(plates := columns.taken.get("plate", [])) > 1 or (plates and plates[0].rank == LAST_RESORT):
        columns.note(f"'{plates[0].header}' was taken as the plate.{_otherwise('plate', plates)}")


def _check_plates(columns: Columns) -> None:
    """Rows with one "Plate" and different "Plate barcode" may be on one plate or on two."""
    table, plates = columns.table, columns.taken.get("plate", [])
    for rival in plates[1:]:
        if rival.rank < LAST_RESORT and squash(rival.header).startswith(("plate", "rack", "box")):
            pairs = {(row[plates[0].at], row[rival.at]) for row in table.rows if row[plates[0].at] and row[rival.at]}
            if len(pairs) > len(dict(pairs)):
                raise InputError(
                    f"{table.where}: rows with the same '{plates[0].header}' differ in '{rival.header}', and either "
                    f"could be the plate. Choose with {columns_line('plate', rival.header)} or "
                    f"{columns_line('plate', plates[0].header)}."
                )


def _choose_compound(columns: Columns, options: Options) -> None:
    table = columns.table
    candidates = columns.taken.get("compound", [])
    if not candidates and "compound" not in options.defaults and "compound" not in options.columns:
        # A compound column that is there and empty is a fault to report, not a reason to look further.
        if any(read_header(text)[:2] == ("compound", 0) for text in table.headers):
            return
        spare = [at for at in _unclaimed(columns) if _holds_names(_sample(table, at))]
        spare += [column.at for column in columns.taken.get("barcode", [])]
        spare += [
            at for at, text in enumerate(table.headers) if squash(text) in ("smiles", "smile") and at not in spare
        ]
        candidates = [Column("compound", at, table.headers[at], LAST_RESORT) for at in spare]
        columns.taken["compound"] = candidates
    headed = sum(read_header(text).field == "compound" for text in table.headers)
    if candidates and candidates[0].rank and (headed > 1 or candidates[0].rank == LAST_RESORT):
        columns.note(f"'{candidates[0].header}' was taken as the compound.{_otherwise('compound', candidates)}")


def _holds_names(sample: list[str]) -> bool:
    named = all(re.search(r"[^\W\d]", text) and not isinstance(text, Date) for text in sample)
    return named and len(set(sample)) > max(len(sample) / 2, 1)


def _otherwise(name: str, candidates: list[Column]) -> str:
    if len(candidates) < 2:
        return ""
    others = some([f"'{column.header}'" for column in candidates[1:]])
    return f" For another ({others}), write {columns_line(name, candidates[1].header)}."
