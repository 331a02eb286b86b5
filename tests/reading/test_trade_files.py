"""Made-up files in the shapes that vendors and instruments write."""

import re

import pytest

from tests.commands import run

FORTY = {"volume": "40 uL"}
USUAL = FORTY | {"concentration": "10 mM"}
MOLECULE = (
    "{title}\n  drawn\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n    0.0000    0.0000    0.0000 C   0  0\nM  END\n"
)


def sd_file(*records, title=""):
    def record(fields):
        return MOLECULE.format(title=fields.pop("title", title)) + "".join(
            f">  <{k}> (1)\n{v}\n\n" for k, v in fields.items()
        )

    return "".join(record(dict(each)) + "$$$$\n" for each in records)


def strengths(stock):
    return [
        (row.well, row.compound, row.volume, round((row.nmol or row.ng) / (row.volume or 1), 6)) for row in stock.rows
    ]


@pytest.mark.parametrize(
    ("words", "volume", "nmol", "solvent"),
    [
        ("in 2mM DMSO", 40, 80, "DMSO"),
        ("in 10mM Water", 40, 400, "Water"),
        ("5 mM in ethanol", 40, 200, "ethanol"),
        ("2mM/DMSO", 40, 80, "DMSO"),
        ("20mM*100uL in DMSO", 100, 2000, "DMSO"),
        ("100µM in 200µLWater", 200, 20, "Water"),
        ("25 µL x 4 mM (DMSO solution)", 25, 100, "DMSO"),
        ("3 mg/mL in water", 40, 400, "water"),
        ("50 uM in 10 mM Tris", 40, 2, "10 mM Tris"),
        ("0,5 mM in PBS", 40, 20, "PBS"),
        ("3 mg powder", 0, 10_000, ""),
    ],
)
def test_a_formulation_in_words_goes_before_the_defaults(bench, words, volume, nmol, solvent):
    (row,) = bench.stock(f"Cat\tWell\tFormulation\tM.w.\nQ1\ta2\t{words}\t300\n", defaults=USUAL).rows
    assert (row.volume, row.nmol, row.solvent) == (volume, pytest.approx(nmol), solvent)


def test_a_formulation_is_never_overruled_in_silence(bench):
    assert "gives no amount" in bench.refusal("ID,Well,Format\na,A1,Powder\n", defaults=USUAL)
    table = "ID,Well,Conc (mM),Formulation\na,A1,10,2 mM in DMSO\n"
    assert 'ignore = ["Formulation"]' in bench.refusal(table, defaults=FORTY)
    stock = bench.stock('ID,Well,Conc (mM),Formulation\na,A1,1,"20 mM Tris, 150 mM NaCl"\n', defaults=FORTY)
    assert (stock.rows[0].nmol, [each.header for each in stock.unused]) == (40, ["Formulation"])


@pytest.mark.parametrize("table", ["ID,Well,Conc\na,A1,10 mM in water\n", "ID,Well,Conc in water (mM)\na,A1,10\n"])
def test_a_solvent_beside_the_concentration_is_read(bench, table):
    assert [(row.nmol, row.solvent) for row in bench.stock(table, defaults=FORTY).rows] == [(400, "water")]


TWO_LINES = [
    ["Plate layout: L1"],
    ["", 1, 2],
    ["a", "Empty", "Q1"],
    ["", "", "Alpha"],
    ["b", "Q2", "Q3"],
    ["", "Beta", "Gamma"],
]
DRAWN = [("L1", "B1", "Q2"), ("L1", "A2", "Q1"), ("L1", "B2", "Q3")]


@pytest.mark.parametrize(
    "rows",
    [
        TWO_LINES,
        [*TWO_LINES[:3], ["a", "", "Alpha"], TWO_LINES[4], ["b", "Beta", "Gamma"]],
        [*TWO_LINES[:2], ["a", "Empty", "Q1\nAlpha"], ["b", "Q2\nBeta", "Q3\nGamma"]],
    ],
)
def test_a_well_drawn_with_two_lines(bench, rows):
    assert [row[:3] for row in bench.wells({"Sheet1": rows}, defaults=USUAL)] == DRAWN


