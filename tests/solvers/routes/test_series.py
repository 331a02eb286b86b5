import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.orders import ASSAY, DENSE, generated, table
from tests.routes import HALF_DEEP, acted_out, dose, routed

ONE = [("C1", 60, 10)]


def transfers(outcome):
    return [move.volume for step in outcome.plan.steps if step.kind == "transfer" for move in step.moves]


def test_a_serial_series_passes_on_only_what_the_next_well_needs():
    outcome = acted_out(routed(ONE, dose(top="4 mM", factor=2, points=3)))
    # From the end: 20 µL takes 10, so 30 µL takes 15, so 35 µL at 4 mM takes 14 of the stock.
    serial = acted_out(routed(ONE, dose() | {"series": {"top": "4 mM", "factor": 2, "points": 3, "method": "serial"}}))
    assert transfers(serial) == [14, 15, 10]
    for each in (outcome, serial):
        assert [(well.volume, well.concentration) for _, well in each.of("dose")] == [
            pytest.approx((20, concentration)) for concentration in (4, 2, 1)
        ]


def test_rounding_does_not_pile_up_along_a_long_series():
    outcome = acted_out(routed(ONE, dose(factor=3.162, points=20, volume="15 uL")))
    for number, (_, well) in enumerate(outcome.of("dose")):
        assert well.concentration == pytest.approx(3 / 3.162**number, rel=0.011)
        assert well.volume == pytest.approx(15)
    assert len(outcome.of("dose")) == 20


def test_a_list_keeps_its_order_and_may_hold_a_blank():
    series = {"concentrations": ["0 mM", "0.1 mM", "5 mM", "1 mM"]}
    outcome = acted_out(routed(ONE, dose() | {"series": series}))
    assert {target.well: round(well.concentration, 2) for target, well in outcome.of("dose")} == {
        "A1": 0,
        "A2": 0.1,
        "A3": 5,
        "A4": 1,
    }


def test_an_echo_fires_whole_drops_and_names_the_points_that_it_cannot_reach():
    mapping = routed(
        [("C1", 40, 10)], dose(top="81 uM", points=7, volume="25 uL"), deck="echo", sources={"dilute": False}
    )
    outcome = acted_out(mapping)
    assert "Point 6 of dose (0.3333 µM)" in outcome.message
    assert "out of reach: point 7" in outcome.message
    assert outcome.of("dose") == []
    mapping["destinations"][0]["series"]["points"] = 5
    assert transfers(acted_out(mapping)) == [0.2025, 0.0675, 0.0225, 0.0075, 0.0025]


def test_a_top_above_the_stock_is_reported_whatever_is_allowed():
    outcome = acted_out(routed(ONE, dose(top="30 mM"), intermediates=True))
    assert outcome.plan.exceptions[0].rule == "dilution_cannot_concentrate"
    assert "Point 1 of dose" in outcome.message


def test_a_powder_is_dissolved_first(tmp_path):
    mapping = routed(ONE, dose())
    mapping["sources"]["rows"] = [{"plate": "S1", "well": "A1", "compound": "C1", "amount": "500 nmol"}]
    assert generated(mapping, tmp_path).solution.sources[0].route.dilution == 50
    assert [row["point"] for row in table(tmp_path, "platemap.csv")] == ["", *"12345678"]


def test_what_a_series_leaves_can_go_to_another_plate():
    outcome = acted_out(routed(ONE, dose(), {"name": "rest", "labware": HALF_DEEP, "amount": "contents"}))
    ((_, rest),) = outcome.of("rest")
    source = outcome.plan.plates[0]
    assert len(outcome.of("dose")) == 8
    assert rest.concentration == pytest.approx(10)
    assert outcome.wells["S1", "A1"].volume == pytest.approx(source.dead_volume, abs=0.1)


@st.composite
def orders(draw):
    def one(*options):
        return draw(st.sampled_from(options))

    deck, buffered = one("star", "echo"), draw(st.booleans())
    labware, volume = one((DENSE, 10), (DENSE, 20), (DENSE, 50), (ASSAY, 100), (ASSAY, 200))
    top = one(0.05, 0.01, 0.002) if buffered else one(1, 0.3, 0.01)
    keys = {"labware": labware, "volume": f"{volume} uL", "copies": one(1, 3), "replicates": one(1, 2)}
    if buffered:
        keys |= {"diluent": "buffer", "max_solvent_fraction": one(0.01, 0.05), "backfill": draw(st.booleans())}
    factor, points = one(2, 3, 3.162, 10), draw(st.integers(1, 8))
    wells = [(f"C{n}", one(25, 60), one(10, 7.3, 20)) for n in range(draw(st.integers(1, 2)))]
    handler = one({}, {"loss": "0.35 uL", "loss_fraction": 0.01}) if deck == "star" else {}
    destination = dose(f"{top} mM", factor, points, **keys)
    mapping = routed(wells, destination, deck=deck, intermediates=one(True, True, False), handler=handler)
    return mapping, [top / factor**point for point in range(points)], volume


@settings(max_examples=60, derandomize=True, deadline=None)
@given(orders())
def test_every_delivered_well_is_within_tolerance_and_every_other_source_is_reported(case):
    mapping, series, volume = case
    outcome, asked = acted_out(mapping), mapping["destinations"][0]
    left_out = {entry.compound for entry in outcome.plan.exceptions}
    delivered = [well for (plate, _), well in outcome.wells.items() if plate.startswith("dose")]
    for compound in (row["compound"] for row in mapping["sources"]["rows"]):
        found = sorted(well.concentration for well in delivered if compound in well.amounts)
        wanted = [] if compound in left_out else sorted(series * asked["copies"] * asked["replicates"])
        assert found == pytest.approx(wanted, rel=0.02001)
    for well in delivered:
        assert well.volume == pytest.approx(volume, rel=0.02001)
        assert well.share <= asked.get("max_solvent_fraction", 1) + 1e-9
        if asked.get("backfill"):
            assert well.share == pytest.approx(outcome.solution.to_dict()["solvent_fractions"]["dose"], rel=0.02001)
