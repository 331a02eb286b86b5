from dataclasses import replace

import pytest

import cmrobot
from cmrobot.plan.audit import audit, replay
from cmrobot.plan.data import Targets
from tests.orders import ASSAY, DENSE, generated, table
from tests.routes import acted_out, dose, routed

FULL = [("C1", 500, 10)]  # no room to dilute it where it stands


def assay(concentration, name="assay", **keys):
    return {"name": name, "labware": ASSAY, "concentration": concentration, "volume": "100 uL", **keys}


# One step dilutes 500-fold at most (1 µL in 500), and the last 100-fold (1 µL in 100).
@pytest.mark.parametrize(("fold", "fewest"), [(100, 0), (200, 1), (50_000, 1), (60_000, 2), (25e6, 2), (3e7, 3)])
def test_the_fewest_intermediates(fold, fewest):
    outcome = acted_out(routed(FULL, assay(f"{10 / fold} mM"), intermediates=True))
    assert len(outcome.intermediates) == fewest
    assert outcome.of("assay")[0][1].concentration == pytest.approx(10 / fold, rel=0.02)


def test_destinations_share_one():
    outcome = acted_out(routed(FULL, assay("10 uM", "high", copies=3), assay("1 uM", "low"), intermediates=True))
    assert (len(outcome.intermediates), len(outcome.of("high")), len(outcome.of("low"))) == (1, 3, 1)


def test_a_second_well_is_made_when_one_cannot_give_enough_above_its_dead_volume():
    mapping = routed(FULL, assay("10 uM", copies=30), intermediates=True)
    mapping["intermediates"] = mapping["intermediates"] | {"min_volume": "100 uL", "max_volume": "120 uL"}
    outcome = acted_out(mapping)
    assert (len(outcome.intermediates), len(outcome.of("assay"))) == (2, 30)


def test_a_stock_is_diluted_where_it_stands_only_if_it_may_be():
    wells = [("C1", 40, 10)]
    assert acted_out(routed(wells, assay("50 uM"), intermediates=True, sources={"dilute": True})).intermediates == []
    spared = acted_out(routed(wells, assay("50 uM"), intermediates=True))
    assert (len(spared.intermediates), spared.wells["S1", "A1"].concentration) == (1, pytest.approx(10))


def test_an_echo_never_fires_a_plate_into_itself(tmp_path):
    mapping = routed([("C1", 40, 10)], assay("0.1 pM", labware=DENSE, volume="20 uL"), deck="echo", intermediates=True)
    assert generated(mapping, tmp_path).ok
    rows = table(tmp_path, "transfers.csv")
    assert len({row["source_plate"] for row in rows if row["source_plate"].startswith("intermediate")}) == 2
    assert all(row["source_plate"] != row["destination_plate"] for row in rows)


def test_scarce_stock_is_not_lost_in_the_dead_volume_of_a_strong_intermediate():
    keys = {"volume": "5 uL", "diluent": "buffer", "max_solvent_fraction": 0.5}
    outcome = acted_out(
        routed(
            [("C1", 17, 7.3)], dose("50 uM", 10, 6, **keys), deck="echo", intermediates=True, sources={"dilute": False}
        )
    )
    assert len(outcome.of("dose")) == 6


def buffered(**keys):
    keys = {"labware": ASSAY, "volume": "100 uL", "diluent": "buffer", "max_solvent_fraction": 0.005, **keys}
    return dose("20 uM", 4, 4, backfill=True, controls=[{"wells": ["H12"]}], **keys)


def test_less_solvent_than_a_tip_can_take_is_reached_through_the_diluent(tmp_path):
    mapping = routed(FULL, buffered(), intermediates=True)
    shares = [well.share for _, well in acted_out(mapping).of("dose")]
    assert len(shares) == 5
    assert max(shares) <= 0.005 + 1e-12
    assert min(shares) >= 0.96 * max(shares) > 0
    generated(mapping, tmp_path)
    (vehicle,) = (row for row in table(tmp_path, "platemap.csv") if row["role"] == "vehicle")
    assert float(vehicle["solvent_fraction"]) == pytest.approx(shares[-1])


def test_backfill_goes_no_higher_than_the_weakest_stock_needs():
    series = dose("20 uM", 2, 3, volume="50 uL", diluent="buffer", max_solvent_fraction=0.01, backfill=True)
    outcome = acted_out(routed([("C1", 40, 10), ("C2", 40, 5)], series, deck="echo"))
    assert [well.share for _, well in outcome.of("dose")] == pytest.approx([0.004] * 6)


