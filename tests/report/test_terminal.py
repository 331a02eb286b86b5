"""The tables that `solve` prints."""

import json

import pytest

from tests.cli.test_main_job import run
from tests.orders import ASSAY
from tests.routes import routed


@pytest.mark.parametrize(
    ("stock", "wanted", "headings", "cells"),
    [
        (10, "1 mM", "Gets nmol At mM", "10 90 100 1 0.00%"),
        (0.00005, "5 nM", "Gets At", "10 90 500 fmol 5 nM 0.00%"),
    ],
)
def test_tiny_values_get_a_unit_of_their_own(tmp_path, stock, wanted, headings, cells):
    mapping = routed(
        [("A", 100, stock)], {"name": "assay", "labware": ASSAY, "volume": "100 uL", "concentration": wanted}
    )
    (path := tmp_path / "order.json").write_text(json.dumps(mapping), "utf-8")
    lines = [" ".join(line.split()) for line in run("solve", path).stdout.splitlines()]
    assert f"Destination Wells Transfer µL Top-off µL {headings} Off by" in lines
    assert f"assay 1 {cells}" in lines
