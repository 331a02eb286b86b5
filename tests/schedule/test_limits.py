"""Plants that placement alone gets stuck on, and what the limits on work and on time lead to."""

import itertools
import json
import math
import random
import sys
import time
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

from cmrobot.schedule import solving
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.check import violations
from cmrobot.schedule.core import cp_sat, grid
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.outer.allowance import Allowance
from cmrobot.schedule.outer.policies import best_policy
from cmrobot.schedule.search import chance, choosing
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.explain import suspects
from tests.schedule.processes import EXAMPLES, ONE, case, job_shop, solved

WASH = {"duration": "2 h"}


def mixer(upkeep, due=None):
    """Two units each of A and B, at an hour a unit."""
    return {
        "equipment": {"mixer": upkeep},
        "materials": {"A": {}, "B": {}},
        "tasks": {name: {"duration": "1 h", "equipment": {"mixer": ONE}, "outputs": {name: 1}} for name in "AB"},
        "demands": [{"material": name, "amount": 2, **({"due": due} if due else {})} for name in "AB"],
    }


def failing_mixer():
    spec = mixer({})
    spec["tasks"]["A"]["failure"] = 0.5
    return spec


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
    timeline = best_policy(runnable(process)[0], 0, 1000, Allowance()).timeline
    assert timeline.end == 7
    assert violations(process, timeline) == []


def test_with_neither_schedule_nor_proof_the_limit_in_the_way_is_named():
    spec = mixer({})
    spec["materials"]["A"] = {"max_hold": "1 h"}
    spec["tasks"]["B"] |= {"inputs": {"A": 3}}
    spec["demands"].pop(0)
    (reason,) = suspects(load_process(spec), Budget())
    assert reason.message.startswith("Without the max_hold of A (1 h), one ends at 8 h.")


def large_shop():
    dice = random.Random(0)
    return job_shop([[(machine, dice.randint(1, 99)) for machine in dice.sample(range(15), 15)] for _ in range(15)])


def assert_unproved(result):
    assert result["status"] == "feasible"
    assert 0 < result["bound"] < result["makespan_h"]
    assert result["gap"] == pytest.approx(1 - result["bound"] / result["makespan_h"], abs=1e-6)


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        (case("ft06"), {}),
        (case("shared-tanks"), {"what_if": ["tank2"]}),
        (mixer({"cleaning": WASH | {"between_products": True}}, due="5 h") | {"horizon": "8 h"}, {}),
        (failing_mixer(), {"runs": 5}),
    ],
    ids=["CP-SAT", "HiGHS", "infeasible", "chance"],
)
def test_without_a_time_limit_the_clock_changes_nothing(spec, options, clock):
    clock(lambda: 0)
    unhurried = solved(spec, **options)
    clock(itertools.count(step=86_400).__next__)
    assert solved(spec, **options) == unhurried


def test_work_ends_a_search_by_cp_sat(work_for):
    work_for(0.1)
    assert_unproved(solved(large_shop()))


def test_work_ends_a_search_by_highs(work_for):
    work_for(1e-6)
    result = solved(case("kondili"))
    assert result["status"] == "feasible"
    assert result["value"] <= 2744.375 < result["bound"]


def test_work_ends_placement():
    process = runnable(load_process(mixer({})))[0]
    assert best_policy(process, 0, 1000, Allowance(most=3)) is None
    assert best_policy(process, 0, 1000, Allowance(most=4)).timeline.end == 4


def test_a_search_that_gives_up_says_how_to_go_on(work_for):
    work_for(1e-6)
    result = solved(case("ft06") | {"horizon": "55 min"})
    assert (result["status"], result["reasons"][0]["rule"]) == ("unknown", "time_limit")
    assert "--time-limit 600" in result["reasons"][0]["message"]


def test_a_time_limit_gives_a_schedule_and_a_bound(clock):
    clock(itertools.count(step=0.01).__next__)
    assert_unproved(solved(large_shop(), time_limit=0.05))


def test_a_time_limit_takes_the_place_of_the_limit_on_work(monkeypatch, clock):
    given, run = [], cp_sat._run

    def watched(solver, model):
        given.append((solver.parameters.max_time_in_seconds, solver.parameters.max_deterministic_time))
        return run(solver, model)

    clock(lambda: 0)
    monkeypatch.setattr(cp_sat, "_run", watched)
    assert solved(case("ft06"), time_limit=600)["status"] == "optimal"
    assert given[0] == (0.7 * 600, math.inf)


