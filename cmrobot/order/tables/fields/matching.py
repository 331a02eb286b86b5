"""Decide which column of a table holds each field. Doubt about a name is noted, and doubt about a number stops."""

import re

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.quantities import find_unit
from cmrobot.hardware.catalogue import labware_names
from cmrobot.order.tables.fields.columns import Column, Columns, columns_line, find_header, mostly
from cmrobot.order.tables.fields.flags import answers, choose_flags
from cmrobot.order.tables.fields.formulations import read_formulation
from cmrobot.order.tables.fields.headers import (
    ALL_KINDS,
    KINDS,
    LAST_RESORT,
    WISHES,
    Header,
    read_header,
    split_unit,
    squash,
    words_of,
)
from cmrobot.order.tables.fields.measures import choose_measures, with_units
from cmrobot.order.tables.fields.wishes import choose_wishes, read_wish
from cmrobot.order.tables.files.cells import Date, as_well
from cmrobot.order.tables.findings import some
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import Options

_WITH_UNIT = re.compile(r"[\d.,]+ ?([^\W\d][^\d]{1,12})")


def choose_columns(table: Table, options: Options, *, asking: bool = False) -> Columns:
    """A table that is `asking` lists what is wanted, and any other what there is."""
    named = _named(table, options)
    reserved = {column.at for column in named}
    ignored = {at for name in options.ignore if (at := find_header(table, name)) is not None} - reserved
    columns = Columns(table, settled=ignored)
    # Whoever names the amount or the mass has said which of the two counts.
    settled = set(options.columns) | ({"amount", "mass"} if {"amount", "mass"} & {c.field for c in named} else set())
    if {"row", "column"} <= {column.field for column in named}:
        settled.add("well")
    for at, text in enumerate(table.headers):
        header = _by_cells(table, at) or read_header(text)
        if header.field in settled and at not in reserved and not read_wish(text):
            columns.settled.add(at)
        elif header.field and header.field not in settled and at not in reserved | ignored and table.sample(at, 1):
            columns.taken.setdefault(header.field, []).append(Column(header.field, at, text, header.rank, header.unit))
    for candidates in columns.taken.values():
        candidates.sort(key=lambda column: column.rank)
    columns.taken |= {column.field: [column] for column in named if column.field not in WISHES}
    columns.wishes = {each.field: each._replace(field=WISHES[each.field]) for each in named if each.field in WISHES}
    choose_flags(columns, asking)
    choose_wishes(columns, options, asking)
    for role, column in columns.wishes.items():
        stated = options.units.get(role) or options.units.get(column.field, "") * (asking and not column.unit)
        columns.wishes[role] = with_units(columns, column, stated)
    choose_measures(columns, options)
    _choose_labware(columns, settled)
    _choose_positions(columns, settled)
    _choose_compound(columns, options)
    return columns


def _by_cells(table: Table, at: int) -> Header | None:
    """A header that says nothing, over cells like "10 mM", is read as if it had their unit."""
    header = read_header(table.headers[at])
    if header.field or header.rank or header.unit_of is not None:
        return None
    matches = [_WITH_UNIT.fullmatch(text.partition(" in ")[0]) for text in table.sample(at, 20)]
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
        unit = header.unit if header.field or WISHES.get(name, name) not in KINDS else split_unit(text)[1]
        named.append(Column(name, at, text, unit=unit if header.field or len(unit) > 1 else ""))
    if problems:
        raise InputError(*problems)
    return named


def _holds_wells(table: Table, at: int) -> bool:
    return mostly(table, at, as_well)


def _choose_labware(columns: Columns, settled: set[str]) -> None:
    """A column headed "Labware" names the plates, unless another does or its cells are kinds of labware."""
    plates = columns.taken.get("plate", [])
    for column in [column for column in plates if squash(column.header) in ("labware", "sourcelabware")]:
        kinds = set(columns.table.sample(column.at)) <= set(labware_names(None))
        if (kinds or len(plates) > 1) and not {"plate", "labware"} & settled:
            plates.remove(column)
            columns.taken.setdefault("labware", []).append(column._replace(field="labware"))


