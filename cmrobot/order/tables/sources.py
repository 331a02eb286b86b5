"""Turn the rows of one table into sources."""

import re
from collections.abc import Sequence
from functools import lru_cache

from cmrobot.basics.text import brief, uncell
from cmrobot.order.stock import Seen, StockRow
from cmrobot.order.tables.fields.columns import Columns, columns_line, find_header
from cmrobot.order.tables.fields.flags import ruled_out
from cmrobot.order.tables.fields.formulations import read_formulation
from cmrobot.order.tables.fields.headers import FURTHER, KINDS, WISHES, read_header, words_of
from cmrobot.order.tables.fields.unused import unused_in
from cmrobot.order.tables.fields.vocabulary import DILUENTS, LIQUIDS
from cmrobot.order.tables.files.cells import quoted
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.rows.contents import Contents, ContentsReader
from cmrobot.order.tables.rows.positions import Position, read_name, report_misshapen
from cmrobot.order.tables.rows.wants import WantsReader
from cmrobot.order.tables.shapes.table import INLINE, Table
from cmrobot.order.tables.spec import Options, TableSpec
from cmrobot.order.tables.surveys import Survey

_VACANT = frozenset(["", "-", "empty", "blank", "none", "n/a", "no tube"])
_SOLVENTS = frozenset(["dmso", "water", "h2o", "buffer", "pbs", "vehicle", "solvent"])
_AMOUNTS = ("concentration", "amount", "mass")
_OWN = ("labware", "solvent")
_NOT_NAMED = _VACANT | {"na", "?", "unknown", "dry", "powder", "solid", "neat"}
_UNUSUAL_MM, _UNUSUAL_NG_PER_UL = 2000.0, 1e6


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
        self._wants = WantsReader(columns, options, findings) if columns.wishes else None
        self.ruled_out = ruled_out(columns, findings)
        self._tube = columns.first("barcode")
        self._barcoded = any("barcode" in column.header.lower() for column in columns.taken.get("plate", ()))
        self._default_compound = str(options.defaults.get("compound", "")).strip()
        self._has_default_amount = any(field in options.defaults for field in _AMOUNTS)
        self._own = [
            (
                [columns.cells(each) for each in columns.taken.get(field, ())],
                str(options.defaults.get(field, "")).strip(),
            )
            for field in _OWN
        ]
        self.carried = _carried(columns, spec.carry) | _carried(columns, tuple(also))
        self._vials = None if spec.scan else columns.vials
        self.carried |= {self._vials.header: self._vials.at} if self._vials and self._vials.field == "barcode" else {}
        self._without_compound: list[str] = []
        self._too_strong: list[tuple[int, str]] = []
        self._nameless = not (self._compound or self._default_compound)

    def read(self, row: int, position: Position, survey: Survey | None) -> StockRow | None:
        """None for a well with no compound in it, and for a row that has been reported."""
        table, column = self._table, self._compound
        if row in table.misshapen:
            report_misshapen(self.columns, row, self._findings)
            return None
        name = read_name(self.columns, row, column, self._findings) if column else ""
        if name is None:
            return None
        # Without names, only its numbers tell a sample from an empty well.
        if (
            self._nameless
            and self.columns.has(*KINDS)
            and not self._contents.has_cell(row, *_AMOUNTS)
            and not self._contents.states(row, "volume")
        ):
            self._without_compound.append(" ".join(position))
            return None
        name = name or self._default_compound or (self._called(row, position) if self._nameless else "")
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
        labware, solvent = (_first(row, lists) or default if lists else default for lists, default in self._own)
        volume, nmol, ng, mass = contents
        if volume and ((nmol or 0.0) > _UNUSUAL_MM * volume or (ng or 0.0) > _UNUSUAL_NG_PER_UL * volume):
            self._question(row, name, contents)
        tube = str(cells[self._tube.at]) if self._tube else ""
        wants = self._wants.read(row, name) if self._wants else None
        if self._wants and not wants:
            return None
        own = labware, solvent, (uncell(str(cells[self._vials.at])) or "none") if self._vials else ""
        return StockRow(
            *position,
            name,
            volume,
            nmol,
            ng,
            mass,
            table.origin(row),
            carried,
            self._barcoded,
            *own,
            wants=wants,
            tube=tube,
        )

    def name(self, row: int) -> str:
        return (
            uncell(str(self._table.rows[row][self._compound.at])) if self._compound else ""
        ) or self._default_compound

    def _called(self, row: int, position: Position) -> str:
        return ":".join(position) if position[1] else self._table.place(row)

    def _question(self, row: int, name: str, contents: Contents) -> None:
        if not LIQUIDS.fullmatch(name):
            molar = (contents.nmol or 0.0) / contents.volume
            strength = (
                f"{brief(molar / 1000, 3)} M"
                if molar > _UNUSUAL_MM
                else f"{brief((contents.ng or 0) / contents.volume / 1e6, 3)} g/mL"
            )
            self._too_strong.append((row, f"{name} at {strength}"))

    def finish(self) -> None:
        """Say what there is to say about the table as a whole."""
        findings, table = self._findings, self._table
        if self._too_strong:
            rows = some([f"{table.place(row)} ({text})" for row, text in self._too_strong[:3]], len(self._too_strong))
            findings.warn(
                "strength_in_doubt",
                f"{table.where}: check the units and the molecular weights. Hardly any stock is above 2 M or 1 g/mL, "
                f"and these are: {rows}.",
            )
        findings.unused += () if self._inline else unused_in(self.columns, self._how_to_follow)
        for column in self.columns.taken.get("formulation", ()):
            texts = dict.fromkeys(text for text in self.columns.cells(column) if text.lower() not in _NOT_NAMED)
            if unread := [quoted(text) for text in texts if read_formulation(text) is None]:
                advice = f'Write {some(unread, shown=3)} like "10 mM in DMSO".'
                findings.unused.append(Seen(table.where, column.header, "formulation", advice))
        warn_of_hidden_rows(table, findings)
        findings.notes += self._notes()

    def _how_to_follow(self, role: str, header: str) -> str:
        """Only a column whose header does not speak against it is offered for a field that has none."""
        role, is_doubted = (
            {"target": "target_concentration"}.get(role, role),
            header in (each.header for each in self.columns.doubted),
        )
        if role in KINDS:
            is_offered = is_doubted and not self.columns.has(role)
        else:
            is_offered = (
                role in ("include", "solvent", *WISHES)
                and not words_of(header) & DILUENTS
                and not self.columns.wishes.keys() & {role}
            )
        return f"To follow '{header}', write {columns_line(role, header)}." * is_offered

    def _notes(self) -> list[str]:
        notes = list(self._contents.notes)
        if self._nameless:
            notes.append("no column names the samples, so each is called after its place.")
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


