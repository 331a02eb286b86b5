"""samples.csv, plates.xlsx, inventory.csv and made.csv, from generate and from batch."""

import openpyxl
import pytest

import cmrobot
from cmrobot.export import workbook
from tests.orders import table
from tests.screening.plates import DEEP, FLAT, points, screen

NAMES = ["=1+1", "007", "http://example.org", "<r>&x</r>", "a_x000D_b"]


def write(command, order, folder):
    if command == "batch":
        return cmrobot.batch(order, folder, formats=["gwl"], jobs=1)
    return cmrobot.generate(cmrobot.load_order(order), folder, formats=["gwl"])


@pytest.fixture(params=["generate", "batch"])
def command(request):
    return request.param


def from_table(folder, name="stock.csv", **keys):
    (folder / name).write_text(
        "plate,well,compound,volume (uL),conc (mM),MW,Project,role\n"
        "S,A1,A,100,10,300,kinase,hit\nS,B1,B,100,5,400,gpcr,\nS,C1,ref,100,1,,,\n",
        "utf-8",
    )
    sources = {"table": str(folder / name), "labware": DEEP, "carry": ["Project", "role"]}
    controls = [{"wells": ["H11"], "compound": "ref", "name": "positive"}, {"wells": ["H12"]}]
    plate = {
        "name": "assay",
        "labware": FLAT,
        "volume": "100 uL",
        "series": points(200, 2),
        "controls": controls,
        **keys,
    }
    return {"deck": "evo", "intermediates": {"labware": DEEP}, "sources": sources, "destinations": [plate]}


def test_samples_has_the_destination_wells_with_their_stock_and_its_columns(tmp_path, command):
    assert write(command, from_table(tmp_path), tmp_path / "out").ok

    assert (tmp_path / "out/samples.csv").read_text("utf-8").splitlines() == [
        "plate,well,compound,role,volume_uL,concentration_uM,requested_uM,source_plate,source_well,Project,source_role",
        "assay,A1,A,sample,100,198.01980198,200,S,A1,kinase,hit",
        "assay,B1,B,sample,100,198.01980198,200,S,B1,gpcr,",
        "assay,A2,A,sample,100,1.9801980198,2,S,A1,kinase,hit",
        "assay,B2,B,sample,100,1.9801980198,2,S,B1,gpcr,",
        "assay,H11,ref,positive,100,200,200,S,C1,,",
        "assay,H12,,vehicle,100,0,0,,,,",
    ]


def test_the_workbook_has_the_same_rows_and_a_sheet_of_grids_for_each_plate(tmp_path, command):
    write(command, from_table(tmp_path, copies=2), tmp_path / "out")
    book, rows = openpyxl.load_workbook(tmp_path / "out/plates.xlsx"), table(tmp_path / "out", "samples.csv")

    assert book.sheetnames == ["samples", "assay-1", "assay-2"]
    header, *cells = book["samples"].values
    assert list(header) == list(rows[0])
    assert [(each[1], each[5]) for each in cells] == [(row["well"], float(row["concentration_uM"])) for row in rows]
    sheet = book["assay-2"]
    assert [sheet[cell].value for cell in ("A1", "M2", "A10", "B4", "M10")] == [
        "assay-2: compound",
        12,
        "H",
        "B",
        "vehicle",
    ]
    assert [sheet[cell].value for cell in ("A12", "L21")] == ["assay-2: concentration (µM)", 200]


def test_users_text_stays_text_in_the_workbook(tmp_path, command):
    plates = ["SAMPLES", "a[1]:b", "a_1__b", "x" * 31 + "y"]
    order = screen("star", [(name, 10) for name in NAMES], {"volume": "10 uL", "copies": 4, "barcodes": plates})
    assert (
        cmrobot.batch(order, tmp_path, formats=["hamilton-csv"], jobs=1)
        if command == "batch"
        else cmrobot.generate(cmrobot.load_order(order), tmp_path, formats=["hamilton-csv"])
    ).ok
    book = openpyxl.load_workbook(tmp_path / "plates.xlsx")

    assert [sheet["A1"].value for sheet in book.worksheets[1:]] == [f"{name}: compound" for name in plates]
    for cells in (
        [book["samples"].cell(2 + at, 3) for at in range(5)],
        [book.worksheets[1].cell(3 + at, 2) for at in range(5)],
    ):
        assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(name, "s", None) for name in NAMES]


