"""Upkeep in idle time, equipment that keeps to one product, and what is plainly infeasible."""

import pytest

from tests.schedule.processes import ONE, solved


def column(limit, amount=120, **ferment):
    """Each 48 h culture takes three passes of 6 h, and the last must start within 12 h."""
    return {
        "equipment": {"fermenter": {}, "column": {"service": {"name": "repack", "duration": "10 h", "limit": limit}}},
        "materials": {"broth": {"storage": ["fermenter"], "max_hold": "12 h"}, "protein": {}},
        "tasks": {
            "grow": {"duration": "2 d", "equipment": {"fermenter": ONE}, "outputs": {"broth": 30}, **ferment},
            "purify": {"duration": "6 h", "equipment": {"column": {"max_batch": 10}}}
            | {"inputs": {"broth": 1}, "outputs": {"protein": 1}},
        },
        "demands": [{"material": "protein", "amount": amount}],
    }


@pytest.mark.parametrize(
    ("spec", "cultures"),
    [(column(3), 4), (column(4), 4), (column(5), 4), (column(4, failure=1e-6), 4), (column(4, 1200), 40)],
)
def test_a_column_is_repacked_while_the_culture_grows(spec, cultures, work_for):
    work_for(0.5)
    result = solved(spec)
    assert (result["makespan_h"], result["discards"]) == (60 * cultures + 6, [])
    assert len(result["upkeep"]) == cultures - 1


def test_a_cleaning_after_so_many_batches_is_done_early_too(work_for):
    work_for(0.5)
    spec = column(99, 600)
    spec["equipment"]["column"] = {"cleaning": {"duration": "10 h", "after_batches": 7}}
    result = solved(spec)
    assert (result["makespan_h"], len(result["upkeep"])) == (60 * 20 + 6, 9)


@pytest.mark.parametrize(("idle", "hours", "chores"), [("2 h", 14, ["cleaning"]), ("6 h", 8, [])])
def test_a_service_is_neither_a_cleaning_nor_a_use(idle, hours, chores):
    spec = column(100, 10, duration="6 h", outputs={"broth": 10})
    spec["materials"]["broth"], spec["tasks"]["purify"]["duration"] = {}, "2 h"
    spec["equipment"]["column"]["service"]["duration"] = "4 h"
    spec["equipment"]["column"]["cleaning"] = {"duration": "12 h", "after_idle": idle}
    result = solved(spec)
    assert (result["status"], result["makespan_h"]) == ("optimal", hours)
    assert [job["kind"] for job in result["upkeep"]] == chores


@pytest.mark.parametrize(
    ("units", "batches", "upkeep", "stories"),
    [
        (2, {"A": 4, "B": 4}, {}, ["AAAA", "BBBB"]),
        (3, {"A": 80, "B": 40}, {}, ["A" * 40, "A" * 40, "B" * 40]),
        (2, {"A": 6, "B": 2}, {}, ["AAAA", "BBAA"]),
        (2, {"A": 50, "B": 50}, {"cleaning": {"duration": "3 h", "between_products": True}}, ["A" * 50, "B" * 50]),
    ],
)
def test_parallel_reactors_keep_to_one_product(units, batches, upkeep, stories):
    names = [f"r{number}" for number in range(units)]
    result = solved(
        {
            "equipment": {name: {"capacity": 10, **upkeep} for name in names},
            "materials": {name: {} for name in batches},
            "tasks": {name: {"duration": "1 h", "equipment": names, "outputs": {name: 1}} for name in batches},
            "demands": [{"material": name, "amount": 10 * count} for name, count in batches.items()],
        }
    )
    assert result["status"] == "optimal"
    assert ["".join(task["task"] for task in result["tasks"] if task["equipment"] == name) for name in names] == stories


def blend(parts, tanks, crew):
    """Each part is made on a machine of its own by one of the crew, and all are taken at once."""
    vessels = [f"tank{number}" for number in range(tanks)]
    make = {"duration": "1 h", "uses": {"crew": 1}}
    return {
        "horizon": "24 h",
        "resources": {"crew": crew},
        "equipment": {name: {} for name in (*parts, "blender", *vessels)},
        "materials": {name: {"storage": vessels} for name in parts} | {"P": {}},
        "tasks": {f"make {name}": make | {"equipment": name, "outputs": {name: 1}} for name in parts}
        | {
            "blend": {"duration": "1 h", "equipment": "blender", "inputs": dict.fromkeys(parts, 1), "outputs": {"P": 1}}
        },
        "demands": [{"material": "P", "amount": 1}],
    }


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr("cmrobot.schedule.search.methods._place", lambda *_: pytest.fail("It searched."))


@pytest.mark.parametrize(("parts", "tanks", "crew"), [("xyz", 1, 1), ("wxyz", 2, 1), ("vwxyz", 2, 2), ("xy", 0, 1)])
def test_inputs_that_can_never_meet_need_no_search(parts, tanks, crew, no_search):
    result = solved(blend(parts, tanks, crew))
    assert (result["status"], result["reasons"][0]["rule"]) == ("infeasible", "storage")


@pytest.mark.parametrize(("tanks", "crew", "hours"), [(2, 1, 4), (1, 2, 3)])
def test_one_more_tank_or_operator_lets_them_meet(tanks, crew, hours):
    assert solved(blend("xyz", tanks, crew))["makespan_h"] == hours


def test_a_batch_that_must_spoil_needs_no_search(no_search):
    spec = column(99)
    spec["materials"]["broth"]["max_hold"] = "11 h"
    (reason,) = solved(spec)["reasons"]
    assert "a batch makes at least 30, and only 20 can be taken in that time" in reason["message"]
