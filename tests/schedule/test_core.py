import itertools
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cmrobot.basics.errors import InputError
from cmrobot.schedule.bounds.makespan import least_makespan
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.check import violations
from cmrobot.schedule.core import grid, highs, intervals
from cmrobot.schedule.core.cp_sat import Limits
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.outer.forced import fewest_batches, is_forced, storage_is_exact
from cmrobot.schedule.outer.layouts import layout_of
from cmrobot.schedule.search.methods import search
from tests.schedule import brute_force
from tests.schedule.processes import CASES, ONE, case, changed, job_shop, small_process, solved

# The seeds whose every schedule can be tried in a moment. The benchmark goes through many more.
QUICK = [
    seed
    for seed in range(50)
    if seed not in (1, 2, 3, 9, 13, 16, 17, 18, 19, 20, 22, 24, 25, 28, 32, 33, 34, 36, 37, 40, 43)
]


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("two-products", 8),
        ("two-products-no-storage-limit", 5),
        ("shared-tanks", 8),
        ("ft06", 55 / 60),
        ("la01", 666 / 60),
    ],
)
def test_known_makespans_are_proved(name, hours):
    result = solved(CASES / f"{name}.toml")
    assert (result["status"], result["value"]) == ("optimal", None)
    assert result["makespan_h"] == result["bound"] == pytest.approx(hours)


@pytest.mark.parametrize("scale", [1, 1e-6, 1e6 / 3])
def test_kondili_in_any_unit(scale):
    spec = case("kondili")
    for keys in spec["equipment"].values():
        keys["capacity"] *= scale
    result = solved(spec)
    assert result["status"] == "optimal"
    assert result["value"] == result["bound"] == pytest.approx(2744.375 * scale, rel=1e-8)


def test_the_reactor_holds_each_batch_until_it_is_packed():
    assert solved(case("two-products"))["storage"] == [
        {"material": "bulk1", "equipment": "reactor", "start_h": 1, "end_h": 4, "amount": 300},
        {"material": "bulk2", "equipment": "reactor", "start_h": 5, "end_h": 8, "amount": 300},
    ]


@pytest.mark.parametrize("seed", QUICK)
def test_each_method_agrees_with_trying_every_schedule(seed):
    spec = small_process(random.Random(seed))
    shortest, whole = brute_force.best(spec), load_process(spec)
    found = search(whole)
    assert found.proved
    assert (found.timeline and found.timeline.end) == shortest
    process, _ = runnable(whole)
    on_grid = grid.solve_on_grid(process, 9, 0, math.inf).timeline
    assert (on_grid and on_grid.end) == shortest
    if shortest is not None:
        assert not violations(whole, found.timeline) + violations(whole, on_grid)
        assert least_makespan(Needs(process))[0] <= shortest
    work = fewest_batches(process)
    if work and is_forced(work, Needs(process)) and storage_is_exact(work):
        by_intervals = intervals.solve_intervals(layout_of(work), 0, None, Limits(), in_order=True).timeline
        assert (by_intervals and by_intervals.end) == shortest


@pytest.mark.parametrize("seed", range(10))
def test_value_agrees_with_trying_every_schedule(seed):
    spec = small_process(random.Random(seed), objective="value")
    found = search(load_process(spec))
    assert found.proved
    assert (found.bound if found.timeline else None) == pytest.approx(brute_force.best(spec))


routes = st.lists(st.tuples(st.integers(0, 2), st.integers(1, 30)), min_size=1, max_size=3)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(routes, min_size=2, max_size=3).filter(lambda jobs: sum(map(len, jobs)) < 9))
def test_job_shops_agree_with_trying_every_order(jobs):
    def makespan(order):
        job_free, machine_free, stage = [0] * len(jobs), [0] * 3, [0] * len(jobs)
        for job in order:
            machine, minutes = jobs[job][stage[job]]
            stage[job] += 1
            job_free[job] = machine_free[machine] = max(job_free[job], machine_free[machine]) + minutes
        return max(job_free)

    orders = set(itertools.permutations(job for job, route in enumerate(jobs) for _ in route))
    result = solved(job_shop(jobs))
    assert (result["status"], round(60 * result["makespan_h"])) == ("optimal", min(map(makespan, orders)))


def line(middle, first=None, second=None, amount=2):
    """Feed is mixed for 1 h and then filled for 2 h."""
    return {
        "equipment": {"mixer": {}, "filler": {}, "t1": {"capacity": 1}, "t2": {"capacity": 1}},
        "materials": {"feed": {"initial": "unlimited"}, "bulk": middle, "P": {}},
        "tasks": {
            "mix": {
                "duration": "1 h",
                "equipment": {"mixer": first or {}},
                "inputs": {"feed": 1},
                "outputs": {"bulk": 1},
            },
            "fill": {
                "duration": "2 h",
                "equipment": {"filler": second or {}},
                "inputs": {"bulk": 1},
                "outputs": {"P": 1},
            },
        },
        "demands": [{"material": "P", "amount": amount}],
    }


