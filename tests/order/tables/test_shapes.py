import pytest

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Kind, Quantity
from cmrobot.order.tables import read_grids, read_picks

NAMES = ",1,2,3\nA,X,Z,\nB,Y,,\n"
VOLUMES = ",1,2,3\nA,40,20,0\nB,30,0,0\n"
PLATE = [("A1", "X", 40, 400), ("B1", "Y", 30, 300), ("A2", "Z", 20, 200)]
TEN_MM = {"concentration": "10 mM"}


def rows(text):
    return [[int(cell) if cell.isdigit() else cell for cell in line.split(",")] for line in text.splitlines()]


def beside(left, right):
    return "".join(f"{a},,{b}\n" for a, b in zip(left.splitlines(), right.splitlines(), strict=True))


@pytest.mark.parametrize(
    "content",
    [
        {"content": rows(NAMES), "volume (uL)": rows(VOLUMES)},
        {"Vol µL": rows(VOLUMES), "Sheet2": rows(NAMES), "Notes": rows(NAMES)},
        f"Compounds\n{NAMES}\nVolume (uL)\n{VOLUMES}",
        f"Compound{NAMES}Volume (uL){VOLUMES}",
        NAMES + "\n,1,2,3\nA,40 uL,0.02 mL\nB,30 uL\n",
        beside("Plate map,,,\n" + NAMES, "Volume (uL),,,\n" + VOLUMES),
        ",A,B\n1,X,Y\n2,Z,\n\nVolume (uL)\n" + VOLUMES,
        NAMES.replace("X,Z,", "X,Z,empty") + "Volume (uL)\n" + VOLUMES,
    ],
)
def test_grids(bench, content):
    assert [row[1:] for row in bench.wells(content, defaults=TEN_MM)] == PLATE


@pytest.mark.parametrize(
    "content",
    [
        f"Plate 1\n{NAMES}Volume (uL)\n{VOLUMES}\nPlate 2\n{NAMES}Volume (uL)\n{VOLUMES}",
        f"Plate 1\n{NAMES}Plate 2\n{NAMES}Plate 2 volume (uL)\n{VOLUMES}Plate 1 volume (uL)\n{VOLUMES}",
        {name: rows(f"{NAMES}Volume (uL)\n{VOLUMES}") for name in ("Plate 1", "Plate 2")},
    ],
)
def test_several_plates_as_grids(bench, content):
    assert bench.wells(content, defaults=TEN_MM) == [(plate, *row) for plate in ("Plate 1", "Plate 2") for row in PLATE]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (NAMES + "\n" + VOLUMES, "nothing says what these numbers are"),
        (NAMES + "\n" + NAMES, "no name of its own"),
        (f"Plate 1\n{NAMES}Plate 2\n{NAMES}Volume (uL)\n{VOLUMES}", "this one has none"),
        (f"Plate 1\n{NAMES}Plate 2 volume (uL)\n{VOLUMES}", "which plate"),
        (f"{NAMES}Volume\n{VOLUMES}", "has no unit"),
    ],
)
def test_grids_in_doubt(bench, content, cause):
    assert cause in bench.refusal(content, defaults=TEN_MM)


def test_a_row_that_falls_off_a_grid_is_named(bench):
    assert "not read: 4" in bench.notes(NAMES + "C?,W\n", defaults={"amount": "1 nmol"})


def test_a_layout(bench):
    (grid,) = read_grids(bench.write("Assay\n" + NAMES))
    assert grid[:4] == ("Assay", 2, 3, {"A1": "X", "B1": "Y", "A2": "Z"})


INVENTORY = "Tube barcode,Compound,Volume (uL),Conc (mM)\n0011,X,40,10\n0012,Y,20,10\n0099,far away,?,?\n"


@pytest.mark.parametrize(
    "scan",
    [
        "RackID,Position,Tube Barcode\nR1,A01,0012\nR1,B01,NO TUBE\nR1,C01,NO READ\nR1,D01,0011\n",
        "Rack ID: R1\nPosition;Barcode\nA01;0012\nB01;No Tube\nC01;NOREAD\nD01;0011\n",
        "Date,LocationCell,TubeCode,RackID\n2024-01-02,A1,0012,R1\n2024-01-02,C1,No Read,R1\n2024-01-02,D1,0011,R1\n",
        "A01, 0012, R1\nB01, NO TUBE, R1\nC01, NO READ, R1\nD01, 0011, R1\n",
        "R1\tA01\t0012\nR1\tC01\tNO READ\nR1\tD01\t0011\n",
        "Rack: R1\n,1,2\nA,0012\nB,NO TUBE\nC,NO READ\nD,0011\n",
    ],
)
def test_a_rack_scan(bench, scan):
    bench.write(scan, "scan.csv")
    assert bench.wells(INVENTORY, scan="scan.csv") == [("R1", "A1", "Y", 20, 200), ("R1", "D1", "X", 40, 400)]
    assert "NO READ at R1 C1" in bench.notes(INVENTORY, scan="scan.csv")


@pytest.mark.parametrize(
    ("scan", "cause"),
    [
        ("A1,0011\nA2,0500\n", '"0500" at A2 is not in'),
        ("A1,11\n", "leading zeros"),
        ("A1,0011\nA2,0011\n", "also scanned at"),
        ("A1,0011\nA1,0012\n", "a well has one row"),
    ],
)
def test_a_scan_that_does_not_match(bench, scan, cause):
    bench.write("position,barcode\n" + scan, "scan.csv")
    assert cause in bench.refusal(INVENTORY, scan="scan.csv")


