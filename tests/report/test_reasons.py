import copy
import re

import pytest

from tests.orders import DENSE, assay, order, rows, solved
from tests.solvers.test_rules import CASES


def test_the_colliding_rules_their_numbers_and_the_least_change():
    (source,) = solved(
        order(rows((1000, 40)), assay(amount="8 nmol", concentration="0.1 mM"), sources={"labware": DENSE})
    )
    assert [reason["rule"] for reason in source["reasons"]] == ["diluted_source_fits", "transfer_not_too_small"]
    message = " ".join(reason["message"] for reason in source["reasons"])
    assert "0.4 µL transfer, and the smallest is 1 µL" in message
    assert message.startswith("Ask assay for 20 nmol, or allow an intermediate plate")
    assert "start from 16 µL of this stock" in message or "holds 125 µL" in message  # each is a factor of 2.5


def test_a_source_with_no_compound():
    (source,) = solved(order(rows((0, 40)), assay()))
    assert source["reasons"][0]["rule"] == "enough_compound"
    assert source["transfers"][0]["volume_uL"] == 0


def test_too_little_compound_is_not_blamed_on_the_contents_transfer():
    (source,) = solved(order(rows((80, 40)), assay(), assay(name="rest", amount="contents", concentration=None)))
    assert [reason["rule"] for reason in source["reasons"]] == ["enough_compound"]


def test_split_is_offered_and_works():
    mapping = order(rows((900, 900)), assay(amount="250 nmol", concentration=None), handler={"max_volume": "100 uL"})
    assert "split = true" in solved(mapping)[0]["reasons"][-1]["message"]
    assert solved(mapping | {"split": True})[0]["feasible"]


def test_what_is_offered_to_ask_for_works():
    tried = 0
    for case in (case for case in CASES if case["range_mM"] is None):
        offer = re.search(r"Ask (d\d) for ([\d.]+ (nmol|mM))", solved(case["order"])[0]["reasons"][0]["message"])
        if offer:
            changed = copy.deepcopy(case["order"])
            destination = next(item for item in changed["destinations"] if item["name"] == offer[1])
            destination["amount" if offer[3] == "nmol" else "concentration"] = offer[2]
            assert solved(changed)[0]["feasible"]
            tried += 1
    assert tried >= 10


@pytest.mark.parametrize("name", ["{0}", "[red]x"])
def test_a_destinations_name_is_only_text(name):
    (source,) = solved(order(rows((1000, 40)), assay(name=name, amount="8 nmol"), sources={"labware": DENSE}))
    assert name in source["reasons"][-1]["message"]
