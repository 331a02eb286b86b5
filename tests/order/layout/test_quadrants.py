import pytest

import cmrobot
from tests.orders import DENSE, generated, order, rows, table


def reformat(deck, **keys):
    return order(rows(*[(1000, 100)] * 24), {"name": "dense", "labware": DENSE, "volume": "10 uL", **keys}, deck=deck)


@pytest.mark.parametrize(("deck", "noted"), [("flex", True), ("ot2", True), ("fluent", False), ("star", False)])
def test_only_channels_at_a_fixed_pitch_are_pointed_to_quadrants(deck, noted):
    assert any('order = "quadrants"' in note for note in cmrobot.load_order(reformat(deck)).notes) == noted


def test_quadrants_do_bring_eight_channels(tmp_path):
    mapping = reformat("flex", layout={"order": "quadrants"})
    assert generated(mapping, tmp_path).solution.order.notes == ()
    assert {row["head"] for row in table(tmp_path, "transfers.csv")} == {"8"}