@pytest.mark.parametrize("volume", [100, 150, 200])
def test_a_series_whose_top_is_at_the_limit_needs_no_intermediate(volume):
    keys = {"labware": ASSAY, "volume": f"{volume} uL", "diluent": "buffer", "max_solvent_fraction": 0.01}
    wells = [well for _, well in acted_out(routed(FULL, dose("100 uM", backfill=True, **keys))).of("dose")]
    assert [well.concentration for well in wells] == pytest.approx([0.1 / 3**point for point in range(8)], rel=0.02)
    assert [well.volume for well in wells] == pytest.approx([volume] * 8, rel=0.02)
    assert all(0.0098 - 1e-12 <= well.share <= 0.01 + 1e-12 for well in wells)


def test_the_last_well_is_made_larger_where_its_backfill_would_be_too_small(tmp_path):
    keys = {"labware": ASSAY, "volume": "100 uL", "diluent": "buffer", "max_solvent_fraction": 0.01}
    assert generated(routed(FULL, dose("100 uM", 2, 2, backfill=True, **keys)), tmp_path).ok
    # Half of its 1% comes with the transfer, so a backfill of 1 µL takes a well of 200 µL.
    waste = [row for row in table(tmp_path, "platemap.csv") if row["role"] == "waste"]
    assert [(row["plate"], row["well"], row["volume_uL"]) for row in waste] == [("waste-1", "A2", "100")]


def test_a_top_that_brings_too_much_solvent_is_reported():
    outcome = acted_out(routed(FULL, buffered(max_solvent_fraction=0.001), intermediates=True))
    assert outcome.plan.exceptions[0].rule == "solvent_share"
    assert "0.2% DMSO where 0.1% is allowed" in outcome.message


def test_what_a_well_starts_with_is_not_solvent_where_solvent_is_limited():
    cells = dose("10 uM", 2, 2, volume="40.1 uL", initial_volume="40 uL", max_solvent_fraction=0.005)
    outcome = acted_out(routed([("C1", 40, 10)], cells, deck="echo"))
    assert [well.share for _, well in outcome.of("dose")] == pytest.approx([0.1 / 40.1] * 2)


@pytest.mark.parametrize(
    ("keys", "words"), [({"max_solvent_share": 0.001}, "at most 0.1%"), ({"solvent_share": 0.5}, "50%")]
)
def test_the_audit_minds_the_share_of_solvent(keys, words):
    plan = acted_out(routed(FULL, buffered(), intermediates=True)).plan
    ledger = replay(replace(plan, targets=Targets(t._replace(**keys) if t.point == 1 else t for t in plan.targets)))
    audit(ledger)
    assert [words in fault.message for fault in ledger.faults] == [True]


def with_cvs(mapping, cv_of):
    order = cmrobot.load_order(mapping)
    tips = tuple(tip.model_copy(update={"cv": cv_of(tip.max_volume)}) for tip in order.deck.tips)
    return cmrobot.solve(replace(order, deck=order.deck.model_copy(update={"tips": tips}))).to_dict()["sources"][0]


def test_the_cv_grows_along_a_chain():
    series = dose() | {"series": {"top": "5 mM", "factor": 2, "points": 2, "method": "serial"}}
    points = with_cvs(routed(FULL, series), lambda _: 0.02)["transfers"][0]["points"]
    # Half and half: each of the two volumes counts by a half.
    assert [point["expected_cv"] for point in points] == pytest.approx([0.02 * 0.5**0.5, 0.02])
    plain = with_cvs(routed(FULL, assay("5 mM")), lambda _: 0.02)
    assert plain["transfers"][0]["expected_cv"] == pytest.approx(0.02 * 0.5**0.5)


def test_the_more_precise_tip_is_preferred():
    def volume(precise):
        mapping = routed(FULL, assay("14 uM"), intermediates=True)
        return with_cvs(mapping, lambda size: 0.005 if size == precise else 0.1)["transfers"][0]["volume_uL"]

    assert volume(50) <= 50 < volume(300)


def test_a_deck_file_states_the_cv(tmp_path):
    tips = '[{ name = "tips", min_volume = "5 uL", max_volume = "300 uL", reach = "52 mm", cv = 0.02 }]'
    (tmp_path / "bench.toml").write_text(f'extends = "star"\ntips = {tips}\n', "utf-8")
    order = cmrobot.load_order(routed(FULL, assay("5 mM")), deck=tmp_path / "bench.toml")
    transfer = cmrobot.solve(order).to_dict()["sources"][0]["transfers"][0]
    assert transfer["expected_cv"] == pytest.approx(0.02 * 0.5**0.5)
