import tempfile
from pathlib import Path

import pytest
from hypothesis import event, example, given, settings
from hypothesis import strategies as st

import cmrobot
from tests.screening.random_screens import ROBOTS, random_screen
from tests.screening.replayed import check_samples, check_wells, compounds, replay


@settings(max_examples=50)
@given(st.integers(0, 2999))
@example(114)  # a matrix is a mother, and one of its compounds runs short
@example(147)  # the second robot has nothing left to do
@example(1122)  # one strength of a compound is given only the zero of its series
@example(868)  # the first well of an assay-ready plate is filled from two wells of stock
@example(260)  # a pool is near its tolerance, and is diluted further
def test_the_written_files_make_every_well_as_ordered(seed):
    with tempfile.TemporaryDirectory() as name:
        screen, out = random_screen(seed, Path(name)), Path(name) / "out"
        done = cmrobot.batch(screen.order, out, jobs=1, formats=[ROBOTS[screen.order["deck"]]["format"]])
        event("fulfilled" if done.ok else "some left out")
        assert not done.failed
        assert done.passed or done.left_out

        wells = replay(done.passed, screen.stock, 0.2 * ("handler" in screen.order))
        check_wells(screen, wells, done.left_out)
        check_samples(out, screen, wells)


def test_the_replay_can_tell_a_wrong_well(tmp_path):
    screen, out = random_screen(260, tmp_path), tmp_path / "out"
    done = cmrobot.batch(screen.order, out, jobs=1, formats=[ROBOTS[screen.order["deck"]]["format"]])
    wells = replay(done.passed, screen.stock)
    well = next(each for place, each in wells.items() if place[0].startswith("d") and compounds(each))
    well[next(iter(compounds(well)))] *= 1.05

    with pytest.raises(AssertionError):
        check_wells(screen, wells, done.left_out)
    with pytest.raises(AssertionError):
        check_samples(out, screen, wells)
