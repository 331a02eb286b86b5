"""What a source holds, from whichever of volume, concentration, amount and mass its row gives."""

from collections.abc import Sequence
from itertools import permutations
from math import isclose
from typing import NamedTuple

from cmrobot.basics.quantities import Kind, Quantity
from cmrobot.basics.text import brief
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.tables.fields.columns import Column, Columns, columns_line, ignore_line
from cmrobot.order.tables.fields.formulations import read_formulation
from cmrobot.order.tables.fields.headers import FIELD_OF, KINDS, read_header
from cmrobot.order.tables.files.cells import quoted
from cmrobot.order.tables.rows.values import BASE_MASSES, Fault, Numbers, Values
from cmrobot.order.tables.shapes.table import INLINE
from cmrobot.order.tables.spec import Options, read_default

# How far two statements of one amount may differ before they contradict each other.
_ROUNDED = 0.02  # each was rounded to three digits or so
_WEIGHED = 0.05  # a few mg were weighed to a tenth, and then dissolved
_NOMINAL = 0.25  # a vendor weighs out about what was ordered

_STRENGTHS: tuple[Kind, ...] = (Kind.MOLAR, Kind.MASS_PER_VOLUME)
_Given = dict[Kind, tuple[float, Column | None]]


class Contents(NamedTuple):
    volume: float
    nmol: float | None
    ng: float | None
    molar_mass: float | None


class _Unusable(Exception):
    def __init__(self, *faults: Fault) -> None:
        self.faults = faults


