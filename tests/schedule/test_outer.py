import random
from dataclasses import replace

import pytest

from cmrobot.basics.errors import InputError
from cmrobot.schedule.check import violations
from cmrobot.schedule.core import grid
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.model.timeline import Outcome
from cmrobot.schedule.outer.plan import Policy
from cmrobot.schedule.search import chance
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.methods import search
from tests.schedule.processes import EXAMPLES, ONE, case, solved, troubled_plant


def mixer(upkeep=None, demands=("A", "B", "A", "B"), **keys):
    """One mixer that makes a unit of A or B in an hour."""
    return {
        "equipment": {"mixer": upkeep or {}, "drain": {}},
        "materials": {"A": {}, "B": {}},
        "tasks": {
            f"mix_{name}": {"duration": "1 h", "equipment": {"mixer": ONE}, "outputs": {name: 1}, **keys}
            for name in "AB"
        },
        "demands": [{"material": name, "amount": 1} for name in demands],
    }


def story(result):
    events = [(task["start_h"], task["task"][-1]) for task in result["tasks"]]
    return "".join(name for _, name in sorted(events + [(job["start_h"], job["kind"][0]) for job in result["upkeep"]]))


@pytest.mark.parametrize(
    ("spec", "expected", "hours"),
    [
        (mixer(), "AABB", 4),
        (mixer({"cleaning": {"duration": "2 h", "between_products": True}}), "AAcBB", 6),
        (mixer({"cleaning": {"duration": "2 h", "between_products": True}}, product="soap"), "AABB", 4),
        (mixer({"cleaning": {"duration": "2 h", "after_batches": 2}}, "AAAAA"), "AAcAAcA", 9),
        (mixer({"service": {"duration": "3 h", "limit": 5}}, "AAAAA", wear=2), "AAsAAsA", 11),
        (mixer({"service": {"duration": "3 h", "limit": 3}}, "AAAA", wear=0, wear_per_unit=1), "AAAsA", 7),
    ],
)
def test_upkeep_and_preferences(spec, expected, hours):
    result = solved(spec)
    assert (story(result), result["makespan_h"]) == (expected, hours)


def test_a_due_time_outweighs_the_preference():
    spec = mixer({"cleaning": {"duration": "1 h", "between_products": True}})
    for demand, due in zip(spec["demands"], (1, 3, 9, 9), strict=True):
        demand["due"] = f"{due} h"
    assert story(solved(spec)) == "AcBBcA"


def test_the_same_equipment_is_kept_for_the_same_job():
    spec = mixer(demands="AAA", inputs={"base": 1})
    spec["equipment"] |= {"spare": {}, "kettle": {}}
    spec["materials"]["base"] = {}
    spec["tasks"]["mix_A"]["equipment"]["spare"] = ONE
    spec["tasks"]["boil"] = {"duration": "2 h", "equipment": {"kettle": ONE}, "outputs": {"base": 1}}
    assert {task["equipment"] for task in solved(spec)["tasks"]} == {"kettle", "mixer"}


def test_equipment_that_stood_too_long_is_cleaned_just_before_use():
    spec = case("two-products")
    spec["equipment"]["line2"] = {"cleaning": {"duration": "1 h", "after_idle": "2 h"}}
    spec["demands"][0]["due"] = "4 h"
    assert solved(spec)["upkeep"] == [
        {"kind": "cleaning", "name": "cleaning", "equipment": "line2", "start_h": 4, "end_h": 5}
    ]


def test_a_tank_is_cleaned_between_products():
    spec = case("two-products") | {"horizon": "20 h"}
    spec["equipment"]["tank"] = {"cleaning": {"duration": "2 h", "between_products": True}}
    spec["materials"] |= {"bulk1": {"storage": ["tank"]}, "bulk2": {"storage": ["tank"]}}
    process = load_process(spec)
    timeline = search(process).timeline
    assert timeline.end == 1 + 3 + 2 + 3
    assert "without a cleaning after P1" in violations(process, replace(timeline, chores=()))[0]


def test_what_cannot_be_used_in_time_is_discarded_and_made_again():
    # A batch of 300 is packed 100 at a time, 3 h each, and keeps for 4 h: its last third is always lost.
    spec = case("two-products") | {"horizon": "99 h", "demands": [{"material": "P1", "amount": 400}]}
    spec["tasks"]["pack1"]["equipment"]["line1"]["max_batch"] = 100
    spec["materials"]["bulk1"]["max_hold"] = "4 h"
    assert not search(load_process(spec | {"horizon": "16 h"})).timeline
    spec["equipment"]["drain"] = {}
    spec["materials"]["bulk1"]["discard"] = {"equipment": "drain", "duration": "1 h"}
    result = solved(spec)
    assert [task["task"] for task in result["tasks"]] == ["react1", "pack1", "pack1"] * 2
    assert [(lot["time_h"], lot["amount"]) for lot in result["discards"]] == [(5, 100), (12, 100)]
    assert [(job["kind"], job["start_h"]) for job in result["upkeep"]] == [("disposal", 5), ("disposal", 12)]
    process = load_process(spec)
    assert violations(process, replace(search(process).timeline, chores=())) == [
        "some discarded bulk1 is not disposed of"
    ]


