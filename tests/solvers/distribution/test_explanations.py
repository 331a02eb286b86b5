"""What is said about skipped distributions and infeasible sources is true."""

import copy
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrobot
from tests.solvers.distribution.orders import best, order_of, random_order, span

OPTIONAL = {"required": False}
SMALL_TIPS = {"handler": {"max_volume": "100 uL", "loss": "1 uL"}}


def with_amount(order, amount):
    order = copy.deepcopy(order)
    order["sources"]["rows"][0]["amount"] = f"{amount!r} nmol"
    return order


def made(result):
    return {transfer.destination for transfer in result.transfers if transfer.volume}


def test_the_next_distribution_costs_what_is_missing():
    # In a full tube the dead volume holds 1%, so 150 nmol takes 150/0.99.
    result = best(order_of(120, {"amount": "100 nmol"}, {"amount": "50 nmol", **OPTIONAL}))
    assert result.details["next"] == {
        "destinations": ["d2"],
        "more_nmol": pytest.approx(150 / 0.99 - 120),
        "instead_of": [],
    }
    assert result.details["skipped"][0]["rule"] == "enough_compound"
    assert "With 31.6 nmol more" in result.notes[0]


def test_more_compound_may_first_go_elsewhere():
    greedy = {"amount": {"levels": ["100 nmol", "130 nmol"]}, "weight": 50}
    result = best(order_of(105, greedy, {"amount": "40 nmol", **OPTIONAL}))
    assert result.details["skipped"][0]["fits_with_more_nmol"] == pytest.approx(140 / 0.99 - 105)
    assert 105 + result.details["next"]["more_nmol"] == pytest.approx(170 / 0.99, rel=0.003)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.integers(0, 249))
def test_the_promised_compound_does_buy_it(seed):
    order = random_order(random.Random(seed), 4)
    amount = cmrobot.load_order(order).sources[0].amount / 2
    result = best(with_amount(order, amount))
    if not result.feasible:
        return
    assert {each["destination"] for each in result.details["skipped"]} == {"d1", "d2", "d3", "d4"} - made(result)
    if purchase := result.details["next"]:
        richer = best(with_amount(order, amount + purchase["more_nmol"]))
        assert made(richer) == made(result) - set(purchase["instead_of"]) | set(purchase["destinations"])
        assert len(made(richer)) > len(made(result))


@pytest.mark.parametrize(
    ("wanted", "rule", "words"),
    [
        ({"amount": "5 nmol", "min_volume": "1500 uL"}, "destination_limits", "at least 1500 µL"),
        ({"amount": "5 nmol", "min_volume": "100 uL"}, "source_fits", "50 µM or less"),
        ({"amount": "300 nmol", "max_volume": "10 uL"}, "one_concentration", "30 mM to 300 mM for 'd2'"),
        ({"amount": "1000 nmol", "min_volume": "990 uL"}, "source_fits", "1000 µL cannot hold"),
        ({"amount": "100 nmol", "min_volume": "99 uL", "weight": 0.01}, "weight", "weight of 0.01"),
    ],
)
def test_why_a_distribution_is_skipped(wanted, rule, words):
    result = best(order_of(1000, {"amount": "100 nmol", "min_volume": "10 uL"}, wanted | OPTIONAL))
    (skipped,) = result.details["skipped"]
    assert skipped["rule"] == rule
    assert words in result.notes[0]


def test_only_the_distributions_that_collide_are_named():
    weak, strong = {"amount": "100 nmol", "min_volume": "50 uL"}, {"amount": "100 nmol", "max_volume": "10 uL"}
    result = best(order_of(1000, weak, {"amount": span(1, 50)}, strong))
    assert result.details["colliding"] == ["d1", "d3"]
    assert result.reasons[0].rule == "one_concentration"
    assert "'d1' and 'd3'" in result.reasons[0].message


def test_too_little_for_what_is_required():
    order = order_of(150, {"amount": span(99, 200)}, {"amount": "99 nmol"}, {"amount": "9 nmol", **OPTIONAL})
    result = best(order)
    assert result.details["colliding"] == ["d1", "d2"]
    assert "takes 50 nmol more" in result.reasons[-1].message
    assert best(with_amount(order, 200)).feasible
    assert not best(with_amount(order, 199.9)).feasible


@pytest.mark.parametrize(
    ("amount", "rules", "words"),
    [
        (0, {}, "no compound"),
        (100, {"keep": "120 nmol"}, "20 nmol more"),
        (100, {"volume": 500, "dilute_to": "200 uL"}, "cannot be brought to 200 µL"),
        (100, {"final_concentration": "0.01 mM"}, "would fill 10000 µL at 0.01 mM"),
    ],
)
def test_a_source_that_nothing_can_be_made_of(amount, rules, words):
    result = best(order_of(amount, {"amount": "10 nmol", **OPTIONAL}, **rules))
    assert not result.feasible
    assert words in result.reasons[-1].message


@pytest.mark.parametrize(
    ("wanted", "rules", "words"),
    [
        ({"concentration": span(1, 2, unit="mM")}, {"handler": {"loss": "1 uL"}}, "empty well"),
        ({"concentration": "1 mM", "in_source": True}, {"final_concentration": "2 mM"}, "both top off"),
        ({"amount": "5 nmol", "in_source": True, "initial_volume": "5 uL"}, {}, "Remove its initial"),
        ({"amount": span(1, 9), "split": True}, {"handler": {"max_volume": "1 uL", "loss": "1 uL"}}, "100 pieces"),
        ({"amount": {"levels": [f"{n} nmol" for n in range(1, 99)]}, "split": True}, SMALL_TIPS, "400 ways"),
        ({"amount": span(1, 9)}, {"max_volume": None}, "labware or a max_volume"),
    ],
)
def test_what_the_model_cannot_mean_is_refused(wanted, rules, words):
    with pytest.raises(cmrobot.InputError, match=words):
        best(order_of(100, wanted, **rules))
