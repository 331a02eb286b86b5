"""xlsx, xlsm, xlsb, xls and ods workbooks."""

import io
import re
import zipfile
from typing import TYPE_CHECKING

from cmrobot.basics.errors import InputError
from cmrobot.order.tables.files.cells import MAX_CELLS, MAX_UNPACKED_BYTES, Row, Sheet, check_size, to_cell
from cmrobot.order.tables.files.extents import check_ods, check_xlsx
from cmrobot.order.tables.files.hidden_rows import hidden_rows

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_UNCALCULATED = re.compile(rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_STYLED_INTEGER = re.compile(rb'<c (r="\w+") s="(\d+)"(?: t="n")?><v>(\d+)</v>')


def read_workbook(data: bytes, file: str, stem: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_prepared(data, file) if data.startswith(b"PK") else data))
        sheets, filtered = [], hidden_rows(data) if data.startswith(b"PK") else {}
        cells = 0
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                height, width = (end + 1 for end in sheet.end or (0, 0))
                check_size(f"{file}, sheet '{about.name}'", height, width)
                if (cells := cells + height * width) > MAX_CELLS:
                    raise InputError(f"{file}: the sheets hold more than the limit of {MAX_CELLS:,} cells. Split it.")
                hidden = about.visible != SheetVisibleEnum.Visible
                unseen = filtered.get(about.name, frozenset())
                sheets.append(Sheet(file, stem, _rows(sheet), "workbook", about.name, "", hidden, unseen))
        return sheets
    except PasswordError:
        raise InputError(f"{file}: the workbook has a password. Save a copy without one.") from None
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a damaged file can make the Rust reader panic, which is not an Exception
        raise InputError(
            f"{file}: this is not a workbook, or it is damaged. Open it in a spreadsheet and save it as xlsx or CSV."
        ) from None


def _rows(sheet: "CalamineSheet") -> list[Row]:
    rows = [tuple(map(to_cell, values)) for values in sheet.to_python(skip_empty_area=False)]
    # A merged cell shows its value in every row and column that it covers.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and (text := rows[top][left]):
            for number in range(top, min(bottom + 1, len(rows))):
                row = rows[number]
                rows[number] = row[:left] + (text,) * len(row[left : right + 1]) + row[right + 1 :]
    return rows


def _prepared(data: bytes, file: str) -> bytes:
    """Check a zipped workbook against the limits, and turn into text the cells that calamine would misreport."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{file}: the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. "
                "Save the sheet as CSV."
            )
        names = archive.namelist()
        padding = _zero_padding(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else {}
        changed = {}
        for name in names:
            if name == "content.xml" or (name.startswith("xl/worksheets/") and name.endswith(".xml")):
                xml = archive.read(name)
                (check_ods if name == "content.xml" else check_xlsx)(xml, file)
                if (shown := _as_shown(xml, padding)) != xml:
                    changed[name] = shown
        if not changed:
            return data
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as rewritten:
            for name in dict.fromkeys(names):
                rewritten.writestr(name, changed.get(name) or archive.read(name))
        return copy.getvalue()


def _zero_padding(styles: bytes) -> dict[bytes, int]:
    """The digits shown by each cell style with a format like 00000, under which 451 is the identifier 00451."""
    digits = dict(re.findall(rb'<numFmt numFmtId="(\d+)" formatCode="(00+)"', styles))
    cell_styles = styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0]
    formats = re.findall(rb'<xf\b(?:[^<>]*?numFmtId="(\d+)")?', cell_styles)
    return {b"%d" % style: len(digits[code]) for style, code in enumerate(formats) if code in digits}


def _as_shown(xml: bytes, padding: dict[bytes, int]) -> bytes:
    """Errors and formulas with no saved result would arrive as empty cells, and an empty volume means dry."""

    def padded(cell: re.Match[bytes]) -> bytes:
        if cell[2] not in padding:
            return cell[0]
        return b'<c %b t="str"><v>%b</v>' % (cell[1], cell[3].zfill(padding[cell[2]]))

    xml = xml.replace(b' t="e">', b' t="str">').replace(b' t="e" ', b' t="str" ')
    xml = xml.replace(b' office:string-value="" calcext:value-type="error"', b"")
    if b"<f" in xml:
        xml = _UNCALCULATED.sub(rb'<c \1 t="str"><v>#UNCALCULATED!</v></c>', xml)
    return _STYLED_INTEGER.sub(padded, xml) if padding else xml
