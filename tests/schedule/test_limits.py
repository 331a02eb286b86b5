"""Plants that placement alone gets stuck on, and what one time limit for a whole call leads to."""

import math
from dataclasses import replace

import pytest

from cmrobot.schedule import chance, grid, solving
from cmrobot.schedule.bounds import runnable
from cmrobot.schedule.check import violations
from cmrobot.schedule.explain import suspects
from cmrobot.schedule.policies import best_policy
from cmrobot.schedule.reading import load_process
from cmrobot.schedule.timeline import Finding
from tests.schedule.processes import ONE, case, solved

WASH = {"duration": "2 h"}


def mixer(upkeep, due=None):
    """Two units each of A and B, at an hour a unit."""
    return {
        "equipment": {"mixer": upkeep},
        "materials": {"A": {}, "B": {}},
        "tasks": {name: {"duration": "1 h", "equipment": {"mixer": ONE}, "outputs": {name: 1}} for name in "AB"},
        "demands": [{"material": name, "amount": 2, **({"due": due} if due else {})} for name in "AB"],
    }


@pytest.mark.parametrize(
    ("upkeep", "hours", "chores"),
    [
        ({"cleaning": WASH | {"between_products": True}}, 6, 1),
        ({"cleaning": WASH | {"after_batches": 1}}, 10, 3),
        ({"cleaning": WASH | {"after_idle": "1 h"}}, 4, 0),
        ({"service": {"duration": "3 h", "limit": 3}}, 7, 1),
        ({"cleaning": WASH | {"between_products": True}, "service": {"duration": "1 h", "limit": 2}}, 7, 2),
    ],
)
def test_upkeep_on_the_grid_worked_on_paper(upkeep, hours, chores):
    process = load_process(mixer(upkeep))
    timeline = grid.solve_on_grid(process, 12, 0, math.inf).timeline
    assert (timeline.end, len(timeline.chores)) == (hours, chores)
    assert violations(process, timeline) == []


def test_a_cleaning_that_makes_a_due_time_impossible_is_named():
    spec = mixer({"cleaning": WASH | {"between_products": True}}, due="5 h") | {"horizon": "8 h"}
    result = solved(spec)
    assert result["status"] == "infeasible"
    assert "the cleaning of mixer" in " ".join(reason["message"] for reason in result["reasons"])


def test_batch_sizes_are_matched_where_nothing_can_be_left_over():
    # Even batches of 48 would each be too small for the dryer, and cannot wait for one another.
    spec = {
        "equipment": {"filter": {"capacity": 50}, "dryer": {"capacity": 100}, "reactor": {"capacity": 80}},
        "materials": {"slurry": {"storage": ["reactor"]}, "cake": {"storage": []}, "powder": {}},
        "tasks": {
            "react": {"duration": "1 h", "equipment": "reactor", "outputs": {"slurry": 0.9}},
            "filter": {"duration": "1 h", "equipment": "filter", "inputs": {"slurry": 1}, "outputs": {"cake": 1}},
            "dry": {
                "duration": "1 h",
                "equipment": {"dryer": {"min_batch": 50}},
                "inputs": {"cake": 1},
                "outputs": {"powder": 1},
            },
        },
        "demands": [{"material": "powder", "amount": 240}],
    }
    process = load_process(spec)
    timeline = best_policy(runnable(process)[0], 0, 1000, math.inf).timeline
    assert timeline.end == 7
    assert violations(process, timeline) == []


def test_with_neither_schedule_nor_proof_the_limit_in_the_way_is_named():
    spec = mixer({})
    spec["materials"]["A"] = {"max_hold": "1 h"}
    spec["tasks"]["B"] |= {"inputs": {"A": 3}}
    spec["demands"].pop(0)
    (reason,) = suspects(load_process(spec), math.inf)
    assert reason.message.startswith("Without the max_hold of A (1 h), one ends at 8 h.")


def test_comparisons_share_the_time_limit_and_never_lose_to_the_first_schedule(monkeypatch):
    now, given, search = [0.0], [], solving.search

    def slow(process, seconds, nominal):
        given.append(seconds)
        now[0] += seconds
        found = search(process, 5)
        if len(given) > 1:
            found = replace(found, timeline=None, bound=0)
            found.offer(Finding(None, 5), "", binding=True)
        return found

    monkeypatch.setattr(solving, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    monkeypatch.setattr(solving, "search", slow)
    result = solved(case("two-products"), time_limit=30, what_if=["reactor+1,2"])
    assert given == [10, 10, 10]
    assert [(each["status"], each["makespan_h"], each["bound"]) for each in result["what_if"]] == [
        ("feasible", 8, 5)
    ] * 2


def test_monte_carlo_runs_that_there_is_no_time_for_are_left_out_and_said_to_be(monkeypatch):
    spec, now, play = mixer({}), [0.0], chance.play
    spec["tasks"]["A"]["failure"] = 0.5
    whole = solved(spec, runs=4)["monte_carlo"]

    def slow(*arguments):
        now[0] += 4
        return play(*arguments)

    monkeypatch.setattr(
        chance, "time", type("Clock", (), {"time": lambda: now[0], "monotonic": solving.time.monotonic})
    )
    monkeypatch.setattr(chance, "play", slow)
    result = solved(spec, runs=1000, time_limit=10)
    assert result["monte_carlo"] == whole
    assert result["notes"] == ["There was time for 4 of the 1,000 runs. Raise --time-limit to have them all."]
    assert solved(spec, runs=30)["monte_carlo"]["runs"] == 30