def test_a_second_line_with_units_is_read(bench):
    assert bench.wells(",1,2\nA,X,Y\n,2 mM,5 mM\nB,Z,\n,1 mM,\n", defaults=USUAL)[:2] == [
        ("stock", "A1", "X", 40, 80),
        ("stock", "B1", "Z", 40, 40),
    ]


def test_a_cover_sheet_does_not_stop_the_list_behind_it(bench):
    cover = [["A library"], [], *TWO_LINES[1:], [], *TWO_LINES[1:]]
    listed = [["Cat", "Plate Location", "Rack Number"], *([name, well, plate] for plate, well, name in DRAWN)]
    assert [row[:3] for row in bench.wells({"About": cover, "List": listed}, defaults=USUAL)] == DRAWN


@pytest.mark.parametrize("grid", [",1,2\nA,10.0,20.0\nB,8.0,\n", "<>,1,2\nA,10,20\nB,8,\n"])
def test_a_grid_of_readings_is_no_grid_of_names(bench, grid):
    assert "nothing says what these numbers are" in bench.refusal(grid, defaults=USUAL)
    stock = bench.stock(grid, defaults=FORTY, units={"concentration": "ng/uL"})
    assert strengths(stock) == [("A1", "stock:A1", 40, 10), ("B1", "stock:B1", 40, 8), ("A2", "stock:A2", 40, 20)]


@pytest.mark.parametrize("names", [("1", "2", "3"), ("0451", "0007", "0300"), ("70211", "81233", "900015")])
def test_numbers_that_are_names_stay_names(bench, names):
    assert [row[2] for row in bench.wells(",1,2\nA,{},{}\nB,{},\n".format(*names), defaults=USUAL)] == [
        names[0],
        names[2],
        names[1],
    ]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            "Product,Sequence Name,Anhydrous Molecular Weight,nmoles,Conc,Volume,Buffer,Well Position\n"
            "25 nmole DNA Oligo,fwd,6500.2,100µM in 200µLWater,100µM,200µL,Water,A01\n",
            ("A1", "fwd", 200, 0.1),
        ),
        ("Well,Oligo name,Yield (nmol),Vol. for 100 pmol/µl (µl)\nA1,fwd,20,200\n", ("A1", "fwd", 0, 20)),
        ("Well,Primer name,nmoles,Resuspension volume (uL)\nA1,fwd,20,200\n", ("A1", "fwd", 0, 20)),
        ("Name,Concentration in DMSO (mM),Volume (µL),Location in plate\nX,100,5,A2\n", ("A2", "X", 5, 100)),
        ("Name,Vol (uL),Stock concentration,Unit (as in the assay),Well\nX,5,10000,uM,A2\n", ("A2", "X", 5, 10)),
        ("Well,Scale,Name,Conc,Vol (uL)\nA2,uM,X,10000,5\n", ("A2", "X", 5, 10)),
        ("well_position\tbroad_sample\tmg_per_ml\tmmoles_per_liter\tvol_ul\nA07\tX\t3.5\t10\t5\n", ("A7", "X", 5, 10)),
        ("Well,ID,micromoles/litre,Vol (uL)\nA1,X,500,5\n", ("A1", "X", 5, 0.5)),
        ("WellId,Sample Description,Conc. [ng/µl],Vol [µl]\nB1,lib1,10,30\n", ("B1", "lib1", 30, 10)),
        *(
            (f"Well,ID,Conc ({micro}M),Vol ({micro}L)\nB1,x,50,30\n", ("B1", "x", 30, 0.05))
            for micro in ("?", "\ufffd", "ï¿½", "æ", "¬µ", "µ".upper())
        ),
    ],
)
def test_kinds_of_header_and_unit(bench, table, expected):
    assert strengths(bench.stock(table)) == [expected]


def test_the_advice_for_a_bare_concentration_names_no_unit_to_paste(bench):
    assert 'units = { concentration = "..." }' in bench.refusal("Well,ID,Conc,Vol (uL)\nA1,x,50,30\n")


@pytest.mark.parametrize("header", ["SRC_Barcode", "Mother barcode", "Barcode", "plate_map_name"])
def test_a_barcode_that_tells_wells_apart_is_the_plates(bench, header):
    table = f"{header},RACKPOS,Compound\nM1,A3,a\nM1,A4,b\nM2,A3,c\n"
    assert [row[0] for row in bench.wells(table, defaults=USUAL)] == ["M1", "M1", "M2"]


