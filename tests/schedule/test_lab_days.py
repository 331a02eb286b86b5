"""A lab's working day: hours, stops, the store, and the calendar file."""

import datetime
import json
import random

import pytest
import vobject

import cmrobot
from cmrobot.basics.errors import InputError
from tests.schedule import bench
from tests.schedule.processes import EXAMPLES, batch_of, working_lab

ROBOT = {"robots": {"r": {"deck": "star", "load": "3 min", "unload": "2 min"}}}
DAYS = ROBOT | {"start": "08:00", "operators": 1, "hours": ["08:00-18:00"], "days": ["Mon", "Tue", "Wed", "Thu", "Fri"]}
FULL = DAYS | {"thaw": "45 min", "hotel": 12, "max_open": "20 min", "sealer": {"duration": "30 s"}}
FULL |= {"centrifuge": {"duration": "2 min", "plates": 4}}


def runs(*minutes):
    return batch_of([("star", 60 * each, [f"R{n}"], [f"D{n}"]) for n, each in enumerate(minutes)])


def schedule(batch, lab):
    return cmrobot.solve_process(cmrobot.load_process(batch, lab=lab))


def times(result):
    steps = {f"{step['kind']} {step['task']}": bench.span(step) for step in result["manual"]}
    return {task["task"]: bench.span(task) for task in result["tasks"]} | steps


def test_a_robot_runs_on_alone_and_is_unloaded_in_the_morning():
    result = schedule(runs(720), DAYS).to_dict()
    assert (result["status"], times(result)["unload run-001"]) == ("optimal", (24 * 60, 24 * 60 + 2))


def test_two_robots_that_finish_at_night_are_unloaded_in_turn():
    lab = DAYS | {"robots": dict.fromkeys("ab", ROBOT["robots"]["r"])}
    assert round(60 * schedule(runs(720, 720), lab).to_dict()["makespan_h"]) == 24 * 60 + 2 + 2 + 1 + 1


def test_with_max_open_no_run_is_left_on_the_deck_over_the_weekend():
    found = times(schedule(runs(120), FULL | {"start": "2027-03-05 16:00"}).to_dict())
    monday = 64 * 60
    assert (found["thaw run-001"][0], found["run-001"]) == (monday, (monday + 47, monday + 47 + 125))


def test_a_run_that_is_longer_than_the_day_stands_and_the_result_says_so():
    result = schedule(runs(720), FULL).to_dict()
    assert times(result)["seal run-001"][0] == 24 * 60 + 2
    assert "the plates stand open on the deck" in result["notes"][0]


def test_a_stop_waits_for_the_end_of_lunch():
    batch = runs(300)
    batch["runs"][0]["stops"] = [{"at": 250 * 60, "kind": "dissolve"}]
    found = times(
        schedule(batch, DAYS | {"hours": ["08:00-12:00", "13:00-18:00"], "manual": {"dissolve": "20 min"}}).to_dict()
    )
    assert (found["dissolve run-001"], found["unload run-001"]) == ((300, 320), (370, 372))


def test_with_hours_alone_someone_must_still_be_there():
    found = times(schedule(runs(10), {"hours": ["09:00-17:00"], "robots": {"r": {"deck": "star"}}}).to_dict())
    assert found["run-001"] == (540, 552)


def test_a_thaw_that_ends_at_night_is_infeasible_and_names_its_limit():
    result = schedule(runs(10), DAYS | {"thaw": "12 h"}).to_dict()
    assert result["status"] == "infeasible"
    assert "the lab's max_wait" in result["reasons"][0]["message"]


def library(racks):
    """Each rack is copied, and at the end all are drawn from again."""
    names = [f"R{n}" for n in range(racks)]
    return batch_of([*(("star", 3000, [name], [f"D{name}"]) for name in names), ("star", 600, names, ["pool"])])


def test_a_library_takes_working_days_and_is_thawed_just_in_time(work_for):
    work_for(2)
    batch, lab = library(14), FULL | {"start": "2027-03-05 08:00", "max_out": "4 h"}
    result = schedule(batch, lab).to_dict()
    bench.follow(batch, lab, result)
    found = times(result)
    assert found["run-015"][0] > 3 * 24 * 60
    # The one operator unloads and seals just before each run, and so spins a few minutes ahead.
    assert all(found[run["name"]][0] - found[f"thaw {run['name']}"][1] <= 15 for run in batch["runs"])


