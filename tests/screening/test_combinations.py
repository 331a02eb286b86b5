from itertools import product

import pytest

import cmrobot
from tests.orders import table
from tests.screening.plates import in_micromolar, left_out, made, points, screen

STOCKS = [("A", 10), ("B", 10), ("C", 10)]
MATRIX = {"assay_volume": "25 uL", "series": points(10, 2, 0)}


def doses(*pairs):
    return {name: value for name, value in pairs if value}


def test_the_first_runs_down_and_the_second_along_and_all_wells_have_one_share(tmp_path):
    wells = made(screen("echo", STOCKS, MATRIX | {"combinations": [["A", "B"], ["C", "A"]]}), tmp_path)

    expected = {}
    for (row, down), (column, along) in product(zip("ABC", (10, 2, 0), strict=True), enumerate((10, 2, 0))):
        expected[f"{row}{column + 1}"] = doses(("A", down), ("B", along))
        expected[f"{row}{column + 4}"] = doses(("C", down), ("A", along))
    assert in_micromolar(wells, "assay", 25) == expected
    assert [well["DMSO"] for well in wells.values()] == pytest.approx([0.05] * 18)
    rows = [
        (row["compound"], row["role"]) for row in table(tmp_path, "samples.csv") if row["well"] in ("A1", "C1", "C3")
    ]
    assert sorted(rows) == [("", "vehicle"), ("A", "sample"), ("B", "sample"), ("B", "sample")]


def test_a_triple_is_a_square_for_each_point_of_the_third(tmp_path):
    keys = {"assay_volume": "25 uL", "series": points(10, 0), "combinations": [["A", "B", "C"]]}
    found = in_micromolar(made(screen("echo", STOCKS, keys), tmp_path), "assay", 25)

    assert found == {
        f"{'AB'[a]}{1 + b + 2 * c}": doses(("A", 10 * (1 - a)), ("B", 10 * (1 - b)), ("C", 10 * (1 - c)))
        for a, b, c in product((0, 1), repeat=3)
    }


def test_blocks_keep_off_reserved_wells_and_stay_whole_on_further_plates(tmp_path):
    keys = {"volume": "100 uL", "series": points(*range(600, 0, -100)), "layout": {"edge": 1}}
    wells = made(screen("evo", STOCKS, keys | {"combinations": [["A", "B"], ["A", "C"]]}), tmp_path)

    square = {f"{row}{column}" for row in "BCDEFG" for column in range(2, 8)}
    assert set(wells) == set(product(("assay-p1", "assay-p2"), square))
    assert in_micromolar(wells, "assay-p2")["G2"] == {"A": 100, "C": 600}


def test_tips_reach_a_low_share_through_intermediates_in_the_diluent(tmp_path):
    keys = {"volume": "200 uL", "diluent": "buffer", "max_solvent_fraction": 0.005, "series": points(20, 2, 0)}
    wells = made(screen("evo", STOCKS, keys | {"combinations": [["A", "B"]]}, between=True), tmp_path)

    assert in_micromolar(wells, "assay")["A2"] == pytest.approx({"A": 20, "B": 2}, rel=0.02)
    shares = [well["DMSO"] / well["µL"] for (plate, _), well in wells.items() if plate == "assay"]
    assert shares == pytest.approx([max(shares)] * 9, rel=0.04)
    assert max(shares) <= 0.005 + 1e-9


def test_a_hit_list_gives_each_compound_its_own_top(tmp_path):
    (tmp_path / "tops.csv").write_text("compound,concentration (uM)\nb,40\n", "utf-8")
    keys = {"assay_volume": "25 uL", "series": {"top": "10 uM", "factor": 2, "points": 2}, "combinations": [["A", "B"]]}
    wells = made(screen("echo", STOCKS, keys, sources={"picks": str(tmp_path / "tops.csv")}), tmp_path)

    assert in_micromolar(wells, "assay", 25)["B2"] == {"A": 5, "B": 20}


def test_a_block_that_lacks_one_compound_gets_neither(tmp_path):
    wells = made(screen("echo", STOCKS, MATRIX | {"combinations": [["A", "Bx"], ["A", "C"]]}), tmp_path, ok=False)

    assert {well[1:] for _, well in wells} == {"4", "5", "6"}
    partner, missing = left_out(tmp_path)
    assert partner[:2] == ("A", "whole_mixture") and "not made without 'Bx'" in partner[2]
    assert missing[:2] == ("Bx", "in_stock") and "Not made: assay A1, assay A2" in missing[2]


def test_a_corner_over_the_cap_is_reported_although_each_compound_alone_fits(tmp_path):
    order = screen("echo", STOCKS, MATRIX | {"combinations": [["A", "B"]], "max_solvent_fraction": 0.0015})
    assert made(order, tmp_path, ok=False) == {}

    assert [entry[:2] for entry in left_out(tmp_path)] == [("A", "solvent_share"), ("B", "solvent_share")]
    assert left_out(tmp_path)[0][2].endswith("max_solvent_fraction = 0.002")
    order["destinations"][0]["max_solvent_fraction"] = 0.002
    assert len(made(order, tmp_path)) == 9


def test_an_anchor_serves_as_many_lines_as_it_can(tmp_path):
    """Each line takes 25 nL of it twice, and it has 1 µL to give."""
    stocks = [("anchor", 10, 16), *((f"P{number}", 10) for number in range(30))]
    keys = {
        "assay_volume": "25 uL",
        "series": points(10, 0),
        "combinations": [["anchor", name] for name, _ in stocks[1:]],
    }
    wells = made(screen("echo", stocks, keys, sources={"dilute": False}), tmp_path, ok=False)

    assert len(wells) == 4 * 20
    assert [name for name, *_ in left_out(tmp_path) if name != "anchor"] == [f"P{number}" for number in range(20, 30)]


@pytest.mark.parametrize(
    "text",
    ["A,B\nA,C\n", "Drug A;Drug B;Comment\r\nA;B;x\r\nA;C;\r\n", "Screen 7\n\ncompound_1\tcompound_2\n a \tB\nA\tC\n"],
)
def test_lines_may_come_from_a_file(tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text, "utf-8")
    keys = {"assay_volume": "25 uL", "concentration": "10 uM", "combinations": str(tmp_path / "pairs.csv")}
    wells = made(screen("echo", STOCKS, keys), tmp_path)

    assert in_micromolar(wells, "assay", 25) == {"A1": {"A": 10, "B": 10}, "A2": {"A": 10, "C": 10}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"combinations": [["A", "a"]]}, "crossed with itself"),
        (
            {"combinations": [["A", "B", "C"]], "series": points(*range(8))},
            r"combinations\[1\]: A and B and C take 512 wells",
        ),
        ({"combinations": [["A", "B"]], "pool": True}, "each say what goes where"),
    ],
)
def test_what_cannot_be_laid_out_is_refused(keys, words):
    with pytest.raises(cmrobot.InputError, match=words):
        cmrobot.load_order(screen("echo", STOCKS, MATRIX | keys))