class ContentsReader:
    def __init__(self, columns: Columns, numbers: Numbers, options: Options, purity: bool, unmeasured: bool) -> None:
        """With `unmeasured`, a row that gives only a volume is a stock of unknown strength."""
        self._columns, dilutions = columns, numbers.dilutions()
        self._quantities = [_undiluted(each, dilutions) for each in numbers.quantities()]
        self._rivals = [
            (one.column, other.column, other.cells)
            for one, other in permutations(self._quantities, 2)
            if _are_rivals(one.column, other.column)
        ]
        self._molar_masses = numbers.molar_masses()
        self._by_length = numbers.masses_by_length()
        self._purity, self._unmeasured = purity, unmeasured
        self._purities = numbers.purities() if purity else None
        self._defaults = {field: read_default(field, value) for field, value in options.defaults.items()}
        self._known: dict[tuple[object, ...], Contents] = {}
        every = *self._quantities, *self._molar_masses, self._by_length, self._purities
        self._dry = [
            bool((read_formulation(text) or {}).get("dry"))
            for each in columns.taken.get("formulation", ())
            for text in columns.cells(each)
        ]
        self._lists: list[Sequence[object]] = [values.cells for values in every if values]
        self._lists += [self._dry] * bool(self._dry)
        self.notes: dict[str, None] = {}

    def states(self, row: int, *fields: str) -> bool:
        """Whether the row's own cells give any of `fields` as more than nothing."""
        cells = (values.cells[row] for values in self._quantities if values.column.field in fields)
        return any(cell is not None and (isinstance(cell, Fault) or cell.value > 0) for cell in cells)

    def has_cell(self, row: int, *fields: str) -> bool:
        """Whether the row gives any of `fields` at all, if only as 0."""
        return any(values.cells[row] is not None for values in self._quantities if values.column.field in fields)

    def read(self, row: int, surveyed: float | None = None) -> Contents | list[Fault]:
        """`surveyed` is a measured volume. It replaces the table's, and the concentration stays."""
        if surveyed is None and (contents := self._plain_solution(row)):
            return contents
        key = (surveyed, *[cells[row] for cells in self._lists])
        if (contents := self._known.get(key)) is None:
            try:
                contents = self._read(row, surveyed)
            except _Unusable as error:
                return list(error.faults)
            if len(self._known) < 10_000:
                self._known[key] = contents
        return contents

    def _plain_solution(self, row: int) -> Contents | None:
        """Most rows give a volume and a molar concentration and no more, which leaves nothing to reconcile."""
        if len(self._quantities) != 2:
            return None
        volume, strength = self._quantities[0].cells[row], self._quantities[1].cells[row]
        if not (isinstance(volume, Quantity) and volume.kind is Kind.VOLUME and volume.value):
            return None
        if not (isinstance(strength, Quantity) and strength.kind is Kind.MOLAR and strength.value):
            return None
        nmol, molar_mass = volume.value * strength.value, self._molar_mass(row, needed=False)
        return Contents(volume.value, nmol, nmol * molar_mass if molar_mass else None, molar_mass)

    def _read(self, row: int, surveyed: float | None) -> Contents:
        given = self._given(row)
        if surveyed is not None and not given.get(Kind.VOLUME, (0,))[0]:
            given[Kind.VOLUME] = (surveyed, None)
        self._add_defaults(given, dry=bool(self._dry and self._dry[row]))
        by_mass = Kind.MASS in given or Kind.MASS_PER_VOLUME in given
        molar_mass = self._molar_mass(row, needed=by_mass and Kind.MOLAR not in given)
        volume = self._volume(row, given)
        totals: dict[Kind, float] = {kind: given[kind][0] for kind in (Kind.MOLES, Kind.MASS) if kind in given}
        totals |= {kind: given[kind][0] * volume for kind in _STRENGTHS if kind in given}
        if not totals and Kind.VOLUME in given and not volume:
            totals[Kind.MOLES] = 0.0
        if not totals and self._unmeasured and Kind.VOLUME in given:
            return Contents(volume if surveyed is None else surveyed, None, None, molar_mass)
        if not totals:
            raise _Unusable(self._nothing_given())
        if self._purity and Kind.MASS in totals:
            totals[Kind.MASS] *= self._row_purity(row, needed=Kind.MOLAR not in given)
        nmol, ng = self._reconcile(row, given, totals, molar_mass)
        if surveyed is not None and surveyed != volume:
            nmol, ng = (None if total is None else total * surveyed / volume for total in (nmol, ng))
            volume = surveyed
        return Contents(volume, nmol, ng, molar_mass)

    def _text(self, row: int, column: Column | None) -> str:
        return quoted(self._columns.table.rows[row][column.at]) if column else "the default"

    def _given(self, row: int) -> _Given:
        if faults := [cell for values in self._quantities if isinstance(cell := values.cells[row], Fault)]:
            raise _Unusable(*faults)
        given: _Given = {}
        for column, cells in self._quantities:
            if not isinstance(cell := cells[row], Quantity):
                continue
            value, rival = given.setdefault(cell.kind, (cell.value, column))
            if rival and not isclose(value, cell.value, rel_tol=_ROUNDED / 20):
                raise _Unusable(self._rivalry(row, rival, column))
        taken = [column for _, column in given.values()]
        for column, empty, cells in self._rivals:
            if cells[row] is None and column in taken:
                raise _Unusable(self._rivalry(row, column, empty))
        # Tables of both powders and solutions write 0 in the columns that do not apply.
        present = {kind for kind, (value, _) in given.items() if value}
        if present - {Kind.VOLUME}:
            unused = {Kind.MASS} if Kind.VOLUME in present else {Kind.MASS, *_STRENGTHS}
            return {kind: cell for kind, cell in given.items() if kind in present or kind not in unused}
        return given

    def _rivalry(self, row: int, first: Column, second: Column) -> Fault:
        cause = (
            f"in '{second.header}', and either could be the {first.field.replace('_', ' ')}. Choose with "
            f"{columns_line(first.field, first.header)} or {columns_line(second.field, second.header)}"
        )
        if first.header == second.header:
            cause = "in a second column with this header. Rename or delete one of them"
        if second.worded:
            cause = f"in '{second.header}'. Correct one of them, or add {ignore_line(second.header)} under [sources]"
        one, other = (f"{self._text(row, column)} {column.unit}".rstrip() for column in (first, second))
        return Fault(first.header, f"{one} differs from {other}", cause)

    def _add_defaults(self, given: _Given, *, dry: bool) -> None:
        """A default fills a gap. It never competes with what the row says."""
        for field in ("amount", "mass") if dry else KINDS:
            if (default := self._defaults.get(field)) is None:
                continue
            fields = {FIELD_OF[kind] for kind in given}
            lacks_amount = fields <= {"volume"} or (fields == {"concentration"} and field == "amount")
            if "volume" not in fields if field == "volume" else lacks_amount:
                given[default.kind] = (default.value, None)

    def _volume(self, row: int, given: _Given) -> float:
        if Kind.VOLUME in given:
            return given[Kind.VOLUME][0]
        for amount, strength in ((Kind.MOLES, Kind.MOLAR), (Kind.MASS, Kind.MASS_PER_VOLUME)):
            if strength not in given:
                continue
            concentration, column = given[strength]
            if concentration and amount in given and (self._columns.table.exact or not self._columns.has("volume")):
                self.notes["with no volume given, it was worked out from the amount and the concentration."] = None
                return given[amount][0] / concentration
            cause = (
                'is a concentration with no volume. Fill in the volume, or add defaults = { volume = "40 uL" } under '
                "[sources]. For a dry compound, leave the concentration empty"
            )
            raise _Unusable(Fault(column.header if column else "", self._text(row, column), cause))
        if Kind.MASS not in given and given and self._columns.has("volume") and self._columns.table.container != INLINE:
            self.notes["rows with an amount and no volume were taken as dry."] = None
        return 0.0

    def _molar_mass(self, row: int, needed: bool) -> float | None:
        """A molecular weight that is in doubt stops only the rows that depend on it."""
        found: tuple[float, Column] | None = None
        fault = None
        for column, cells in self._molar_masses:
            cell = cells[row]
            if column.is_salt and not (found and isinstance(cell, float) and cell >= found[0]):
                if found and needed and isinstance(cell, float):
                    self.notes[f"'{found[1].header}' was taken to include the salt in '{column.header}'."] = None
            elif isinstance(cell, Fault):
                fault = cell
            elif cell and found and not isclose(cell, found[0], rel_tol=_ROUNDED / 20):
                fault = self._rivalry(row, found[1], column)
            elif cell and not found:
                found = (cell, column)
        if self._by_length and not (found or fault) and (by_length := self._by_length.cells[row]):
            pair, base = (brief(mass) for mass in BASE_MASSES.values())
            note = f"molar masses come from '{self._by_length.column.header}', at {pair} g/mol a bp or {base} a nt."
            self.notes[note] = None
            if isinstance(by_length, Fault):
                fault = by_length
            else:
                found = by_length, self._by_length.column
        if fault and needed:
            raise _Unusable(fault)
        return None if fault else found[0] if found else self._defaults.get("molecular_weight")

    def _row_purity(self, row: int, needed: bool) -> float:
        purity = (self._purities.cells[row] if self._purities else None) or self._defaults.get("purity")
        if isinstance(purity, float):
            return purity
        if not needed:
            return 1.0
        cause = 'has no purity, and the order asks for it. Fill it in, or add defaults = { purity = "100%" }'
        raise _Unusable(purity or Fault(self._purities.column.header if self._purities else "", "this mass", cause))

    def _reconcile(
        self, row: int, given: _Given, totals: dict[Kind, float], molar_mass: float | None
    ) -> tuple[float | None, float | None]:
        """The amount in nmol and in ng. A stated amount goes before a product, and a weighing before a nominal one."""
        dissolved = Kind.MOLAR in totals or Kind.MASS_PER_VOLUME in totals
        order = [Kind.MOLES, Kind.MOLAR, Kind.MASS_PER_VOLUME, Kind.MASS] if dissolved else [Kind.MASS, Kind.MOLES]
        if Kind.MASS in totals and isclose(totals[Kind.MASS], totals.get(Kind.MASS_PER_VOLUME, -1), rel_tol=RELATIVE):
            order = [Kind.MOLES, Kind.MOLAR, Kind.MASS]
        moles = [(kind, totals[kind]) for kind in order if kind in totals and kind in (Kind.MOLES, Kind.MOLAR)]
        masses = [(kind, totals[kind]) for kind in order if kind in totals and kind not in (Kind.MOLES, Kind.MOLAR)]
        if molar_mass is None:
            nmol, ng = self._agreed(row, given, moles, "nmol"), self._agreed(row, given, masses, "ng")
            return (nmol, ng) if nmol or ng else (0.0, 0.0)
        claims = sorted(moles + [(kind, ng / molar_mass) for kind, ng in masses], key=lambda c: order.index(c[0]))
        nmol = self._agreed(row, given, claims, "nmol") or 0.0
        if moles and masses and not dissolved:
            self.notes["the mass and the molecular weight were used where a row also has a nominal amount."] = None
        return nmol, masses[0][1] if masses and masses[0][0] is claims[0][0] else nmol * molar_mass

    def _agreed(self, row: int, given: _Given, claims: Sequence[tuple[Kind, float]], unit: str) -> float | None:
        if not claims:
            return None
        first, total = claims[0]
        for kind, other in claims[1:]:
            pair = {first, kind}
            slack = _NOMINAL if pair == {Kind.MASS, Kind.MOLES} else _WEIGHED if Kind.MASS in pair else _ROUNDED
            # Purity lowers what was weighed, but not what was ordered.
            if not isclose(total, other, rel_tol=slack * (2 if self._purity and slack == _NOMINAL else 1)):
                kept, doubted = (kind, first) if first is Kind.MOLES else (first, kind)
                column, rival = given[doubted][1], given[kept][1]
                amounts = {first: total, kind: other}
                found = f"{self._text(row, column)} makes {brief(amounts[doubted])} {unit}, against "
                source = f"'{rival.header}'" if rival else "the default"
                source = f"the volume and {source}" if FIELD_OF[kept] == "concentration" else source
                remedy = "Correct the one that is wrong"
                if column and not self._columns.table.exact:
                    line = columns_line(column.field, rival.header if rival and rival.field == column.field else "")
                    remedy += f", or leave this column unread with {line}"
                found += f"{brief(amounts[kept])} {unit}"
                raise _Unusable(Fault(column.header if column else "", found, f"from {source}. {remedy}"))
        return total

    def _nothing_given(self) -> Fault:
        cause = "gives no amount of compound. Give an amount, a mass, or a volume and a concentration"
        if spare := [column for column in self._columns.doubted if column.field in KINDS and column.field != "volume"]:
            cause += f". If '{spare[0].header}' is what the source holds, add {columns_line(*spare[0][:3:2])}"
        return Fault("", "this row", cause)


def _undiluted(values: Values[Quantity], dilutions: Values[float] | None) -> Values[Quantity]:
    if dilutions is None or values.column.field != "concentration":
        return values
    cells = (
        times
        if isinstance(times, Fault)
        else cell._replace(value=cell.value * (times or 1.0))
        if isinstance(cell, Quantity)
        else cell
        for cell, times in zip(values.cells, dilutions.cells, strict=True)
    )
    return Values(values.column, list(cells))


def _are_rivals(one: Column, other: Column) -> bool:
    """An initial volume cannot stand in for an empty current volume, as one in mL can for one in µL."""
    alike = one.field == other.field and ("g" in one.unit.lower()) == ("g" in other.unit.lower())
    return alike and not (one.worded or other.worded) and read_header(one.header).name != read_header(other.header).name
