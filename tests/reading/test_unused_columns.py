"""No column that could change the result is passed over in silence, and no other is warned of."""

import json
import re
import tomllib

import pytest

import cmrobot
from cmrobot.basics.errors import InputError
from tests.commands import run
from tests.reading.desk import STOCK, pasted

TABLES = {
    "stock": ["Plate,Well,Compound,Volume (uL),Conc (mM)", "P1,A1,Ax,90,2", "P1,B1,Bx,90,10"],
    "hits": ["Compound", "Ax", "Bx"],
    "layout": ["Well,Compound,Conc (mM)", "A1,Ax,1", "B1,Bx,1"],
}
EVERYWHERE = [
    ("Dead volume (uL)", "5", "8"),
    ("Max conc (uM)", "100", "50"),
    ("Passed QC", "yes", "no"),
    ("Made up with", "water", "ethanol"),
    ("Replicates", "2", "3"),
    ("Goes to", "C7", "D8"),
    ("Target", "0.5", "0.25"),
    ("Scale", "uM", "nM"),
]
UNFOLLOWED = [
    *((kind, *column) for kind in TABLES for column in EVERYWHERE),
    ("stock", "Assay concentration (uM)", "10", "20"),
    ("stock", "Requested volume (uL)", "10", "20"),
    ("stock", "Hit", "TRUE", "FALSE"),
    ("stock", "Formulation", "in 5% Tween micelles", "see label"),
    ("hits", "Solvent", "water", "DMSO"),
    ("hits", "Dilution", "1:10", "1:20"),
    ("hits", "Formulation", "2 mM in water", "10 mM in DMSO"),
    ("hits", "Source position", "1", "35"),
    ("hits", "Source", "P1:A1", "P1:B1"),
    ("hits", "Status", "selected", "rejected"),
    ("hits", "Tube barcode", "111", "222"),
    ("hits", "Assay plate", "X1", "X2"),
    ("layout", "Source well", "A1", "B1"),
    ("layout", "Stock conc (mM)", "2", "10"),
    ("layout", "Solvent", "water", "DMSO"),
    ("layout", "Dilution factor", "2", "10"),
]
HARMLESS = [
    ("SMILES", "CCO", "CCN"),
    ("Target", "EGFR", "BTK"),
    ("IC50 (uM)", "0.3", "12"),
    ("Solubility", "10 mM in DMSO", "5 mM in water"),
    ("A260/A280", "1.8", "1.9"),
    ("Salt ratio", "0", "1"),
    ("Dilution", "1", "1"),
    ("Passed QC", "yes", "yes"),
    ("Dead volume (uL)", "", ""),
    ("Plate type", "96 V", "96 V"),
]


def order_with(desk, kind, column, layout=None, **sources):
    text = "".join(f"{line},{cell}\n" for line, cell in zip(TABLES[kind], column, strict=True))
    if kind == "layout":
        return desk.order(
            STOCK, {"volume": "50 uL", "layout": layout or {"table": desk.write("layout.csv", text)}}, **sources
        )
    return desk.order(text, "10 uL", **sources) if kind == "stock" else desk.order(STOCK, "10 uL", hits=text, **sources)


def warnings_of(order):
    return [each.message for each in cmrobot.load_order(order).warnings]


@pytest.mark.parametrize(("kind", "header", "one", "other"), UNFOLLOWED)
def test_it_is_named_with_a_line_that_settles_it(desk, kind, header, one, other):
    (message,) = warnings_of(order_with(desk, kind, (header, one, other)))
    assert message.startswith(f"{kind}.csv: ") and f"'{header}'" in message
    line = tomllib.loads(re.search(r"write this line .*?: (.*)", message)[1])
    assert warnings_of(order_with(desk, kind, (header, one, other), **line)) == []


@pytest.mark.parametrize("kind", TABLES)
def test_other_columns_are_left_in_peace(desk, kind):
    assert [column for column in HARMLESS if warnings_of(order_with(desk, kind, column))] == []