def test_without_max_out_a_long_wait_is_spent_in_the_store(work_for):
    work_for(1)
    lab = {key: value for key, value in FULL.items() if key not in ("hours", "days", "hotel")}
    result = schedule(library(24), lab).to_dict()
    assert max(each["end_h"] - each["start_h"] for each in result["out_of_store"] if "R0" in each["plates"]) < 2


def test_without_max_out_no_plate_waits_in_the_hotel_overnight(work_for):
    work_for(1)
    result = schedule(library(11), FULL).to_dict()
    assert result["makespan_h"] > 24
    assert all(each["start_h"] // 24 == each["end_h"] // 24 for each in result["out_of_store"])


def test_a_max_out_that_one_run_cannot_keep_is_refused():
    with pytest.raises(InputError, match='Allow at least max_out = "114 min"'):
        schedule(runs(60), FULL | {"max_out": "1 h"})


@pytest.mark.parametrize(("seed", "count"), [(1, 2), (2, 3), (3, 3), (4, 5), (5, 12), (6, 12), (7, 25), (8, 60)])
def test_any_timetable_can_be_followed(seed, count, work_for):
    work_for(1)
    batch, lab = working_lab(random.Random(seed), count)
    bench.follow(batch, lab, schedule(batch, lab).to_dict())


@pytest.mark.parametrize(("deck", "kinds"), [("star", ["dissolve"]), ("evo", ["dissolve", "part", "shake"])])
def test_the_stop_to_dissolve_has_its_time_and_its_operator(tmp_path, deck, kinds):
    cmrobot.batch(
        EXAMPLES.parent / "weighed-powders/order.toml",
        tmp_path,
        deck=deck,
        formats=["gwl"] if deck == "evo" else [],
        jobs=1,
    )
    (run,) = json.loads((tmp_path / "batch.json").read_text("utf-8"))["runs"]
    assert [stop["kind"] for stop in run["stops"]] == kinds
    assert 0 < run["stops"][0]["at"] < run["seconds"] / 2
    result = schedule(tmp_path, {"operators": 1, "robots": {"r": {"deck": deck}}}).to_dict()
    start, end = times(result)["dissolve run-001"]
    assert end - start == 10
    assert result["use"][-1]["working"] * 60 * result["makespan_h"] > 10


def test_a_batch_that_lists_no_stops_says_so():
    batch = runs(10)
    batch["runs"][0]["counts"] = {"moves": 9}
    assert "Run `cmrobot batch` again" in schedule(batch, ROBOT).to_dict()["notes"][0]


def test_a_dated_timetable_comes_as_a_calendar(tmp_path):
    name = "R;1,\nBEGIN:VEVENT µ" + "x" * 90
    batch = batch_of([("star", 720 * 60, [name], [])])
    schedule(batch, DAYS | {"start": datetime.datetime(2027, 3, 5, 17)}).write(tmp_path)
    events = vobject.readOne((tmp_path / "schedule.ics").read_text("utf-8")).vevent_list
    assert [
        (each.summary.value, f"{each.dtstart.value:%a %H:%M}", f"{each.dtend.value:%d %H:%M}") for each in events
    ] == [
        ("run-001", "Fri 17:00", "08 08:02"),
        ("unload run-001", "Mon 08:00", "08 08:02"),
        ("put away run-001", "Mon 08:02", "08 08:03"),
    ]
    assert events[2].description.value == "Put away " + name.replace("\n", "\\n")
    assert len({each.uid.value for each in events}) == 3
    assert "2027-03-05 17:00,2027-03-08 08:02" in (tmp_path / "timetable.csv").read_text("utf-8")
    assert "<h3>2027-03-08 (Mon)</h3>" in (tmp_path / "schedule.html").read_text("utf-8")
    assert schedule(batch, DAYS).write(tmp_path) == []
    assert not (tmp_path / "schedule.ics").exists()