def test_a_workbook_past_its_limit_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 5)
    assert "left empty" in write("generate", from_table(tmp_path), tmp_path / "out").notes[0]

    (sheet,) = openpyxl.load_workbook(tmp_path / "out/plates.xlsx").worksheets
    assert sheet.max_row == 1 and "samples.csv has them all" in sheet["A1"].value


def test_the_new_plates_and_what_is_left_are_stock_lists(tmp_path, command):
    write(command, from_table(tmp_path, diluent="buffer", series=points(200)), tmp_path / "one")
    second = {"deck": "evo", "sources": {"table": str(tmp_path / "one/made.csv"), "carry": ["Project"]}}
    assert write(
        command,
        second | {"destinations": [{"name": "next", "labware": FLAT, "dilution": 4, "volume": "40 uL"}]},
        tmp_path / "two",
    ).ok

    first = table(tmp_path / "one", "made.csv")[0]
    assert list(first.values()) == ["assay", "A1", "A", "100", "20", "300", FLAT, "buffer", "kinase", "hit"]
    rows = table(tmp_path / "two", "samples.csv")
    assert [(row["well"], row["concentration_uM"], row["Project"]) for row in rows] == [
        ("A1", "50", "kinase"),
        ("B1", "50", "gpcr"),
        ("H11", "50", ""),
        ("H12", "0", ""),
    ]
    assert [(row["volume_uL"], row["amount_nmol"]) for row in table(tmp_path / "one", "inventory.csv")] == [
        ("98", "980"),
        ("96", "480"),
        ("80", "80"),
    ]


def test_an_order_by_mass_keeps_its_units(tmp_path):
    order = from_table(tmp_path, series={"concentrations": ["60 ng/uL"]}, controls=[])
    (tmp_path / "stock.csv").write_text(
        "plate,well,compound,volume (uL),conc (ng/uL),Project,role\nS,A1,A,100,600,,\n", "utf-8"
    )
    write("generate", order, tmp_path / "out")

    assert table(tmp_path / "out", "samples.csv")[0]["concentration_ng_per_uL"] == "60"
    assert table(tmp_path / "out", "made.csv")[0]["amount_ng"] == "6000"


def test_an_input_with_the_name_of_an_output_stays_where_it_is(tmp_path, command):
    order = from_table(tmp_path, "samples.csv")
    stock = (tmp_path / "samples.csv").read_bytes()
    for _ in range(2):
        done = write(command, order, tmp_path)

    assert done.ok and "the output of that name is samples-2.csv" in done.notes[-1]
    assert (tmp_path / "samples.csv").read_bytes() == stock
    assert len(table(tmp_path, "samples-2.csv")) == 6
    assert not (tmp_path / "replaced").exists()


def test_a_file_of_the_users_or_an_edited_one_is_set_aside(tmp_path, command):
    order, out = from_table(tmp_path), tmp_path / "out"
    out.mkdir()
    (out / "made.csv").write_text("mine", "utf-8")
    assert "It is kept as" in write(command, order, out).notes[-1]
    (out / "made.csv").write_text("edited", "utf-8")
    write(command, order, out)
    write(command, from_table(tmp_path, copies=2), out)

    kept = {path.name: path.read_text("utf-8") for path in (out / "replaced").iterdir()}
    assert kept == {"made.csv.1.bak": "mine", "made.csv.2.bak": "edited"}
    assert len(table(out, "made.csv")) == 12
