"""Picks, series, controls and intermediates through a batch."""

import json
import tomllib

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import cmrobot
from cmrobot.jobs.batch.job import batch
from tests.examples import ROOT
from tests.jobs.batch.libraries import act_out, contents, edit, left, order, plates, runs, small_deck, stock
from tests.orders import DEEP, table
from tests.random_orders import random_order

SERIES = {"amount": None, "concentration": None, "volume": "50 uL", "series": {"top": "1 mM", "factor": 3, "points": 4}}
CONTROLS = {
    "layout": {"reserved": ["2:11"]},
    "controls": [{"wells": ["A12"]}, {"wells": ["B12"], "compound": "R1-C1", "concentration": "1 mM"}],
}


def ends(folder):
    """What the destination wells hold at the end, and were asked to."""
    rows = [row for row in table(folder, "platemap.csv") if row["destination"]]
    measures = ["volume_uL", "amount_nmol"]
    return {
        (row["plate"], row["well"], row["compound"], row["requested_concentration_mM"], key): float(row[key])
        for row in rows
        for key in measures
    }


@pytest.mark.parametrize(
    "keys",
    [
        SERIES | {"copies": 5},
        SERIES | {"diluent": "buffer", "max_solvent_fraction": 0.2, "backfill": True},
        CONTROLS | {"amount": None, "volume": "100 uL"},
        {"amount": "0.1 nmol", "concentration": "1 uM", "top": {"intermediates": {"labware": DEEP}}},
        {"replicates": 2, "copies": 4},
    ],
)
def test_a_small_deck_makes_what_a_large_one_does(tmp_path, keys):
    stock(tmp_path, 7, cells="400,10")
    small_deck(tmp_path, 60, 60)
    path = order(tmp_path, **keys)
    assert cmrobot.generate(cmrobot.load_order(path), tmp_path / "whole").ok
    small_deck(tmp_path, 6)
    done = batch(path, out := tmp_path / "out", jobs=1)

    assert done.ok
    assert len(done.passed) > 1
    assert ends(out) == pytest.approx(ends(tmp_path / "whole"))
    act_out(tmp_path, out)
    assert all(cmrobot.simulate(run).passed for run in done.passed)
    assert batch(path, out, jobs=1).reused == len(done.passed)


@settings(max_examples=15)
@given(st.integers(38, 170))  # the search for advice is quick on each of these
def test_any_order_in_several_racks_serves_what_solve_does(tmp_path_factory, seed):
    mapping = random_order(seed, folder := tmp_path_factory.mktemp("order"), mixed=True)
    assume(len(mapping["sources"]["rows"]) < 10 and "echo" not in mapping["deck"])
    for at, row in enumerate(mapping["sources"]["rows"]):
        row["plate"] += f"-{at // 2}"
    small_deck(folder, 9)
    mapping["deck"] = str(folder / "small.toml")
    try:
        solved = cmrobot.solve(cmrobot.load_order(mapping)).to_dict()["sources"]
    except cmrobot.InputError:
        assume(False)
    assume(any(each["volume_uL"] for entry in solved for each in entry["transfers"]))
    done = batch(mapping, folder / "out", jobs=1)

    assert (bool(done.passed), done.failed) == (True, ())
    left_out = {row["compound"] for row in table(folder / "out", "exceptions.csv")}
    assert left_out <= {entry["compound"] for entry in solved if not entry["feasible"]}


def test_picks_leave_the_rest_of_the_stock_in_the_inventory_and_move_on_to_a_fuller_well(tmp_path):
    """X is in two wells. Each order takes 600 of a well's 1,000 nmol, so the second must go to the other."""
    stock(tmp_path, 8, 2)
    edit(tmp_path / "stock.csv", "R7-C2", "X")
    edit(tmp_path / "stock.csv", "R8-C2", "X")
    picks = ["compound", "X", "nowhere", *(f"R{rack}-C1" for rack in range(1, 7))]
    (tmp_path / "hits.csv").write_text("\n".join(picks), encoding="utf-8")
    (tmp_path / "x.csv").write_text("compound\nX\n", encoding="utf-8")
    large = {"amount": "300 nmol", "concentration": "3 mM"}
    orders = [order(tmp_path, name, {"picks": f"{name}.csv"}, **large) for name in ("hits", "x")]
    done = batch(orders, out := tmp_path / "out", jobs=2)

    assert [(row["compound"], row["order"]) for row in table(out, "exceptions.csv")] == [("nowhere", "hits")]
    assert not done.failed
    assert [left(out)[rack, "B1"] for rack in ("R1", "R7", "R8")] == [(100, 1000), (40, 400), (40, 400)]
    assert plates(out, "destination")[-1] == ["x-assay-1", "x-assay-2"]
    act_out(tmp_path, out)
    batch(orders, tmp_path / "alone", jobs=1)
    assert contents(out) == contents(tmp_path / "alone")


def test_each_order_has_its_own_intermediate_plate(tmp_path):
    stock(tmp_path, 1)
    keys = {"amount": "0.01 nmol", "concentration": "0.1 uM", "top": {"intermediates": {"labware": DEEP}}}
    batch([order(tmp_path, name, **keys) for name in "ab"], out := tmp_path / "out", jobs=1)

    assert plates(out, "intermediate") == [["intermediate-1"], ["b-intermediate-1"]]
    act_out(tmp_path, out)


@pytest.mark.parametrize("name", ["dose-response-echo", "cherry-pick"])
def test_an_order_that_fits_one_load_is_as_generate_writes_it(tmp_path, name):
    path = ROOT / "protocols" / name / "order.toml"
    done, single = (
        batch(path, tmp_path / "out", jobs=1),
        cmrobot.generate(cmrobot.load_order(path), tmp_path / "single"),
    )

    assert (len(done.passed), done.ok) == (1, single.ok)
    assert runs(tmp_path / "out")[0]["deck"] == tomllib.loads(path.read_text(encoding="utf-8"))["deck"]
    assert runs(tmp_path / "out")[0]["counts"] == json.loads((tmp_path / "single/dry_run.json").read_bytes())["counts"]
    for file in single.files:
        home = tmp_path / "out" if file.name in ("plates.xlsx", "inventory.csv") else done.passed[0]
        assert file.name in ("report.html", "written.json") or (home / file.name).read_bytes() == file.read_bytes()
