import json

import pytest

import cmrobot
from cmrobot.plan.build import build_plan
from cmrobot.plan.storage import dump_plan, read_plan
from tests.orders import assay, order, rows


@pytest.fixture
def stored(tmp_path):
    loaded = cmrobot.load_order(order(rows((800, 0), (1, 40)), assay(name='µ\n"')))
    plan = build_plan(cmrobot.solve(loaded))
    (tmp_path / "plan.json").write_bytes(dump_plan(plan, loaded.deck))
    return tmp_path / "plan.json", plan, loaded.deck


def test_a_plan_reads_back_whole(stored):
    path, plan, deck = stored
    again, deck_again = read_plan(path)
    assert again == plan
    assert deck_again == deck


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format": 2}, "later cmrobot"), ({"steps": 3}, "steps"), ({"stocks": [["S1", "?", "c", 1, 1]]}, "not a well")],
)
def test_a_plan_that_cannot_be_trusted_is_refused(stored, change, words):
    path = stored[0]
    path.write_text(json.dumps(json.loads(path.read_bytes()) | change), "utf-8")
    with pytest.raises(cmrobot.InputError, match=words):
        read_plan(path)
