"""Heads, tips and supplies. Every program here also passes its dry run."""

import pytest

import cmrobot
from cmrobot.basics.rounding import split_evenly
from cmrobot.robots.program import Cycle, Pause, PickUp, Refill, Reload
from cmrobot.robots.set_up import spell_spots
from tests.orders import DEEP, DENSE, assay, generated, order, rows, table


def actions(mapping, folder, kind):
    program = generated(mapping, folder / "out")._run.program
    return [action for phase in program.phases for action in phase.actions if isinstance(action, kind)]


def bench(folder, text):
    (folder / "bench.toml").write_text(f'extends = "star"\n{text}\n', "utf-8")
    return str(folder / "bench.toml")


@pytest.mark.parametrize(
    ("volume", "largest", "pieces"),
    [(301, 300, [150.5, 150.5]), (203, 200, [101.5, 101.5]), (120, 50, [40] * 3), (100.1, 50, [33.4, 33.4, 33.3])],
)
def test_a_split_leaves_no_sliver(volume, largest, pieces):
    assert split_evenly(volume, largest, 0.1) == pieces


def test_solvent_goes_first_on_one_set_of_tips_and_each_compound_has_its_own(tmp_path):
    mapping = order(rows((800, 40), (400, 40), (500, 50)), assay(), handler={"heads": [1]})
    found = actions(mapping, tmp_path, PickUp | Cycle)
    assert "".join("t" if isinstance(a, PickUp) else "s" if a.clean else "c" for a in found) == "tssstctctc"
    assert [(a.tip.max_volume, a.tasks[0].mix) for a in found if isinstance(a, Cycle)][2:4] == [
        (300, None),
        (50, (50, 4)),
    ]


def test_a_top_off_of_nothing_takes_no_step_and_no_tip(tmp_path):
    result = generated(order(rows((400, 400)), assay()), tmp_path)
    assert [(row["kind"], row["volume_uL"]) for row in table(tmp_path, "transfers.csv")] == [("transfer", "100")]
    assert result.dry_run.to_dict()["counts"]["tips"] == 1


def test_solvent_for_a_well_with_compound_takes_a_new_tip_for_each_piece(tmp_path):
    mapping = order(rows((5000, 50)), sources={"final_concentration": "10 mM"}, handler={"max_volume": "200 uL"})
    assert generated(mapping, tmp_path).dry_run.to_dict()["counts"]["tips"] == 3
    assert [row["volume_uL"] for row in table(tmp_path, "transfers.csv")] == ["150"] * 3


def test_a_small_tip_leaves_a_large_well_to_a_larger_one(tmp_path):
    found = actions(order(rows((2000, 40)), assay(labware=DEEP, concentration="0.125 mM")), tmp_path, Cycle)
    assert [(cycle.tip.max_volume, cycle.only_mixes) for cycle in found] == [(1000, False), (50, False), (300, True)]


def test_powder_dissolves_before_it_is_mixed(tmp_path):
    found = actions(order(rows((800, 0)), assay()), tmp_path, Cycle | Pause)
    assert [isinstance(action, Pause) for action in found[:3]] == [False, True, False]
    assert found[2].only_mixes


def test_a_partial_rack_is_stamped_with_tips_only_where_there_are_sources(tmp_path):
    stocks = [(800, 40)] * 43
    stocks[41] = (1, 40)
    pick_ups = actions(order(rows(*stocks), assay()), tmp_path, PickUp)
    assert {(item.head, spell_spots([spot for _, spot in item.spots])) for item in pick_ups} == {
        (96, "columns 1-5, A6, C6")
    }


def test_384_wells_are_stamped_by_quadrant_both_ways(tmp_path):
    destinations = assay(labware=DENSE, amount="40 nmol"), assay(name="split")
    generated(order(rows(*[(800, 40)] * 384, per_column=16), *destinations, sources={"labware": DENSE}), tmp_path)
    assert {row["head"] for row in table(tmp_path, "transfers.csv")} == {"96"}


def test_a_rack_of_tubes_is_stamped(tmp_path):
    generated(order(rows(*[(2000, 100)] * 96), assay(), sources={"labware": "tube_rack_96x1400uL"}), tmp_path)
    assert {row["head"] for row in table(tmp_path, "transfers.csv")} == {"96"}


def test_the_head_alone(tmp_path):
    mapping = order(rows((800, 40), (900, 40), (800, 40)), assay(), handler={"heads": [96]})
    assert {cycle.head for cycle in actions(mapping, tmp_path, Cycle)} == {96}
    with pytest.raises(cmrobot.InputError, match="Allow the channels"):
        generated(mapping | {"destinations": [assay(labware="tube_rack_24x1500uL")]}, tmp_path)


def test_tips_and_solvent_are_asked_for_when_they_run_out(tmp_path):
    deck = bench(
        tmp_path,
        'carriers = [{ name = "TIP_CAR_480_A00", rail = 1, holds = "tips", sites = 2 },'
        ' { name = "PLT_CAR_L5AC_A00", rail = 7, holds = "plates", sites = 5 }]',
    )
    mapping = order(rows(*[(4000, 100)] * 96), assay(labware=DEEP, amount="900 nmol", copies=3), deck=deck)
    found = actions(mapping, tmp_path, Reload | Refill)
    assert {type(action) for action in found} == {Reload, Refill}
    # 96 x 877.5 µL is 84.24 mL a plate. With the head's tips in it, the trough holds too little for two.
    assert [action.volume for action in found if isinstance(action, Refill)] == [104_000] * 2


def test_channels_18_mm_apart(tmp_path):
    deck = bench(tmp_path, 'heads = [{ channels = 8, cycle = "25 s", spacing = "18 mm" }]')
    generated(order(rows(*[(800, 40)] * 16), assay(), deck=deck), tmp_path / "out")
    first = [row["destination_well"] for row in table(tmp_path / "out", "transfers.csv") if row["step"] == "1"]
    assert first == ["A1", "C1", "E1", "G1"]


def test_plates_beyond_the_heads_travel_go_to_the_channels(tmp_path):
    generated(order(rows(*[(4000, 200)] * 24), assay(copies=20, concentration=None)), tmp_path)
    assert {row["destination_plate"] for row in table(tmp_path, "transfers.csv") if row["head"] != "96"} == {"assay-20"}


def test_a_job_that_does_not_fit_the_deck(tmp_path):
    with pytest.raises(cmrobot.InputError, match=r"32 sites .* has 25"):
        generated(order(rows((8000, 400)), assay(copies=30)), tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("deck", ["star", "evo"])
def test_lost_liquid_does_not_seem_to_overfill_a_source(tmp_path, deck):
    # Eight transfers of 2 µL leave 10 µL, which is topped off to 48.8. With the 24 µL lost it would pass the brim.
    copies = assay(amount="40 nmol", concentration=None, copies=8)
    sources = {"labware": DENSE, "final_concentration": "4.1 mM"}
    generated(order(rows((1000, 50)), copies, deck=deck, sources=sources, handler={"loss": "3 uL"}), tmp_path)
    assert table(tmp_path, "platemap.csv")[0]["volume_uL"] == "48.8"
