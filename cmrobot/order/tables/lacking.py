"""What a stock list must have before any of its rows is read."""

from collections.abc import Iterator

from cmrobot.basics.errors import InputError
from cmrobot.order.tables.fields.columns import Column, Columns, columns_line, ignore_line
from cmrobot.order.tables.fields.headers import KINDS, Fit, read_header, words_of
from cmrobot.order.tables.fields.unused import is_diluted
from cmrobot.order.tables.findings import some
from cmrobot.order.tables.shapes.table import INLINE
from cmrobot.order.tables.spec import Options, TableSpec


def check_columns(columns: Columns, options: Options, spec: TableSpec, by_volume: bool) -> None:
    """Refuse, once and not for each row, a table that lacks something that every source needs."""
    table = columns.table
    if not table.rows:
        raise InputError(f"{table.where}: there is a header, but no rows under it. Export the table again.")
    problems = []

    def lacks(subject: str, fields: tuple[str, ...], remedy: str) -> None:
        empty = [
            f"'{text}'"
            for at, text in enumerate(table.headers)
            if read_header(text).field in fields and not any(table.column(at))
        ]
        if empty:
            state = f"the column {empty[0]} is" if len(empty) == 1 else f"the columns {' and '.join(empty)} are"
            problems.append(f"{table.where}: {state} empty, so no row has {subject}. Fill in the cells{remedy}.")
        elif table.exact:
            problems.append(f"{table.where}: no source is given {subject}. Add it{remedy}.")
        else:
            spare = next((each for each in columns.doubted if each.field in fields), Column(fields[-1], 0, "..."))
            headers = some([f"'{text}'" for text in table.headers if text], shown=30)
            problems.append(
                f"{table.where}: no column gives {subject}; the headers are {headers}. "
                f"Name it under [sources] with {columns_line(spare.field, spare.header)}{remedy}."
            )

    if spec.scan and not columns.has("barcode"):
        lacks("a tube barcode", ("barcode",), "")
    elif not (spec.scan or columns.placed or columns.vials):
        lacks("a position", ("plate", "row", "column", "well"), ', or add a rack scan with scan = "scan.csv"')
    is_unfilled = any(read_header(text)[:2] == ("compound", 0) for text in table.headers) and not columns.settled
    if not (columns.has("compound") or "compound" in options.defaults) and (is_unfilled or table.container == INLINE):
        lacks("a compound", ("compound",), "")
    given = {field for field in KINDS if columns.has(field) or field in options.defaults}
    if not given & {"concentration", "amount", "mass"} and not (by_volume and (given or spec.survey)):
        default = "" if "volume" in given or spec.survey else 'volume = "40 uL", '
        remedy = f', or give one for all with defaults = {{ {default}concentration = "10 mM" }}'
        lacks("an amount, a mass or a concentration", ("amount", "mass", "concentration"), remedy)
    elif "volume" not in given and not spec.survey:
        if given == {"concentration"}:
            lacks("a volume", ("volume",), ', or give one for all with defaults = { volume = "40 uL" }')
        for column in columns.passed:
            if column.field == "volume" and column.rank == Fit.UNIT_ONLY and not problems:
                problems.append(
                    f"{table.where}: '{column.header}' may be the volume in each source. If it is, add "
                    f"{columns_line('volume', column.header)}; if the sources are dry, {columns_line('volume', '')}."
                )
    if problems := problems or list(_diluted_readings(columns)):
        raise InputError(*problems)


def _diluted_readings(columns: Columns) -> Iterator[str]:
    """Some instruments have multiplied their reading by its dilution, and others leave that to the reader."""
    table, gone = columns.table, columns.claimed | columns.settled
    strengths = [each for each in columns.taken["concentration"] if not words_of(each.header) & {"stock", "undiluted"}]
    for at, header in enumerate(table.headers if strengths and not columns.has("dilution") else ()):
        if at not in gone and is_diluted(table, at):
            yield (
                f"{table.where}: '{strengths[0].header}' may have been read at the dilution in '{header}'. If the "
                f"sources are so many times stronger, add {columns_line('dilution', header)} under [sources]; if it is "
                f"their own concentration, add {ignore_line(header)}."
            )
