"""What holds for every order, on random ones that mix all the keys."""

import copy
import re
import tomllib

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import cmrobot
from tests.orders import ASSAY
from tests.random_orders import random_order
from tests.routes import acted_out, dose, routed

# The search for advice takes half a minute on a rare order, so these come from ranges that have none such.
SEEDS = st.integers(38, 170)
ADVISED = [8, 10, 16, 22, 24, 25, 27, 29, 31, 33, 41, 42, 44, 46, 51, 59, 63, 72, 82, 84, 86, 89, 90, 92, 94, 103]
TAKEN_FIRST = 31289  # an earlier pick that is left out too would take the stock first
OTHER_BACKFILL = 169  # other stock changes what the plate is backfilled to


def entries(mapping):
    return cmrobot.solve(cmrobot.load_order(mapping)).to_dict()["sources"]


def accepted(seed, folder):
    mapping = random_order(seed, folder, mixed=True)
    try:
        return mapping, cmrobot.load_order(mapping)
    except cmrobot.InputError:
        return assume(False)


def pasted(mapping, remedy):
    mapping = copy.deepcopy(mapping)
    tables = {"": [mapping], "sources": [mapping["sources"]]}
    named = [each for each in mapping["destinations"] if each["name"] == remedy["destination"]]
    tables.get(remedy["table"], named)[0].update(tomllib.loads(remedy["line"]))
    return mapping


def restocked(mapping, entry):
    """The order with the volume of stock that a message says to start from, if it does."""
    if found := re.search(r"tart from ([\d.]+ µL) of this stock", entry["reasons"][0]["message"]):
        mapping = copy.deepcopy(mapping)
        (row,) = (
            row for row in mapping["sources"]["rows"] if (row["plate"], row["well"]) == (entry["plate"], entry["well"])
        )
        row["volume"] = found[1]
        return mapping
    return None


def left_out(mapping):
    """By each sample's number; a vehicle has none."""
    return {
        sample
        for result in cmrobot.solve(cmrobot.load_order(mapping)).sources
        if not result.feasible
        for sample in result.samples
    }


def follow_all_advice(mapping):
    """Each piece must serve its sample and lose no other. Returns how many there were."""
    solution, tried = cmrobot.solve(cmrobot.load_order(mapping)), 0
    missing = [result.samples[0] for result in solution.sources if not result.feasible]
    listed = [entry for entry in solution.to_dict()["sources"] if not entry["feasible"]]
    for sample, entry in list(zip(missing, listed, strict=True))[:4]:
        for changed in filter(
            None, ["remedy" in entry and pasted(mapping, entry["remedy"]), restocked(mapping, entry)]
        ):
            assert left_out(changed) <= set(missing) - {sample}, entry["reasons"]
            tried += 1
    return tried


@pytest.mark.parametrize("seed", [*ADVISED, TAKEN_FIRST, OTHER_BACKFILL])
def test_all_advice_works_in_the_whole_order(tmp_path, seed):
    assert follow_all_advice(random_order(seed, tmp_path, mixed=True))


@settings(max_examples=12)
@given(SEEDS)
@example(143)  # three picks of one well, each with an amount that stays in it
def test_what_solve_accepts_generate_writes(tmp_path_factory, seed):
    folder = tmp_path_factory.mktemp("order")
    order = accepted(seed, folder)[1]
    solved = cmrobot.solve(order).to_dict()["sources"]
    assume(any(entry["feasible"] for entry in solved))
    made = cmrobot.generate(order, folder / "run")
    assert (made.dry_run.passed, made.dry_run.faults) == (True, [])
    assert made.solution.to_dict()["sources"] == solved


PLATE = {"name": "assay", "labware": ASSAY, "volume": "100 uL"}


def test_advice_counts_an_earlier_use_of_the_well(tmp_path):
    (tmp_path / "hits.csv").write_text("compound\nA\nA\n", "utf-8")
    assert (
        follow_all_advice(
            routed([("A", 80, 10)], PLATE | {"concentration": "5 mM"}, sources={"picks": str(tmp_path / "hits.csv")})
        )
        == 2
    )


def test_a_volume_to_start_from_is_rounded_up():
    mapping = routed(
        [("A", 300, 10)],
        PLATE | {"concentration": "0.18 mM"},
        handler={"loss_fraction": 0.02},
        sources={"keep": "4000 nmol", "dilute": False},
    )
    assert "start from 402 µL" in entries(mapping)[0]["reasons"][0]["message"]  # 400 are kept, and 1.836 drawn
    assert follow_all_advice(mapping) == 2


FURTHER = {
    "optional": {"concentration": "2 mM", "volume": "50 uL", "required": False},
    "range": {"amount": {"min": "20 nmol", "max": "90 nmol", "target": "80 nmol"}, "concentration": "1 mM"},
    "weak range": {"amount": {"min": "2 nmol", "max": "5 nmol", "target": "5 nmol"}, "concentration": "0.1 mM"},
    "contents": {"amount": "contents"},
}
FIRST = {
    "series": dose("100 uM", points=4, labware=ASSAY, volume="100 uL"),
    "backfill": PLATE | {"concentration": "10 uM", "diluent": "buffer", "backfill": True, "max_solvent_fraction": 0.02},
}


@pytest.mark.parametrize("first", FIRST)
@pytest.mark.parametrize("further", FURTHER)
def test_a_choice_goes_beside_a_series_or_a_backfill_and_leaves_the_stock_as_it_is(first, further):
    second = {"name": "second", "labware": ASSAY, **FURTHER[further]}
    outcome = acted_out(routed([("A", 200, 10)], FIRST[first], second, intermediates=True))
    ((_, well),) = outcome.of("second")
    source = outcome.wells["S1", "A1"]
    wanted = {"optional": 100, "range": 80, "weak range": 5}.get(further)
    assert outcome.of(FIRST[first]["name"])
    assert source.concentration == pytest.approx(10)
    if wanted:
        assert well.amounts["A"] == pytest.approx(wanted, rel=0.02)
    else:
        assert source.volume == pytest.approx(outcome.plan.plates[0].dead_volume, abs=0.1)
