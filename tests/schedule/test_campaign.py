import json
import random
from itertools import pairwise

import pytest

import cmrobot
from cmrobot.basics.errors import InputError
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.solving import solve_process
from tests.schedule.processes import EXAMPLES, batch_of, tangled_campaign

ROBOTS = {"robots": {"left": {"deck": "star"}, "right": {"deck": "star"}}}
APART = batch_of([("star", 600, ["R1"], ["D1"]), ("star", 600, ["R2"], ["D2"])])
SHARED = batch_of([("star", 600, ["R1"], ["D1"]), ("star", 600, ["R1"], ["D2"])])


def scheduled(batch, lab, **options):
    return solve_process(load_process(batch, lab=lab), **options).to_dict()


def minutes(result):
    return {task["task"]: (round(60 * task["start_h"]), round(60 * task["end_h"])) for task in result["tasks"]}


@pytest.mark.parametrize(
    ("batch", "lab", "expected"),
    [
        (APART, ROBOTS, 10),
        (SHARED, ROBOTS, 20),
        (SHARED, ROBOTS | {"thaw": "30 min"}, 50),
        (APART, ROBOTS | {"centrifuge": {"duration": "3 min"}}, 16),
        (APART, ROBOTS | {"sealer": {"duration": "1 min"}}, 14),
        (APART, ROBOTS | {"sealer": {"duration": "1 min", "count": 2}}, 12),
        (APART, ROBOTS | {"sealer": {"duration": "1 min", "count": 2}, "operators": 1}, 10 + 2 + 2 + 1 + 1),
        (APART, {"operators": 1, "robots": {name: {"deck": "star", "load": "4 min"} for name in "ab"}}, 4 + 4 + 10 + 1),
        (
            APART,
            {
                "operators": 1,
                "manual": {"store": "0 s"},
                "robots": {name: {"deck": "star", "load": "4 min"} for name in "ab"},
            },
            18,
        ),
    ],
)
def test_labs_worked_on_paper(batch, lab, expected):
    result = scheduled(batch, lab)
    assert (result["status"], round(60 * result["makespan_h"])) == ("optimal", expected)


def test_only_passed_runs_are_scheduled_and_other_keys_are_ignored():
    batch = {**SHARED, "seen": 1, "runs": [{"name": "run-000", "status": "failed", "seconds": None}, *SHARED["runs"]]}
    result = scheduled(batch, ROBOTS)
    assert list(minutes(result)) == ["run-001", "run-002"]
    assert result["notes"] == ["Left out: 1 run that did not pass."]


@pytest.mark.parametrize(("seed", "runs"), [(0, 5), (1, 5), (3, 8), (7, 20), (10, 200), (11, 150)])
def test_a_timetable_keeps_the_rules_of_the_lab(seed, runs, work_for):
    work_for(0.5)
    batch, lab = tangled_campaign(random.Random(seed), runs)
    result = scheduled(batch, lab)
    times, last_use, hands = minutes(result), {}, []
    robot = {task["task"]: task["equipment"] for task in result["tasks"]}
    for run in batch["runs"]:
        name, (start, end) = run["name"], times[run["name"]]
        sealing, sealed = times[f"seal {name}"]
        assert robot[name].startswith(run["deck"])
        assert 60 * (end - start - 3) >= run["seconds"]
        assert 0 <= 60 * (sealing - end) <= 300 - 40 * (len(run["plates"]) - 1)
        for plate in run["plates"]:
            assert last_use.get(plate["name"], 0) <= start
            if plate["role"] == "source" and plate["name"] not in last_use:
                assert times[f"thaw {name}"][0] + 30 <= times[f"spin {name}"][0] <= start - 3
            last_use[plate["name"]] = sealed
        hands += [start, start + 1, end - 1, *range(sealing, sealed), *range(*times.get(f"spin {name}", (0, 0)))]
    assert max(map(hands.count, set(hands))) <= lab["operators"]
    for unit in set(robot.values()) - {None}:
        spans = sorted(span for name, span in times.items() if robot[name] == unit)
        assert all(first[1] <= second[0] for first, second in pairwise(spans))
    for moment in {wait["start_h"] for wait in result["waits"]}:
        assert sum(w["amount"] for w in result["waits"] if w["start_h"] <= moment < w["end_h"]) <= lab["hotel"]