def test_a_failed_batch_is_made_again():
    process = load_process(mixer(demands="AA", failure=0.5))
    timeline = chance.play(process, Policy((0, 1)), lambda task, number: Outcome(failed=number in (0, 2)))
    assert [batch.outcome.failed for batch in timeline.batches] == [True, False, True, False]
    assert [delivery.time for delivery in timeline.deliveries] == [2, 4]


def test_monte_carlo_follows_the_stated_odds():
    # Batches until the first success are geometric with mean 2, and each takes 1.5 h on average.
    variants = [{"probability": 0.75}, {"probability": 0.25, "duration": "3 h"}]
    runs = solved(mixer(demands="A", failure=0.5, variants=variants), runs=1000)["monte_carlo"]
    assert runs["makespan_h"]["mean"] == pytest.approx(3, rel=0.1)
    assert runs["failures"]["mean"] == pytest.approx(1, rel=0.15)
    assert (runs["makespan_h"]["p25"], runs["throughput_per_day"]["p75"]) == (1, 24)


def test_runs_depend_on_the_seed_and_not_on_the_workers():
    spec = mixer(failure=0.4)
    alone = solved(spec, runs=12, seed=5)
    assert solved(spec, runs=12, seed=5, workers=2) == alone
    assert solved(spec, runs=12, seed=6)["monte_carlo"]["makespan_h"] != alone["monte_carlo"]["makespan_h"]


def test_runs_of_a_certain_process_are_refused():
    with pytest.raises(InputError, match="every run is the same"):
        solved(mixer(), runs=2)


def test_bad_luck_is_reported_as_lateness():
    spec = mixer(demands="A", variants=[{"probability": 1, "duration": "3 h"}])
    spec["demands"][0]["due"] = "2 h"
    result = solved(spec, runs=2)
    assert (result["late"], result["monte_carlo"]["late"]) == ([{"name": "A", "by_h": 1}], 2)


def decided_before(timeline, time):
    """Everything that was set in motion before a time, without how it turned out."""
    return (
        [(b.task, b.equipment, b.start, round(b.size, 9)) for b in timeline.batches if b.start < time],
        sorted(chore for chore in timeline.chores if chore.start < time),
        [(s.material, s.equipment, s.start, round(s.amount, 9)) for s in timeline.stays if s.start < time],
        [(r.material, r.time, round(r.amount, 9)) for r in (*timeline.deliveries, *timeline.discards) if r.time < time],
    )


@pytest.mark.parametrize("turn", [3])
def test_no_decision_depends_on_a_draw_that_is_not_yet_known(turn):
    plant = load_process(EXAMPLES / "biologics-plant.toml")
    plant = replace(plant, demands=tuple(replace(demand, amount=demand.amount / 7) for demand in plant.demands))
    usual, task = chance.seeded(1, 0), plant.tasks["produce_A"]
    worlds = []
    for outcome in (*map(Outcome, task.variants), Outcome(task.variants[2], failed=True)):

        def draw(asked, number, outcome=outcome):
            return outcome if (asked.name, number) == (task.name, turn) else usual(asked, number)

        timeline = chance.play(plant, Policy((0, 1)), draw)
        worlds.append((timeline, [batch for batch in timeline.batches if batch.task == task.name][turn].end))
    for timeline, known in worlds[1:]:
        time = min(known, worlds[0][1])
        assert decided_before(timeline, time) == decided_before(worlds[0][0], time)
        assert decided_before(timeline, 10**6) != decided_before(worlds[0][0], 10**6)
    # Two worlds that differ only in whether a long batch fails stay alike until the very end of it.
    assert decided_before(worlds[2][0], worlds[2][1]) == decided_before(worlds[3][0], worlds[2][1])


def test_a_year_of_the_shipped_plant(work_for):
    work_for(15)
    result = solved(EXAMPLES / "biologics-plant.toml")
    assert 330 < result["makespan_h"] / 24 < 400
    assert 0 < result["gap"] < 0.05
    assert {job["name"] for job in result["upkeep"]} >= {"cleaning", "repack"}
    assert result["bottleneck"].startswith("bioreactor")


def test_random_plants_with_upkeep_and_chance_pass_the_checker(monkeypatch):
    # Only placement gives a policy, and the time grid would take seconds over the plants that it fails on.
    monkeypatch.setattr(grid, "solve_on_grid", lambda *_: Finding(None, 0))
    placed = 0
    for seed in range(40):
        process = load_process(troubled_plant(random.Random(seed)))
        if policy := search(process, Budget(0.05)).policy:
            draw = chance.seeded(seed, 0)
            if timeline := chance.play(process, policy, draw):
                placed += 1
                assert violations(process, timeline) == []
                assert chance.hindsight_bound(process, timeline, draw) <= timeline.end
    assert placed >= 30