def _choose_positions(columns: Columns, settled: set[str]) -> None:
    table = columns.table
    _prefer_the_source(columns)
    if "well" not in settled:
        by_header = columns.taken.get("well", [])
        wells = [column for column in by_header if _holds_wells(table, column.at)]
        split = columns.has("row") and columns.has("column")
        columns.taken["well"] = wells or ([] if split else by_header[:1])
        if not wells and not split and len(found := _other_wells(columns)) == 1:
            columns.taken["well"] = [Column("well", found[0], table.headers[found[0]])]
            columns.note(f"'{table.headers[found[0]]}' was taken as the well.")
    if columns.placed and not columns.has("plate") and not {"plate", "barcode"} & settled:
        coded = [*(each.at for each in columns.taken.get("barcode", [])), *columns.unclaimed()]
        if (at := next((at for at in coded if _has_plates_codes(columns, at)), None)) is not None:
            columns.drop(*(each for each in columns.taken.get("barcode", []) if each.at == at))
            columns.taken["plate"] = [Column("plate", at, table.headers[at])]
    _check_plates(columns)
    if len(plates := columns.taken.get("plate", [])) > 1 or (plates and plates[0].rank == LAST_RESORT):
        columns.note(f"'{plates[0].header}' was taken as the plate.{_otherwise('plate', plates)}")


def _prefer_the_source(columns: Columns) -> None:
    """An instrument lists the place where it read a sample beside the place that the sample came from."""
    every = [each for name in ("plate", "well") for each in columns.taken.get(name, ())]
    own = {each.field: each for each in reversed(every) if words_of(each.header) & {"source", "src"}}
    if len(own) == 2 and columns.is_reading and _holds_wells(columns.table, own["well"].at):
        wells = [as_well(text) for text in columns.table.sample(own["well"].at)]
        others = (
            each
            for each in columns.taken["well"]
            if _holds_wells(columns.table, each.at) and "box" not in each.header.lower()
        )
        if any(list(map(as_well, columns.table.sample(each.at))) != wells for each in others):
            columns.drop(*(each for each in every if each not in own.values()))


def _other_wells(columns: Columns) -> list[int]:
    """Columns that hold wells, under headers that do not say so. An instrument's samples may be named after theirs."""
    table = columns.table
    found = [at for at in columns.unclaimed() if _holds_wells(table, at) and not read_wish(table.headers[at])]
    if found or not columns.vials or columns.has("barcode"):
        return found
    names = table.sample(columns.taken["compound"][0].at)
    is_plate = all((well := as_well(name)) and well[0] <= "P" for name in names) and "A1" in map(as_well, names)
    return [columns.taken["compound"][0].at] * is_plate


def _has_plates_codes(columns: Columns, at: int) -> bool:
    """A barcode is a plate's where it is the source's, where many wells have the same, or where wells repeat."""
    table = columns.table
    own, codes = words_of(table.headers[at]), table.sample(at)
    if not (codes and own & {"barcode", "bc"}) or own & {"tube", "vial", "sample", "2d", "well", "index"}:
        return False
    wells = table.sample(well.at) if (well := columns.first("well")) else []
    is_telling = len(set(wells)) < len(wells) or own & {"mother", "parent", "stock"}
    return bool(own & {"src", "source"} or len(set(codes)) <= (len(codes) - 1 if is_telling else len(codes) / 2))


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
        spare = [at for at in columns.unclaimed() if _holds_names(table, at)]
        spare += [column.at for column in columns.taken.get("barcode", [])]
        spare += [
            at for at, text in enumerate(table.headers) if squash(text) in ("smiles", "smile") and at not in spare
        ]
        candidates = [Column("compound", at, table.headers[at], LAST_RESORT) for at in spare]
        columns.taken["compound"] = candidates
    headed = sum(read_header(text).field == "compound" for text in table.headers)
    if candidates and candidates[0].rank and (headed > 1 or candidates[0].rank == LAST_RESORT):
        columns.note(f"'{candidates[0].header}' was taken as the compound.{_otherwise('compound', candidates)}")


def _holds_names(table: Table, at: int) -> bool:
    sample = table.sample(at)
    named = all(re.search(r"[^\W\d]", text) and not isinstance(text, Date) for text in sample)
    other = answers(table, at) or read_wish(table.headers[at]) or mostly(table, at, read_formulation)
    return named and not other and len(set(sample)) > max(len(sample) / 2, len(table.rows) > 1)


def _otherwise(name: str, candidates: list[Column]) -> str:
    if len(candidates) < 2:
        return ""
    others = some([f"'{column.header}'" for column in candidates[1:]])
    return f" For another ({others}), write {columns_line(name, candidates[1].header)}."
