"""The dry run can fail: each kind of fault is planted in a good protocol, and must be caught and located."""

import asyncio
import re
import shutil

import pytest
from pylabrobot import resources

import cmrobot
from tests.orders import DENSE, assay, generated, order, rows

ORDERS = {
    "single": order(rows((800, 40), (4000, 20), (800, 0)), assay(), handler={"heads": [1]}),
    "channels": order(rows((800, 40), (400, 40)), assay(), handler={"heads": [8]}),
    "stamp": order(rows(*[(800, 40)] * 24), assay(labware=DENSE, amount="40 nmol")),
}

FIRST_TRANSFER = r'(aspirate\(lh, "S1", "A1", )\[5\](.*\n.*"assay", "A1", )\[5\]'

# The protocol, the edit, the check that must fail, and the well and the text on the line that it must name.
FAULTS = {
    "wrong well": ("single", r'"assay", "A1", \[5\]', '"assay", "H12", [5]', "as_planned", "H12", "H12"),
    "empty source": ("channels", r'"S1", "A1 B1"', '"S1", "B1 C1"', "runs", "", "B1 C1"),
    "wrong compound": ("single", r'aspirate\(lh, "S1", "A1"', 'aspirate(lh, "S1", "B1"', "as_ordered", "A1", "[5]"),
    "wrong volume": ("single", FIRST_TRANSFER, r"\1[6]\2[6]", "as_ordered", "A1", "[6]"),
    "slightly wrong volume": ("single", r"\[95\](.*\n.*)\[95\]", r"[95.1]\1[95.1]", "as_planned", "A1", '"A1"'),
    "dropped step": ("single", r'    await aspirate\(lh, "S1", "A1".*\n.*\n', "", "as_ordered", "A1", "[95]"),
    "dropped top-off": ("single", r"    await aspirate.*\[95\].*\n.*\[95\].*\n", "", "as_ordered", "A1", "[5]"),
    "reused tip": (
        "single",
        r"(\[5\], Liquid.DMSO, mix.*\n).*discard.*\n.*pick_up.*\n",
        r"\1",
        "clean_tips",
        "B1",
        "S1",
    ),
    "used tip in the solvent": (
        "single",
        r"(# 3\. .*\n)",
        r'\1    await pick_up(lh, "tips_300uL_1", "H12")\n'
        r'    await aspirate(lh, "S1", "A1", [10], Liquid.DMSO)\n'
        r'    await dispense(lh, "S1", "A1", [10], Liquid.DMSO)\n'
        r'    await aspirate(lh, "solvent", "A1", [11], Liquid.DMSO)\n    await lh.discard_tips()\n',
        "clean_tips",
        "A1",
        "[11]",
    ),
    "missing mix": ("single", r"(\[5\], Liquid.DMSO), mix=\[.*\]", r"\1", "mixed", "A1", "[5]"),
    "source not mixed": ("single", r'("S1", "B1", \[\d+\], Liquid.DMSO), mix=\[.*\]', r"\1", "mixed", "B1", "assay"),
    "token mix": ("single", r"(\[5\], Liquid.DMSO), mix=\[.*\]", r"\1, mix=[(5, 1)]", "mixed", "A1", "[5]"),
    "mix larger than the tip": ("single", r"mix=\[\(50, 4\)\]", "mix=[(58, 4)]", "mix_size", "A1", "58"),
    "mix larger than the well": ("stamp", r"mix=\(\d+, \d+\)", "mix=(45, 4)", "mix_size", "A1", "45"),
    "no pause for powder": ("single", r'    pause\(lh, "Shake.*\n', "", "dissolved", "C1", "assay"),
    "dead volume": ("single", FIRST_TRANSFER, r"\1[31]\2[31]", "dead_volume", "A1", "[31]"),
    "overfilled": ("single", r"\[95\](.*\n.*)\[95\]", r"[298]\1[298]", "capacity", "A1", "[5]"),
    "below the tip's minimum": ("single", FIRST_TRANSFER, r"\1[0.4]\2[0.4]", "volume_range", "A1", "[0.4]"),
    "off the resolution": ("single", FIRST_TRANSFER, r"\1[5.04]\2[5.04]", "volume_range", "A1", "[5.04]"),
    "short tip": ("channels", "tiprack_50uL", "tiprack_10uL", "tip_reach", "A1", "S1"),
    "crossed channels": (
        "channels",
        r'"assay", "A1 B1", \[95, 90\]',
        '"assay", "B1 A1", [95, 90]',
        "channel_order",
        "A1",
        "B1 A1",
    ),
    "off the head's grid": ("stamp", r"column \+ stride \* c", "column + c", "head_grid", "A2", "dispense96"),
    "offset stamp": (
        "stamp",
        r'"volume": volume,',
        '"volume": volume, "offset": resources.Coordinate(4.5, 0, 0),',
        "head_grid",
        "A1",
        "96",
    ),
    "a full rack for a partial stamp": ("stamp", r"rack.set_tip_state\(.*", "rack.fill()", "runs", "", "aspirate96"),
    "water's liquid class": ("single", r"\[5\], Liquid.DMSO\)", "[5], Liquid.WATER)", "liquid_class", "", "WATER"),
    "a head that is not allowed": (
        "single",
        r'pick_up\(lh, "tips_50uL_1", "A1"\)',
        'pick_up(lh, "tips_50uL_1", "A12 B12")',
        "allowed_heads",
        "A1",
        "S1",
    ),
    "syntax error": ("single", r"await lh.discard_tips\(\)", "await lh.discard_tips(]", "runs", "", "(]"),
    "exit": ("single", r"await lh.discard_tips\(\)", "raise SystemExit(0)", "runs", "", "SystemExit"),
}


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in ORDERS}
    for name, folder in folders.items():
        generated(ORDERS[name], folder)
    return folders


def edited(folder, copy, pattern, replacement):
    shutil.copytree(folder, copy, dirs_exist_ok=True)
    text, edits = re.subn(pattern, replacement, (folder / "protocol.py").read_text("ascii"), count=1)
    assert edits == 1
    (copy / "protocol.py").write_text(text, "ascii")
    return text.splitlines()


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_caught_and_located(good, tmp_path, name):
    which, pattern, replacement, check, well, on_line = FAULTS[name]
    lines = edited(good[which], tmp_path, pattern, replacement)
    report = cmrobot.simulate(tmp_path).to_dict()
    assert report["passed"] is False
    faults = next(item["faults"] for item in report["checks"] if item["name"] == check)
    places = [fault["place"] for fault in faults if fault["well"] == well and fault["place"]]
    assert any(on_line in lines[int(place.split()[-1]) - 1] for place in places), faults


def test_a_harmless_edit_passes(good, tmp_path):
    edited(good["single"], tmp_path, r"mix=\[\(50, 4\)\]\)", "mix=[(45, 6)])  # more strokes")
    assert cmrobot.simulate(tmp_path).passed


def test_a_run_that_stops_early_passes_no_check(good, tmp_path):
    edited(good["single"], tmp_path, r"async def run\(", "async def walk(")
    assert {item["passed"] for item in cmrobot.simulate(tmp_path).to_dict()["checks"]} == {False, None}


def test_it_works_inside_an_event_loop_and_leaves_the_trackers_as_they_were(good):
    async def notebook_cell():
        return cmrobot.simulate(good["channels"])

    assert asyncio.run(notebook_cell()).passed
    assert not resources.does_tip_tracking()
    assert not resources.does_volume_tracking()
