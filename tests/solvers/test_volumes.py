"""Volumes that a robot can pipette."""

import pytest
from hypothesis import given, settings

from tests.orders import DENSE, assay, order, rows, solved
from tests.strategies import fixed_orders, tenths


def test_no_dilution_comes_first():
    (source,) = solved(order(rows((800, 40)), assay()))
    assert (source["dilution_uL"], source["concentration_mM"]) == (0, 20)
    assert [source["transfers"][0][key] for key in ("volume_uL", "amount_nmol", "top_off_uL")] == [5, 100, 95]


def test_no_top_off_comes_second():
    (source,) = solved(order(rows((800, 0)), assay()))
    assert (source["dilution_uL"], source["transfers"][0]["volume_uL"], source["transfers"][0]["top_off_uL"]) == (
        800,
        100,
        0,
    )


def test_a_round_number_away_from_the_ends_comes_third():
    (source,) = solved(order(rows((3137, 0)), assay(concentration=None)))
    assert source["range_mM"] == [3.137, 100]
    assert source["concentration_mM"] == pytest.approx(20, rel=1e-3)


def test_a_pick_below_the_minimum_dilutes_first():
    handler = {"min_volume": "2 uL"}
    (source,) = solved(
        order(rows((500, 50)), assay(amount=None, volume="40 uL", concentration="0.1 mM"), handler=handler)
    )
    assert source["dilution_uL"] > 0
    assert source["transfers"][0]["volume_uL"] >= 2


def test_a_top_off_below_the_minimum_is_never_made():
    destination = assay(amount="48.5 nmol", concentration=None, volume="50 uL")
    (source,) = solved(order(rows((200, 200)), destination, handler={"min_volume": "2 uL"}, tolerance=0.002))
    transfer = source["transfers"][0]
    assert (transfer["volume_uL"], transfer["top_off_uL"]) == (50, 0)
    assert transfer["amount_nmol"] == pytest.approx(48.5, rel=0.002)


def test_what_works_only_on_paper_is_refused_with_that_reason():
    destination = assay(amount="25 nmol", concentration=None)
    (source,) = solved(order(rows((1000, 50)), destination, sources={"labware": DENSE}))
    assert [reason["rule"] for reason in source["reasons"]] == ["pipettable_volumes"]


def test_deep_vials_rule_out_the_small_tips():
    (source,) = solved(order(rows((4000, 200)), assay(), sources={"labware": "vial_rack_24x4mL"}))
    assert source["range_mM"][1] == 10


def test_a_volume_alone_takes_each_stock_as_it_is():
    sources = solved(order(rows((800, 40), (123, 50)), assay(amount=None, concentration=None, volume="7 uL")))
    assert [(s["dilution_uL"], s["transfers"][0]["volume_uL"], s["transfers"][0]["top_off_uL"]) for s in sources] == [
        (0, 7, 0)
    ] * 2


@settings(max_examples=60)
@given(fixed_orders())
def test_every_volume_can_be_pipetted_and_every_result_follows_from_them(mapping):
    step = float(mapping["handler"].get("resolution", "0.1 uL").split()[0])
    smallest = float(mapping["handler"].get("min_volume", "1 uL").split()[0])
    for source in (source for source in solved(mapping) if source["feasible"]):
        strength = source["initial_amount_nmol"] / (source["initial_volume_uL"] + source["dilution_uL"])
        assert source["concentration_mM"] == pytest.approx(strength)
        volumes = [source["dilution_uL"], source["top_off_uL"]]
        for transfer in source["transfers"]:
            volumes += [transfer["volume_uL"], transfer["top_off_uL"]]
            assert transfer["amount_nmol"] == pytest.approx(transfer["volume_uL"] * strength)
        for volume in volumes:
            assert volume / step == pytest.approx(round(volume / step), abs=1e-6)
            assert volume == 0 or volume >= smallest


@settings(max_examples=60)
@given(tenths(100, 900), tenths(20, 48), tenths(15, 60), tenths(1, 9))
def test_nothing_is_refused_that_a_scan_of_all_volumes_can_do(amount, volume, asked, final):
    def within(value, wanted):
        return abs(value / wanted - 1) <= 0.0099

    def can(dilution):
        strength = amount / (volume + dilution)
        return any(
            within(v * strength, asked) and within(v * strength / (v + w), final) and volume + dilution - v >= 3
            for v in range(2, 48)
            for w in (0, *range(2, 70))
            if within(v * strength, asked)
        )

    destination = assay(amount=f"{asked} nmol", concentration=f"{final} mM")
    handler = {"resolution": "1 uL", "min_volume": "2 uL"}
    mapping = order(rows((amount, volume)), destination, sources={"labware": DENSE}, handler=handler, tolerance=0.01)
    (source,) = solved(mapping)
    if [reason["rule"] for reason in source["reasons"]] == ["pipettable_volumes"]:
        assert not any(can(dilution) for dilution in (0, *range(2, 31)) if volume + dilution <= 50)
    elif source["feasible"]:
        assert source["transfers"][0]["amount_nmol"] == pytest.approx(asked, rel=0.0101)
