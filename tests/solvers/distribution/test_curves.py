"""The paper's curves."""

import math

import pytest

import cmrobot
from cmrobot import curves
from tests.solvers.distribution.orders import PAPER, order_of, rack, span
from tests.solvers.distribution.reference import error_at

PUBLISHED = [
    (1643, [2740, 0, 0]),
    (1957, [2740, 0, 1000]),
    (2050, [2740, 1240, 0]),
    (2563, [2740, 1240, 1000]),
    (3236, [2740, 3080, 0]),
    (4725, [2740, 3080, 1000]),
    (7793, [2740, 1240, 1000]),
    (8760, [420, 1240, 1000]),
]


@pytest.fixture(scope="module")
def paper():
    return curves(cmrobot.load_order(PAPER))


def test_every_published_breakpoint(paper):
    infeasible, *stretches = paper.stretches()
    assert infeasible[-1].error is None
    found = [(math.ceil(run[0].volume), [round(share.amount) for share in run[0].shares[:3]]) for run in stretches]
    assert found == PUBLISHED


def test_the_other_published_numbers(paper):
    start, second_minimum, end = curves(paper.order, "S1:A1", volumes=[7793, 10_000, 12_000]).samples
    assert start.shares[3].amount == pytest.approx(1697, abs=1)
    assert second_minimum.error == pytest.approx(12.4293, abs=5e-5)
    assert (end.shares[3].amount, end.shares[5].concentration) == pytest.approx((2000, 1 / 1.2))


def test_the_terms_add_up_to_the_milps_error(paper):
    feasible = [sample for sample in paper.samples if sample.shares]
    assert min(feasible, key=lambda sample: sample.error).volume == pytest.approx(5000)
    for sample in feasible[5::29]:
        terms = sample.source_error + sum(share.error for share in sample.shares)
        assert [terms, sample.error] == pytest.approx([error_at(paper.order, sample.volume)] * 2, abs=1e-4)


def test_one_feasible_volume_is_not_missed_and_dilute_to_hides_nothing():
    full = {"concentration": "3 mM", "min_volume": "50 uL", "max_volume": "50 uL"}
    found = curves(cmrobot.load_order(order_of(1000, full, dilute_to="500 uL")))
    assert not found.result.feasible
    assert [sample.volume for sample in found.samples if sample.shares] == pytest.approx([1000 / 3])


@pytest.mark.parametrize(
    ("source", "volumes", "words"),
    [
        (None, None, "Name one, like S1:A1"),
        ("S11:A1", None, "Did you mean 'S1'"),
        ("S1:H12", None, "no compound in H12"),
        ("S1", None, "no compound in S1"),
        ("S1:", None, "not a well"),
        ("S1:a01", [0], "above zero"),
    ],
)
def test_bad_requests(source, volumes, words):
    order = cmrobot.load_order(rack(order_of(1, {"amount": span(1, 9)}), [10, 20]))
    with pytest.raises(cmrobot.InputError, match=words):
        curves(order, source, volumes=volumes)
