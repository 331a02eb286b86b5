"""Whatever has happened to a file, the answer is a result or one message."""

import contextlib
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrobot
from cmrobot.basics.errors import InputError
from tests.commands import run
from tests.reading import test_trade_files as trade
from tests.reading.desk import STOCK

SHEET = (
    "Well,Formulation,Vol (uL),Target conc (uM),Dest well,Use\n"
    + "A1,in 2mM DMSO,90,200,B2,yes\nB1,5 mM in water,90,500,C2,no\n"
)
HITS = "ID,Source plate,Source well,Dest plate,Dest well,Transfer vol (uL),Pick\nBx,P1,B1,X,A1,5,y\nAx,P2,C5,X,B1,0,y\n"
PIECES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"\0",
    b"\xff",
    b"<",
    b">",
    b"$$$$\n",
    b"0",
    b"-1",
    b"1e999",
    b"A1",
    b";",
    b" in ",
    b"%",
]


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for line in STOCK.splitlines():
        book.active.append(line.split(","))
    book.active.row_dimensions[3].hidden = True
    book.save(data)
    return zipfile.ZipFile(data)


@st.composite
def damaged(draw, data):
    """With a few stretches cut out, doubled or written over."""
    data = data.encode() if isinstance(data, str) else data
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 3, 12, len(data)]))
        data = data[:start] + draw(st.sampled_from([*PIECES, data[start:end] * 2])) + data[end:]
    return data


@st.composite
def damaged_workbook(draw):
    book, data = workbook(), io.BytesIO()
    part = draw(st.sampled_from(["xl/workbook.xml", "xl/worksheets/sheet1.xml", "xl/_rels/workbook.xml.rels"]))
    with zipfile.ZipFile(data, "w") as copy:
        for name in book.namelist():
            copy.writestr(name, draw(damaged(book.read(name))) if name == part else book.read(name))
    return data.getvalue()


FILES = {
    "sheet": ("table", damaged(SHEET)),
    "grid": ("table", damaged("Plate 1,1,2\nA,X,Y\n,2 mM,5 mM\n,90 uL,90 uL\nB,Z,\n,1 mM,\n,80 uL,\n")),
    "workbook": ("table", damaged_workbook()),
    "SD file": ("table", damaged(trade.sd_file(trade.POWDER, trade.POWDER | {"Well": "B1"}))),
    "hit list": ("picks", damaged(HITS)),
    "survey": ("survey", damaged(trade.PLATE_SURVEY) | damaged(trade.RECORDS)),
    "report": ("survey", damaged(trade.REPORT)),
    "scan": ("scan", damaged(trade.TRACE.format("Tube"))),
    "layout": ("layout", damaged("Plate,Dest well,Well,ID,Final conc (uM),Skip\nX,A1,B1,Bx,500,\nX,A2,A1,Cx,0,no\n")),
}


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_table(desk, kind, data):
    key, files = FILES[kind]
    name, stock = desk.write("damaged", data.draw(files)), trade.TUBES if key == "scan" else STOCK
    plate, keys = ({"layout": {"table": name}}, {}) if key == "layout" else ({}, {key: name})
    try:
        order = cmrobot.load_order(desk.order(stock, plate | {"volume": "50 uL"}, skip_unusable=True, **keys))
    except InputError as error:
        assert any(file in error.problems[0] for file in ("damaged", "stock.csv", "order.json"))
    else:
        assert all(source.compound and source.volume >= 0 and source.amount >= 0 for source in order.sources)


@pytest.mark.parametrize(
    ("deck", "form", "file"),
    [("fluent", "gwl", "worklist.gwl"), ("star", "hamilton-csv", "worklist.csv"), ("echo", "echo", "picklist.csv")],
)
def test_a_damaged_worklist(desk, deck, form, file):
    keys = {"labware": "echo_384pp"} if deck == "echo" else {}
    order = desk.order(STOCK.replace("90", "60"), "2 uL", top={"deck": deck}, **keys)
    assert run("generate", order, "--out", desk.out, "--format", form).exit_code == 0
    good = (desk.out / file).read_bytes()

    @settings(max_examples=40)
    @given(damaged(good))
    def check(text):
        (desk.out / file).write_bytes(text)
        with contextlib.suppress(InputError):
            found = cmrobot.simulate(desk.out)
            assert found.passed == (not found.faults) and (len(text) > len(good) / 2 or not found.passed)

    check()


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (STOCK + "," * 5_000_000, "row 6: more than the limit of 16,384 columns"),
        (STOCK + '"",' * 20_000, "row 6: more than the limit of 16,384 columns"),
        (trade.MOLECULE.format(title="") + "> <f>\n1\n\n" * 20_000, "record 1: more than the limit of 16,384 columns"),
        (trade.MOLECULE.format(title="") + "$$$$\n" * 2_000_001, "limit of 2,000,000 rows"),
        ("<report><record>" + "<a>" * 4_000_001, "limit of 4,000,000 tags"),
    ],
    ids=["commas", "quoted cells", "fields", "records", "tags"],
)
def test_a_file_past_a_limit(bench, content, limit):
    assert limit in bench.refusal(content)


@pytest.mark.parametrize(
    ("part", "xml"),
    [
        ("xl/worksheets/sheet1.xml", "<row>" + "<c><v>1</v></c>" * 20_000 + "</row>"),
        ("content.xml", '<table:table-row><table:table-cell table:number-columns-repeated="20000" office:value="1"/>'),
    ],
    ids=["xlsx", "ods"],
)
def test_a_workbook_past_a_limit_is_refused_before_it_is_opened(bench, part, xml):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
        book.writestr(part, xml)
    assert "limit of 16,384 columns" in bench.refusal(data.getvalue())