def test_the_warning_is_wherever_the_others_are(desk):
    order = order_with(desk, "stock", EVERYWHERE[0])
    (warning,) = json.loads(run("solve", order, "--json").stdout)["warnings"]
    assert warning["kind"] == "column_unused"
    for command in (["solve"], ["inspect"], ["batch", "--out", desk.folder / "b"], ["generate", "--out", desk.out]):
        assert "'Dead volume (uL)'" in run(*command, order).output
    assert desk.warned() == warning["message"] and "1 warning to read first" in (desk.out / "report.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("keys", "header", "cell"),
    [
        ({"volume": "50 uL", "replicates": 2}, "Destination well", "C3"),
        ({"volume": "50 uL", "layout": {"order": "rows"}}, "Destination well", "C3"),
        ({"volume": "50 uL", "series": {"top": "1 mM", "factor": 2, "points": 3}}, "Transfer volume (uL)", "3"),
        ({"volume": "50 uL", "series": {"concentrations": ["1 mM", "0.5 mM"]}}, "Conc (mM)", "3"),
    ],
)
def test_a_column_that_no_destination_can_follow_is_named(desk, keys, header, cell):
    (message,) = warnings_of(desk.order(STOCK, keys, hits=f"ID,{header}\nBx,{cell}\n"))
    assert f"'{header}'" in message and "No destination leaves that open" in message


def test_a_flag_is_followed_where_the_order_names_it_and_in_a_layout(desk):
    (message,) = warnings_of(order_with(desk, "stock", EVERYWHERE[2]))
    order = cmrobot.load_order(order_with(desk, "stock", EVERYWHERE[2], **pasted(message, "columns")))
    assert [source.compound for source in order.sources] == ["Ax"]
    order = cmrobot.load_order(order_with(desk, "layout", ("Skip", "yes", "")))
    assert [source.compound for source in order.sources] == ["Bx"]


def test_a_reading_at_a_dilution_stops_until_the_order_says_which_it_is(desk):
    stock = "Sample,Well,Volume (uL),Concentration (ng/mL),Dilution\ns,A1,100,500,1:20\nt,B1,100,500,\n"
    plate = {"volume": "50 uL", "concentration": "400 ng/mL"}
    message = desk.refusal(stock, plate)
    wells = desk.made(stock, plate, **pasted(message, "columns"))
    assert wells == {"d A1": {"stock A1": 2, "solvent": 48}, "d B1": {"stock B1": 40, "solvent": 10}}
    assert desk.made(stock, plate, **pasted(message, "ignore"))["d A1"] == {"stock A1": 40, "solvent": 10}


def test_each_stock_is_made_up_with_its_own_solvent(desk):
    stock = "ID,Well,Volume (uL),Conc (mM),Solvent\na,A1,90,10,H2O\nb,B1,90,10,DMSO\n"
    wells = desk.made(stock, {"volume": "50 uL", "concentration": "1 mM"})
    assert wells == {"d A1": {"stock A1": 5, "solvent_H2O": 45}, "d B1": {"stock B1": 5, "solvent": 45}}


def test_a_strength_that_no_solution_has_is_questioned(desk):
    stock = "Well,ID,Vol (uL),{}\nA1,a,90,{}\n"
    for header, cell in (("Conc (mM)", 10_000), ("Conc (mg/mL)", 2000), ("Conc (mM),MW", "10,150000")):
        assert "row 2 (a at " in warnings_of(desk.order(stock.format(header, cell), "10 uL"))[0]
    assert warnings_of(desk.order(stock.format("Conc (mM)", 1000), "10 uL")) == []
    with pytest.raises(InputError, match="which no solution is"):
        cmrobot.load_order(desk.order(stock.format("Conc (g/mL)", 20), "10 uL"))


def test_what_an_inventory_carries_along_is_not_read_as_its_stock(desk):
    stock = "Well,ID,Vol (uL),Formulation,Target conc (mM)\nA1,a,40,10 mM in DMSO,2\n"
    desk.made(stock, dilute=True, carry=True)
    order = cmrobot.load_order(desk.order(stock, "10 uL"), sources=desk.out / "inventory.csv")
    assert [(row.volume, row.nmol, row.wants) for row in order.stock] == [(200, 400, None)] and not order.warnings