@pytest.mark.parametrize(
    ("spec", "hours"),
    [
        (line({}, amount=1e9), 3),
        (line({"storage": []}, {"min_batch": 500}), 3),
        (line({"storage": ["t1", "t2"]}, {"min_batch": 3, "max_batch": 3}, ONE, amount=3), 7),
        (line({"max_hold": "1 h"}, {"min_batch": 2}, ONE, amount=1), None),
        (line({"max_hold": "2 h"}, {"min_batch": 2}, ONE, amount=1), 3),
        (line({"initial": 2}), 2),
    ],
    ids=["no limits", "no storage", "split over two tanks", "a leftover spoils", "a leftover lasts", "from stock"],
)
def test_lines_worked_on_paper(spec, hours):
    result = solved({**spec, "horizon": "8 h"})
    assert result["status"] == ("infeasible" if hours is None else "optimal")
    assert result["makespan_h"] == hours


def test_a_demand_that_stock_covers_takes_no_time():
    spec = line({})
    spec["materials"]["P"] = {"initial": 3, "storage": ["t1"]}
    result = solved(spec)
    assert (result["status"], result["makespan_h"], result["tasks"]) == ("optimal", 0, [])
    assert result["left"] == [{"material": "P", "equipment": "t1", "amount": 1}]


def test_a_model_that_crashes_the_presolve_of_highs():
    def task(hours, unit, batch, takes, makes):
        return {"duration": f"{hours} h", "equipment": {unit: batch}, "inputs": {takes: 1}, "outputs": {makes: 1}}

    two = {"min_batch": 2, "max_batch": 2}
    spec = {
        "resources": {"operators": 1},
        "equipment": {"u1": {}, "u2": {}, "u3": {}},
        "materials": {"feed": {"initial": "unlimited"}, "a": {}, "b": {}, "P": {}},
        "tasks": {
            "first": task(1, "u2", ONE, "feed", "a"),
            "second": task(1, "u2", two, "a", "b") | {"uses": {"operators": 1}},
            "third": task(2, "u3", two, "b", "P"),
            "other": task(3, "u1", {"max_batch": 3}, "b", "P"),
        },
        "demands": [{"material": "P", "amount": 1}],
    }
    assert grid.solve_on_grid(load_process(spec), 12, 0, math.inf).timeline.end == 5


@pytest.mark.parametrize("child", [highs._CHILD, "raise SystemExit(139)"], ids=["sound", "crashing"])
def test_a_large_model_is_solved_even_if_its_own_process_dies(monkeypatch, child):
    monkeypatch.setattr(highs, "_CHILD", child)
    program = highs.Program()
    switches = [program.switch() for _ in range(6000)]
    program.row([(switch, 2) for switch in switches], upper=7)
    assert program.minimise([(switch, -1) for switch in switches[:9]], math.inf).cost == -3


def test_a_value_with_no_limit_is_refused():
    spec = line({}) | {"objective": "value", "horizon": "5 h"}
    spec["materials"]["P"] = {"price": 1}
    with pytest.raises(InputError, match="nothing limits the batches of mix, fill"):
        solved(spec)


def test_a_grid_that_is_too_large_is_refused_or_not_used():
    with pytest.raises(InputError, match="too large for the time grid"):
        solved(case("kondili") | {"horizon": "1000000 h"})
    fine = case("two-products") | {"time_step": "1 s", "horizon": "52 weeks"}
    fine["tasks"]["pack1"]["duration"] = "10801 s"
    assert solved(fine)["makespan_h"] == pytest.approx(8 + 1 / 3600)
    with pytest.raises(InputError, match="at least 2,000,000 batches"):
        solved(line({}, ONE, ONE, amount=1e6))


@pytest.mark.parametrize(
    ("spec", "rule", "words"),
    [
        (changed(["horizon"], "7 h"), "horizon", "at least 8 h"),
        (changed(["horizon"], "7 h", "shared-tanks"), "horizon", "can end at 8 h"),
        (changed(["demands", 0, "due"], "3 h"), "due", "none can be made before 4 h"),
        (changed(["materials", "feed"], {"initial": 500}), "stock", "need 600 of feed, but there is 500"),
        (changed(["materials", "bulk1"], {"storage": []}), "storage", "pack1 is fed bulk1 throughout"),
        (changed(["equipment", "reactor"], {"capacity": 200}), "capacity", "at least 300, but reactor holds 200"),
        (changed(["tasks", "pack1", "uses"], {"crew": 2}) | {"resources": {"crew": 1}}, "resource", "uses 2 crew"),
        (
            line({"max_hold": "1 h"}, {"min_batch": 2}, ONE) | {"horizon": "6 h"},
            "max_hold",
            "the max_hold of bulk (1 h)",
        ),
        (line({"storage": ["t1"]}, {"min_batch": 3}, ONE), "storage", "at least 3 of bulk, but its storage"),
        (line({"storage": ["t1"]}, ONE, {"min_batch": 3}), "storage", "no more than 2 is ever at hand"),
        (line({"storage": ["mixer"]}, ONE, {"min_batch": 2}), "storage", "no more than 1 is ever at hand"),
        (
            changed(["demands"], [{"material": name, "amount": 300, "due": "5 h"} for name in ("P1", "P2")]),
            "due",
            "8 h",
        ),
    ],
)
def test_an_infeasible_process_says_why(spec, rule, words):
    result = solved(spec)
    assert (result["status"], result["tasks"], result["makespan_h"]) == ("infeasible", [], None)
    assert result["reasons"][0]["rule"] == rule
    assert words in result["reasons"][0]["message"]


def test_due_times_that_collide_are_each_named():
    spec = case("shared-tanks")
    for demand in spec["demands"]:
        demand["due"] = "7 h"
    first, second, *_ = (reason["message"] for reason in solved(spec)["reasons"])
    assert "A late by" in first
    assert "B late by" in second
