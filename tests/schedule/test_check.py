"""The checker is handed good schedules with one thing wrong."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from cmrobot.schedule import check
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.model.timeline import Batch, Chore, Removal, Stay, Timeline

FEED = Stay("bulk", "t1", 2, 4, 10)
MIX, FILL = Batch("mix", "mixer", 0, 1, 10), Batch("fill", "filler", 2, 4, 10, (FEED,))
GOOD = Timeline(4, (MIX, FILL), (Stay("bulk", "t1", 1, 4, 10),), (), (Removal("P", 4, 10),))
AGAIN = {"batches": (MIX, MIX._replace(start=1, end=2), FILL)}


def process(bulk=None, mixer=None, due="4 h", crew=1, horizon="9 h"):
    crewed = {"uses": {"crew": 1}}
    return load_process(
        {
            "horizon": horizon,
            "resources": {"crew": crew},
            "equipment": {"mixer": mixer or {}, "filler": {}, "t1": {"capacity": 10}, "t2": {"capacity": 10}},
            "materials": {"feed": {"initial": 20}, "bulk": {"storage": ["t1", "t2", "mixer"]} | (bulk or {}), "P": {}},
            "tasks": {
                "mix": {"duration": "1 h", "equipment": {"mixer": {"min_batch": 5, "max_batch": 20}}}
                | {"inputs": {"feed": 1}, "outputs": {"bulk": 1}, **crewed},
                "fill": {"duration": "2 h", "equipment": "filler", "outputs": {"P": 1}, **crewed}
                | {"inputs": {"bulk": {"throughout": True}}},
            },
            "demands": [{"material": "P", "amount": 10, "due": due}],
        }
    )


def test_a_good_schedule_passes():
    assert check.violations(process(), GOOD) == []


@pytest.mark.parametrize(
    ("rules", "changes", "words"),
    [
        ({}, {"batches": (MIX._replace(equipment="filler"), FILL)}, "cannot run on filler"),
        ({}, {"batches": (MIX._replace(end=2), FILL)}, "wrong duration"),
        ({}, {"batches": (MIX._replace(size=4), FILL)}, "outside its limits"),
        ({}, {"batches": (MIX._replace(size=21), FILL)}, "outside its limits"),
        ({"crew": 2}, {"batches": (MIX, MIX, FILL)}, "mixer is already in use"),
        ({}, {"batches": (MIX._replace(start=3, end=4), FILL)}, "stock of bulk is negative"),
        ({}, {"batches": (MIX._replace(start=3, end=4), FILL)}, "crew is overdrawn"),
        ({}, {"batches": (MIX, FILL._replace(feeds=()))}, "same vessels throughout"),
        ({}, {"stays": (FEED,)}, "differ from its stock"),
        ({}, {"stays": (Stay("bulk", "t1", 1, 3, 10), Stay("bulk", "t2", 3, 4, 10))}, "leaves t1 while"),
        ({}, {"stays": (Stay("bulk", "filler", 1, 2, 10), FEED)}, "filler may not store"),
        ({}, {"stays": (Stay("bulk", "t1", 1, 4, 11),)}, "t1 cannot hold"),
        ({}, {**AGAIN, "stays": (Stay("bulk", "mixer", 1, 2, 10), FEED)}, "mixer is already in use"),
        (
            {},
            {**AGAIN, "stays": (*GOOD.stays, Stay("bulk", "t2", 2, 4, 10))},
            "differ from its stock by 10.0 at step 4",
        ),
        ({}, {"deliveries": ()}, "not what is demanded"),
        ({}, {"deliveries": (Removal("P", 3, 10),)}, "stock of P is negative"),
        ({}, {"discards": (Removal("feed", 0, 1),)}, "may not be discarded"),
        ({}, {"end": 5}, "misstates its end"),
        ({"due": "3 h"}, {}, "not delivered by step 3"),
        ({"horizon": "3 h"}, {}, "past the horizon"),
        ({"bulk": {"max_hold": "0 h"}}, {}, "past its max_hold"),
        ({"bulk": {"uses": {"crew": 0.2}}}, {}, "crew is overdrawn"),
        ({"mixer": {"capacity": 9}}, {}, "mixer cannot hold"),
        ({"mixer": {"cleaning": {"duration": "1 h", "after_batches": 1}}}, AGAIN, "too many batches"),
        ({"mixer": {"service": {"duration": "1 h", "limit": 1.5}}}, AGAIN, "past its service limit"),
        ({}, {"chores": (Chore("cleaning", "cleaning", "mixer", 1, 2),)}, "cleaning of mixer"),
        (
            {"mixer": {"cleaning": {"duration": "1 h", "after_idle": "1 h"}}},
            {"batches": (MIX, FILL, MIX._replace(start=3, end=4))},
            "standing too long",
        ),
    ],
)
def test_each_fault_is_caught(rules, changes, words):
    assert any(words in problem for problem in check.violations(process(**rules), replace(GOOD, **changes)))


def test_a_faulty_schedule_is_withheld():
    with pytest.raises(check.CheckFailed, match="withheld"):
        check.certified(process(), replace(GOOD, stays=()))


def test_the_checker_imports_only_data_types():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in Path(check.__file__).parent.glob("*.py")]
    imports = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    ours = [node for node in imports if node.module.startswith("cmrobot") and ".check" not in node.module]
    assert {name.name for node in ours for name in node.names} == {
        "Equipment",
        "Material",
        "Process",
        "Batch",
        "Timeline",
    }
