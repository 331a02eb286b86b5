import pytest

from cmrobot.basics.quantities import Kind, parse_quantity


@pytest.mark.parametrize("text", ["25 uL", "25µl", "25\xa0μL", "0.025 mL", "2.5e4 nL", "25 microlitres", "\uff125 ㎕"])
def test_spellings_of_one_volume(text):
    assert parse_quantity(text, Kind.VOLUME).value == 25


def test_the_unit_decides_the_kind():
    kinds = (Kind.MOLAR, Kind.MASS_PER_VOLUME)
    assert parse_quantity("500 micromolar", *kinds) == (0.5, Kind.MOLAR)
    assert parse_quantity("2 mg per mL", *kinds) == (2000, Kind.MASS_PER_VOLUME)


@pytest.mark.parametrize("text", [25, "25", "25 mM", "1,250 uL", "-1 uL", "nan uL", "1e99 uL", "10² uL", True])
def test_what_is_not_a_volume(text):
    with pytest.raises(ValueError):
        parse_quantity(text, Kind.VOLUME)
