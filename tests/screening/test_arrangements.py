"""Series across plates, n-fold dilutions, counted controls, shuffles, filled wells, numbers and quadrants."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrobot
from cmrobot.basics.wells import position
from cmrobot.hardware.catalogue import find_labware
from cmrobot.order.layout.controls import spread
from cmrobot.order.layout.patterns import free_wells
from cmrobot.order.layout.well_ranges import edge_wells
from tests.orders import table
from tests.screening.plates import FLAT, PLATE, in_micromolar, made, points, screen

STOCKS = [("A", 10), ("B", 10), ("C", 10)]
DOSE = {"assay_volume": "25 uL", "concentration": "10 uM"}


def places(folder):
    return {(row["plate"], row["well"]): row["compound"] or row["role"] for row in table(folder, "samples.csv")}


@pytest.mark.parametrize("layout", [{}, {"order": "random"}])
def test_each_point_has_a_plate_with_the_compounds_in_the_same_wells(tmp_path, layout):
    series = {"top": "2 mM", "factor": 10, "points": 4, "across": "plates"}
    keys = {"volume": "90 uL", "series": series, "controls": [{"wells": ["H12"]}], "layout": layout}
    wells = made(screen("evo", STOCKS, keys), tmp_path)

    first = in_micromolar(wells, "assay-1")
    assert sorted(name for well in first.values() for name in well) == [*"ABC"] and first["H12"] == {}
    for point, strength in enumerate((2000, 200, 20, 2), start=1):
        expected = {well: pytest.approx(dict.fromkeys(names, strength), rel=0.02) for well, names in first.items()}
        assert in_micromolar(wells, f"assay-{point}") == expected


def test_a_dilution_is_of_each_stock_as_it_is(tmp_path):
    series = {"name": "steps", "dilution": 10, "volume": "100 uL", "series": {"factor": 4, "points": 2}}
    wells = made(screen("evo", [("A", 10), ("B", 4)], {"dilution": 20, "volume": "100 uL"}, series), tmp_path)

    assert in_micromolar(wells, "assay") == {"A1": {"A": 500}, "B1": {"B": 200}}
    assert in_micromolar(wells, "steps")["B2"] == pytest.approx({"B": 100}, rel=0.02)


@settings(max_examples=60)
@given(st.sampled_from([FLAT, PLATE, "plate_1536x10uL"]), st.integers(0, 2), st.integers(1, 32), st.floats(0, 0.999))
def test_counted_wells_are_even_over_rows_columns_and_quarters(name, edge, number, shift):
    labware = find_labware(name, None, "")
    free = free_wells(labware, set(edge_wells(edge, labware)))
    wells = [position(well) for well in spread(number, free, labware, shift)]

    assert len(set(wells)) == number and set(wells) <= set(map(position, free))
    for line in (lambda r, c: r, lambda r, c: c, lambda r, c: (2 * r // labware.rows, 2 * c // labware.columns)):
        counts = Counter(line(*well) for well in wells)
        every = [counts[each] for each in {line(*position(well)) for well in free}]
        assert max(every) - min(every) <= 1


def test_counted_controls_stand_on_every_plate_and_samples_go_round_them(tmp_path):
    stocks = [("ref", 10), *((f"C{number}", 10) for number in range(100))]
    keys = {"volume": "50 uL", "concentration": "1 mM", "controls": [{"count": 8}, {"count": 4, "compound": "ref"}]}
    assert cmrobot.generate(cmrobot.load_order(screen("evo", stocks, keys)), tmp_path, formats=["gwl"]).ok

    found = places(tmp_path)
    assert Counter(name for name in found.values() if name[0] != "C") == {"vehicle": 16, "ref": 8}
    assert len(found) == 124
    assert sorted(well[0] for (plate, well), name in found.items() if (plate, name) == ("assay-p2", "vehicle")) == [
        *"ABCDEFGH"
    ]


def test_with_vary_no_two_copies_are_alike_and_the_seed_repeats_them(tmp_path):
    def layouts(folder, **layout):
        made(
            screen("echo", STOCKS, DOSE | {"copies": 3, "layout": {"order": "random", "edge": 2, **layout}}),
            tmp_path / folder,
        )
        found = places(tmp_path / folder)
        assert Counter(found.values()) == dict.fromkeys("ABC", 3)
        assert all("C" <= well[0] <= "N" and 3 <= int(well[1:]) <= 22 for _, well in found)
        return [
            frozenset((well, name) for (plate, well), name in found.items() if plate == f"assay-{n}") for n in (1, 2, 3)
        ]

    assert len(set(layouts("same"))) == 1
    assert len(set(varied := layouts("varied", vary=True))) == 3
    assert layouts("again", vary=True) == varied != layouts("other", vary=True, seed=1)


def test_empty_wells_are_filled_and_so_is_that_of_a_sample_that_is_left_out(tmp_path):
    keys = {"volume": "50 uL", "concentration": "1 mM", "fill_empty": True, "layout": {"edge": 1}}
    wells = made(screen("evo", [("A", 10), ("weak", 0.1), ("C", 10)], keys), tmp_path, ok=False)

    assert [well["µL"] for well in wells.values()] == pytest.approx([50] * 60)
    assert Counter(places(tmp_path).values()) == {"A": 1, "C": 1, "vehicle": 58}


@pytest.mark.parametrize(
    ("keys", "names"), [({"plate_name": "AP{number:05}"}, ["AP00101", "AP00102"]), ({}, ["assay-101", "assay-102"])]
)
def test_numbers_go_on_from_earlier_plates(tmp_path, keys, names):
    wells = made(screen("echo", STOCKS[:1], DOSE | {"copies": 2, "first_number": 101, **keys}), tmp_path)

    assert [plate for plate, _ in wells] == names


@pytest.mark.parametrize(
    ("quadrants", "expected"),
    [
        (["A1", "B1", "A2", "B2"], [("assay", well) for well in ("C1", "D1", "C2")]),
        (["B2", "A1"], [("assay-p1", "D2"), ("assay-p1", "C1"), ("assay-p2", "D2")]),
    ],
)
def test_racks_fill_the_quadrants_in_the_order_given(tmp_path, quadrants, expected):
    order = screen("evo", STOCKS, {"labware": PLATE, "volume": "10 uL", "layout": {"quadrants": quadrants}})
    for number, row in enumerate(order["sources"]["rows"]):
        row |= {"plate": f"S{number}", "well": "B1"}
    made(order, tmp_path)

    assert places(tmp_path) == dict(zip(expected, "ABC", strict=True))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"layout": {"vary": True}}, "vary belongs to a random layout"),
        ({"layout": {"quadrants": ["A1", "A01"]}}, "names a well twice"),
        ({"labware": PLATE, "layout": {"quadrants": ["C1"]}}, "no quadrant starts at C1"),
        ({"controls": [{"count": 97}]}, "they count 97 wells"),
        ({"controls": [{"count": 2, "wells": ["1"]}]}, "give either its wells"),
        ({"first_number": 3, "plate_name": "x"}, "first_number is where"),
        ({"dilution": 10, "concentration": "1 mM"}, "dilution sets each well's concentration"),
        ({"series": points(1, 2) | {"across": "plates"}, "combinations": [["A", "B"]]}, "one block on one plate"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, words):
    with pytest.raises(cmrobot.InputError, match=words):
        cmrobot.load_order(screen("evo", STOCKS, {"volume": "50 uL", **keys}))
