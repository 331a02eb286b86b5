"""How large a workbook's sheets are, from their XML.

calamine sets memory aside for the whole rectangle in use, so one far cell in a tiny file could exhaust it.
"""

import re
from collections.abc import Iterator

from cmrobot.order.tables.files.cells import MAX_CELLS, MAX_COLUMNS, check_size

_PIECE = 2**22
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_REPEATS = re.compile(rb'-repeated="(\d{1,12})"')


def check_xlsx(xml: bytes, file: str) -> None:
    rows, cells = (xml.count(b"<%b " % tag) + xml.count(b"<%b>" % tag) for tag in (b"row", b"c"))
    check_size(file, rows, 1)
    if cells > xml.count(b'<c r="'):
        # A cell that does not say where it is follows the one before it.
        check_size(file, rows, max(_widths(xml), default=0))
    height = width = 0
    for piece in _pieces(xml):
        height = max(height, *map(int, re.findall(rb'row [^<>]*?\br="([0-9]{1,12})"', piece)), 0)
        width = max(width, *map(_column_number, set(re.findall(rb' r="([A-Z]{1,7})[0-9]', piece))), 0)
    if width > MAX_COLUMNS or height * width > MAX_CELLS:
        # Cells that are only formatted close themselves, and take no room.
        height = width = 0
        for used in (re.findall(rb' r="([A-Z]{1,7})([0-9]{1,12})"[^<>/]*>', piece) for piece in _pieces(xml)):
            height = max(height, *(int(row) for _, row in used), 0)
            width = max(width, *map(_column_number, {column for column, _ in used}), 0)
            check_size(file, height, width)


def check_ods(xml: bytes, file: str) -> None:
    """One tag may stand for thousands of equal cells or rows."""
    check_size(file, xml.count(b"<table:table-row") // max(xml.count(b"<table:table "), 1), 1)
    rows = columns = width = 0
    for tag, attributes in (found.groups() for found in _ODS_TAG.finditer(xml)):
        repeats = int(found[1]) if b"-repeated" in attributes and (found := _REPEATS.search(attributes)) else 1
        if tag == b"table":
            rows = width = 0
        elif tag == b"table-row":
            rows, columns = rows + repeats, 0
        else:
            columns += repeats
            if b"value" in attributes:
                check_size(file, rows, width := max(width, columns))


def _pieces(xml: bytes) -> Iterator[bytes]:
    """They overlap by more than a tag."""
    return (xml[start : start + _PIECE + 400] for start in range(0, len(xml), _PIECE))


def _widths(xml: bytes) -> Iterator[int]:
    start = 0
    while (end := xml.find(b"</row>", start)) >= 0:
        yield xml.count(b"<c ", start, end) + xml.count(b"<c>", start, end)
        start = end + 1


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
