"""Working hours in a process file."""

import datetime
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cmrobot.basics.errors import InputError
from cmrobot.schedule.check import violations
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.search.methods import search
from tests.schedule import brute_force
from tests.schedule.processes import ONE, small_process_with_hours, solved

WEEK = {"hours": ["08:00-18:00"], "days": ["Mon", "Tue", "Wed", "Thu", "Fri"]}


def presses(crew, amount=3, duration="4 h", upkeep=None, **top):
    return {
        "resources": {"crew": crew},
        "equipment": {"press": upkeep or {}},
        "materials": {"P": {"price": 1}},
        "tasks": {
            "press": {"duration": duration, "equipment": {"press": ONE}, "outputs": {"P": 1}, "uses": {"crew": 1}}
        },
        "demands": [{"material": "P", "amount": amount}],
        **top,
    }


@pytest.mark.parametrize(
    ("spec", "starts"),
    [
        (presses(WEEK), [8, 12, 32]),
        (presses(WEEK, start="11:00"), [0, 21, 25]),
        (presses(WEEK, start="2027-03-05 08:00"), [0, 4, 72]),  # a Friday
        (presses(WEEK, start=datetime.date(2027, 3, 6)), [56, 60, 80]),
        (presses({"hours": "08:00-12:00, 13:00-17:30"}), [8, 13, 32]),
        (presses({"hours": ["22:00-06:00"], "days": "Mon-Fri"}), [22, 26, 46]),
        (presses({"hours": ["06:00-09:30", "09:30-14:00"]}, time_step="1 h"), [6, 10, 30]),
        (presses({"hours": ["08:30-17:00"]}, time_step="1 h"), [9, 13, 33]),
        (presses({"days": ["Saturday", "sun"]}, duration="20 h"), [0, 20, 168]),
        (presses({"hours": ["00:00-24:00"]}), [0, 4, 8]),
    ],
)
def test_starts_worked_on_paper(spec, starts):
    result = solved(spec)
    assert (result["status"], [task["start_h"] for task in result["tasks"]]) == ("optimal", starts)


def test_a_cleaning_waits_for_its_crew_too():
    wash = {"cleaning": {"duration": "3 h", "after_batches": 1, "uses": {"crew": 1}}}
    result = solved(presses(WEEK, upkeep=wash))
    assert [task["start_h"] for task in result["tasks"]] == [8, 32, 56]
    assert all(job["start_h"] % 24 >= 8 and job["end_h"] % 24 <= 18 for job in result["upkeep"])
    assert len(result["upkeep"]) == 2


def test_value_and_chance_keep_to_the_hours():
    assert solved(presses(WEEK, objective="value", horizon="7 d", demands=[]))["value"] == 2 * 5
    spec = presses(WEEK, amount=12)
    spec["tasks"]["press"]["failure"] = 0.3
    tasks = solved(spec)["tasks"]
    assert len(tasks) > 12
    assert all(task["start_h"] % 24 in (8, 12) and task["start_h"] // 24 % 7 < 5 for task in tasks)


def test_use_is_a_share_of_the_working_hours():
    assert [use["working"] for use in solved(presses({"hours": ["08:00-16:00"]}, amount=4))["use"]] == [1, 1]


def test_work_that_no_shift_can_hold_is_infeasible():
    (reason,) = solved(presses(WEEK, duration="11 h"))["reasons"]
    assert "press needs crew for 11 h on end, but their longest shift is 10 h" in reason["message"]
    spec = presses(WEEK)
    spec["resources"]["porter"] = {"hours": ["16:00-23:00"]}
    spec["tasks"]["press"]["uses"]["porter"] = 1
    assert "their hours never meet" in solved(spec)["reasons"][0]["message"]


def test_a_due_time_that_the_hours_rule_out():
    spec = presses(WEEK)
    spec["demands"][0]["due"] = "20 h"
    assert solved(spec)["status"] == "infeasible"


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (presses({"hours": ["8am-6pm"]}), "resources.crew.hours: '8am-6pm' is not two times of day"),
        (presses({"hours": ["08:00-08:00"]}), "ends when it starts"),
        (presses({"hours": ["08:00-24:30"]}), "24-hour clock"),
        (presses({"hours": []}), "from 1 to 100 entries"),
        (presses({"days": ["Mon", "Someday"]}), "'Someday' is not a day"),
        (presses({"hour": ["08:00-18:00"]}), "Did you mean 'hours'"),
        (presses(WEEK, start="2027-02-30 08:00"), "start: this must be a time of day"),
        (presses(WEEK, time_step="7 h"), "a step that divides a day"),
    ],
)
def test_bad_hours_get_a_clear_message(spec, words):
    with pytest.raises(InputError, match=words):
        load_process(spec)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.lists(st.tuples(st.integers(-12, 24), st.integers(1, 9)), min_size=1, max_size=3),
    st.integers(0, 40),
    st.integers(1, 30),
)
def test_the_arithmetic_of_hours_agrees_with_counting(spans, start, length):
    worked = {(first + step) % 12 for first, steps in spans for step in range(steps)}
    if (hours := Hours.of(12, [(first, first + steps) for first, steps in spans])) is None:
        assert len(worked) == 12
        return
    there = [time for time in range(start, 500) if time % 12 in worked]
    assert hours.within(start, start + length) == sum(time < start + length for time in there)
    assert hours.after(start, length) == there[length - 1] + 1
    assert hours.fit(start, length) == next(
        (t for t in there[:40] if {(t + n) % 12 for n in range(length)} <= worked), None
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_search_agrees_with_trying_every_schedule(seed):
    spec = small_process_with_hours(random.Random(seed))
    shortest, process = brute_force.best(spec), load_process(spec)
    found = search(process)
    assert (found.proved, found.timeline and found.timeline.end) == (True, shortest)
    assert shortest is None or not violations(process, found.timeline)
