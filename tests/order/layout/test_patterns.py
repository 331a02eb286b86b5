from collections import namedtuple

import pytest

import cmrobot
from cmrobot.order.layout.wanted import well_at
from cmrobot.plan.build import build_plan
from tests.orders import DENSE, assay, order, rows

Place = namedtuple("Place", "plates well")
RACK = [(800, 40)] * 96


def places(mapping):
    """For each source, the plates of its copies and its well on those."""
    loaded, found = cmrobot.load_order(mapping), {}
    for sample, plate, well in loaded.layout.wells.values("sample", "plate", "well"):
        earlier = found.get(loaded.sources[sample][:2], Place((), well_at(well)))
        assert earlier.well == well_at(well)
        found[loaded.sources[sample][:2]] = earlier._replace(plates=(*earlier.plates, loaded.layout.plates[plate]))
    return found


def test_an_equal_format_keeps_its_positions():
    source_rows = [*rows((800, 40)), {**rows((800, 40), plate="S2")[0], "well": "G11"}]
    assert list(places(order(source_rows, assay(copies=2))).values()) == [
        (("assay-S1-1", "assay-S1-2"), "A1"),
        (("assay-S2-1", "assay-S2-2"), "G11"),
    ]


def test_four_racks_interleave_into_one_384_plate():
    found = places(order([row for n in range(4) for row in rows(*RACK, plate=f"S{n}")], assay(labware=DENSE)))
    assert [found[f"S{n}", "H12"].well for n in range(4)] == ["O23", "O24", "P23", "P24"]
    assert [found["S2", f"{row}1"].well for row in "ABCDEFGH"] == [f"{row}1" for row in "BDFHJLNP"]
    assert {place.plates for place in found.values()} == {("assay",)}


def test_without_the_head_they_fill_it_by_columns():
    found = places(order(rows(*RACK), assay(labware=DENSE), handler={"heads": [1, 8]}))
    assert [found["S1", well].well for well in ("H1", "A2", "A3")] == ["H1", "I1", "A2"]


def test_a_full_384_plate_splits_by_quadrant_and_a_sparse_one_does_not():
    full = places(order(rows(*RACK * 4, per_column=16), assay(), sources={"labware": DENSE}))
    assert full["S1", "P23"] == (("assay-S1-B1",), "H12")
    sparse = places(order(rows(*RACK[:71], per_column=16), assay(), sources={"labware": DENSE}))
    assert sparse["S1", "I1"] == (("assay",), "A2")


def test_a_full_plate_overflows_to_the_next():
    found = places(order(rows(*RACK[:25]), assay(labware="tube_rack_24x1500uL", layout={"order": "rows"})))
    assert [found["S1", well] for well in ("B1", "A4")] == [(("assay-p1",), "A2"), (("assay-p2",), "A1")]


def test_plates_are_named_by_a_pattern_or_by_barcodes():
    for keys, names in [
        ({"plate_name": "AP{number:03}"}, ("AP001", "AP002")),
        ({"barcodes": ["007", "x"]}, ("007", "x")),
    ]:
        assert places(order(rows((800, 40)), assay(copies=2, **keys)))["S1", "A1"].plates == names


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "S1"}, "both be named 'S1'"),
        ({"copies": 2, "plate_name": "same"}, "both be named 'same'"),
        ({"copies": 2, "barcodes": ["one"]}, "2 plates"),
        ({"plate_name": "{name.__class__}"}, "not known"),
        ({"labware": None}, "needs labware"),
    ],
)
def test_plates_that_cannot_be_told_apart_are_refused(keys, words):
    with pytest.raises(cmrobot.InputError, match=words):
        build_plan(cmrobot.solve(cmrobot.load_order(order(rows((800, 40)), assay(**keys)))))
