"""A file as rows of text, whatever held it."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import exact
from cmrobot.basics.wells import parse_well

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_XML_BYTES, MAX_XML_TAGS = 128 * 2**20, 4_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 16_384

Row = tuple[str, ...]

_INVISIBLE = {"\ufeff": "", "\u200b": "", "\u2060": "", "\xa0": " ", "\u202f": " ", "\u2009": " "}


class Number(str):
    """A cell that was stored as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


class Date(str):
    """A cell that was stored as a date, as spreadsheets do to names like SEPT2."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    file: str  # for messages
    stem: str  # names a plate that has no other name
    rows: Sequence[Row]  # from the first row and column, with cells trimmed
    container: str  # what `inspect` says of it
    name: str = ""
    separator: str = ""
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()  # by a filter or by hand, counted from 1
    records: bool = False  # the first row has the names of fields, and each other is a record of the file

    @property
    def where(self) -> str:
        return f"{self.file}, sheet '{self.name}'" if self.name else self.file


def tidy_text(text: str) -> str:
    """Make names that look the same be the same."""
    if text.isascii():
        return text
    for char, replacement in _INVISIBLE.items():
        text = text.replace(char, replacement)
    return unicodedata.normalize("NFC", text)


def to_cell(value: object) -> str:
    """A value from a workbook, a DataFrame or an order."""
    if isinstance(value, str):
        return tidy_text(value).strip()
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return Number(exact(value) if "e-" in text else text)
    if isinstance(value, datetime.date | datetime.time):
        return Date(str(value).removesuffix(" 00:00:00"))
    return "" if value is None else str(value)


def check_size(where: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{where}: more than the limit of {MAX_ROWS:,} rows. Split it.")
    remedy = "Delete any stray cells far from the table, or split it."
    if columns > MAX_COLUMNS:
        raise InputError(f"{where}: more than the limit of {MAX_COLUMNS:,} columns. {remedy}")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{where}: {rows:,} rows of {columns:,} columns are past the limit of {MAX_CELLS:,} cells. {remedy}"
        )


@lru_cache(maxsize=8192)
def as_well(text: str) -> str | None:
    try:
        return parse_well(text)
    except ValueError:
        return None


def whole_number(text: str) -> int | None:
    match = re.fullmatch(r"(\d{1,6})(?:[.,]0+)?", text)
    return int(match[1]) if match else None


def filled(row: Row) -> list[str]:
    """The texts in a row. A merged cell counts once."""
    return [text for text in dict.fromkeys(row) if text]


def quoted(text: str, limit: int = 60) -> str:
    return f'"{text}"' if len(text) <= limit else f'"{text[:limit]}..."'