@pytest.mark.parametrize(
    "table",
    [
        "Sample Name,Original Sample Conc.,Original sample conc. units,Qubit Tube Conc.,Qubit tube conc. units,"
        "Sample Volume (uL),Dilution Factor,Well\ns,400,ng/uL,4,ug/mL,2,100,A1\n",
        "Name,Assay Conc.,Units,Stock Conc.,Units,Sample Vol (µL),Dilution Factor,Well\n"
        "s,4000,ng/mL,400,ng/µL,2,100,A1\n",
        "Plate ID\tWell \tSample ID\tConc. \tUnits \tA260\tConc. Factor (ng/ul)\n\tA1\ts\t400\tng/ul\t8\t50.00\n\n"
        "Sample  ID\tCurve Type\tRef  conc\tRef Abs\n s1 \tInterp\t\t\n",
        "Well\tSample ID\tconc.\tunits\tMol. Wt. kDa\nA1\ts\t0.4\tmg/ml\t1.00\n",
        "Sample name,Plate ID,Plate Position,Source Plate ID,Source Position,A260 Concentration (ng/ul)\n"
        "s,1,C4,stock,A1,400\n",
    ],
)
def test_an_instruments_reading_is_the_samples_own(bench, table):
    stock = bench.stock(table, defaults=FORTY)
    assert [(*row[:6],) for row in stock.rows] == [("stock", "A1", "s", 40, None, 16_000)]


def test_tubes_that_a_photometer_has_read_are_given_places(desk):
    table = "Date\tSample Name\tNucleic Acid(ng/uL)\tA260/A280\n1/2/2024\t{}\t100\t1.8\n1/2/2024\t{}\t50\t1.8\n"
    plate, keys = {"volume": "50 uL", "concentration": "10 ng/uL"}, {"defaults": {"volume": "90 uL"}}
    wells = desk.made(table.format("liver", "lung"), plate, **keys)
    assert wells == {"d A1": {"rack-1 A1": 5, "solvent": 45}, "d B1": {"rack-1 B1": 10, "solvent": 40}}
    assert "liver in rack-1 A1" in desk.warned("places_assigned")
    assert list(desk.made(table.format("A1", "A2"), plate, **keys)) == ["d A1", "d A2"]


TUBES = "Tube barcode,Compound,Volume (uL),Conc (mM)\n1000000001,a,100,10\n1000000002,b,100,10\n"
TRACE = "Date & time of Trace = 02 Mar 2024\nRack Base Name: 0777\n  A01;  1000000001\n  A02;  No {}\n"


def test_a_scanners_trace(bench):
    bench.write(TRACE.format("TubeMake") + "Rack Base Name: 0778\n  A01;  No Tube\n  A03;  1000000002\n", "scan.txt")
    assert [row[:3] for row in bench.wells(TUBES, scan="scan.txt")] == [("0777", "A1", "a"), ("0778", "A3", "b")]
    bench.write(TRACE.format("Read"), "scan.txt")
    assert [each[:2] for each in bench.stock(TUBES, scan="scan.txt").skipped] == [("0777", "A2")]


PLATE_SURVEY = (
    '<platesurvey barcode="P1"><w n="A1" vl="45.5" status=""/><w n="B1" vl="0" status="No reading"/></platesurvey>'
)
RECORD = """<record><SrcPlateBarcode>P1</SrcPlateBarcode><SrcWell name="Source Well">{}</SrcWell>
<SurveyFluidVolume>{}</SurveyFluidVolume><SurveyStatus>{}
</SurveyStatus></record>"""
RECORDS = f"""<?xml version="1.0"?><report><reportbody>
{RECORD.format("A1", 45.5, "")}{RECORD.format("B1", 0, "No reading")}</reportbody></report>"""
HEADER = "Source Plate Barcode,Source Well,Transfer Volume,Actual Volume,Current Fluid Volume,Transfer Status"
REPORT = f"""Run ID,1

[EXCEPTIONS]
{HEADER}
P1,B1,100,0,0,No reading

[DETAILS]
{HEADER}
P1,A1,100,100,45.6,
P1,A1,100,100,45.5,
"""


