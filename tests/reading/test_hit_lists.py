"""Hit lists say more than names. Every volume here is worked on paper from `STOCK`."""

import openpyxl
import pytest

from tests.commands import run
from tests.orders import table
from tests.reading.desk import STOCK, pasted

AT_ONE_MM = {"volume": "50 uL", "concentration": "1 mM"}


@pytest.mark.parametrize(
    "hits",
    [
        "Compound,Source Plate,Source Well,Destination Well\nAx,P2,C5,H12\nBx,P1,B1,G12\n",
        "Src Barcode;Src Well;Dest Row;Dest Col\np2;C05;H;12\nP1;b1;G;12\n",
        "Rack,Position,Target well,Comment\nP2,C5,H12,first\nP1,B1,G12,second\n",
        "Name,Plate,Row,Column,To well\nAx,P2,C,5,H12\nBx,P1,B,1,G12\n",
        "Source,Destination\nC5,H12\nB1,G12\n",
        "Compound,Source well,Destination\nAx,C5,H12\nBx,,G12\n",
    ],
)
def test_its_own_wells_are_followed(desk, hits):
    assert desk.made(STOCK, "10 uL", hits=hits) == {"d H12": {"P2 C5": 10}, "d G12": {"P1 B1": 10}}
    assert desk.warned() == ""


@pytest.mark.parametrize("hits", ["P2,C5\nP1,B1\n", "P2:C5\nP1 B01\n", "C5\nB1\n", "well\nC5\nB1\n", "Ax,C5\nBx,B1\n"])
def test_a_pick_may_be_a_place_alone(desk, hits):
    assert desk.made(STOCK, "10 uL", hits=hits) == {"d A1": {"P2 C5": 10}, "d B1": {"P1 B1": 10}}


@pytest.mark.parametrize("hits", ["Tube barcode\n0222\n", "Compound,Vial ID\nAx,0222\n"])
def test_a_pick_may_be_a_tube(desk, hits):
    stock = "Plate,Well,Compound,Tube barcode,Volume (uL),Conc (mM)\nP1,A1,Ax,0111,90,2\nP1,B1,Ax,0222,90,10\n"
    assert desk.made(stock, "10 uL", hits=hits) == {"d A1": {"P1 B1": 10}}
    desk.made(stock, "10 uL", hits=hits + hits.splitlines()[1].replace("2", "3"), status=1)
    assert "the stock has no tube 0333" in table(desk.out, "exceptions.csv")[0]["message"]


def test_destination_plates_have_the_names_of_the_list_and_open_wells_are_filled_in_turn(desk):
    hits = "ID,Destination Plate,Destination Well\nBx,one,\nCx,one,A1\nBx,two,B2\n"
    wells = desk.made(STOCK, "10 uL", hits=hits)
    assert wells == {"one B1": {"P1 B1": 10}, "one A1": {"P2 A1": 10}, "two B2": {"P1 B1": 10}}


def test_a_destination_plate_may_be_one_of_the_orders_destinations(desk):
    hits, plates = "ID,Dest plate,Dest well\nBx,e,C3\nCx,d,C3\n", ("10 uL", {"name": "e", "volume": "20 uL"})
    assert desk.made(STOCK, *plates, hits=hits) == {"e C3": {"P1 B1": 20}, "d C3": {"P2 A1": 10}}


def test_two_picks_share_a_well_only_in_a_pool(desk):
    hits = "ID,Dest well,Transfer volume (uL)\nBx,C3,4\nCx,C3,6\n"
    assert "row 3: Cx is to go to C3, and so is Bx" in desk.refusal(STOCK, {}, hits=hits)
    assert desk.made(STOCK, {"pool": True}, hits=hits) == {"d C3": {"P1 B1": 4, "P2 A1": 6}}