MAP = "plate,well,compound,conc_mM\nE1,A1,X,10\nE1,A2,Y,5\n"
SURVEY = (
    "Run ID,77\n[DETAILS]\n"
    "Source Plate Name,Source Plate Barcode,Source Plate Type,Source Well,Survey Fluid Height,Survey Fluid Volume,"
    "Current Fluid Volume,Fluid Composition,Fluid Units,Fluid Type,Survey Status\n"
    "Source[1],E1,384PP_DMSO2,A1,3.1,41.5,40.125,99,%,DMSO,\n"
    "Source[1],E1,384PP_DMSO2,A2,2.2,30,30,99,%,DMSO,\n"
    "Source[1],E1,384PP_DMSO2,A3,0,0,0,0,%,DMSO,Empty well\n"
    "\nInstrument Name,echo\nInstrument Model,Echo 650\n"
)


@pytest.mark.parametrize(
    "survey",
    [
        SURVEY,
        SURVEY.replace("E1", ""),
        '<platesurvey barcode="E1"><w n="A1" vl="40.125" status=""/><w n="A2" vl="30"/></platesurvey>',
        ",1,2\nA,40.125,30\nB,0,0\n",
    ],
)
def test_an_echo_survey(bench, survey):
    bench.write(survey, "survey.csv")
    expected = [("E1", "A1", "X", 40.125, 401.25), ("E1", "A2", "Y", 30, 150)]
    assert bench.wells(MAP, survey="survey.csv") == expected
    stale = "plate,well,compound,amount_nmol,vol_uL\nE1,A1,X,500,50\nE1,A2,Y,250,50\n"
    assert bench.wells(stale, survey="survey.csv") == expected


@pytest.mark.parametrize(
    ("table", "cause"),
    [(MAP + "E1,A3,Z,1\n", '"Empty well"'), (MAP + "E1,A4,Z,1\n", "left it out"), (MAP.replace("E1", "E2"), "'E1'")],
)
def test_a_survey_that_does_not_match(bench, table, cause):
    bench.write(SURVEY, "survey.csv")
    assert cause in bench.refusal(table, survey="survey.csv")


@pytest.mark.parametrize(
    "content",
    [
        "00451\n2,4-DNP\nProbe\n",
        "Compound ID\n00451\n2,4-DNP\nProbe\n",
        "Hits\n00451\n\n2,4-DNP\nProbe",
        "Hits of 3 March\ncompound\n00451\n2,4-DNP\nProbe\n",
        "Rank\tID\tIC50 (nM)\n1\t00451\t3\n2\t2,4-DNP\t5\n3\tProbe\t8\n",
        {"Hits": [["00451"], ["2,4-DNP"], ["Probe"]]},
    ],
)
def test_a_list_of_names(bench, content):
    assert [pick[:4] for pick in read_picks(bench.write(content))] == [
        (name, None, None, None) for name in ("00451", "2,4-DNP", "Probe")
    ]


@pytest.mark.parametrize(
    "content",
    [
        "compound,amount (nmol),conc (uM),volume (uL)\nC1,2.5,500,5\nC2,,,\n",
        "Sample;Requested amount (nmol);Target conc (mM);Vol (nL)\nC1;2,5;0,5;5000\nC2\n",
        "C1,5 uL,2.5 nmol,0.5 mM\nC2\n",
    ],
)
def test_a_list_with_quantities(bench, content):
    first, second = read_picks(bench.write(content))
    assert first[:4] == ("C1", Quantity(2.5, Kind.MOLES), Quantity(0.5, Kind.MOLAR), 5)
    assert second[:4] == ("C2", None, None, None)


@pytest.mark.parametrize("content", ["X,5\nY,6\n", "compound,amount\nX,5\n", "compound\n", "id,vol_uL\nX,1\n,5\n"])
def test_a_list_in_doubt(bench, content):
    with pytest.raises(InputError):
        read_picks(bench.write(content))


@pytest.mark.parametrize("key", ["scan", "survey"])
def test_an_empty_grid_is_neither_scan_nor_survey(bench, key):
    bench.write(",1,2\nA,,\n", "grid.csv")
    assert "this is not a" in bench.refusal("well,barcode,id,conc_mM,vol_uL\nA1,1,X,1,1\n", **{key: "grid.csv"})


def test_plates_that_share_one_line_of_numbers(bench):
    amount = {"amount": "1 nmol"}
    wells = bench.wells("Plate,Row,1,2\nP1,A,X,\n,B,,Y\nP2,C,Z,\nP3,A,W,\n", defaults=amount)
    assert [row[:3] for row in wells] == [("P1", "A1", "X"), ("P1", "B2", "Y"), ("P2", "C1", "Z"), ("P3", "A1", "W")]
    assert "no name of its own" in bench.refusal(NAMES + "A,W\n", defaults=amount)
    assert "past its last column" in bench.notes("Plate ID,P7\n,1,2\nA,X,Y,Z\n", defaults=amount)
    assert bench.wells("Plate ID,P7\n" + NAMES, defaults=amount)[0][0] == "P7"