def test_comparisons_share_the_time_limit_and_never_lose_to_the_first_schedule(monkeypatch, clock):
    now, given, search = [0.0], [], choosing.search

    def slow(process, budget):
        given.append(budget.deadline - now[0])
        now[0] = budget.deadline
        found = search(process)
        if len(given) > 1:
            found = replace(found, timeline=None, bound=0)
            found.offer(Finding(None, 5), "", binding=True)
        return found

    clock(lambda: now[0])
    monkeypatch.setattr(choosing, "search", slow)
    result = solved(case("two-products"), time_limit=30, what_if=["reactor+1,2"])
    assert given == [10, 10, 10]
    assert [(each["status"], each["makespan_h"], each["bound"]) for each in result["what_if"]] == [
        ("feasible", 8, 5)
    ] * 2


def test_monte_carlo_runs_that_there_is_no_time_for_are_left_out_and_said_to_be(monkeypatch, clock):
    spec, now, play = failing_mixer(), [0.0], chance.play
    whole = solved(spec, runs=4)["monte_carlo"]

    def slow(*arguments):
        now[0] += 3
        return play(*arguments)

    clock(lambda: now[0])
    monkeypatch.setattr(chance, "play", slow)
    result = solved(spec, runs=1000, time_limit=10)
    assert result["monte_carlo"] == whole
    assert result["notes"] == ["There was time for 4 of the 1,000 runs. Raise --time-limit to have them all."]
    assert solved(spec, runs=30)["monte_carlo"]["runs"] == 30


@pytest.mark.parametrize("name", ["biologics-plant.toml", "plate-campaign"])
def test_no_time_limit_is_too_short_for_a_first_schedule(name, clock):
    clock(itertools.count(step=60).__next__)
    process = load_process(EXAMPLES / name, lab=None if name.endswith("toml") else EXAMPLES / name / "lab.toml")
    result = solving.solve_process(process, time_limit=15).to_dict()
    assert result["status"] == "feasible"
    assert result["gap"] < 0.15


def test_windows_do_the_same_work_whatever_the_clock_says(clock, work_for):
    work_for(0.5)
    batch, lab = EXAMPLES / "plate-campaign", EXAMPLES / "plate-campaign/lab.toml"
    clock(lambda: 0)
    unhurried = solving.solve_process(load_process(batch, lab=lab)).to_dict()
    clock(itertools.count(step=86_400).__next__)
    assert solving.solve_process(load_process(batch, lab=lab)).to_dict() == unhurried
    assert unhurried["method"] == "CP-SAT"


HARD_FOR_HIGHS = """
import random
from cmrobot.schedule.core.highs import Program
program, dice = Program(), random.Random(0)
switches = [program.switch() for _ in range(100)]
for _ in range(60):
    program.row([(switch, dice.randint(1, 99)) for switch in switches], 0, 9999)
for _ in range(9):
    terms = [(switch, dice.randint(1, 99)) for switch in switches]
    half = sum(factor for _, factor in terms) // 2
    program.row(terms, half, half)
program.minimise([], 3600)
"""


@pytest.mark.parametrize("work", ["Monte Carlo", "HiGHS"])
def test_workers_end_with_a_command_that_is_killed(tmp_path, work):
    (tmp_path / "process.json").write_text(json.dumps(failing_mixer()), encoding="utf-8")
    runs = ["-m", "cmrobot", "schedule", tmp_path / "process.json", "--runs", "100000", "--workers", "2"]
    with psutil.Popen([sys.executable, *(["-c", HARD_FOR_HIGHS] if work == "HiGHS" else runs)]) as command:
        # A worker that has used some time is past its start, and at work.
        while not any(child.cpu_times().user > 1.5 for child in command.children()):
            assert command.poll() is None
            time.sleep(0.1)
        children = command.children(recursive=True)
        command.kill()

    def alive(child):
        with suppress(psutil.NoSuchProcess):
            return child.status() != psutil.STATUS_ZOMBIE

    for _ in range(1200):
        if any(map(alive, children)):
            time.sleep(0.1)
    assert not any(map(alive, children))
