import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from cmrobot.order.tables.files import cells, containers, workbooks

HEADER = ["Plate", "Well", "Compound", "Volume (µL)", "Conc (mM)"]
ROWS = [["P1", "A1", "Café", 40, 12.5], ["P1", "B1", "00451", 20, 10]]
CLEAN = [("P1", "A1", "Café", 40, 500), ("P1", "B1", "00451", 20, 200)]
TEXT = "Plate,Well,Compound,Volume (µL),Conc (mM)\nP1,A1,Café,40,12.5\nP1,B1,00451,20,10\n"
TOP, FIRST, SECOND = TEXT.splitlines(keepends=True)

SAVINGS = {
    **{name: TEXT.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]},
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(",", "\t"),
    "spaces": TEXT.replace(" (", "_").replace(")", "").replace(",", "   "),
    "german": TEXT.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + TEXT.replace(",", ";"),
    "padded": TEXT.replace(",", " , "),
    "decomposed": TEXT.replace("é", "e\u0301"),
    "greek mu": TEXT.replace("µ", "μ"),
    "mojibake": TEXT.replace("µ", "Âµ"),
    "trailing separators": TEXT.replace("\n", ",\n") + ",,,,,\n",
    "separators after the data only": TOP + (FIRST + SECOND).replace("\n", ",\n"),
    "title": "Shipment 12, March\n\n" + TEXT,
    "metadata": "Exported by,LIMS\nPlate,P1,Volume,40\n\n" + TEXT,
    "group names": "Location,,Sample,Stock,\n" + TEXT,
    "row of units": "Plate,Well,Compound,Volume,Conc\n,,,[µL],mM\n" + FIRST + SECOND,
    "units under names": ",,,Volume,Conc\nPlate,Well,Compound,µL,mM\n" + FIRST + SECOND,
    "blank rows": TOP + FIRST + "\n   \n" + SECOND,
    "total": TEXT + "Total,,,60,22.5\n",
    "sums": TEXT + ",,,60,22.5\n",
    "footer": TEXT + "\nPrinted on,1 March\nEnd of report\n",
    "comment": TOP + FIRST + "# thawed twice, see log\n" + SECOND,
    "header again": TOP + FIRST + "\nPage 2\nWell,Plate,Compound,Conc (mM),Volume (mL)\nB1,P1,00451,10,0.02\n",
    "markdown": "```\n" + (TOP + "-,-,-,-,-\n" + FIRST + SECOND).replace(",", " | ") + "```\n",
    "workbook": {"Stock": [HEADER, *ROWS]},
    "notes first": {"Read me": [["Store at -20"]], "Stock": [[], [None, *HEADER], *([None, *row] for row in ROWS)]},
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_ordinary_saving_reads_alike(bench, saving):
    assert bench.wells(SAVINGS[saving]) == CLEAN


def test_a_plain_table_needs_no_notes(bench):
    stock = bench.stock(TEXT)
    assert stock.notes == ()
    assert stock.files == (bench.folder / "stock.csv",)
    assert stock.rows[1].origin.endswith("stock.csv, row 3")


def test_a_footer_is_named(bench):
    assert 'row 4 ("Total 60 22.5")' in bench.notes(SAVINGS["total"])


def ods(rows):
    def cell(value):
        kind = 'value-type="string"' if isinstance(value, str) else f'value-type="float" office:value="{value}"'
        if value == "#DIV/0!":
            kind += ' office:string-value="" calcext:value-type="error"'
        return f"<table:table-cell office:{kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<office:body><table:table table:name="S">{body}</table:table></office:body>')
    return data.getvalue()


def test_ods_is_known_by_its_content(bench):
    assert bench.wells(ods([HEADER, *ROWS])) == CLEAN
    assert '"#DIV/0!" is not a number' in bench.refusal(ods([HEADER, ["P1", "A1", "C", "#DIV/0!", 1]]))


def test_a_data_frame(bench):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    assert bench.wells(override=frame) == CLEAN
    assert bench.wells(override=frame.set_index(["Plate", "Well"])) == CLEAN
    gaps = pd.DataFrame({"well": ["A1", "A2"], "id": [7.0, 8.0], "amount_umol": 1.125, "vol_uL": [0.1, None]})
    assert bench.wells(override=gaps.astype({"vol_uL": "float32"})) == [
        ("sources", "A1", "7", 0.1, 1125),
        ("sources", "A2", "8", 0, 1125),
    ]


def test_a_file_stands_in_for_the_orders_table(bench):
    assert bench.wells(table="absent.csv", override=bench.write(TEXT, "other.csv")) == CLEAN


@pytest.mark.parametrize(("value", "cause"), [("#N/A", '"#N/A" is not a number'), ("=2*20", "no saved result")])
def test_a_failed_volume_is_not_a_dry_source(bench, value, cause):
    assert cause in bench.refusal({"S": [["well", "compound", "amount_nmol", "volume_uL"], ["A1", "C", 5, value]]})


def test_a_workbook_reads_as_it_looks(bench):
    book = openpyxl.Workbook()
    for row in [HEADER, ROWS[0], [None, "B1", 451, 20, 10]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active["C3"].number_format = "00000"
    book.active["XFD1000000"].number_format = "0.0"
    old = book.create_sheet("Old")
    old.append(HEADER)
    old.append(ROWS[0])
    old.sheet_state = "hidden"
    assert bench.wells(book) == CLEAN


@pytest.mark.parametrize("name", [datetime.date(2024, 9, 2), "1.23457E+11", "#REF!"])
def test_a_name_that_a_spreadsheet_destroyed(bench, name):
    assert "Format the column as text" in bench.refusal({"S": [HEADER, ["P1", "A1", name, 1, 1]]})


def test_one_plate_a_sheet(bench):
    book = {name: [HEADER[1:], ROWS[0][1:]] for name in ("Rack 1", "Rack 2")}
    assert [row[0] for row in bench.wells(book)] == ["Rack 1", "Rack 2"]
    assert [row[0] for row in bench.wells(book, sheet="rack 2")] == ["Rack 2"]
    assert "Did you mean 'Rack 2'" in bench.refusal(book, sheet="Rak 2")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (TOP, "no rows"),
        (b"%PDF-1.7", "a PDF"),
        (b"PK\x03\x04broken", "damaged"),
        ("<html><table>", "web page"),
        (FIRST + SECOND, "no header"),
        (TOP + 'P1,A1,"C,40,10\n' + SECOND, "quotation mark"),
        (TOP + 'P1,A1,"C,40,10\nP1,B1,D",40,10\n', "quotation mark"),
        (TOP + "P1,A1,C,40,12,5\n" + SECOND, "does not have the header's 5 cells"),
        ("well,id,amount_nmol,vol_uL,note\nA1,C,12,5,40,\nA2,D,10,40,\n", "does not have the header's 5 cells"),
        (TEXT.encode() + "P1,C1,é,1,1".encode("cp1252"), "line 4"),
    ],
)
def test_what_is_not_a_table(bench, content, cause):
    assert cause in bench.refusal(content)


def test_limits(bench, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = "far"
    assert "past the limit" in bench.refusal(book)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more" in bench.refusal(SAVINGS["workbook"])
    monkeypatch.setattr(cells, "MAX_ROWS", 3)
    assert "limit of 3 rows" in bench.refusal(TEXT + TEXT)
    monkeypatch.setattr(containers, "MAX_FILE_BYTES", 10)
    assert "larger than the limit" in bench.refusal(TEXT)