@pytest.mark.parametrize("survey", [PLATE_SURVEY, RECORDS, REPORT])
def test_what_an_echo_has_measured(bench, survey):
    bench.write(survey, "echo.txt")
    stock = bench.stock("Plate,Well,ID,Conc (mM)\nP1,A1,a,10\nP1,B1,b,10\n", survey="echo.txt", skip_unusable=True)
    assert strengths(stock) == [("A1", "a", 45.5, 10)]
    assert [(each.well, "No reading" in each.message) for each in stock.skipped] == [("B1", True)]


POWDER = {"ID": "Q1", "MW": "300.0", "Amount_mg": "3.0", "Box_ID": "BOX-1", "Well": "01_A"}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_an_sd_files_fields_are_its_columns(bench, newline):
    second = dict(reversed(POWDER.items())) | {"ID": "Q2", "Well": "01_B", "Note": "two\nlines"}
    rows = bench.stock(sd_file(POWDER, second).replace("\n", newline)).rows
    assert [row[:5] for row in rows] == [("BOX-1", "A1", "Q1", 0, 10_000), ("BOX-1", "B1", "Q2", 0, 10_000)]
    assert rows[1].origin.endswith("stock.csv, record 2")


def test_an_sd_file_with_titles_faults_or_no_fields(bench):
    titled = [{"title": name, "Well": well, "nmol": 5} for name, well in (("aspirin", "A1"), ("caffeine", "A2"))]
    assert [row[2] for row in bench.wells(sd_file(*titled))] == ["aspirin", "caffeine"]
    assert "record 2, column 'Amount_mg'" in bench.refusal(sd_file(POWDER, POWDER | {"Well": "A2", "Amount_mg": "?"}))
    assert "record 2: the file ends in the middle" in bench.refusal(sd_file(POWDER, POWDER)[:-30])
    assert "structures and no fields" in bench.refusal(sd_file({}, {}))


@pytest.mark.parametrize(
    ("content", "told"),
    [
        *((each, 'an Echo survey.* survey = "other.txt"') for each in (PLATE_SURVEY, RECORDS)),
        ("Source Well,Survey Fluid Volume,Survey Status\nA1,30,\nA2,0,No reading\n", "an Echo survey"),
        (REPORT, "transfer report"),
        (TRACE.format("Tube") + "  A03;  1000000002\n", 'a rack scan.* scan = "other.txt"'),
        ("Rack ID,Position,Tube ID\nR1,A1,1000000001\n", "a rack scan"),
        ("Compound\nAlpha\nBeta\n", 'a list of names.* picks = "other.txt"'),
        ("Source Well,Destination Well,Transfer Volume\nA1,B2,25\n", "a list of transfers"),
        ("A;S;;;1;;10;;;;\nD;D;;;1;;10;;;;\nW;\n", "a Tecan worklist"),
        ('deck = "star"\n[sources]\ntable = "a.csv"\n', "an order or a deck"),
    ],
)
def test_a_file_of_the_wrong_kind_is_told_what_it_is(bench, content, told):
    result = run("inspect", bench.write(content, "other.txt"))
    assert result.exit_code == 2 and re.search(f"other.txt: this is .*{told}", result.stderr), result.output


def test_so_it_is_in_every_other_place(desk):
    desk.write("other.txt", PLATE_SURVEY)
    for keys in ({"picks": "other.txt"}, {"scan": "other.txt"}):
        stock = "Well,Tube ID,ID,Vol (uL)\nA1,1,a,90\n"
        assert "this is an Echo survey" in desk.refusal(stock, "10 uL", **keys)
    assert "this is an Echo survey" in desk.refusal(stock, {"layout": {"table": "other.txt"}})
    assert "this is a rack scan" in desk.refusal(stock, "10 uL", survey=desk.write("scan.txt", "A1,1000000001\n"))


def test_picomolar_stays_picomolar(desk):
    stock = "Well,Sample,Volume (uL),Conc (pM)\nA1,a,130,20\nB1,b,6,20\n"
    desk.made(stock, {"volume": "100 uL", "concentration": "1.8 pM"}, status=1)
    for text in (desk.result.stdout, run("inspect", desk.folder / "stock.csv").stdout):
        assert "pM" in text and "0.0000" not in text and "mM" not in text
