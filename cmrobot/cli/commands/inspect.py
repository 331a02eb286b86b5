"""`cmrobot inspect`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief, count, printable
from cmrobot.cli import console
from cmrobot.cli.table_options import given_keys, table_options, with_hint

if TYPE_CHECKING:
    from cmrobot.order.stock import StockRow
    from cmrobot.order.tables.fields.columns import Columns
    from cmrobot.order.tables.spec import TableSpec

_TABLES_SHOWN = 5


@click.command("inspect", short_help="Show how a table of compounds is read.")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--rows", "shown", default=8, show_default=True, type=click.IntRange(0), help="How many sources to show.")
@table_options
def command(file: Path, shown: int, **options: Any) -> None:
    """Show how a table is read: its encoding or sheet, the column and unit of each field, and the first sources.

    FILE is a table, or an order whose sources are to be shown. Nothing is written.

    \b
    Examples:
      cmrobot inspect shipment.xlsx
      cmrobot inspect stock.csv --column compound=catalog_ID --unit volume=uL
      cmrobot inspect order.toml
    """
    from cmrobot.basics.documents import read_document, validate
    from cmrobot.order.tables.fields.unused import warnings_of_the_stock
    from cmrobot.order.tables.reader import examine
    from cmrobot.order.tables.spec import TableSpec

    keys = given_keys(options)
    is_order = file.suffix.lower() in (".toml", ".json")
    if is_order:
        sources = read_document(file).get("sources")
        if not isinstance(sources, dict):
            raise InputError(f"{file}: this order has no [sources]. Give an order that has, or a table.")
        own = {key: value for key, value in sources.items() if key in TableSpec.model_fields}
        for key in keys.keys() & {"columns", "units", "defaults"}:
            keys[key] = own[key] | keys[key] if isinstance(own.get(key), dict) else keys[key]
        keys = (
            own
            | keys
            | {key: [str(Path(name).resolve()) for name in options[key]] for key in ("scan", "survey") if options[key]}
        )
    spec = validate(TableSpec, keys if is_order else keys | {"table": str(file)}, str(file))
    tables, stock, problems = examine(spec, file.parent if is_order else Path(), str(file), by_volume=True)

    lines = [line for columns in tables[:_TABLES_SHOWN] for line in _table_lines(columns, spec)]
    if len(tables) > _TABLES_SHOWN:
        lines += [f"... and {count(len(tables) - _TABLES_SHOWN, 'more table')}", ""]
    if stock.rows and not problems:
        lines += _source_lines(stock.rows, shown)
    for line in lines:
        click.echo(printable(line))
    console.print_notes(stock.notes)
    console.print_warnings(warnings_of_the_stock(stock, spec) * (not problems))
    if problems:
        raise InputError(*(problems if is_order else with_hint(problems)))


def _table_lines(columns: "Columns", spec: "TableSpec") -> Iterator[str]:
    from cmrobot.order.tables.fields.headers import KINDS

    table = columns.table
    yield table.where
    yield f"  {table.container}; {table.shape}"
    yield ""
    used = [column for column in columns.used if (column.field != "purity" or spec.purity) and not column.is_salt]
    rows, roles = [("Field", "Column", "Unit")], {column: role for role, column in columns.wishes.items()}
    for column in (used := [*used, *roles]):
        unit = column.unit or ("in each cell" if column.field in KINDS else "")
        if column.units_at is not None:
            unit = f"in '{table.headers[column.units_at]}'"
        rows.append((roles.get(column, column.field), column.header, unit))
    rows += [(field, f"(default: {value})", "") for field, value in spec.defaults.items()]
    yield from _aligned(rows, texts=3)
    taken = {at for column in used for at in (column.at, column.units_at)}
    if unused := [f"'{text}'" for at, text in enumerate(table.headers) if text and at not in taken]:
        yield f"  Not used: {', '.join(unused)}"
    yield ""


def _source_lines(sources: Sequence["StockRow"], shown: int) -> Iterator[str]:
    dry = sum(not row.volume and bool(row.nmol or row.ng) for row in sources)
    kinds = {
        "dry": dry,
        "of unknown strength": sum(not row.measured for row in sources),
        "in vials that will be given places": sum(not row.well for row in sources),
    }
    plates = count(len({row.plate for row in sources if row.well}), "plate")
    among = "".join(f", {number:,} of them {kind}" for kind, number in kinds.items() if number)
    yield f"{count(len(sources), 'source')} on {plates}{among}"
    if not shown:
        return
    measures = [
        *[_measure([row.nmol for row in sources[:shown]], sources, "nmol", "mM")]
        * any(row.nmol is not None for row in sources),
        *[_measure([row.ng for row in sources[:shown]], sources, "ng", "ng/µL")]
        * any(row.nmol is None and row.measured for row in sources),
    ]
    own = [name for name in ("labware", "solvent") if any(getattr(row, name) for row in sources)]
    rows = [("Plate", "Well", "Compound", *map(str.title, own), "µL")]
    for row in sources[:shown]:
        texts = (row.plate, row.well, row.compound, *(getattr(row, name) for name in own))
        rows.append((*texts, brief(row.volume, 6) if row.volume else "dry"))
    columns = [column for pair in measures for column in pair]
    yield ""
    yield from _aligned([(*row, *numbers) for row, *numbers in zip(rows, *columns, strict=True)], texts=3 + len(own))
    if len(sources) > shown:
        yield f"  ... and {len(sources) - shown:,} more"


def _measure(amounts: Sequence[float | None], sources: Sequence["StockRow"], *units: str) -> list[list[str]]:
    """The columns of amounts and of concentrations with their headings, in smaller units where all are tiny."""
    from cmrobot.report.words import LADDERS

    strengths = [
        None if each is None or not row.volume else each / row.volume
        for each, row in zip(amounts, sources, strict=False)
    ]
    columns = []
    for values, unit in zip((amounts, strengths), units, strict=True):
        largest, rungs = max(filter(None, values), default=1.0), [rung for rung in LADDERS[unit] if rung[1] <= 1]
        name, size = rungs[0] if largest >= 0.01 else next((rung for rung in rungs if largest >= rung[1]), rungs[-1])
        columns.append([name, *("" if value is None else brief(value / size, 6) for value in values)])
    return columns


def _aligned(rows: Sequence[Sequence[str]], texts: int) -> Iterator[str]:
    """The first `texts` columns stand to the left, and the numbers after them to the right."""
    from rich.cells import cell_len

    rows = [[printable(text) for text in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        cells = (text + gaps[at] if at < texts else gaps[at] + text for at, text in enumerate(row))
        yield ("  " + "  ".join(cells)).rstrip()
