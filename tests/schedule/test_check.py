"""The checker is handed good schedules with one thing wrong."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from cmrobot.schedule import check
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.model.timeline import Batch, Chore, Removal, Stay, Timeline
from tests.schedule.processes import batch_of

FEED = Stay("bulk", "t1", 2, 4, 10)
MIX, FILL = Batch("mix", "mixer", 0, 1, 10), Batch("fill", "filler", 2, 4, 10, (FEED,))
GOOD = Timeline(4, (MIX, FILL), (Stay("bulk", "t1", 1, 4, 10),), (), (Removal("P", 4, 10),))
AGAIN = {"batches": (MIX, MIX._replace(start=1, end=2), FILL)}


def process(bulk=None, mixer=None, due="4 h", crew=1, horizon="9 h"):
    crewed = {"uses": {"crew": 1}}
    return load_process(
        {
            "horizon": horizon,
            "time_step": "1 h",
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


DAY_CREW = {"count": 1, "hours": ["00:00-03:00"]}
STALE = {"cleaning": {"duration": "2 h", "after_idle": "1 h"}, "service": {"duration": "1 h", "limit": 9}}


@pytest.mark.parametrize(
    ("rules", "changes", "words"),
    [
        ({"crew": DAY_CREW}, {}, "crew is used outside its hours, between steps 2 and 4"),
        ({"crew": {"hours": ["00:00-03:00", "04:00-09:00"]}}, {}, "outside its hours"),
        ({"crew": {"hours": ["01:00-09:00"]}}, {}, "between steps 0 and 1"),
        (
            {"crew": {"count": 9, "hours": ["00:00-01:00", "02:00-04:00"]}, "bulk": {"uses": {"crew": 0.1}}},
            {},
            "steps 1 and 2",
        ),
        (
            {"crew": {"count": 9, "hours": ["00:00-12:00"]}, "bulk": {"uses": {"crew": 0.1}}},
            AGAIN,
            "bulk is left at the end, and needs crew",
        ),
        (
            {
                "mixer": {"cleaning": {"duration": "1 h", "after_batches": 9, "uses": {"crew": 1}}},
                "crew": {"hours": ["00:00-01:00", "02:00-04:00"]},
            },
            {"chores": (Chore("cleaning", "cleaning", "mixer", 1, 2),)},
            "steps 1 and 2",
        ),
        (
            {"mixer": STALE, "crew": 2},
            {
                "batches": (MIX, FILL, MIX._replace(start=3, end=4)),
                "chores": (Chore("service", "service", "mixer", 2, 3),),
            },
            "standing too long",
        ),
        ({}, {"batches": (MIX._replace(end=2, pauses=(1,)), FILL)}, "pauses where it cannot"),
    ],
)
def test_each_fault_of_hours_and_upkeep_is_caught(rules, changes, words):
    assert any(words in problem for problem in check.violations(process(**rules), replace(GOOD, **changes)))


def test_work_that_fills_a_shift_or_crosses_midnight_in_one_passes():
    assert check.violations(process(crew={"hours": ["00:00-01:00", "02:00-04:00"]}), GOOD) == []
    assert check.violations(process(crew={"hours": ["22:00-04:00"]}), GOOD) == []


def lab_timeline(pauses=(), thaw=0, seal=0):
    """Thaw 0-10, run 10-42 with a reload at 21-24, seal 42-43 and put away 43-44, in minutes from 08:00."""
    late, times = sum(pauses), {"thaw run-001": ("", thaw, thaw + 10), "run-001": ("r", 10, 42 + sum(pauses))}
    times["seal run-001"] = ("sealer", 42 + late + seal, 43 + late + seal)
    times["put away run-001"] = ("", 43 + late + seal, 44 + late + seal)
    batches = tuple(Batch(name, *at, 1, pauses=pauses if at[0] == "r" else ()) for name, at in times.items())
    return Timeline(batches[-1].end, batches, (), (), (Removal("run-001 done", batches[-1].end, 1),))


@pytest.mark.parametrize(
    ("keys", "timeline", "words"),
    [
        ({}, lab_timeline(), None),
        ({"hours": ["08:00-08:21", "08:30-09:00"]}, lab_timeline((0, 9, 0)), None),
        ({"hours": ["08:00-08:21", "08:30-09:00"]}, lab_timeline((0, 0, 9)), "between steps 21 and 24"),
        ({"hours": ["08:00-08:43"]}, lab_timeline(), "outside its hours"),
        ({"hours": ["08:01-09:00"]}, lab_timeline(), "between steps 0 and 1"),
        ({}, lab_timeline((0, 5, -5)), "pauses where it cannot"),
        ({"max_out": "44 min"}, lab_timeline(), None),
        ({"max_out": "44 min"}, lab_timeline(seal=1), "past the max_out"),
        ({"max_open": "5 min"}, lab_timeline((0, 2, 1), seal=2), None),
        ({"max_open": "5 min"}, lab_timeline((0, 2, 2), seal=2), "past the max_open"),
    ],
)
def test_each_fault_of_a_lab_is_caught(keys, timeline, words):
    batch = batch_of([("star", 1620, ["R"], [])])
    batch["runs"][0]["stops"] = [{"at": 600, "kind": "reload"}]
    lab = {"start": "08:00", "operators": 1, "thaw": "10 min", "sealer": {"duration": "1 min"}}
    lab["robots"] = {"r": {"deck": "star", "load": "1 min", "unload": "1 min"}}
    found = check.violations(load_process(batch, lab=lab | keys), timeline)
    assert any(words in problem for problem in found) if words else found == []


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
