import pytest

from cmrobot.basics.wells import parse_well, position, well_name


def test_every_well_in_every_spelling():
    for row in range(32):
        for column in range(48):
            well = well_name(row, column)
            letters = well.rstrip("0123456789")
            spellings = [well, f"{letters.lower()}{column + 1:02}", f"{column + 1:02}_{letters}"]
            assert {position(parse_well(text)) for text in spellings} == {(row, column)}
    assert well_name(26, 1) == "AA2"


@pytest.mark.parametrize("text", ["AG1", "A0", "A49", "Ab1", "12", "", "A1B"])
def test_what_is_not_a_well(text):
    with pytest.raises(ValueError):
        parse_well(text)