def test_a_plate_goes_back_to_the_store_when_the_hotel_is_full():
    batch = batch_of([("star", 600, [rack], ["pool"]) for rack in ("R1", "R2", "R1")])
    lab = {"robots": {"only": {"deck": "star"}}, "thaw": "30 min"}
    assert "thaw run-003" not in minutes(scheduled(batch, lab | {"hotel": 3}))
    assert "thaw run-003" in minutes(scheduled(batch, lab | {"hotel": 0}))


def test_what_the_batch_command_writes_becomes_a_timetable(tmp_path):
    orders = [EXAMPLES.parent / "multiplate" / name for name in ("library.toml", "backup.toml")]
    cmrobot.batch(orders, tmp_path / "runs", jobs=1)
    runs = json.loads((tmp_path / "runs/batch.json").read_text("utf-8"))["runs"]
    robots = {name: {"deck": "fluent"} for name in ("left", "right")}
    lab = {"robots": robots, "thaw": "45 min", "hotel": 12, "sealer": {"duration": "30 s"}}
    schedule = solve_process(load_process(tmp_path / "runs", lab=lab))
    times = minutes(schedule.to_dict())
    assert any(run["after"] for run in runs)
    for run in runs:
        start, end = times[run["name"]]
        assert 60 * (end - start) >= run["seconds"]
        assert all(times[f"seal {earlier}"][1] <= start for earlier in run["after"])
    # The six racks fit the hotel, though a whole deck load does not, so none is frozen and thawed again.
    assert "thaw run-003" not in times
    schedule.write(tmp_path / "out")
    timetable = (tmp_path / "out/timetable.csv").read_text("utf-8")
    assert "Seal RACK1, RACK2, RACK3, AP-0001 to AP-0024. Then put away AP-0001 to AP-0024" in timetable


def test_the_operator_is_told_of_reloads():
    batch = {"format": 1, "runs": [APART["runs"][0] | {"reloads": 2}]}
    assert "It stops for 2 reloads" in load_process(batch, lab=ROBOTS).tasks["run-001"].instruction
    # The batch does not say when, so they cut its ten minutes into three.
    stops = [
        (step["kind"], round(60 * step["start_h"]), round(60 * step["end_h"]))
        for step in scheduled(batch, ROBOTS)["manual"]
    ]
    assert stops == [("reload", 4, 7), ("reload", 10, 13)]


def test_the_shipped_campaign(work_for):
    work_for(15)
    folder = EXAMPLES / "plate-campaign"
    result = scheduled(folder, folder / "lab.toml")
    assert sum(task["task"].startswith("run-") for task in result["tasks"]) == 200
    assert result["gap"] < 0.045


@pytest.mark.parametrize(
    ("batch", "lab", "words"),
    [
        (APART, {"robots": {"a": {"deck": "echo"}}}, "run-001 is written for the deck 'star'"),
        (APART, ROBOTS | {"hotels": 3}, "Did you mean 'hotel'"),
        (APART, ROBOTS | {"start": "25:00"}, "time of day"),
        (APART, ROBOTS | {"max_open": "1 min"}, r"no \[sealer\]"),
        (APART, ROBOTS | {"max_open": "10 s", "sealer": {"duration": "30 s"}}, "stands open for 30 s"),
        ({"format": 2, "runs": []}, ROBOTS, "format"),
        ({"format": 1, "runs": []}, ROBOTS, "0 runs passed"),
        ({"format": 1, "runs": APART["runs"][:1] * 2}, ROBOTS, "two runs are called run-001"),
    ],
)
def test_bad_batches_and_labs(batch, lab, words):
    with pytest.raises(InputError, match=words):
        load_process(batch, lab=lab)
