"""The continuous range, against known answers and against an order acted out in plain arithmetic."""

import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.orders import rows, solved

CASES = [json.loads(line) for line in Path(__file__).with_name("feasibility.jsonl").read_text("utf-8").splitlines()]


def paper(stock, *destinations, handler=None, **sources):
    return {
        "handler": handler or {},
        "sources": {"rows": rows(stock), **sources},
        "destinations": [{"name": f"d{number}", **keys} for number, keys in enumerate(destinations)],
    }


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_known_ranges(case):
    (source,) = solved(case["order"])
    if case["range_mM"] is None:
        assert (source["feasible"], source["range_mM"]) == (False, None)
        assert all(reason["rule"] and any(map(str.isdigit, reason["message"])) for reason in source["reasons"])
        assert source["reasons"]
    else:
        low, high = source["range_mM"]
        assert [low, high] == pytest.approx(case["range_mM"], rel=1e-6)
        assert low * (1 - 1e-9) <= source["concentration_mM"] <= high * (1 + 1e-9)


@given(
    amount=st.integers(500, 5000),
    first=st.integers(20, 300),
    copies=st.integers(1, 3),
    keep=st.sampled_from([0, 100, 400]),
    loss=st.sampled_from([0, 2]),
    held=st.sampled_from([0, 30]),
    final=st.sampled_from([1, 4]),
)
def test_copies_keep_and_contents_agree_with_a_scan(amount, first, copies, keep, loss, held, final):
    def works(volume):
        strength = amount / volume
        measured = first / strength
        left = volume - copies * (measured * 1.05 + loss)
        rest = ((left - max(20, keep / strength)) / 2 - loss) / 1.05
        total = rest * strength / final
        return 5 <= measured <= 200 and 5 <= rest <= 200 and held + rest <= total <= 900

    (source,) = solved(
        paper(
            (amount, 0),
            {
                "amount": "contents",
                "copies": 2,
                "concentration": f"{final} mM",
                "initial_volume": f"{held} uL",
                "max_volume": "900 uL",
            },
            {"amount": f"{first} nmol", "copies": copies},
            handler={"min_volume": "5 uL", "max_volume": "200 uL", "loss": f"{loss} uL", "loss_fraction": 0.05},
            min_volume="20 uL",
            max_volume="1000 uL",
            keep=f"{keep} nmol",
        )
    )
    low, high = source["range_mM"] or (math.inf, 0)
    for volume in (step / 2 + 0.123 for step in range(40, 2000)):
        assert works(volume) == (low <= amount / volume <= high)


@pytest.mark.parametrize(("asked", "feasible"), [("140 nmol", True), ("141 nmol", False)])
def test_dead_volume(asked, feasible):
    order = paper((150, 150), {"amount": asked}, min_volume="10 uL", max_volume="150 uL")
    assert solved(order)[0]["feasible"] is feasible


@pytest.mark.parametrize(("each", "feasible"), [("1.1 nmol", True), ("1.1034 nmol", False)])
def test_float_error_does_not_decide(each, feasible):
    order = paper((3.3, 3.3), {"amount": each, "copies": 3}, max_volume="3.3 uL", handler={"resolution": "0.1 uL"})
    assert solved(order)[0]["feasible"] is feasible


def test_loss_is_counted():
    destination = {"amount": "10 nmol", "copies": 6}
    limits = {"min_volume": "10 uL", "max_volume": "72 uL"}
    assert solved(paper((72, 72), destination, **limits))[0]["feasible"]
    (source,) = solved(paper((72, 72), destination, handler={"loss": "0.667 uL"}, **limits))
    assert "enough_compound" in [reason["rule"] for reason in source["reasons"]]


def test_earlier_contents_count_against_capacity():
    order = paper((400, 400), {"amount": "40 nmol", "initial_volume": "70 uL", "max_volume": "100 uL"})
    assert solved(order)[0]["reasons"][0]["rule"] == "destination_not_overfilled"


def test_dilute_to_pins_the_range():
    (source,) = solved(paper((800, 40), {"amount": "100 nmol"}, max_volume="900 uL", dilute_to="160 uL"))
    assert (source["range_mM"], source["dilution_uL"], source["transfers"][0]["volume_uL"]) == ([5, 5], 120, 20)


def test_a_range_with_no_upper_end_is_still_json():
    (source,) = solved(paper((800, 0), max_volume="100 uL"))
    assert source["range_mM"] == [8, None]
    assert source["concentration_mM"] == pytest.approx(800 / source["dilution_uL"])


def test_many_sources_are_ranged_in_blocks_with_the_same_result(monkeypatch):
    order = paper((800, 40), {"amount": "100 nmol"}, max_volume="900 uL")
    order["sources"]["rows"] = rows(*[(90 + 7 * number, 40) for number in range(50)])
    whole = solved(order)
    monkeypatch.setattr("cmrobot.solvers.feasibility.rules._BLOCK", 16)
    assert solved(order) == whole
