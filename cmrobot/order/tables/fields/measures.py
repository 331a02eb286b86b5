"""Which columns say how much is in a source, and in which units."""

import re

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import find_unit
from cmrobot.order.tables.fields import formulations
from cmrobot.order.tables.fields import vocabulary as words
from cmrobot.order.tables.fields.columns import Column, Columns, mostly
from cmrobot.order.tables.fields.flags import answers
from cmrobot.order.tables.fields.headers import KINDS, Fit, is_dilution, read_header, squash, words_of
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import Options

_UNDILUTED = frozenset(["original", "undiluted", "neat", "stock"])
_AS_MEASURED = frozenset(["tube", "assay", "diluted", "qubit"])


def choose_measures(columns: Columns, options: Options) -> None:
    table = columns.table
    _pass_over_the_assay(columns, options)
    for name in (*KINDS, "molecular_weight"):
        candidates = [
            with_units(columns, column, options.units.get(name, "")) for column in columns.taken.get(name, [])
        ]
        # A salt's column is kept beside a molecular weight, because its values show what it means.
        limit = Fit.RESERVE if name not in KINDS and candidates and candidates[0].rank < Fit.RESERVE else Fit.UNSURE
        columns.taken[name] = [column for column in candidates if column.rank <= limit]
        columns.passed += [column for column in candidates if column.rank > limit]
    _add_formulations(columns, options)
    if columns.has("volume") and columns.has("concentration"):
        # Beside a volume and a concentration, a bare "Quantity" counts vials or repeats what they say.
        for name in {"amount", "mass"} - options.columns.keys():
            bare = [column for column in columns.taken[name] if not table.exact and _lacks_unit(table, column)]
            columns.drop(*bare)
            columns.passed += bare
    reserve = [column for column in columns.passed if column.field == "mass" and column.rank == Fit.RESERVE]
    if reserve and not columns.has("amount", "mass", "concentration") and "concentration" not in options.defaults:
        columns.taken["mass"] = reserve
        columns.passed = [column for column in columns.passed if column not in reserve]
    for name in (*KINDS, "molecular_weight"):
        if len(columns.taken[name]) == 1 and (only := columns.taken[name][0]).rank != Fit.PLAIN:
            columns.note(f"'{only.header}' was taken as the {name.replace('_', ' ')} of each source.")
    for column in (each for each in columns.used if each.unit.startswith("u") and re.search("[?\ufffd]", each.header)):
        columns.note(f"the unit of '{column.header}' has lost a character, which was taken to be µ.")
    for column in sorted(columns.passed):
        if not columns.has(column.field):
            columns.note(f"'{column.header}' was not taken as the {column.field.replace('_', ' ')} of the sources.")


def _pass_over_the_assay(columns: Columns, options: Options) -> None:
    """A fluorometer lists the aliquot that it took, its dilution and its reading beside the sample's concentration."""
    table, strengths = columns.table, columns.taken.get("concentration", [])
    factors = {at for at, text in enumerate(table.headers) if is_dilution(text)}
    own = [each for each in strengths if words_of(each.header) & _UNDILUTED]
    readings = [
        Column("concentration", at, text)
        for at, text in enumerate(table.headers)
        if read_header(text).field == "concentration"
        and words_of(text) & _AS_MEASURED
        and not words_of(text) & _UNDILUTED
    ]
    is_original = any({"original", "sample"} <= words_of(each.header) for each in own)
    if not (is_original or (readings and factors) or (own and any("qubit" in words_of(e.header) for e in readings))):
        return
    volumes = columns.taken.get("volume", []) if "volume" not in options.columns else []
    gone = [each for each in volumes if words_of(each.header) & {"sample", "aliquot"}]
    if own:
        gone += readings
        columns.settled |= factors - {each.at for each in columns.taken.get("dilution", ())}
    for column in gone:
        columns.note(
            f"'{column.header}' is about the measurement, and was not taken as the {column.field} of the sources."
        )
    columns.settled.update(each.at for each in gone)
    columns.drop(*(each for each in (*volumes, *strengths) if each.at in columns.settled))


