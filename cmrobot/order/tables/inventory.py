"""cmrobot's own `inventory.csv`, which an order's keys for another table would misread."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from cmrobot.basics.errors import InputError
from cmrobot.order.tables.fields.formulations import HEADER as FORMULATION
from cmrobot.order.tables.fields.headers import is_dilution, read_header, squash
from cmrobot.order.tables.fields.wishes import read_wish
from cmrobot.order.tables.files.cells import Row, Sheet
from cmrobot.order.tables.files.containers import open_file, open_frame
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.spec import Options, TableSpec

HEADER = ("plate", "well", "compound", "volume_uL")
MEASURES = ("amount_nmol", "amount_ng", "molecular_weight")  # it has the first or the second, and may have all
OWN = ("labware", "solvent")  # where any source has its own

_FOR_ANY_TABLE = ("table", "rows", "carry", "ignore")


@cache
def lasts(header: str) -> bool:
    """Whether a carried column stays true. An old volume or concentration would contradict the new one."""
    return _was_carried(header) and not (
        read_wish(header) or is_dilution(header) or FORMULATION.fullmatch(squash(header))
    )


def _was_carried(header: str) -> bool:
    read = read_header(header)
    return read.unit_of is None and read.field in (None, "barcode", "purity", "compound") and header not in HEADER


def spec_for(override: object, spec: TableSpec, findings: Findings) -> TableSpec:
    """The keys by which to read a table that stands in for the order's own."""
    plain = TableSpec(carry=spec.carry, ignore=spec.ignore)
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


def options_for(sheet: Sheet, options: Options) -> Options:
    """What an inventory carries along is about the stock as it once was, and so is not read."""
    header = sheet.rows[0]
    if not _is_header(header):
        return options
    own = (name for name in header[len(HEADER) :] if not read_header(name).field and not lasts(name))
    return options.model_copy(update={"ignore": (*options.ignore, *own)})


def _is_header(cells: Row) -> bool:
    measures = [name for name in MEASURES if name in cells]
    start = (*HEADER, *measures)
    has_amount = any(name in measures for name in MEASURES[:2])
    rest = cells[len(start) :]
    return has_amount and cells[: len(start)] == start and all(_was_carried(name) or name in OWN for name in rest)
