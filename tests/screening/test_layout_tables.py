import openpyxl
import pytest

import cmrobot
from tests.orders import table
from tests.screening.plates import in_micromolar, left_out, made, screen, stock_of
from tests.screening.replayed import replay

STOCKS = [("A", 10), ("B", 10), ("unused", 10)]
ASSAY = {"assay_volume": "25 uL", "backfill": True}
MEANT = {"B2": {"A": 10}, "C3": {"A": 1, "B": 20}, "D4": {}}


def tabled(folder, text, deck="echo", name="layout.csv", stocks=STOCKS, **keys):
    if text:
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return screen(deck, stocks, {"layout": {"table": str(folder / name), **keys.pop("layout", {})}, **keys})


@pytest.mark.parametrize(
    "text",
    [
        "plate,well,compound,concentration (uM)\nP,B2,A,10\nP,C3,A,1\nP,C3,B,20\nP,D4,DMSO,\n",
        "plateID,well,cmpdname,CONCuM,cmpdnum\nP,B02,A,10,1\nP,C03,A,1,2\nP,C03,B,20,3\nP,D04,DMSO,0.1,4\n",
        "Destination Plate Name,Destination Well,Sample ID,Assay Conc. (nM)\n"
        "P,B2,a,10000\nP,C3,A,1000\nP,D4,B,0\nP,C3,B,20000\n",
        "Plate;Row;Column;Treatment;Dose (mM)\r\n"
        "P;B;2;A;0,01\r\nP;C;3;A;0,001\r\nP;C;3;B;0,02\r\nP;D;4;vehicle;\r\nP;E;5;;\r\n",
        "Plate: P\n\nWell\tCompound\tFinal concentration\n"
        "B2\tA\t10 µM\nB2\tB\t0\nC3\tA\t1 µM\nC3\tB\t0.02 mM\nD4\tdmso\t0.1%\n".encode("utf-16"),
        "plate,well,compound,conc,unit\nP,B2,A,10,uM\nP,C3,A,1000,nM\nP,C3,B,20,uM\nP,D4,DMSO,,\nP,F6,empty,,\n",
        "plate,well,compound,amount (pmol)\nP,B2,A,250\nP,C3,A,25\nP,C3,B,500\nP,D4,DMSO,\n",
        "plate,well,compound,Transfer Volume (nL)\nP,B2,A,25\nP,C3,A,2.5\nP,C3,B,50\nP,D4,DMSO,\n",
        "Source Plate,Source Well,Compound,Stock conc (mM),Dest Plate,Dest Well,Conc (uM)\n"
        "S1,A1,A,10,P,B2,10\nS1,A1,A,10,P,C3,1\nS1,B1,B,10,P,C3,20\n,,DMSO,,P,D4,\n",
    ],
)
def test_a_layout_is_read_however_it_is_written(tmp_path, text):
    wells = made(tabled(tmp_path, text, **ASSAY), tmp_path / "out")

    assert in_micromolar(wells, "P", 25) == MEANT
    assert [well["DMSO"] for well in wells.values()] == pytest.approx([0.0525] * 3)


def test_each_sheet_of_a_workbook_may_be_a_plate(tmp_path):
    book = openpyxl.Workbook()
    for sheet, strength in ((book.active, 10), (book.create_sheet(), 5)):
        sheet.title = f"day {strength}"
        sheet.append(["Well", "Compound", "Concentration (µM)"])
        sheet.append(["A1", "A", strength])
    book.save(tmp_path / "layout.xlsx")
    wells = made(tabled(tmp_path, "", name="layout.xlsx", **ASSAY), tmp_path / "out")

    assert [in_micromolar(wells, plate, 25) for plate in ("day 10", "day 5")] == [{"A1": {"A": 10}}, {"A1": {"A": 5}}]


def test_without_plates_or_values_the_destination_gives_them(tmp_path):
    wells = made(
        tabled(tmp_path, "well,compound\nA1,A\nA1,B\nB1,B\n", concentration="2 uM", copies=2, **ASSAY), tmp_path / "out"
    )

    assert in_micromolar(wells, "assay-2", 25) == {"A1": {"A": 2, "B": 2}, "B1": {"B": 2}}


def test_volumes_of_stock_and_of_solvent_are_followed(tmp_path):
    text = "well,compound,volume (uL)\nA1,A,5\nA1,DMSO,15\nA2,DMSO,20\nA3,A,5\nA3,B,10\nA4,B,7\n"
    wells = made(tabled(tmp_path, text, "evo"), tmp_path / "out")

    assert {place[1]: well["µL"] for place, well in wells.items()} == {"A1": 20, "A2": 20, "A3": 15, "A4": 7}
    assert in_micromolar(wells, "assay")["A1"] == {"A": 2500}


def test_a_volume_beside_a_concentration_is_the_wells(tmp_path):
    text = "well,compound,conc (uM),volume (uL)\nA1,A,500,100\nA1,B,200,100\nA2,A,500,40\nA3,DMSO,,60\n"
    wells = made(tabled(tmp_path, text, "evo", diluent="buffer"), tmp_path / "out")

    assert in_micromolar(wells, "assay") == {"A1": {"A": 500, "B": 200}, "A2": {"A": 500}, "A3": {}}
    assert (wells["assay", "A3"]["µL"], wells["assay", "A3"]["DMSO"]) == pytest.approx((60, 4.2))


