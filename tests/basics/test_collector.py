import gc

import pytest

from cmrobot.basics.collector import seldom_collecting


def test_the_callers_thresholds_come_back_after_an_error():
    before = gc.get_threshold()
    with pytest.raises(ZeroDivisionError), seldom_collecting(), seldom_collecting():
        _ = 1 / (gc.get_threshold() == before)

    assert gc.get_threshold() == before
