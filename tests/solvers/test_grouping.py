from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cmrobot.solvers.feasibility.stamping import fewest_groups
from tests.orders import assay, order, rows, solved

DIFFERENT = [(1500 + 13 * number, 100) for number in range(96)]


def volumes(sources):
    return {source["transfers"][0]["volume_uL"] for source in sources if source["feasible"]}


@given(st.lists(st.tuples(st.integers(1, 20), st.integers(0, 6)), min_size=1, max_size=7))
def test_no_fewer_points_cover_the_ranges(spans):
    low, high = np.array([(start, start + width) for start, width in spans], dtype=float).T
    groups = fewest_groups(low, high)
    assert sorted(np.concatenate(groups)) == list(range(len(spans)))
    assert all(low[group].max() <= high[group].min() for group in groups)
    for points in combinations(set(high), len(groups) - 1):
        assert not all(any(a <= point <= b for point in points) for a, b in zip(low, high, strict=True))


def test_different_stocks_share_one_transfer_volume():
    sources = solved(order(rows(*DIFFERENT), assay(copies=2)))
    # They share 2.735 to 15 mM, and 5 mM is the round number nearest the middle.
    assert volumes(sources) == {20}
    assert len({source["dilution_uL"] for source in sources}) == 96


def test_ranges_that_do_not_meet_make_two_groups():
    weak, strong = [(400 + n, 100) for n in range(48)], [(9000 + 10 * n, 100) for n in range(48)]
    assert len(volumes(solved(order(rows(*weak, *strong), assay(copies=3))))) == 2


def test_one_channel_leaves_the_stocks_alone():
    sources = solved(order(rows(*DIFFERENT), assay(copies=2), handler={"heads": [1]}))
    assert {source["dilution_uL"] for source in sources} == {0}


def test_stocks_are_not_diluted_for_a_stamp_that_saves_no_time():
    sources = solved(order(rows(*DIFFERENT), assay(concentration=None, amount="200 nmol")))
    assert {source["dilution_uL"] for source in sources} == {0}


def test_one_dilution_is_stamped_where_the_transfers_cannot_be():
    powders = [(3000 + 11 * number, 0) for number in range(96)]
    sources = solved(order(rows(*powders), assay(labware="tube_rack_24x1500uL", concentration=None)))
    assert len({source["dilution_uL"] for source in sources}) == 1
    assert len(volumes(sources)) > 1


def test_contents_share_a_volume_though_their_amounts_differ():
    stocks = [(2000, 60 + number) for number in range(96)]
    sources = solved(order(rows(*stocks), assay(amount="contents", concentration=None, copies=3)))
    assert len(volumes(sources)) == 1


def test_an_infeasible_source_does_not_sink_its_plate():
    sources = solved(order(rows((0, 100), (150, 100), *DIFFERENT[2:]), assay(copies=2)))
    assert [source["feasible"] for source in sources] == [False, False] + [True] * 94
    assert len(volumes(sources)) == 1