def warn_of_hidden_rows(table: Table, findings: Findings) -> None:
    if rows := [str(place) for place in (table.places if table.hidden else ()) if place in table.hidden]:
        findings.warn(
            "rows_hidden",
            f"{table.where}: rows that the sheet hides are read like the others: {some(rows)}. Delete those that you "
            "do not mean, or show them all.",
        )


def _first(row: int, lists: Sequence[Sequence[str]]) -> str:
    return next(filter(None, (_own(str(cells[row])) for cells in lists)), "")


@lru_cache(maxsize=1024)
def _own(text: str) -> str:
    unnamed = text.lower() in _NOT_NAMED or not any(map(str.isalpha, text))
    return "" if unnamed else re.sub(r"^100 ?% ?| ?\(?100 ?%\)?$", "", uncell(text))


def _carried(columns: Columns, carry: bool | tuple[str, ...]) -> dict[str, int]:
    headers = columns.table.headers
    if isinstance(carry, tuple):
        return {name: at for name in carry if (at := find_header(columns.table, name)) is not None}
    kept = ("barcode", "purity", "molecular_weight", "length", *_OWN, *FURTHER)
    read = (
        each for each in columns.used if each.field not in kept and (read_header(each.header).field or not each.worded)
    )
    used = {at for column in read for at in (column.at, column.units_at)}
    return {text: at for at, text in enumerate(headers) if text and at not in used} if carry else {}
