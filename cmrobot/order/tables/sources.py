"""Turn the rows of one table into sources."""

import re
from collections.abc import Sequence
from functools import lru_cache

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import uncell
from cmrobot.order.stock import StockRow
from cmrobot.order.tables.cells import quoted
from cmrobot.order.tables.columns import Columns, columns_line, find_header
from cmrobot.order.tables.contents import ContentsReader
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.headers import KINDS, Fit, read_header
from cmrobot.order.tables.positions import Position, read_name, report_misshapen
from cmrobot.order.tables.spec import Options, TableSpec
from cmrobot.order.tables.surveys import Survey
from cmrobot.order.tables.table import INLINE

_VACANT = frozenset(["", "-", "empty", "blank", "none", "n/a", "no tube"])
_SOLVENTS = frozenset(["dmso", "water", "h2o", "buffer", "pbs", "vehicle", "solvent"])
_AMOUNTS = ("concentration", "amount", "mass")
_OWN = ("labware", "solvent")
_NOT_NAMED = _VACANT | {"na", "?", "unknown", "dry", "powder", "solid", "neat"}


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
            spare = next((column.header for column in columns.passed if column.field == fields[-1]), "...")
            headers = some([f"'{text}'" for text in table.headers if text], shown=30)
            problems.append(
                f"{table.where}: no column gives {subject}; the headers are {headers}. "
                f"Name it under [sources] with {columns_line(fields[-1], spare)}{remedy}."
            )

    if spec.scan and not columns.has("barcode"):
        lacks("a tube barcode", ("barcode",), "")
    elif not (spec.scan or columns.placed or columns.lists_vials):
        lacks("a position", ("plate", "row", "column", "well"), ', or add a rack scan with scan = "scan.csv"')
    if not columns.has("compound") and "compound" not in options.defaults:
        lacks("a compound", ("compound",), "")
    given = {field for field in KINDS if columns.has(field) or field in options.defaults}
    if not given & set(_AMOUNTS) and not (by_volume and (given or spec.survey)):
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
    if problems:
        raise InputError(*problems)


class SourceReader:
    def __init__(
        self,
        columns: Columns,
        options: Options,
        spec: TableSpec,
        findings: Findings,
        by_volume: bool,
        also: Sequence[str],
    ) -> None:
        self.columns = columns
        self._table = columns.table
        self._inline = columns.table.container == INLINE
        self._findings = findings
        self._contents = ContentsReader(columns, options, spec.purity, by_volume or not spec.skip_unusable)
        self._compound = columns.first("compound")
        self._barcoded = any("barcode" in column.header.lower() for column in columns.taken.get("plate", ()))
        self._default_compound = str(options.defaults.get("compound", "")).strip()
        self._has_default_amount = any(field in options.defaults for field in _AMOUNTS)
        self._own = [(columns.first(field), str(options.defaults.get(field, "")).strip()) for field in _OWN]
        self.carried = _carried(columns, spec.carry) | _carried(columns, tuple(also))
        self._vials = columns.first("barcode") if not spec.scan and columns.lists_vials else None
        self.carried |= {self._vials.header: self._vials.at} if self._vials else {}
        self._without_compound: list[str] = []

    def read(self, row: int, position: Position, survey: Survey | None) -> StockRow | None:
        """None for a well with no compound in it, and for a row that has been reported."""
        table, column = self._table, self._compound
        if row in table.misshapen:
            report_misshapen(self.columns, row, self._findings)
            return None
        name = read_name(self.columns, row, column, self._findings) if column else ""
        if name is None:
            return None
        name = name or self._default_compound
        lowered = name.lower()
        if (lowered in _VACANT or lowered in _SOLVENTS) and self._holds_no_compound(row, lowered):
            if name or self._contents.states(row, "volume") or self._inline:
                self._without_compound.append(" ".join(position))
            return None
        if not name:
            cause = "has an amount but no compound. Name it, or add skip_unusable = true under [sources]"
            self._findings.bad_row(table, row, column.header if column else "", f"well {position[1]}", cause)
            return None
        surveyed = survey.volumes.get(position[1], "left it out") if survey else None
        if survey and isinstance(surveyed, str):
            cause = (
                f"has no volume: the survey in {survey.where} {surveyed}. Survey it again, or add "
                "skip_unusable = true under [sources]"
            )
            self._findings.bad_row(table, row, "", f"well {position[1]}", cause)
            return None
        contents = self._contents.read(row, surveyed if isinstance(surveyed, float) else None)
        if isinstance(contents, list):
            for header, found, cause in contents:
                self._findings.bad_row(table, row, header, quoted(name) if found == "this row" else found, cause)
            return None
        cells = table.rows[row]
        carried = {header: uncell(str(cells[at])) for header, at in self.carried.items()} if self.carried else None
        labware, solvent = (_own(str(cells[at.at])) or default if at else default for at, default in self._own)
        volume, nmol, ng, mass = contents
        own = labware, solvent, (uncell(str(cells[self._vials.at])) or "none") if self._vials else ""
        return StockRow(*position, name, volume, nmol, ng, mass, table.origin(row), carried, self._barcoded, *own)

    def notes(self) -> list[str]:
        notes = list(self._contents.notes)
        if self._without_compound:
            notes.append(f"these wells hold no compound, and are not sources: {some(self._without_compound)}.")
        return self.columns.notes + [f"{self._table.where}: {note}" for note in notes]

    def _holds_no_compound(self, row: int, name: str) -> bool:
        """A named well whose amount is given as 0 is still a source, which the solver will call infeasible."""
        contents = self._contents
        if name in _SOLVENTS and self._has_default_amount:
            return False
        if name and contents.has_cell(row, *_AMOUNTS) and (contents.states(row, "volume") or self._inline):
            return False
        return not contents.states(row, *_AMOUNTS)


@lru_cache(maxsize=1024)
def _own(text: str) -> str:
    unnamed = text.lower() in _NOT_NAMED or not any(map(str.isalpha, text))
    return "" if unnamed else re.sub(r"^100 ?% ?| ?\(?100 ?%\)?$", "", uncell(text))


def _carried(columns: Columns, carry: bool | tuple[str, ...]) -> dict[str, int]:
    headers = columns.table.headers
    if isinstance(carry, tuple):
        return {name: at for name in carry if (at := find_header(columns.table, name)) is not None}
    kept = ("barcode", "purity", "molecular_weight", "length", *_OWN)
    used = {at for column in columns.used if column.field not in kept for at in (column.at, column.units_at)}
    return {text: at for at, text in enumerate(headers) if text and at not in used} if carry else {}
