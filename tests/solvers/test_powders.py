import pytest

import cmrobot
from tests.orders import assay, order, rows


def dissolved(*amounts):
    mapping = order(rows(*[(amount, 0) for amount in amounts]), assay(amount="800 nmol", concentration="20 mM"))
    return cmrobot.solve(cmrobot.load_order(mapping)).to_dict()["sources"]


@pytest.mark.parametrize("wells", [1, 96])
def test_a_powder_is_not_dissolved_stronger_than_it_need_be(wells):
    # 50 µmol in at most 1 mL may be at 50 to 800 mM.
    for result in dissolved(*[50_000 + 10 * at for at in range(wells)]):
        assert (result["concentration_mM"] <= 100.5, result["notes"]) == (True, [])
        assert result["range_mM"][1] == pytest.approx(800)


def test_a_powder_that_must_be_strong_is_as_weak_as_it_can_be_and_has_a_note():
    (result,) = dissolved(200_000)
    assert 200 <= result["concentration_mM"] <= 250
    assert "more than 100 mM" in result["notes"][0]
