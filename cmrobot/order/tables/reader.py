"""From the keys of `[sources]` to the stock."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from cmrobot.basics.decoding import read_text
from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Kind, parse_quantity
from cmrobot.basics.wells import parse_well
from cmrobot.order.stock import Stock, StockRow
from cmrobot.order.tables.spec import TableSpec


def read_stock(spec: TableSpec, base: Path, origin: str, override: object = None) -> Stock:
    """Read the sources that `spec` names. `override`, a path, stands in for its table or rows."""
    if override is None and spec.table is None:
        return Stock([_row(row, f"{origin}, sources.rows[{n}]") for n, row in enumerate(spec.rows or (), 1)])
    path = base / str(spec.table) if override is None else Path(str(override))
    named = {header: field for field, header in (spec.columns or {}).items()}
    rows = []
    for number, cells in enumerate(csv.DictReader(io.StringIO(read_text(path, 2**29))), 2):
        row = dict(spec.defaults or {})
        for header, text in cells.items():
            if text and (match := re.fullmatch(r"(volume|amount|concentration)[ _(]*(.*?)\)?", header.lower())):
                row[match[1]] = f"{text} {match[2].replace('_per_', '/')}"
            elif text:
                row[named.get(header, header.lower().removesuffix("_id"))] = text
        rows.append(_row(row, f"{path}, row {number}"))
    return Stock(rows, files=(path,))


def _row(row: dict[str, Any], origin: str) -> StockRow:
    try:
        volume = parse_quantity(row.get("volume", "0 uL"), Kind.VOLUME).value
        if "amount" in row:
            value, kind = parse_quantity(row["amount"], Kind.MOLES, Kind.MASS)
        else:
            value, kind = parse_quantity(row.get("concentration"), Kind.MOLAR, Kind.MASS_PER_VOLUME)
            value *= volume
        nmol, ng = (value, None) if kind in (Kind.MOLES, Kind.MOLAR) else (None, value)
        return StockRow(row["plate"], parse_well(row["well"]), row["compound"], volume, nmol, ng, None, origin)
    except (ValueError, KeyError) as error:
        raise InputError(f"{origin}: {error}.") from None