def _add_formulations(columns: Columns, options: Options) -> None:
    """Phrases give the solvent and the concentration, and a volume or an amount where no column does."""
    table, taken = columns.table, columns.taken
    # A column of solvents that holds numbers or answers is about something else.
    others = [
        each for each in taken.get("solvent", []) if answers(table, each.at) or mostly(table, each.at, _is_quantity)
    ]
    columns.drop(*(others if "solvent" not in options.columns else ()))
    phrased = [
        each for each in columns.used if each.field in KINDS and any(map(formulations.is_phrase, table.sample(each.at)))
    ]
    for column in phrased:
        columns.taken[column.field] = [
            each._replace(worded=True) if each == column else each for each in columns.taken[column.field]
        ]
    phrased += [
        each
        for each in columns.taken["concentration"]
        if formulations.solvent_in(each.header) and each.at not in {p.at for p in phrased}
    ]
    if "formulation" not in options.columns:
        measured = columns.has("concentration", "amount", "mass")
        free = sorted(set(range(len(table.headers))) - columns.claimed - columns.settled)
        found = [at for at in free if _is_formulation(table, at, measured)]
        columns.taken["formulation"] = [Column("formulation", at, table.headers[at]) for at in found[:1]]
    for column in (*columns.taken.get("formulation", ()), *phrased):
        columns.passed = [each for each in columns.passed if each.at != column.at]
        for name in ("concentration", "volume", "amount", "solvent"):
            part = Column(name, column.at, column.header, worded=True)
            lacking = not columns.has(*((name, "mass") if name == "amount" else (name,)))
            wanted = (
                name not in options.columns
                and name != column.field
                and (lacking or name in ("concentration", "solvent"))
            )
            if wanted and any(columns.cells(part)):
                columns.taken.setdefault(name, []).append(part)


def _is_formulation(table: Table, at: int, measured: bool) -> bool:
    """Under any other header, a "10 mM in DMSO" may be a solubility, and counts only where nothing else is given."""
    header = table.headers[at]
    if formulations.HEADER.fullmatch(squash(header)):
        # A bare "100 uL" under "Size" may be what the vial could hold.
        return any(
            (formulations.read_formulation(text) or {}).keys() - {"volume", "amount"} for text in table.sample(at)
        )
    is_free = not (measured or read_header(header).rank == Fit.FOREIGN or words_of(header) & words.FINDINGS)
    return is_free and mostly(
        table,
        at,
        lambda text: formulations.is_phrase(text) and "concentration" in (formulations.read_formulation(text) or ()),
    )


def _is_quantity(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.,]+ ?[mµμunp]?[lL]", text))


def _lacks_unit(table: Table, column: Column) -> bool:
    in_cells = any(re.search(r"\d\s*[^\W\deE]", text) for text in table.sample(column.at))
    return not (column.unit or column.units_at is not None or in_cells)


def with_units(columns: Columns, column: Column, stated: str) -> Column:
    """With the unit that the order has `stated`, and any column that gives each row's."""
    if column.field not in KINDS:
        return column
    kinds = KINDS[column.field]
    if stated and column.unit and find_unit(stated, *kinds) != find_unit(column.unit, *kinds):
        raise InputError(
            f"{columns.table.where}: the header '{column.header}' gives the unit {column.unit}, but the order's units "
            f"give {stated}. Correct the one that is wrong."
        )
    return column._replace(unit=column.unit or stated, units_at=_units_at(columns, column))


def _units_at(columns: Columns, column: Column) -> int | None:
    """The next column, or else one that follows no other quantity and is told by its header or by its cells."""
    table, own = columns.table, {column.field, read_header(column.header).field or column.field}

    def holds_units(at: int) -> bool:
        named = words_of(table.headers[at]) & words.UNITS
        return mostly(table, at, lambda text: (named or len(text) > 1) and find_unit(text[:40], *KINDS[column.field]))

    def is_ours(at: int) -> bool:
        unit_of, beside = read_header(table.headers[at]).unit_of, at == column.at + 1
        before = table.headers[at - 1] if at else ""
        if not beside and (read_header(before).field in own or (not unit_of and words_of(before) & words.FINDINGS)):
            return False
        if unit_of in own or (beside and squash(table.headers[at]) in words.UNITS):
            return True
        return (
            not unit_of
            and ((beside and unit_of == "") or not column.unit)
            and at not in columns.claimed
            and holds_units(at)
        )

    places = [
        at
        for at in (column.at + 1, *range(len(table.headers)))
        if at < len(table.headers) and at not in columns.settled
    ]
    return next(filter(is_ours, places), None)