@pytest.mark.parametrize(
    ("hits", "cause"),
    [
        ("ID,Source Plate,Source Well\nBx,P1,B1\nBx,P2,C5\n", "row 3: it picks Bx from P2 C5, which holds Ax"),
        ("Source Well\nA1\n", "row 2: P1, P2 each have a source in A1"),
        ("Plate,Well\nP9,A1\n", "picks from P9, and the stock is on P1, P2"),
        ("ID,Pick\nBx,yes\nCx,maybe\nAx,no\n", "row 3, column 'Pick': \"maybe\" is neither yes nor no"),
        ("ID,Dest well\nBx,P24\n", "row 2: 'agilent_96_wellplate_150uL_Vb' ends at H12"),
        ("ID,Dest well\nBx,A1\nCx,B1\nAx,left\n", "row 4, column 'Dest well': \"left\" is not a well"),
        ("ID,Transfer volume\nBx,5\n", 'picks = { table = "hits.csv", units = { transfer_volume = "..." } }'),
    ],
)
def test_a_list_that_contradicts_the_stock_or_itself_is_refused(desk, hits, cause):
    assert cause in desk.refusal(STOCK, "10 uL", hits=hits)


def test_a_place_with_no_source_is_left_out_and_no_other_well_stands_in(desk):
    hits = "ID,Source Plate,Source Well\nBx,P1,B1\nAx,P1,H9\n"
    assert desk.made(STOCK, "10 uL", hits=hits, status=1) == {"d A1": {"P1 B1": 10}}
    assert "hits.csv, row 3: the stock has no Ax in P1 H9" in table(desk.out, "exceptions.csv")[0]["message"]


def test_the_wells_of_an_assay_are_not_taken_for_sources_and_can_be_made_destinations(desk):
    hits = "ID,Well,Inhibition\nBx,H3,91\nCx,A1,88\n"
    assert desk.made(STOCK, "10 uL", hits=hits) == {"d A1": {"P1 B1": 10}, "d B1": {"P2 A1": 10}}
    line = pasted(desk.warned(), "picks")
    assert desk.made(STOCK, "10 uL", **line) == {"d H3": {"P1 B1": 10}, "d A1": {"P2 A1": 10}}


def test_a_source_well_goes_before_the_well_of_an_assay(desk):
    hits = "Plate,Well,ID,Source plate,Source well\nAP-1,H3,Ax,P2,C5\n"
    assert desk.made(STOCK, "10 uL", hits=hits) == {"d A1": {"P2 C5": 10}}
    assert pasted(desk.warned(), "ignore") == {"ignore": ["Plate", "Well"]}


@pytest.mark.parametrize("header", ["Stock Conc (mM)", "Source concentration (mM)", "Current conc (mM)", "IC50 (mM)"])
def test_a_column_about_the_stock_is_no_request(desk, header):
    assert desk.made(STOCK, AT_ONE_MM, hits=f"Compound,{header}\nBx,10\n") == {"d A1": {"P1 B1": 5, "solvent": 45}}


@pytest.mark.parametrize(
    ("hits", "sample"),
    [
        ("Compound,Conc (mM),Target conc (mM)\nBx,10,2\n", 10),
        ("Compound,Conc (mM),Volume (uL)\nBx,10,90\n", 5),
        ("Compound,Conc (mM)\nBx,4\n", 20),
        ("Compound,Final conc (uM)\nBx,400\n", 2),
    ],
)
def test_a_bare_quantity_is_a_request_unless_it_describes_the_stock(desk, hits, sample):
    assert desk.made(STOCK, AT_ONE_MM, hits=hits) == {"d A1": {"P1 B1": sample, "solvent": 50 - sample}}


def test_a_request_for_just_the_stocks_concentration_is_questioned(desk):
    assert desk.made(STOCK, AT_ONE_MM, hits="Compound,Conc (mM)\nBx,10\n") == {"d A1": {"P1 B1": 50}}
    line = pasted(desk.warned("column_in_doubt"), "picks")
    assert desk.made(STOCK, AT_ONE_MM, **line) == {"d A1": {"P1 B1": 5, "solvent": 45}}


@pytest.mark.parametrize(
    ("keys", "made_up"),
    [({"volume": "10 uL"}, False), ({}, False), (AT_ONE_MM, True), ({"volume": "50 uL", "diluent": "DMSO"}, True)],
)
def test_a_transfer_volume_is_what_is_moved(desk, keys, made_up):
    wells = desk.made(STOCK, keys, hits="Compound,Transfer Volume (nL)\nBx,2500\nCx,25000\n")
    assert wells["d A1"] == {"P1 B1": 2.5} | ({"solvent": 47.5} if made_up else {})
    assert wells["d B1"] == {"P2 A1": 25} | ({"solvent": 25} if made_up else {})


