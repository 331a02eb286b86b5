"""The one stock of a batch: every row of its orders' tables, less what the runs that passed have taken."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import MOLAR_UNITS, Units
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.export.tables import Row
from cmrobot.order.stock import StockRow
from cmrobot.order.tables.headers import read_header

HEADER = ("plate", "well", "compound", "volume_uL")
_MEASURES = ("nmol", "ng", "molar_mass")


class Inventory:
    def __init__(self) -> None:
        self._plates: dict[str, dict[str, StockRow]] = {}  # as the tables have them
        self._left: dict[str, dict[str, complex]] = {}  # see `take`

    @property
    def plates(self) -> Collection[str]:
        return self._plates.keys()

    def add(self, rows: Iterable[StockRow]) -> None:
        """Add a table. A well that another table has too is the same well, so they must agree on it."""
        for row in rows:
            wells = self._plates.setdefault(row.plate, {})
            first = wells.setdefault(row.well, row)
            if first is row:
                continue
            if not _agree(first, row):
                raise InputError(
                    f"{row.origin}: {row.plate} {row.well} holds something else in {first.origin}. The orders of a "
                    "batch share one stock: give them all one table with --sources, or name the plates differently."
                )
            # One table may know the mass or the molecular weight, and the other not.
            if news := [name for name in _MEASURES if getattr(first, name) is None and getattr(row, name) is not None]:
                first = wells[row.well] = first._replace(**{name: getattr(row, name) for name in news})
            if row.carried:
                wells[row.well] = first._replace(carried={**(first.carried or {}), **row.carried})

    def take(self, left: Iterable[Sequence[str | float]], units: Units) -> None:
        """Record the volume and amount that a run leaves in each well."""
        for plate, well, volume, amount in left:
            row = self._plates[str(plate)][str(well)]
            whole = row.nmol if units == MOLAR_UNITS else row.ng
            # The volume, and the share of the compound. A pair of floats would take three times the memory.
            self._left.setdefault(row.plate, {})[row.well] = complex(float(volume), float(amount) / (whole or 1.0))

    def has_changed(self, rows: Iterable[StockRow]) -> bool:
        return any(row.well in self._left.get(row.plate, ()) for row in rows)

    def table(self, rows: Sequence[StockRow] | None = None) -> Iterator[Row]:
        """What is left of `rows`, or of everything, as a source table."""
        rows = [*chain.from_iterable(wells.values() for wells in self._plates.values())] if rows is None else rows
        wanted = {
            "amount_nmol": any(row.nmol is not None for row in rows),
            "amount_ng": any(map(_only_as_mass, rows)),
            "molecular_weight": any(row.molar_mass for row in rows),
        }
        extra = carried_headers(rows)
        yield [*HEADER, *(name for name, used in wanted.items() if used), *extra]
        for row in rows:
            left = self._left.get(row.plate, {}).get(row.well, complex(row.volume, 1.0))
            nmol = row.nmol and row.nmol * left.imag
            ng = row.ng and row.ng * left.imag if _only_as_mass(row) else None
            amounts = [value for value, used in zip((nmol, ng, row.molar_mass), wanted.values(), strict=True) if used]
            yield [*row[:3], left.real, *amounts, *((row.carried or {}).get(name, "") for name in extra)]


def carried_headers(rows: Iterable[StockRow]) -> list[str]:
    """The carried columns that stay true. An old volume or concentration would contradict the new one."""
    names = dict.fromkeys(name for row in rows for name in row.carried or ())
    return [name for name in names if _lasts(name)]


@cache
def _lasts(header: str) -> bool:
    read = read_header(header)
    return read.unit_of is None and read.field in (None, "barcode", "purity", "compound") and header not in HEADER


def _only_as_mass(row: StockRow) -> bool:
    return bool(row.ng) and not row.molar_mass if row.nmol is not None else True


def _agree(one: StockRow, other: StockRow) -> bool:
    pairs = [(a, b) for a, b in ((one.nmol, other.nmol), (one.ng, other.ng)) if a is not None and b is not None]
    same = all(math.isclose(a, b, rel_tol=RELATIVE) for a, b in [(one.volume, other.volume), *pairs])
    return one.compound == other.compound and bool(pairs) and same
