"""A sheet that gives each sample its own target beside its stock."""

import json

import pytest

from tests.commands import run
from tests.orders import table
from tests.reading.desk import pasted

NINETY = {"defaults": {"volume": "90 uL"}}
# 10 ng/µL in 50 µL from 100 ng/µL, and 5 ng/µL in 20 µL from 25 ng/µL.
WORKED = {"d A1": {"stock A1": 5, "solvent": 45}, "d B1": {"stock B1": 4, "solvent": 16}}


@pytest.mark.parametrize(
    "sheet",
    [
        "Well,Conc (ng/uL),Target conc (ng/uL),Target volume (uL)\nA1,100,10,50\nB1,25,5,20\n",
        "Desired concentration (ug/mL),Final volume (uL),Well,Concentration (ng/uL)\n10,50,A1,100\n5,20,B1,25\n",
        "Well,Initial conc (ng/uL),Final conc (ng/uL),Final vol (uL)\nA1,100,10,50\nB1,25,5,20\n",
        "Well,Conc,Unit,Target conc,Unit,Target amount (ng)\nA1,100,ng/uL,10,ng/uL,500\nB1,25,ng/uL,5000,ng/mL,100\n",
        "Well,ng/uL,Target (ng),Total volume desired (uL)\nA1,100,500,50\nB1,25,100,20\n",
        "Well,Sample volume (uL),Diluent volume (uL)\nA1,5,45\nB1,4,16\n",
        "Conc (ng/uL),1,2\nA,100\nB,25\n\nTarget conc (ng/uL),1,2\nA,10\nB,5\n\nTarget volume (uL),1,2\nA,50\nB,20\n",
    ],
)
def test_a_sheet_is_an_order_in_itself(desk, sheet):
    assert desk.made(sheet, {}, **NINETY) == WORKED
    assert desk.warned() == ""


def test_the_order_gives_what_a_row_leaves_open(desk):
    sheet = "Well,Name,Conc (ng/uL),Target conc (ng/uL)\nA1,a,100,10\nB1,b,25,\nC1,c,25,0\n"
    wells = desk.made(sheet, {"volume": "50 uL", "concentration": "2 ng/uL"}, **NINETY)
    assert wells == {"d A1": {"stock A1": 5, "solvent": 45}, "d B1": {"stock B1": 4, "solvent": 46}}
    assert desk.left_out() == [("C1", "c", "asks_for_nothing")]


def test_volumes_worked_out_in_the_sheet_give_way_to_its_targets(desk):
    sheet = "Well,Conc (ng/uL),Target conc (ng/uL),Final vol (uL),DNA (uL),Water (uL),Dest well\nA1,100,10,50,9,41,H1\n"
    assert desk.made(sheet, {}, **NINETY) == {"d H1": {"stock A1": 5, "solvent": 45}}
    assert pasted(desk.warned(), "ignore") == {"ignore": ["DNA (uL)", "Water (uL)"]}


def test_a_sheet_may_be_its_own_hit_list_or_serve_another(desk):
    sheet = "Well,Name,Conc (ng/uL),Vol (uL),Target conc (ng/uL),Target vol (uL)\nA1,a,100,90,10,50\nB1,b,25,90,5,20\n"
    assert desk.made(sheet, {}, picks="stock.csv") == WORKED and desk.warned() == ""
    assert desk.made(sheet, {}, hits="b\n") == {"d A1": WORKED["d B1"]}


def test_without_a_destination_each_is_brought_to_its_target_where_it_stands(desk):
    sheet = "Well,Conc (mM),Vol (uL),Target conc (mM)\nA1,10,40,2\nB1,10,50,5\nC1,10,50,\n"
    assert desk.made(sheet, dilute=True) == {"stock A1": {"solvent": 160}, "stock B1": {"solvent": 50}}


def test_picks_in_place_have_one_target_each_and_may_be_out_of_reach(desk):
    stock = "Well,ID,Conc (mM),Vol (uL)\nA1,a,10,40\nB1,a,5,40\n"
    assert "row 3: stock A1 is to end at another" in desk.refusal(stock, hits="ID,Target conc (mM)\na,2\na,1\n")
    assert desk.made(stock, hits="a\n", final_concentration="50 mM", status=1) == {}
    assert [row[1] for row in desk.left_out()] == ["a"]


def test_an_oligos_final_volume_is_what_its_well_holds(bench):
    rows = bench.stock("Well,Sequence Name,Measured Concentration (uM),Final Volume (uL)\nA1,f,100,200\n").rows
    assert [(row.volume, row.nmol, row.wants) for row in rows] == [(200, 20, None)]


def test_a_target_is_never_taken_for_the_stock_or_given_its_unit(desk):
    assert "no column gives" in desk.refusal("Well,Target conc (mM),Vol (uL)\nA1,2,40\n", {"amount": "5 nmol"})
    sheet = "Well,Conc (mM),Vol (uL),Target conc\nA1,10,40,500\n"
    assert 'units = { target_concentration = "..." }' in desk.refusal(sheet, "50 uL")
    assert desk.made(sheet, "50 uL", units={"target_concentration": "uM"})["d A1"] == {"stock A1": 2.5, "solvent": 47.5}


def test_a_destination_with_nothing_to_go_by_is_refused(desk):
    assert "'d' asks for nothing" in desk.refusal("Well,Conc (mM),Vol (uL)\nA1,10,40\n", {})


@pytest.mark.parametrize("command", ["generate", "batch"])
def test_rows_that_are_skipped_are_counted_and_listed(desk, command):
    sheet = "Well,Sample,Conc (ng/uL)\nA1,a,100\nB1,b,Too low\nC1,c,-0.3\nD1,d,50\n"
    order = desk.order(sheet, {"volume": "50 uL", "concentration": "10 ng/uL"}, skip_unusable=True, **NINETY)
    assert run(command, order, "--out", desk.out).exit_code == 0
    assert desk.left_out() == [("B1", "b", "unusable_row"), ("C1", "c", "unusable_row")]
    assert "stock.csv, row 3" in table(desk.out, "exceptions.csv")[0]["message"]
    page = (desk.out / ("run-001" * (command == "batch")) / "report.html").read_text("utf-8")
    assert "2 of 4 sources left out" in page and "Every source is fulfilled" not in page
    assert "2 of 4 sources" in run("solve", order).stdout
    listed = json.loads(run("solve", order, "--json").stdout)["sources"]
    assert {each["compound"]: each["feasible"] for each in listed} == {"a": True, "b": False, "c": False, "d": True}


def test_a_pick_of_a_skipped_row_is_told_why(desk):
    sheet = "Well,Sample,Conc (ng/uL)\nA1,a,100\nB1,b,Too low\nC1,c,-1\n"
    desk.made(sheet, "10 uL", hits="a\nb\n", skip_unusable=True, status=1, **NINETY)
    assert [row["compound"] for row in table(desk.out, "exceptions.csv") if "Too low" in row["message"]] == ["b"]
    assert len(desk.left_out()) == 1
