"""The rows of a zipped workbook that a filter or a person has hidden. calamine does not tell."""

import html
import io
import re
import zipfile
from collections.abc import Iterator

from cmrobot.order.tables.files.cells import MAX_ROWS

_XLSX_ROW = re.compile(rb'<(?:\w+:)?row\b[^<>]*\bhidden="(?:1|true)"[^<>]*>')
_ODS_TAG = re.compile(rb"<table:table(-row)?\s[^<>]*>|<table:table(-row)>")


def hidden_rows(data: bytes) -> dict[str, frozenset[int]]:
    """By the name of each sheet, counted from 1."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = set(archive.namelist())
        if "content.xml" in names:
            return _of_ods(archive.read("content.xml"))
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
            return {}
        links = _tags(archive.read("xl/_rels/workbook.xml.rels"), b"Relationship")
        parts = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
        sheets = _tags(archive.read("xl/workbook.xml"), b"sheet")
        found = {parts.get(each.get("id"), ""): each.get("name", "") for each in sheets}
        return {name: _of_xlsx(archive.read(part)) for part, name in found.items() if part in names}


def _attributes(tag: bytes) -> dict[str, str]:
    return {
        key: html.unescape(value)
        for key, value in re.findall(r'\b([\w-]+)="([^"]*)"', tag[:4000].decode(errors="replace"))
    }


def _tags(xml: bytes, name: bytes) -> Iterator[dict[str, str]]:
    return (_attributes(found[0]) for found in re.finditer(rb"<(?:\w+:)?%b\s[^<>]*>" % name, xml))


def _of_xlsx(xml: bytes) -> frozenset[int]:
    rows = (re.search(rb'\br="(\d{1,9})"', row[0]) for row in (_XLSX_ROW.finditer(xml) if b" hidden=" in xml else ()))
    return frozenset(int(row[1]) for row in rows if row)


def _of_ods(xml: bytes) -> dict[str, frozenset[int]]:
    sheets, rows, number = dict[str, set[int]](), set[int](), 1
    for found in _ODS_TAG.finditer(xml) if b"table:visibility=" in xml else ():
        attributes = _attributes(found[0])
        if not (found[1] or found[2]):
            rows, number = sheets.setdefault(attributes.get("name", ""), set()), 1
            continue
        repeats = int(attributes.get("number-rows-repeated", 1))
        if attributes.get("visibility", "visible") != "visible":
            rows.update(range(number, min(number + repeats, MAX_ROWS)))
        number += repeats
    return {name: frozenset(rows) for name, rows in sheets.items()}
