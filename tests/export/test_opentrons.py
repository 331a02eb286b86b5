"""Opentrons protocols: the choice of pipettes, and what Opentrons' own simulator makes of them."""

import re

import pytest

import cmrobot
from tests import examples
from tests.orders import DENSE, assay, order, rows, table
from tests.replay import bench, opentrons_moves, replayed


def mounted(mapping, folder):
    assert cmrobot.generate(cmrobot.load_order(mapping), folder, formats=["opentrons"]).ok
    return re.findall(r'load_instrument\("(\w+)"', (folder / "opentrons_protocol.py").read_text("ascii"))


@pytest.mark.parametrize(
    ("stocks", "pipettes", "heads"),
    [
        ([(800, 40)] * 16, ["p300_multi_gen2", "p20_multi_gen2"], {"8"}),
        ([(800, 40)] * 15, ["p300_single_gen2", "p20_single_gen2"], {"1"}),
        ([(400, 400)] * 9, ["p300_single_gen2", "p300_multi_gen2"], {"1", "8"}),
        ([(400, 400)] * 3, ["p300_single_gen2"], {"1"}),
    ],
)
def test_eight_channels_take_whole_columns(stocks, pipettes, heads, tmp_path):
    assert mounted(order(rows(*stocks), assay(), deck="ot2"), tmp_path) == pipettes
    assert {row["head"] for row in table(tmp_path, "transfers.csv")} == heads


def test_only_the_labs_own_pipettes_are_mounted(tmp_path):
    one = '{ name = "p300_multi_gen2", channels = 8, tips = ["opentrons_96_tiprack_300ul"] }'
    deck = bench(tmp_path, "ot2", f"pipettes = [{one}]")
    assert mounted(order(rows(*[(800, 40)] * 8), assay(), deck=deck), tmp_path) == ["p300_multi_gen2"]
    with pytest.raises(cmrobot.InputError, match="8-channel head alone cannot go"):
        mounted(order(rows((800, 40)), assay(), deck=deck), tmp_path)


@pytest.mark.parametrize("deck", ["ot2", "flex"])
def test_a_full_deck_with_powder_and_new_racks_in_the_real_simulator(deck, tmp_path):
    wanted = assay(copies=5), assay(name='it\'s "µ"', labware=DENSE, amount="40 nmol", layout={"order": "quadrants"})
    tubes = assay(name="tubes", labware="tube_rack_96x500uL", amount="40 nmol", concentration="0.1 mM")
    mounted(order(rows(*[(4000, 0)] * 16), *wanted, tubes, deck=deck), tmp_path)
    assert "del ctx.deck" in (tmp_path / "opentrons_protocol.py").read_text("ascii")
    wells = replayed(tmp_path, opentrons_moves(tmp_path))
    assert wells['it\'s "µ"', "O3"] == pytest.approx([40, 40], rel=0.02)


def test_single_and_eight_channels_share_a_384_plate_in_the_real_simulator(tmp_path):
    loaded = cmrobot.load_order(examples.ROOT / "protocols" / "every-robot" / "order.toml", deck="flex")
    assert cmrobot.generate(loaded, tmp_path).ok
    assert {row["head"] for row in table(tmp_path, "transfers.csv")} == {"1", "8"}
    assert replayed(tmp_path, opentrons_moves(tmp_path))["assay-2", "P1"] == pytest.approx([40, 20])
