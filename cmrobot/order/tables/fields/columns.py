"""The columns of a table, by the field that each holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from cmrobot.basics.text import inline_toml
from cmrobot.order.tables.fields.formulations import part_of
from cmrobot.order.tables.fields.headers import FIELDS, FURTHER, KINDS, PLACES, Fit, read_header, squash, words_of
from cmrobot.order.tables.fields.vocabulary import READINGS
from cmrobot.order.tables.shapes.table import Table


class Column(NamedTuple):
    field: str
    at: int
    header: str
    rank: int = 0
    unit: str = ""
    units_at: int | None = None  # the column that gives each row's unit
    worded: bool = False  # its cells are phrases like "10 mM in DMSO", of which this field is a part

    @property
    def is_salt(self) -> bool:
        """Whether it may hold the weight of the salt alone, which its values will show."""
        return self.field == "molecular_weight" and self.rank == Fit.RESERVE


@dataclass
class Columns:
    """A name or a position comes from a field's first column. All of a quantity's columns are read, and must agree."""

    table: Table
    taken: dict[str, list[Column]] = field(default_factory=dict)
    wishes: dict[str, Column] = field(default_factory=dict)  # what each row is to get, and where
    passed: list[Column] = field(default_factory=list)  # quantities that are not taken to be the source's
    settled: set[int] = field(default_factory=set)  # those that are known to change nothing
    notes: list[str] = field(default_factory=list)

    def first(self, name: str) -> Column | None:
        return next(iter(self.taken.get(name, ())), None)

    def has(self, *names: str) -> bool:
        return any(self.taken.get(name) for name in names)

    @property
    def placed(self) -> bool:
        return self.has("well") or (self.has("row") and self.has("column"))

    @property
    def is_reading(self) -> bool:
        """Whether a photometer or a fluorometer has written it."""
        return self.has("concentration") and any(words_of(text) & READINGS for text in self.table.headers)

    @property
    def vials(self) -> Column | None:
        """What labels loose vials of powder, or the tubes that an instrument has read, where no column has places."""
        headers = self.table.headers
        if self.placed or any(read_header(text).field in PLACES for text in headers):
            return None
        if self.is_reading:
            return self.first("compound")
        return self.first("barcode") if self.has("mass", "amount") and not self.has("volume") else None

    @property
    def used(self) -> list[Column]:
        every = (*KINDS, "molecular_weight", "solvent", "include", "exclude")
        names = (*FIELDS, *FURTHER)
        return [column for name in names for column in self.taken.get(name, [])[: None if name in every else 1]]

    @property
    def doubted(self) -> list[Column]:
        """Those that were passed over, and might be the source's after all."""
        return [each for each in self.passed if each.rank != Fit.FOREIGN]

    @property
    def claimed(self) -> set[int]:
        """Those that are read, or that stand by for one that is."""
        every = (*(column for candidates in self.taken.values() for column in candidates), *self.wishes.values())
        return {at for column in every for at in (column.at, column.units_at) if at is not None}

    def unclaimed(self) -> list[int]:
        """The columns whose headers mean nothing to us."""
        gone, headers = self.claimed | self.settled, enumerate(map(read_header, self.table.headers))
        return [at for at, h in headers if at not in gone and not h.field and not h.rank and h.unit_of is None]

    def cells(self, column: Column) -> list[str]:
        texts = self.table.column(column.at)
        if not column.worded:
            return texts
        parts = {text: part_of(text, column.field, column.header) for text in set(texts)}
        return list(map(parts.__getitem__, texts))

    def drop(self, *gone: Column) -> None:
        self.taken = {name: [each for each in own if each not in gone] for name, own in self.taken.items()}

    def note(self, message: str) -> None:
        self.notes.append(f"{self.table.where}: {message}")


def mostly(table: Table, at: int, test: Callable[[str], object]) -> bool:
    """Whether more than half of a column's first cells pass."""
    sample = table.sample(at)
    return sum(1 for text in sample if test(text)) > len(sample) / 2


def columns_line(name: str, header: str) -> str:
    """The line of an order that gives a field its column."""
    return f"columns = {{ {name} = {inline_toml(header)} }}"


def ignore_line(*headers: str) -> str:
    return f"ignore = {inline_toml(list(dict.fromkeys(headers)))}"


def find_header(table: Table, name: str) -> int | None:
    """The column with a header, spelled exactly or else but for case and punctuation."""
    if name in table.headers:
        return table.headers.index(name)
    if (unheaded := re.fullmatch(r"column ([1-9]\d{0,4})", name)) and table.headers[int(unheaded[1]) - 1 :][:1] == (
        "",
    ):
        return int(unheaded[1]) - 1
    # A row of units has been joined to the header that the user sees.
    for spell in (squash, lambda text: squash(re.sub(r" \([^()]*\)$", "", text))):
        matches = [at for at, text in enumerate(table.headers) if text and spell(text) == squash(name)]
        if len(matches) == 1:
            return matches[0]
    return None