def test_a_well_out_of_reach_costs_no_other_and_is_not_made_in_part(tmp_path):
    text = "plate,well,compound,conc (uM)\n"
    text += "P,A1,A,10\nP,A2,A,0.01\nP,A3,A,10\nP,A3,B,0.01\nP,A4,A,10\nP,A4,B,10\nP,A5,Z,1\n"
    wells = made(tabled(tmp_path, text, **ASSAY), tmp_path / "out", ok=False)

    assert in_micromolar(wells, "P", 25) == {"A1": {"A": 10}, "A4": {"A": 10, "B": 10}}
    told = [(name, message.partition("Not made: ")[2][:4]) for name, _, message in left_out(tmp_path / "out")]
    assert told == [("A", "P A2"), ("B", "P A3"), ("Z", "P A5")]


def test_a_mixture_over_the_cap_is_reported_by_its_well(tmp_path):
    text = "plate,well,compound,conc (uM)\nP,A1,A,20\nP,A1,B,20\nP,A2,A,20\nP,A2,B,1\nP,A3,A,1\nP,A3,B,20\n"
    wells = made(tabled(tmp_path, text, max_solvent_fraction=0.003, **ASSAY), tmp_path / "out", ok=False)

    assert set(in_micromolar(wells, "P")) == {"A2", "A3"}
    ((name, rule, message),) = left_out(tmp_path / "out")
    assert (name, rule) == ("A + B", "solvent_share")
    assert "would be 0.4% DMSO, where 0.3% is allowed" in message and "Not made: P A1." in message


@pytest.mark.parametrize(
    ("rows", "keys", "words"),
    [
        ("A1,A,1,\nQ1,A,1,", {}, "row 3: 'plate_384x100uL' ends at P24, and has no well Q1"),
        ("A1,A,1,\nB1,A,1,\nA1,a,2,", {}, "row 4: A is in A1 already, by row 2"),
        ("A1,A,1,\nA24,A,1,", {"layout": {"reserved": ["24"]}}, "row 3: 'assay' keeps A24 free"),
        ("A1,A,1,10\nA1,B,1,20", {}, "row 3: A1 ends at 20 µL here, and at 10 µL by row 2"),
        ("A1,A,,20\nA1,B,,20", {}, "row 3: with this row, A1 holds 40 µL"),
        ("A1,A,1,\nB1,A,,", {}, "row 3: nothing says how much A goes to B1"),
        ("B1,A,1,\nA1,,1,", {}, "row 3: this row has a quantity and no compound"),
        ("A1,A,1,\nB1,A,,", {"volume": "5 uL"}, "row 3: nothing says how much A goes to B1"),
        (
            "A1,A,1000,\nA1,B,100,",
            {"assay_volume": None, "backfill": False, "amount": "3 nmol"},
            "row 3: B would have its well of 'assay' end at 30 µL, and A at 3 µL",
        ),
        ("A1,A,-1,", {}, "row 2, column 'conc \\(uM\\)': \"-1\" is negative"),
        ("A1,A,1,\n,A,1,", {}, "row 3, column 'well'"),
        ("A1,A,1,", {"assay_volume": None, "backfill": False}, "row 2: a concentration needs the volume"),
    ],
)
def test_a_contradiction_gets_one_message_with_its_row(tmp_path, rows, keys, words):
    keys = {key: value for key, value in (ASSAY | keys).items() if value is not None}
    with pytest.raises(cmrobot.InputError, match=f"layout.csv, {words}") as error:
        cmrobot.load_order(tabled(tmp_path, f"well,compound,conc (uM),volume (uL)\n{rows}\n", **keys))
    assert len(error.value.problems) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("well,drug 1,conc (uM),drug 2\nA1,A,1,B\n", "names a second compound in a row"),
        (
            "well,compound,conc\nA1,A,1\n",
            r'has no unit of concentration .* Put it in the header, like "concentration \(\.\.\.\)"\.$',
        ),
        ("Source well,compound,conc (uM)\nA1,A,1\n", "no column gives the well"),
        ("well,compound,conc (uM),transfer volume (nL)\nA1,A,1,5\n", "both a transfer volume and its concentration"),
        ("hello\n", "no header was found"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(cmrobot.InputError, match=words):
        cmrobot.load_order(tabled(tmp_path, text, **ASSAY))


def test_a_table_shares_the_wells_of_a_compound_with_a_copy_of_the_rack(tmp_path):
    """The second well of A is a sample of the copy, and has too little left to serve the table as well."""
    stocks = [("A", 10, 55), ("A", 10, 55)]
    order = tabled(tmp_path, "well,compound,volume (uL)\nA1,A,20\nA2,A,20\n", "evo", stocks=stocks)
    order["destinations"].append({"name": "copy", "labware": "cor_96_wellplate_360uL_Fb", "volume": "20 uL"})

    assert [well["A"] for well in made(order, tmp_path / "out").values()] == [200] * 4


def test_a_batch_keeps_the_tables_names_and_its_plate_of_vehicles(tmp_path):
    lines = [f"T{number},A1,C{number},10\nT{number},A1,C{(number + 1) % 30},5\n" for number in range(30)]
    order = tabled(
        tmp_path,
        "plate,well,compound,conc (uM)\nblank,A1,DMSO,\n" + "".join(lines),
        stocks=[(f"C{number}", 10) for number in range(30)],
        **ASSAY,
    )
    for number, row in enumerate(order["sources"]["rows"]):
        row["plate"] = f"S{number}"
    done = cmrobot.batch(order, tmp_path / "out", jobs=1)

    assert done.ok and len(done.passed) > 1
    wells = replay(done.passed, stock_of(order))
    assert in_micromolar(wells, "T29", 25) == {"A1": {"C29": 10, "C0": 5}}
    assert wells["blank", "A1"]["DMSO"] == pytest.approx(0.0375)
    assert len(table(tmp_path / "out", "samples.csv")) == 61
