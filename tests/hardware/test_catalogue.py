from pathlib import Path

import pytest
from pylabrobot import resources

from cmrobot import InputError
from cmrobot.hardware.catalogue import _shipped_labware, find_deck, find_labware


@pytest.mark.parametrize("name", [name for name, entry in _shipped_labware().items() if "pylabrobot" in entry])
def test_shipped_labware_agrees_with_pylabrobot(name):
    labware = find_labware(name, None, "test")
    plate = getattr(resources, labware.pylabrobot)("plate")
    well = plate.get_item(0)
    assert (labware.rows, labware.columns) == (plate.num_items_y, plate.num_items_x)
    assert (labware.depth, labware.full_height) == pytest.approx((well.get_size_z(), plate.get_size_z()))
    assert labware.brim_volume <= well.max_volume
    if labware.rows > 1:
        assert labware.well_pitch == pytest.approx(abs(plate.item_dy))


def test_the_stars_tips_agree_with_pylabrobot():
    for tip in find_deck("star", Path(), "test")[0].tips:
        real = getattr(resources, tip.name)("rack").get_item(0).get_tip()
        assert tip.reach == pytest.approx(real.total_tip_length - real.fitting_depth)
        assert tip.max_volume <= real.maximal_volume


def test_any_whole_pylabrobot_plate_can_be_named():
    labware = find_labware("cor_cos_24_wellplate_3470uL_Fb", None, "test")
    assert (labware.rows, labware.columns, labware.head_stride, labware.max_volume) == (4, 6, 0, 2720)


def test_a_deck_of_ones_own(tmp_path):
    text = 'extends = "star"\n[labware.mine]\nextends = "tube_rack_96x500uL"\nmin_volume = "35 uL"\n'
    (tmp_path / "bench.toml").write_text(text, "utf-8")
    deck, _ = find_deck("bench.toml", tmp_path, "test")
    labware = find_labware("mine", deck, "test")
    assert (deck.name, deck.resolution, labware.min_volume, labware.max_volume) == ("bench", 0.1, 35, 500)


def test_a_deck_cannot_extend_itself(tmp_path):
    (tmp_path / "bench.toml").write_text('extends = "bench.toml"\n', "utf-8")
    with pytest.raises(InputError, match="extends itself"):
        find_deck("bench.toml", tmp_path, "test")
