"""The continuous optimum, against published numbers, sums worked on paper, and a MILP."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrobot
from cmrobot.solvers.distribution import optimiser, search
from cmrobot.solvers.distribution.rational import zeros
from tests.solvers.distribution.orders import CASES, PAPER, best, order_of, rack, random_order, results, span
from tests.solvers.distribution.reference import audit, error_at, volume_limits


def test_the_papers_optimum():
    result = best(PAPER)
    assert result.dilution == pytest.approx(5000, rel=1e-12)
    assert result.error == pytest.approx(4.3990, abs=5e-5)
    assert [transfer.amount for transfer in result.transfers] == pytest.approx([2740, 3080, 1000, 0, 1120, 2052])


@pytest.mark.parametrize("case", CASES)
def test_never_above_the_best_of_a_scan(case):
    result = best(case["order"])
    assert result.feasible == (case["error_at_most"] is not None)
    if result.feasible:
        assert result.error <= case["error_at_most"] + 1e-9


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 800))
def test_no_dilution_is_better_by_the_milp(seed):
    order = cmrobot.load_order(random_order(random.Random(seed)))
    result = best(order)
    low, high = volume_limits(order)
    volumes = list(np.geomspace(max(low, 10), high, 5))
    if result.feasible:
        chosen = order.sources[0].volume + result.dilution
        assert error_at(order, chosen) == pytest.approx(result.error, abs=1e-4)
        volumes += [volume for volume in (chosen * 0.995, chosen * 1.005) if low <= volume <= high]
    least = min(error_at(order, volume) for volume in volumes)
    assert least >= (result.error - 1e-4 if result.feasible else math.inf)


def test_an_optimum_between_breakpoints():
    # 20 µL is the least transfer, so T = 20 C and the error is (V - 20)/1000 + 9 (20 x 2000/V - 20)/1000.
    result = best(
        order_of(2000, {"concentration": "1 mM", "min_volume": "20 uL", "max_volume": "1000 uL", "weight": 9})
    )
    assert result.dilution == pytest.approx(600, rel=1e-12)
    assert result.error == pytest.approx(0.58 + 0.42)


def test_a_dilution_that_is_feasible_at_one_volume_only():
    full = {"concentration": "3 mM", "min_volume": "50 uL", "max_volume": "50 uL"}
    assert best(order_of(1000, full)).dilution == pytest.approx(1000 / 3)


def test_two_ranges_that_only_touch():
    weak = {"amount": {"levels": ["100 nmol", "900 nmol"]}, "min_volume": "50 uL"}
    strong = {"amount": "60 nmol", "max_volume": "30 uL"}
    assert best(order_of(400, weak, strong)).concentration == pytest.approx(2)


def test_copies_and_both_losses_are_drawn():
    handler = {"loss": "2 uL", "loss_fraction": 0.1}
    wanted = {"amount": span(1, 999, 999), "copies": 3}
    result = best(order_of(100, wanted, handler=handler, dilute_to="100 uL", keep="28 nmol"))
    assert result.transfers[0].volume == pytest.approx(20)  # 3 x (22 + 2) out of 100 - 28


def test_each_piece_of_a_split_transfer_has_its_loss():
    handler = {"max_volume": "30 uL", "loss": "2 uL"}
    result = best(order_of(100, {"amount": span(1, 999, 999), "split": True}, handler=handler, dilute_to="100 uL"))
    assert result.transfers[0].volume == pytest.approx(84)


def test_contents_take_what_a_level_leaves():
    result = best(order_of(100, {"amount": "contents"}, {"amount": "30 nmol", "required": False}, dilute_to="100 uL"))
    assert [transfer.volume for transfer in result.transfers] == pytest.approx([60, 30])


def test_a_stated_volume_with_earlier_contents():
    wanted = {"amount": span(10, 90, 40), "volume": "100 uL", "initial_volume": "25 uL"}
    transfer = best(order_of(100, wanted, dilute_to="100 uL")).transfers[0]
    assert (transfer.volume, transfer.top_off) == pytest.approx((40, 35))


def test_the_source_is_topped_off_to_its_final_concentration():
    result = best(order_of(100, {"amount": span(10, 90, 40)}, dilute_to="100 uL", final_concentration="0.5 mM"))
    assert result.top_off == pytest.approx(60)


def test_a_source_that_is_emptied_is_not_topped_off():
    result = best(
        order_of(
            100, {"amount": span(10, 100, 100)}, dilute_to="100 uL", min_volume="0 uL", final_concentration="0.5 mM"
        )
    )
    assert (result.transfers[0].amount, result.top_off, result.error) == pytest.approx((100, 0, 0))


def test_a_claim_leaves_its_surplus():
    result = best(order_of(100, {"amount": span(10, 30), "in_source": True}))
    assert result.transfers[0].amount == pytest.approx(30)
    assert result.details["surplus_nmol"] == pytest.approx(70)


def like_distributions(amounts, weights, total):
    wanted = [{"amount": f"{a} nmol", "weight": w, "required": False} for a, w in zip(amounts, weights, strict=True)]
    return order_of(total, *wanted, handler={"loss": "1 uL"}, dilute_to="1000 uL")


@pytest.mark.parametrize("kind", ["equal weights", "weights like amounts", "identical"])
def test_twenty_optional_against_every_subset(kind):
    draw = random.Random(kind)
    amounts = [500.0 if kind == "identical" else round(draw.uniform(450, 550), 2) for _ in range(20)]
    weights = [amount / 100 if kind == "weights like amounts" else 1 for amount in amounts]
    drawn, skipped = np.zeros(1), np.zeros(1)
    for amount, weight in zip(amounts, weights, strict=True):
        drawn, skipped = np.append(drawn, drawn + amount / 5 + 1), np.append(skipped + weight, skipped)
    result = best(like_distributions(amounts, weights, 5000))
    assert result.error == pytest.approx((skipped + (1000 - drawn) / 1000)[drawn <= 990].min(), abs=1e-9)
    assert result.details["gap"] == 0


def test_a_search_that_is_cut_short_reports_an_honest_gap(monkeypatch):
    amounts = [round(random.Random(seed).uniform(100, 900), 3) for seed in range(20)]
    order = like_distributions(amounts, [amount / 100 for amount in amounts], 5000)
    exact = best(order).error
    monkeypatch.setattr(search, "MOST_WORK", 2_000)
    cut = best(order)
    assert cut.details["gap"] > 0
    assert cut.error - cut.details["gap"] - 1e-9 <= exact <= cut.error
    assert any("stopped at its limit" in note for note in cut.notes)


def test_every_way_of_searching_agrees(monkeypatch):
    orders = [cmrobot.load_order(random_order(random.Random(seed), 5)) for seed in range(25)]
    errors = []
    for few, before_packing in ((10**6, 0), (0, 10**6), (0, 0)):
        monkeypatch.setattr(search, "_FEW_CHOICES", few)
        monkeypatch.setattr(search, "_WORK_BEFORE_PACKING", before_packing)
        errors.append([results(cmrobot.solve(order))[0].error or 0 for order in orders])
    assert errors[1] == pytest.approx(errors[0], abs=1e-8)
    assert errors[2] == pytest.approx(errors[0], abs=1e-8)


def test_equal_sources_are_solved_once_and_keep_their_places(monkeypatch):
    calls, solve = itertools.count(), optimiser.Optimiser._solve
    monkeypatch.setattr(optimiser.Optimiser, "_solve", lambda *arguments: (next(calls), solve(*arguments))[1])
    order = cmrobot.load_order(rack(order_of(1, {"amount": span(50, 90, 90)}), [100, 300, 100, 200, 300]))
    found = results(cmrobot.solve(order))
    assert next(calls) == 3
    assert [result.details["well"] for result in found] == [source.well for source in order.sources]
    assert [result.feasible for result in found] == [True] * 5
    assert audit(order, found[2]) == pytest.approx(found[0].error)


def test_all_zeros_of_a_sum_are_found():
    # (C - 2)(C - 3)/(C (C - 1)) = 1 - 6/C + 2/(C - 1)
    assert sorted(zeros(1.0, {0.0: -6.0, 1.0: 2.0}, 1, 1.5, 9.0)) == pytest.approx([2, 3], rel=1e-13)
    assert zeros(1.0, {0.0: -6.0, 1.0: 2.0}, 1, 3.5, 9.0) == []
