"""Orders at the edge of what a plate or a drop allows: they are served if they can be, and told why if not."""

import pytest

import cmrobot
from tests.orders import ASSAY
from tests.routes import acted_out, dose, routed

KEPT = {"dilute": False}


def in_buffer(**keys):
    return {"name": "assay", "labware": "plate_1536x10uL", "volume": "5 uL", "diluent": "buffer", **keys}


def on_echo(wells, destination, **sources):
    return routed(wells, destination, deck="echo", intermediates=True, sources=KEPT | sources)


def test_an_intermediate_covers_its_draws_though_its_solvent_is_rounded():
    # Two drops of 6 mM need 15.005 µL, and 4.5025 µL of stock with the nearest bulk volume make only 15.0025.
    outcome = acted_out(on_echo([("C1", 40, 20)], in_buffer(concentration="6 uM", max_solvent_fraction=0.001)))
    assert [well.concentration for _, well in outcome.of("assay")] == [pytest.approx(0.006, rel=0.02)]


def test_an_intermediate_of_few_drops_is_not_asked_for_a_full_well():
    mapping = on_echo([("C1", 40, 20)], dose(top="40 uM", factor=10, points=10))
    outcome = acted_out(mapping | {"intermediates": {"labware": "echo_384ldv"}})
    assert [well.concentration for _, well in outcome.of("dose")] == [
        pytest.approx(0.04 / 10**step, rel=0.02) for step in range(10)
    ]


def scarce(volume):
    series = dose(top="7.3 uM", points=10, diluent="buffer", solvent_fraction=0.002)
    return acted_out(on_echo([("C1", volume, 7.3)], series, labware="echo_1536ldv"))


def test_a_scarce_stock_gets_the_weakest_intermediates_that_serve():
    assert len(scarce(5.3).of("dose")) == 10


def test_a_stock_that_is_lost_in_intermediates_is_told_so():
    assert "intermediates of a smaller dead volume" in scarce(3).message


def test_an_echo_fires_from_no_overfull_well():
    outcome = acted_out(on_echo([("C1", 70, 10), ("C2", 65, 10)], in_buffer(concentration="10 uM")))
    assert [target.compound for target, _ in outcome.of("assay")] == ["C2"]
    assert "holds 70 µL, and the robot draws from 65 µL at most" in outcome.message


def test_a_share_that_is_no_whole_number_of_drops_is_named():
    destination = in_buffer(concentration="1 uM", volume="4 uL", solvent_fraction=0.002)
    message = acted_out(on_echo([("C1", 40, 10)], destination)).message
    assert "3.2 drops of DMSO, and whole drops make solvent_fraction = 0.0018" in message
    assert acted_out(on_echo([("C1", 40, 10)], destination | {"solvent_fraction": 0.00188})).solution.feasible


@pytest.mark.parametrize(
    ("keys", "cause", "mended"),
    [
        (
            {"volume": "50 uL"},
            "hold 66.67 µL to pass some on, and max_volume is 50",
            {"labware": "plate_384x100uL"},
        ),
        ({"labware": ASSAY}, "20 µL is below its dead volume of 25 µL", {"volume": "25 uL"}),
    ],
)
def test_a_series_says_why_it_cannot_be_serial(keys, cause, mended):
    wells, series = [("C1", 100, 10)], dose(top="1 mM", points=4, **keys)
    assert cause in acted_out(routed(wells, series)).message
    assert acted_out(routed(wells, series | mended)).solution.feasible


def test_a_vehicle_too_weak_to_make_is_offered_what_works():
    destination = {"name": "assay", "labware": ASSAY, "volume": "100 uL", "concentration": "10 nM", "diluent": "buffer"}
    destination |= {"max_solvent_fraction": 0.005, "controls": [{"wells": ["H12"]}]}
    assert "backfill = true" in acted_out(routed([("C1", 500, 10)], destination, intermediates=True)).message
    assert acted_out(routed([("C1", 500, 10)], destination | {"backfill": True}, intermediates=True)).solution.feasible


def test_a_series_is_the_same_whatever_stocks_came_before_it():
    series = dose(top="50 uM", volume="40 uL", diluent="buffer", solvent_fraction=0.01)
    alone, second = (
        acted_out(routed([*others, ("C2", 60, 11)], series, intermediates=True)).solution.sources[-1].route
        for others in ([], [("C1", 60, 8)])
    )
    assert alone == second


def on_cells(share, **keys):
    plate = {"labware": ASSAY, "volume": "100 uL", "initial_volume": "90 uL", "diluent": "medium"}
    series = dose(top="10 uM", **plate, max_solvent_fraction=share, backfill=True, controls=[{"wells": ["H12"]}])
    return routed([("C1", 100, 10)], series, sources=KEPT, **keys)


@pytest.mark.parametrize("share", [0.001, 0.005, 0.05])
def test_cells_are_dosed_and_backfilled_in_the_little_room_above_them_and_never_drawn_from(share):
    solution = cmrobot.solve(cmrobot.load_order(on_cells(share, intermediates=True)))
    vessels = solution.sources[0].route.vessels
    assert solution.feasible
    assert not any(each.discard or (each.parent >= 0 and vessels[each.parent].use >= 0) for each in vessels)
    assert [each.fill.concentration for each in vessels if each.use >= 0] == [
        pytest.approx(0.01 / 3**step, rel=0.02) for step in range(8)
    ]


def test_too_little_room_for_a_dose_and_its_backfill_is_named():
    mapping = on_cells(0.001, intermediates=True)
    mapping["destinations"][0]["initial_volume"] = "99 uL"
    assert "with its backfill, in the 1 µL left to add" in acted_out(mapping).message


def test_with_no_intermediates_a_note_says_that_cells_may_be_carried_along():
    assert any("carries some of initial_volume along" in note for note in cmrobot.load_order(on_cells(0.05)).notes)
