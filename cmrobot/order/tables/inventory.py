"""cmrobot's own `inventory.csv`, which an order's keys for another table would misread."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from cmrobot.basics.errors import InputError
from cmrobot.order.tables.cells import Row
from cmrobot.order.tables.containers import open_file, open_frame
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.headers import read_header
from cmrobot.order.tables.spec import TableSpec

HEADER = ("plate", "well", "compound", "volume_uL")
MEASURES = ("amount_nmol", "amount_ng", "molecular_weight")  # it has the first or the second, and may have all
OWN = ("labware", "solvent")  # where any source has its own

_FOR_ANY_TABLE = ("table", "rows", "carry")


@cache
def lasts(header: str) -> bool:
    """Whether a carried column stays true. An old volume or concentration would contradict the new one."""
    read = read_header(header)
    return read.unit_of is None and read.field in (None, "barcode", "purity", "compound") and header not in HEADER


def spec_for(override: object, spec: TableSpec, findings: Findings) -> TableSpec:
    """The keys by which to read a table that stands in for the order's own."""
    plain = TableSpec(carry=spec.carry)
    keys = [key for key, value in plain if key not in _FOR_ANY_TABLE and getattr(spec, key) != value]
    if keys:
        # A table that does not open without the order's keys is not the inventory.
        with suppress(InputError):
            path = Path(override) if isinstance(override, str | os.PathLike) else None
            first, *others = open_file(path, Findings()) if path else [open_frame(override)]
            if not others and _is_header(first.rows[0]):
                findings.note(
                    f"{first.file}: this has the header of cmrobot's inventory, so it was read as it is, without the "
                    f"order's {', '.join(keys)}. To apply those, name it as the order's table."
                )
                return plain
    return spec


def _is_header(cells: Row) -> bool:
    measures = [name for name in MEASURES if name in cells]
    start = (*HEADER, *measures)
    has_amount = any(name in measures for name in MEASURES[:2])
    rest = cells[len(start) :]
    return has_amount and cells[: len(start)] == start and all(lasts(name) or name in OWN for name in rest)
