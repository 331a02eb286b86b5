import csv
import io

import pytest

from cmrobot.basics.text import cell

ONE = [("P1", "A1", "C1", 40, 400)]


@pytest.mark.parametrize(
    "header",
    [
        "plate,well,compound,volume_uL,concentration_mM",
        'Plate_ID,Well,catalogID,"V,uL",Conc mM',
        "PLATE BARCODE,WELL POSITION,SAMPLE ID,VOLUME (UL),CONCENTRATION (MM)",
        "SourcePlate,SourceWell,CompoundName,VolumeuL,ConcmM",
        "Rack #,Pos.,Cat. No.,Vol. [µl],Stock conc. [mmol/L]",
        "Mother plate no,Well location,Acme compound ID,Volume in microliters,Molarity (millimolar)",
        "Platte,Position,Substanz,Volumen / µl,Konzentration / mM",
        "plate,well,name,Volume\uff08μL\uff09,Stock (mM)",
        "plate,well,name,DMSO (uL),Molar concentration (mmol L-1)",
        "plate,well,name,Quantity (uL/well),conc_mmol_per_L",
        "plate,Koordinate,name,uL,mM",
        'plate,well,name,"Remaining volume\n(uL)",Final conc (mM)',
    ],
)
def test_usual_headers(bench, header):
    assert bench.wells(f"{header}\nP1,A1,C1,40,10\n") == ONE


@pytest.mark.parametrize(
    "extra",
    [
        "Dead volume (uL)",
        "IC50 (nM)",
        "Transfer Volume (nL)",
        '"Amount, mg (left)"',
        "Quantity",
        "Tare weight (g)",
        "Row",
    ],
)
def test_columns_that_do_not_describe_the_source(bench, extra):
    assert bench.wells(f"{extra},plate,well,compound,volume (uL),conc (mM)\n7,P1,A1,C1,40,10\n") == ONE


@pytest.mark.parametrize("header", ["Volume", "Volume (?)", "Volume (x10 uL)", "Volume (mM)"])
def test_a_unit_is_never_guessed(bench, header):
    assert "has no unit" in bench.refusal(f"plate,well,compound,{header},conc (mM)\nP1,A1,C1,40,10\n")


def test_units_from_cells_columns_and_the_order(bench):
    assert bench.wells("plate,well,compound,volume,conc (M)\nP1,A1,C1,0.04 mL,10000µM\n") == ONE
    assert bench.wells("plate,well,id,Volume,Unit,Conc,Conc units\nP1,A1,C1,40,uL,0.01,M\n") == ONE
    assert bench.wells("plate,well,id,vol,conc\nP1,A1,C1,40,10\n", units={"volume": "uL", "concentration": "mM"}) == ONE
    assert "Correct the one" in bench.refusal("well,id,vol_mL,conc_mM\nA1,C1,40,10\n", units={"volume": "uL"})


def test_two_volumes_stop_with_the_line_that_settles_it(bench):
    table = "plate,well,compound,Initial volume (uL),Current volume (uL),conc (mM)\nP1,A1,C1,50,{},10\n"
    for current in ("40", ""):
        assert 'columns = { volume = "Current volume (uL)" }' in bench.refusal(table.format(current) + "P1,A2,C,1,1,1")
    assert bench.wells(table.format(40), columns={"volume": "current volume ul"}) == ONE
    assert bench.wells(table.format(50))[0][3] == 50


def test_a_possible_volume_does_not_leave_sources_dry(bench):
    assert "'Inhalt (uL)' may be the volume" in bench.refusal("well,compound,amount_nmol,Inhalt (uL)\nA1,C1,400,40\n")


def test_named_columns(bench):
    table = "Wo,Was,Wieviel (uL),Stärke\nA1,C1,40,10 mM\n"
    names = {"well": "Wo", "compound": "Was", "volume": "Wieviel (uL)", "concentration": "Stärke"}
    assert bench.wells(table, columns=names, defaults={"plate": "P1"}) == ONE
    assert "Did you mean 'Was'" in bench.refusal(table, columns=names | {"compound": "Wass"})
    assert "Did you mean 'compound'" in bench.refusal(table, columns={"compund": "Was"})


def test_the_likeliest_compound_is_named(bench):
    stock = bench.stock("Name,catalog_ID,well,amount_nmol\naspirin,Z1,A1,5\n")
    assert stock.rows[0].compound == "Z1"
    assert any("'catalog_ID' was taken as the compound" in note for note in stock.notes)


@pytest.mark.parametrize(
    ("headers", "cells", "well"),
    [
        ("well", "a01", "A1"),
        ("well", "03_A", "A3"),
        ("well", "AF48", "AF48"),
        ("row,col", "b,03", "B3"),
        ("Row,Column", "27,2.0", "AA2"),
        ("Position,Well", "2,B1", "B1"),
        ("Well,Row,Column", "B3,B,3", "B3"),
        ("Destination Well,Source Well", "H1,B1", "B1"),
    ],
)
def test_positions(bench, headers, cells, well):
    assert bench.wells(f"compound,amount_nmol,{headers}\nX,5,{cells}\n")[0][1] == well


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("P1,AG1,C,5", "not on any plate"),
        ("P1,Ab1,C,5", "either of two rows"),
        ("P1,13,C,5", "Write the well like A1"),
        ("P1,,C,5", "has no well"),
        ("P1,,Total extract,5", "has no well"),
        (",A2,C,5", "has no plate"),
        ("P1,A2,,5", "no compound"),
        ("P1,A2,C,", "no amount"),
        ("P1,a01,C,5", "P1 A1 is also in row 2"),
    ],
)
def test_a_row_is_never_dropped_in_silence(bench, rows, cause):
    message = bench.refusal(f"plate,well,compound,amount_nmol\nP1,A1,B,5\n{rows}\n")
    assert "row 3" in message and cause in message


