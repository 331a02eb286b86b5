"""From the optimum to the robot: whole steps, shared stamps, and the dry run."""

import csv
import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrobot
from tests.solvers.distribution.orders import PAPER, best, order_of, powders, random_order, results, span
from tests.solvers.distribution.reference import audit

PROTOCOLS = PAPER.parents[1]
COARSE = {"min_volume": "1 uL", "resolution": "1 uL"}


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.integers(0, 599), st.sampled_from([0.1, 0.5, 1]))
def test_rounding_breaks_no_rule_and_costs_little(seed, resolution):
    order = cmrobot.load_order(random_order(random.Random(seed), resolution=resolution))
    result = best(order)
    if result.feasible and resolution == 0.1:
        weight = order.sources[0].request.rules.weight + sum(each.weight for each in order.destinations)
        assert result.error == pytest.approx(result.details["continuous_error"], abs=order.tolerance * weight)


def test_rounding_stays_inside_a_range():
    result = best(order_of(333, {"amount": span(90, 100, 100)}, handler=COARSE, dilute_to="200 uL"))
    assert result.transfers[0].volume == 60  # 60.06 is the optimum, and 61 is within the tolerance but above max


def test_the_dilution_moves_until_a_level_is_whole_steps():
    # The optimum is 1.1 µL of 11.1 µL. Only multiples of 10 µL give a tenth in whole steps.
    result = best(order_of(1000, {"amount": "100 nmol", "required": False}, handler=COARSE))
    assert (result.dilution, result.transfers[0].volume) == (20, 2)
    assert result.details["continuous_volume_uL"] == pytest.approx(100 / 9)


def test_steps_too_coarse_for_a_level():
    wanted = {"amount": {"levels": ["15 nmol", "25 nmol"]}}
    refused = best(order_of(1000, wanted, handler=COARSE, dilute_to="100 uL"))
    assert refused.reasons[0].rule == "resolution"
    skipped = best(order_of(1000, wanted | {"required": False}, handler=COARSE, dilute_to="100 uL"))
    assert (skipped.transfers[0].volume, skipped.details["skipped"][0]["rule"]) == (0, "resolution")


def test_no_dilution_below_the_solvent_minimum():
    # The optimum adds 2 µL, which the only tips that reach these vials cannot.
    wanted = {"amount": "100 nmol", "min_volume": "10.2 uL", "required": False, "labware": "vial_rack_24x4mL"}
    order = order_of(1000, wanted, volume=100, labware="vial_rack_24x4mL") | {"deck": "star"}
    assert best(order).dilution == 10


def test_a_rack_shares_volumes_within_its_slack(tmp_path):
    asked = powders([6000 + 41.3 * well for well in range(48)])
    strict, order = (cmrobot.load_order(asked | {"stamp_slack": slack}) for slack in (0.0, 0.05))
    alone, made = results(cmrobot.solve(strict)), cmrobot.generate(order, tmp_path)
    for before, after in zip(alone, results(made.solution), strict=True):
        assert audit(order, after) == pytest.approx(after.error)
        assert after.error <= before.error * 1.05 + 1e-8
        assert after.error == pytest.approx(before.error + after.details["stamping_error"], abs=5e-3)
    commonest = [max(Counter(r.transfers[0].volume for r in each).values()) for each in (alone, results(made.solution))]
    assert commonest[0] < 17 <= commonest[1]
    assert made.ok
    assert made.dry_run.to_dict()["counts"]["moves_by_head"]["96"] >= commonest[1]


@pytest.mark.parametrize("example", ["paper-distribution", "weighed-powders"])
def test_the_examples_pass_their_dry_run(example, tmp_path):
    made = cmrobot.generate(cmrobot.load_order(PROTOCOLS / example / "order.toml"), tmp_path)
    assert made.ok
    if example == "paper-distribution":
        assert results(made.solution)[0].dilution == 5000


def on_the_star(seed):
    draw = random.Random(seed)
    order = random_order(draw, draw.randint(1, 4), resolution=0.1)
    small = float(order["sources"]["max_volume"].split()[0]) <= 500
    order["sources"]["labware"] = "tube_rack_96x500uL" if small else "vial_rack_24x4mL"
    for each in order["destinations"]:
        if not each.get("in_source"):
            each["max_volume"] = f"{min(float(each['max_volume'].split()[0]), 4000)} uL"
            each["labware"] = "vial_rack_24x4mL" if float(each["max_volume"].split()[0]) > 500 else "tube_rack_96x500uL"
    (row,) = order["sources"]["rows"]
    order["sources"]["rows"] += [
        row | {"well": "B1", "compound": "C2", "amount": f"{float(row['amount'][:-5]) * 0.7} nmol"}
    ]
    return cmrobot.load_order(order | {"deck": "star"})


@settings(max_examples=16, derandomize=True, deadline=None)
@given(st.integers(0, 249))
def test_optimised_orders_pass_the_dry_run_with_the_reported_amounts(tmp_path_factory, seed):
    order, folder = on_the_star(seed), tmp_path_factory.mktemp("run")
    made = cmrobot.generate(order, folder)
    if not (feasible := [result for result in results(made.solution) if result.feasible]):
        return
    assert made.dry_run.passed, made.dry_run.faults
    with (folder / "platemap.csv").open(encoding="utf-8-sig", newline="") as file:
        wells = [row for row in csv.DictReader(file) if row["destination"]]
    for result in feasible:
        assert audit(order, result) == pytest.approx(result.error)
        for each, transfer in zip(result.source.request.uses, result.transfers, strict=True):
            if not each.in_source:
                rows = [
                    row for row in wells if (row["compound"], row["destination"]) == (result.source.compound, each.name)
                ]
                expected = [each.initial_amount + transfer.amount] * each.copies * bool(transfer.volume)
                assert [float(row["amount_nmol"]) for row in rows] == pytest.approx(expected)
