import json

import pytest

import cmrobot
from tests.orders import DENSE, assay, order, rows, solved

GOOD = order(rows((800, 40)), assay())


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        (GOOD | {"tolerence": 0.1}, ["tolerence", "Did you mean 'tolerance'"]),
        (GOOD | {"deck": "starr"}, ["starr", "Did you mean 'star'"]),
        (GOOD | {"tolerance": float("nan")}, ["tolerance"]),
        (GOOD | {"handler": {"heads": [4]}}, ["handler.heads[1]", "96"]),
        (GOOD | {"handler": {"min_volume": "5 uL", "max_volume": "2 uL"}}, ["max_volume"]),
        (GOOD | {"handler": {"resolution": "0.25 uL"}}, ["steps of 0.1"]),
        (GOOD | {"destinations": {"name": "assay"}}, ["destinations", "list"]),
        (order(rows((800, 40)), assay(amount=100)), ["destinations[1].amount", "no unit"]),
        (order(rows((800, 40)), assay(amount="1 uL")), ["wrong unit", "100 nmol"]),
        (order(rows((800, 40)), assay(amount="-1 nmol")), ["negative"]),
        (order(rows((800, 40)), assay(amount="0 nmol")), ["assay", "zero"]),
        (order(rows((800, 40)), assay(amount="1,5 nmol")), ["decimal point"]),
        (order(rows((800, 40)), assay(amount={"min": "1 nmol"})), ["min and max"]),
        (order(rows((800, 40)), assay(amount={"min": "2 nmol", "max": "1 nmol"})), ["min is above max"]),
        (order(rows((800, 40)), assay(volume="50 uL")), ["100 µL", "50 µL"]),
        (order(rows((800, 40)), assay(copies=10**9)), ["copies", "1000"]),
        (order(rows((800, 40)), assay(copies=True)), ["copies"]),
        (order(rows((800, 40)), assay(), assay()), ["two destinations"]),
        (order(rows((800, 40)), assay(amount=None, concentration=None)), ["asks for nothing"]),
        (order(rows((800, 40)), assay(labware="cor_96_wellplate_360_Fb")), ["cor_96_wellplate_360uL_Fb"]),
        (order(rows((800, 40)), assay(labware="STARDeck")), ["no labware named"]),
        (order(rows((800, 40)), assay(max_volume="2 mL")), ["overflows at 360"]),
        (order(rows((800, 40)), assay(amount="1 mg")), ["molecular weight"]),
        (order(rows((800, 0)), assay(amount=None, concentration=None, volume="5 uL")), ["dry"]),
        (order(rows(*[(800, 40)] * 9, per_column=16), assay()), ["I1", "H12"]),
    ],
)
def test_bad_input_names_its_cause(mapping, words):
    with pytest.raises(cmrobot.InputError) as caught:
        cmrobot.load_order(mapping)
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize(
    "keys",
    [
        {"amount": "0.1 umol", "concentration": "1000 µM"},
        {"amount": "100 nmol", "concentration": None, "volume": "0.1 mL"},
        {"amount": None, "concentration": "1 mM", "volume": "100 μL"},
        {"volume": "100 uL"},
    ],
)
def test_any_two_give_the_third(keys):
    assert solved(order(rows((800, 40)), assay(**keys))) == solved(GOOD)


def test_the_third_counts_what_a_well_already_holds():
    destination = assay(amount=None, volume="100 uL", initial_amount="20 nmol", initial_volume="10 uL")
    transfer = solved(order(rows((800, 40)), destination))[0]["transfers"][0]
    assert [transfer[key] for key in ("amount_nmol", "volume_uL", "top_off_uL")] == [80, 4, 86]


def test_an_amount_by_mass_differs_with_the_molecular_weight(tmp_path):
    table = tmp_path / "stock.csv"
    table.write_text("plate,well,compound,volume_uL,concentration_mM,MW\nS,A1,a,90,10,250\nS,B1,b,90,10,500\n", "utf-8")
    mapping = order([], assay(amount="50 ug"))
    sources = cmrobot.solve(cmrobot.load_order(mapping, sources=table)).to_dict()["sources"]
    assert [source["transfers"][0]["amount_nmol"] for source in sources] == [200, 100]


def test_paths_are_relative_to_the_order_and_json_reads_like_toml(tmp_path):
    (tmp_path / "stock.csv").write_text("plate,well,compound,volume_uL,amount_nmol\nS1,A1,S1-C1,40,800\n", "utf-8")
    (tmp_path / "bench.toml").write_text('extends = "star"\n', "utf-8")
    mapping = GOOD | {"deck": "bench.toml", "sources": {"table": "stock.csv", "labware": GOOD["sources"]["labware"]}}
    (tmp_path / "order.json").write_text(json.dumps(mapping), "utf-8")
    assert solved(tmp_path / "order.json") == solved(GOOD)


@pytest.mark.parametrize(
    ("text", "word"),
    [("name = ", "TOML"), ('{"name": 1, "name": 2}', "twice"), ("a = " + "[" * 5000 + "]" * 5000, "nested")],
    ids=["cut short", "repeated key", "too deep"],
)
def test_a_broken_file(tmp_path, text, word):
    (tmp_path / "order.toml").write_text(text, "utf-8")
    with pytest.raises(cmrobot.InputError, match=word):
        cmrobot.load_order(tmp_path / "order.toml")


def test_the_handler_narrows_the_deck_and_cannot_widen_it():
    wide = {"min_volume": "0.1 uL", "max_volume": "5 mL", "resolution": "0.01 uL"}
    handler = cmrobot.load_order(order(rows((800, 40)), assay(labware=DENSE), handler=wide)).handler
    assert (handler.min_volume, handler.max_volume, handler.resolution) == (1, 1000, 0.1)