def test_positions_that_disagree(bench):
    assert "B3 here but C3" in bench.refusal("well,row,col,id,amount_nmol\nB3,C,3,X,5\n")


def test_a_vial_in_a_box(bench):
    table = "ID,Plate_ID,Well,Box_ID,Box_coord,amount_nmol\nX,P1,A3,,,5\nY,,,Box 01,A01,6\n"
    assert [row[:2] for row in bench.wells(table)] == [("P1", "A3"), ("Box 01", "A1")]


def test_plates_named_by_titles_barcodes_or_the_file(bench):
    block = "well,compound,amount_nmol\nA1,X,5\n"
    assert [row[0] for row in bench.wells(f"Plate ID: 007\n{block}\nPlate 2\n{block}")] == ["007", "Plate 2"]
    assert bench.wells("barcode,well,id,amount_nmol\nR1,A1,X,5\nR1,A2,Y,5\n")[0][0] == "R1"
    assert bench.wells(block)[0][0] == "stock"
    assert "row 3" in bench.refusal(block + "Plate 2\nB1,Y,5\n")


def test_empty_position_columns_make_one_message(bench):
    message = bench.refusal("plate_ID,well,id,amount_nmol\n" + ",,X,5\n" * 50)
    assert "'plate_ID' and 'well' are empty" in message and "\n" not in message


def test_all_problems_at_once_with_repeats_folded(bench):
    rows = "".join(f"P1,A{n},C,forty,10\n" for n in range(1, 21)) + "P1,B1,C,40,-1\nP1,Q,C,40,1\n"
    lines = bench.refusal("plate,well,compound,vol_uL,conc_mM\n" + rows).splitlines()
    assert len(lines) == 3
    assert any("row 2, column 'vol_uL': \"forty\" is not a number" in line and "13 more" in line for line in lines)


def test_unusable_rows_are_left_out_on_request(bench):
    table = "plate,well,compound,vol_uL,conc_mM\nP1,A1,C1,40,10\nP1,A2,C2,?,10\n"
    assert bench.wells(table, skip_unusable=True) == ONE
    assert "Left out" in bench.notes(table, skip_unusable=True)
    assert "also in" in bench.refusal(table + "P1,A1,C3,1,1\n", skip_unusable=True)


def test_empty_and_solvent_wells_are_not_sources(bench):
    table = "plate,well,compound,vol_uL,conc_mM\nP1,A1,C1,40,10\nP1,A2,,,\nP1,A3,EMPTY,0,0\nP1,A4,DMSO,40,\n"
    assert bench.wells(table) == ONE
    assert "P1 A3, P1 A4" in bench.notes(table)


def test_our_own_inventory_reads_back_unchanged(bench):
    names = [
        "00451",
        "NA",
        "None",
        "SEPT2",
        "1E5",
        "=cmd()",
        'a"b',
        "../x",
        "two\nlines",
        "-5",
        "'quoted",
        "#7",
        "Total",
    ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["plate", "well", "compound", "volume_uL", "amount_nmol", "concentration_mM", "molecular_weight"])
    for number, name in enumerate(names):
        writer.writerow(
            [cell(name), f"A{number + 1}", cell(name), 30.125, 100 / 3, f"{100 / 3 / 30.125:.12g}", 312.456]
        )
        writer.writerow([cell(name), f"B{number + 1}", cell(name), 12.5, 0, 0, ""])
    rows = bench.stock(text.getvalue()).rows
    assert [(row.plate, row.compound) for row in rows] == [(name, name) for name in names for _ in "AB"]
    assert {(row.volume, row.nmol, row.molar_mass) for row in rows} == {(30.125, 100 / 3, 312.456), (12.5, 0, None)}


def test_carried_columns_and_several_tables(bench):
    bench.write("plate,well,compound,amount_nmol,SMILES,Lot no\nP1,A1,X,5,CCO,007\n", "a.csv")
    bench.write("plate;well;Stoff;Menge\nP2;A1;Y;1,5\n", "b.csv")
    tables = ["a.csv", {"table": "b.csv", "columns": {"compound": "Stoff"}, "units": {"amount": "umol"}}]
    rows = bench.stock(table=tables, carry=["smiles"]).rows
    assert [(row.nmol, row.carried) for row in rows] == [(5, {"smiles": "CCO"}), (1500, {"smiles": ""})]
    assert bench.stock(table="a.csv", carry=True).rows[0].carried == {"SMILES": "CCO", "Lot no": "007"}
    assert "Did you mean 'SMILES'" in bench.refusal(table="a.csv", carry=["smile"])
    assert "also in" in bench.refusal(table=["a.csv", "a.csv"])


def test_tables_side_by_side(bench):
    table = "Plate,Well,ID,nmol,,Well,ID,nmol\nP1,A1,X,5,,A2,Z,7\nP1,B1,Y,6,,,,\n"
    assert [row[1:3] + row[4:] for row in bench.wells(table)] == [("A1", "X", 5), ("B1", "Y", 6), ("A2", "Z", 7)]


def test_a_catalogue_with_units_in_its_cells(bench):
    table = 'Plate,Well,Cat,M.Wt,DMSO (mM),Quantity,Stock\nP1,A1,="C1",300,166,40μL,10mM in DMSO\n'
    assert bench.wells(table) == ONE
    assert "'Size' may be the volume" in bench.refusal("well,id,mass_mg,Size\nA1,X,1,100 uL\n")


def test_two_plates_are_not_merged(bench):
    table = "Plate,Plate Barcode,Well,ID,nmol\n1,AB1,A1,X,5\n1,AB2,A2,Y,5\n"
    assert 'columns = { plate = "Plate Barcode" }' in bench.refusal(table)
