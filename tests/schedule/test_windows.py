"""Windows of a schedule on CP-SAT, and that a looser limit never gives a worse answer."""

import copy
import math
import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.check import violations
from cmrobot.schedule.core import grid, intervals
from cmrobot.schedule.core.cp_sat import Limits
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.outer import windows
from cmrobot.schedule.outer.allowance import Allowance
from cmrobot.schedule.outer.forced import fewest_batches
from cmrobot.schedule.outer.layouts import layout_of
from cmrobot.schedule.outer.policies import best_policy
from cmrobot.schedule.solving import solve_process
from tests.schedule.processes import job_shop, small_process_with_hours, solved, tangled_campaign, troubled_plant


def without_chance(dice, scale):
    spec = troubled_plant(dice)
    for task in spec["tasks"].values():
        task.update(failure=0, variants=[])
    for demand in spec["demands"]:
        demand["amount"] *= scale
    return spec


def test_every_window_gives_a_valid_schedule_even_before_it_is_looked_at(monkeypatch):
    faults, shorter = [], 0
    monkeypatch.setattr(windows, "violations", lambda *checked: faults.extend(violations(*checked)))
    for seed in range(24):
        spec = without_chance(random.Random(seed), 3)
        if seed % 2:
            spec["resources"]["operators"] = {"hours": ["06:00-12:00", "13:00-20:00"]}
        whole = load_process(spec)
        if placed := best_policy(runnable(whole)[0], 0, 0, Allowance(2000), thorough=False):
            layout = placed.planner.layout()
            windows.improve(layout, 0, math.inf, 0.12)
            assert faults + violations(whole, layout.timeline()) == []
            assert layout.end <= placed.timeline.end
            shorter += layout.end < placed.timeline.end
    assert shorter >= 2


def test_windows_better_a_shop_that_is_too_large_to_prove(work_for):
    work_for(3)
    dice = random.Random(0)
    spec = job_shop([[(machine, dice.randint(1, 99)) for machine in dice.sample(range(8), 8)] for _ in range(40)])
    placed = best_policy(runnable(load_process(spec))[0], 0, 1500, Allowance()).timeline.end
    result = solved(spec)
    assert result["method"] == "CP-SAT"
    assert 60 * result["makespan_h"] < placed


@pytest.mark.parametrize("seed", range(12))
def test_upkeep_on_cp_sat_agrees_with_the_time_grid(seed):
    dice = random.Random(seed)
    wash = {"duration": f"{dice.randint(1, 3)} h", "between_products": True, "after_batches": 2, "uses": {"crew": 1}}
    spec = job_shop([[(machine, 60 * dice.randint(1, 2)) for machine in dice.sample(range(2), 2)] for _ in range(2)])
    spec["equipment"] = {
        "m0": {"cleaning": wash},
        "m1": {"service": {"duration": "2 h", "limit": 1, "uses": {"crew": 1}}},
    }
    process = load_process(spec | {"resources": {"crew": {"hours": [f"0{dice.randint(1, 4)}:00-20:00"]}}})
    found = intervals.solve_intervals(layout_of(fewest_batches(process)), 0, None, Limits())
    assert (found.proved, violations(process, found.timeline)) == (True, [])
    assert found.timeline.end == grid.solve_on_grid(process, 14, 0, math.inf).timeline.end


def loosenings(spec):
    """Each is a table, a key in it, and a value that allows more."""

    def longer(text):
        return f"{int(text.split()[0]) + 1} h"

    rules = [
        rule for unit in spec["equipment"].values() for rule in (unit.get("cleaning"), unit.get("service")) if rule
    ]
    crew = spec["resources"]["operators"]
    for table in (*spec["equipment"].values(), *spec["materials"].values(), *spec["demands"], *rules):
        yield from ((table, key, table[key] + 1) for key in ("capacity", "after_batches", "limit") if key in table)
        yield from ((table, key, longer(table[key])) for key in ("max_hold", "after_idle", "due") if key in table)
    if isinstance(crew, dict):
        yield from ((crew, "count", crew["count"] + 1), (crew, "hours", [*crew["hours"], "01:00-06:00"]))
    else:
        yield spec["resources"], "operators", crew + 1


def assert_no_worse(strict, lax):
    assume(strict["makespan_h"] is not None and lax["status"] in ("optimal", "infeasible"))
    assert lax["status"] == "optimal" and lax["makespan_h"] <= strict["makespan_h"]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 999), st.integers(0, 99))
def test_a_looser_limit_never_makes_a_process_worse(seed, choice):
    dice = random.Random(seed)
    spec = small_process_with_hours(dice) if seed % 3 == 0 else without_chance(dice, 0.25) | {"horizon": "12 h"}
    strict, options = copy.deepcopy(spec), list(loosenings(spec))
    table, key, value = options[choice % len(options)]
    table[key] = value
    assert_no_worse(solved(strict), solved(spec))


@pytest.mark.parametrize(
    ("strict", "lax"),
    [
        ({"hotel": 3}, {"hotel": 5}),
        ({"hotel": 2}, {"hotel": 4}),
        ({"max_out": "95 min"}, {"max_out": "120 min"}),
        ({"operators": 1}, {"operators": 2}),
        ({"hours": ["09:00-11:00"]}, {"hours": ["08:00-12:00"]}),
        ({"max_open": "3 min"}, {"max_open": "9 min"}),
    ],
)
@settings(derandomize=True, max_examples=6, deadline=None)
@given(st.integers(0, 999))
def test_a_looser_limit_never_makes_a_lab_worse(strict, lax, seed):
    batch, lab = tangled_campaign(random.Random(seed), 3)
    assert_no_worse(*(solve_process(load_process(batch, lab=lab | keys)).to_dict() for keys in (strict, lax)))
