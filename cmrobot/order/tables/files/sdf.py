"""SD files. Their fields are read as the columns of a table, and their structures are passed over."""

import re
from collections.abc import Iterator

from cmrobot.basics.errors import InputError
from cmrobot.order.tables.fields.headers import read_header
from cmrobot.order.tables.files.cells import MAX_CELLS, Row, check_size, tidy_text

_START = re.compile(r"(?:[^\r\n]{0,400}(?:\r\n?|\n)){0,8}[ \d]{5}[^\r\n]{0,40}V[23]000[ \t]*[\r\n]")
_FIELD = re.compile(r"\n>[^<\n]{0,100}<([^\n]{1,200})>[^\n]*")
_END = "\n$$$$"


def is_sd_file(text: str) -> bool:
    return bool(_START.match(text) or (re.search(r"[\r\n]M  END\s+>[^<\n]{0,100}<", text[: 2**16])))


def sd_rows(text: str, where: str) -> list[Row]:
    """A header, and a row for each record. Title lines name the compounds where no field does."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(where, number := text.count(_END), 1)
    if text.count("\n>") > MAX_CELLS:
        raise InputError(f"{where}: the records hold more than the limit of {MAX_CELLS:,} fields. Split the file.")
    columns, rows, seen = {"": 0}, list[list[str]](), dict[str, str]()
    for record in _records(text, where):
        check_size(f"{where}, record {len(rows) + 1}", 1, record.count("\n>"))
        row = [record.partition("\n")[0].strip()] + [""] * (len(columns) - 1)
        for name, value in _fields(record):
            if name not in columns:
                columns[name] = len(row)
                row.append("")
                check_size(where, number, len(row))
            if row[columns[name]] not in ("", value):
                raise InputError(f"{where}, record {len(rows) + 1}: it has two fields '{name}'. Keep one of them.")
            row[columns[name]] = seen.setdefault(value, value)
        rows.append(row)
    if len(columns) == 1 and not _are_names([row[0] for row in rows]):
        raise InputError(f"{where}: this SD file has structures and no fields. Export it again with its data.")
    titled = _are_names([row[0] for row in rows]) and all(read_header(name).field != "compound" for name in columns)
    header = ["Name", *list(columns)[1:]]
    return [tuple(row + [""] * (len(header) - len(row)))[not titled :] for row in (header, *rows)]


def _records(text: str, where: str) -> Iterator[str]:
    start = number = 0
    while (end := text.find(_END, start)) >= 0:
        yield text[start + bool(number) : end]
        start, number = text.find("\n", end + 1) % (len(text) + 1), number + 1
    if (rest := text[start + bool(number) :]).strip():
        if number and not rest.endswith("\n\n"):
            raise InputError(f"{where}, record {number + 1}: the file ends in the middle of it. Export it again.")
        yield rest


def _fields(record: str) -> Iterator[tuple[str, str]]:
    field = _FIELD.search(record, max(record.find("M  END"), 0))
    while field:
        following = _FIELD.search(record, field.end())
        value = record[field.end() : following.start() if following else None].partition("\n\n")[0]
        if name := tidy_text(field[1]).strip():
            yield name, tidy_text(value).strip()
        field = following


def _are_names(titles: list[str]) -> bool:
    """Programs also write their own name there, or the number of atoms."""
    return all(titles) and len(set(titles)) > len(titles) / 2 and not titles[0].startswith("atoms ")