def test_a_transfer_volume_on_an_echo(desk):
    keys = {"top": {"deck": "echo"}, "labware": "echo_384pp", "hits": "Compound,Transfer Volume (nL)\nBx,25\nCx,250\n"}
    desk.made(STOCK.replace("90", "60"), {"labware": "plate_384x100uL", "volume": "100 nL"}, **keys)
    assert [row["Transfer Volume"] for row in table(desk.out, "picklist.csv")] == ["25", "250"]


def test_a_zero_is_skipped_and_listed(desk):
    wells = desk.made(STOCK, "15 uL", hits="Compound,Volume (uL)\nBx,15\nAx,0\nCx,25\n")
    assert wells == {"d A1": {"P1 B1": 15}, "d B1": {"P2 A1": 25}}
    assert desk.left_out() == [("", "Ax", "asks_for_nothing")] and "2 of 3 picks" in desk.result.stdout


@pytest.mark.parametrize(
    "hits",
    [
        "Compound,Volume (uL)\nBx,10\nCx,n/a\nTotal,10\n",
        "Bx\nCx\n\nTotal: 2\n",
        "compound,pick\nBx,TRUE\nAx,FALSE\nCx,TRUE\n",
        "ID,Selected?\nBx,x\nAx,\nCx,x\n",
        "ID,Hit (Y/N)\nBx,Y\nAx,n\nCx,y\n",
        "ID,Exclude\nBx,0\nAx,1\nCx,\n",
        "ID;Include\nBx;WAHR\nAx;FALSCH\nCx;WAHR\n",
    ],
)
def test_totals_and_rows_that_say_no_are_no_picks(desk, hits):
    assert desk.made(STOCK, "10 uL", hits=hits) == {"d A1": {"P1 B1": 10}, "d B1": {"P2 A1": 10}}
    assert desk.left_out() == [] and "row " in desk.result.stderr


def test_rows_that_a_filter_hides_are_not_picked(desk):
    book = openpyxl.Workbook()
    for row in (("ID", "inhibition"), ("Bx", 92), ("Ax", 3), ("Cx", 88)):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    wells = desk.made(STOCK, "10 uL", picks=desk.write("hits.xlsx", book))
    assert wells == {"d A1": {"P1 B1": 10}, "d B1": {"P2 A1": 10}}
    assert "hides: 3." in desk.warned("rows_hidden")


def test_two_subjects_with_one_name_are_not_mixed_in_silence(desk):
    stock = "Plate,Well,Sample ID,{},Volume (uL),Conc (ng/uL)\nP1,A1,lysate,one,45,10\nP2,A1,lysate,two,45,10\n"
    for header, volume, warned in (
        ("Subject", 10, True),
        ("Lot", 10, False),
        ("Lot", 40, True),
        ("Comment", 40, False),
    ):
        assert len(desk.made(stock.format(header), f"{volume} uL", hits="lysate\n")["d A1"]) == 1 + (volume > 10)
        assert (
            f"P1 A1 ('{header}' is one) and in P2 A1 ('{header}' is two)" in desk.warned("samples_differ")
        ) == warned


def test_a_batch_puts_the_picks_where_the_list_says(desk):
    hits = (
        "Source plate,Source well,Dest plate,Dest well,Transfer vol (uL)\nP2,C5,X,H12,5\nP1,A1,Y,B2,7\nP1,B1,X,A3,0\n"
    )
    assert run("batch", desk.order(STOCK, {}, hits=hits), "--out", desk.out, "--jobs", 1).exit_code == 0
    made = {
        (row["plate"], row["well"], row["concentration_uM"], row["volume_uL"]) for row in table(desk.out, "samples.csv")
    }
    assert made == {("X", "H12", "10000", "5"), ("Y", "B2", "2000", "7")}
    assert desk.left_out() == [("B1", "Bx", "asks_for_nothing")]
