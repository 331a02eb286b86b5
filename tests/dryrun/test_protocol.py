"""The dry run can fail: each kind of fault is planted in a good protocol, and must be caught and located."""

import asyncio
import re
import shutil

import pytest
from pylabrobot import resources

import cmrobot
from tests.orders import DENSE, assay, generated, order, rows


def from_full(labware, volume, deck, taken):
    sources = {"labware": labware, "dilute": False}
    return order(
        rows((10 * volume, volume)),
        assay(amount=f"{10 * taken} nmol", concentration="5 mM"),
        sources=sources,
        deck=deck,
    )


ORDERS = {
    "single": order(rows((800, 40), (4000, 20), (800, 0)), assay(), handler={"heads": [1]}),
    "channels": order(rows((800, 40), (400, 40)), assay(), handler={"heads": [8]}),
    "stamp": order(rows(*[(800, 40)] * 24), assay(labware=DENSE, amount="40 nmol")),
    "large stamp": order(rows(*[(800, 40)] * 24), assay()),
    "full tube": from_full("tube_rack_96x1400uL", 1200, "star", 60),
    "full well": from_full("eppendorf_96_wellplate_2000ul_vb", 2000, "ot2", 15),
    "shallow": order(rows((800, 40)), assay(amount="20 nmol")),
    "evo": order(rows((800, 40), (1, 1), (400, 40), (400, 40)), assay(), deck="evo"),
}

FIRST = r'Move\(5, Dip\("S1", "A1", 0.5\)'
AGAIN = """\\1    await steps.pick_up("tips_300uL_1", "H12")
    await steps.transfer(Move(10, Dip("S1", "A1", 0.5), Dip("S1", "A1", 0.5)), liquid="DMSO")
    await steps.transfer(Move(11, Dip("solvent", "A1", 0.5, lift=29), Dip("S1", "H1", 0.5)), liquid="DMSO")
    await steps.discard()
"""


def first(volume):
    return f'Move({volume}, Dip("S1", "A1", 0.5)'


# The protocol, the edit, the check that must fail, and the well and the text in the step that it must name.
FAULTS = {
    "wrong well": ("single", r'"assay", "A1", 0.5\), mix', '"assay", "H12", 0.5), mix', "as_planned", "H12", "H12"),
    "empty source": ("channels", r'Dip\("S1", "B1"', 'Dip("S1", "C1"', "runs", "", '"C1"'),
    "wrong compound": ("single", FIRST, 'Move(5, Dip("S1", "B1", 0.5)', "as_ordered", "A1", "Move(5,"),
    "wrong volume": ("single", FIRST, first(6), "as_ordered", "A1", "Move(6,"),
    "slightly wrong volume": ("single", r"Move\(95,", "Move(95.1,", "as_planned", "A1", '"A1"'),
    "dropped step": ("single", rf".*{FIRST}.*\n", "", "as_ordered", "A1", "Move(95,"),
    "dropped top-off": ("single", r".*Move\(95,.*\n", "", "as_ordered", "A1", "Move(5,"),
    "reused tip": ("single", rf"({FIRST}.*\n).*discard.*\n.*pick_up.*\n", r"\1", "clean_tips", "B1", "S1"),
    "used tip in the solvent": ("single", r"(# 3\. .*\n)", AGAIN, "clean_tips", "A1", "Move(11,"),
    "missing mix": ("single", r", mix=\(50, 4\)", "", "mixed", "A1", "Move(5,"),
    "source not mixed": ("single", r", mix=\(24, 4\)", "", "mixed", "B1", "assay"),
    "token mix": ("single", r"mix=\(50, 4\)", "mix=(5, 1)", "mixed", "A1", "Move(5,"),
    "mix larger than the tip": ("single", r"mix=\(50, 4\)", "mix=(58, 4)", "mix_size", "A1", "58"),
    "mix larger than the well": ("stamp", r"mix=\(\d+, \d+\)", "mix=(45, 4)", "mix_size", "A1", "45"),
    "no pause for powder": ("single", r'    steps.pause\("Shake.*\n', "", "dissolved", "C1", "assay"),
    "no shake": ("shallow", r'    steps.pause\("Shake.*\n', "", "mixed", "A1", "assay"),
    "dead volume": ("single", FIRST, first(31), "dead_volume", "A1", "Move(31,"),
    "overfilled": ("single", r"Move\(95,", "Move(298,", "capacity", "A1", "Move(5,"),
    "below the tip's minimum": ("single", FIRST, first(0.4), "volume_range", "A1", "0.4"),
    "off the resolution": ("single", FIRST, first(5.04), "volume_range", "A1", "5.04"),
    "short tip": ("channels", "tiprack_50uL", "tiprack_10uL", "tip_reach", "A1", "S1"),
    "crossed channels": ("channels", r"\[channel \+ at for at in stop\]", "[1, 0]", "channel_order", "A1", "A1 B1"),
    "off the head's grid": ("stamp", r"column \+ stride \* c", "column + c", "head_grid", "A2", "stamp"),
    "offset stamp": (
        "stamp",
        r'"blow_out": True,',
        '"blow_out": True, "offset": resources.Coordinate(4.5, 0, 0),',
        "head_grid",
        "A1",
        "stamp",
    ),
    "a full rack for a partial stamp": ("stamp", r"rack.set_tip_state\(dict.*", "rack.fill()", "runs", "", "stamp"),
    "water's liquid class": ("single", r'(mix=\(50, 4\)\), liquid=)"DMSO"', r'\1"WATER"', "liquid_class", "", "WATER"),
    "a head that is not allowed": (
        "single",
        r'"tips_50uL_1", "A1"',
        '"tips_50uL_1", "A12 B12"',
        "allowed_heads",
        "A1",
        "S1",
    ),
    "syntax error": ("single", r"await steps.discard\(\)", "await steps.discard(]", "runs", "", "(]"),
    "exit": ("single", r"await steps.discard\(\)", "raise SystemExit(0)", "runs", "", "SystemExit"),
    "on the ridge": ("channels", r'"pits": .*', '"pits": {},', "tip_position", "A1", "solvent"),
    "on the floor": ("single", FIRST, 'Move(5, Dip("S1", "A1", 0)', "tip_position", "A1", "Move(5,"),
    "above the liquid": ("single", FIRST, 'Move(5, Dip("S1", "A1", 2.5)', "submerged", "A1", "2.5"),
    "the mix draws air": ("stamp", r"2.6\), mix", "6), mix", "submerged", "A1", "mix"),
    "air under the surface": ("full tube", r'("S1", "A1"), [\d.]+', r"\1, 15", "air_in_air", "A1", "S1"),
    "the head's air under the surface": ("large stamp", r"lift=29", "lift=1", "air_in_air", "A1", "stamp"),
    "wet nozzle": ("full well", r'("S1", "A1"), [\d.]+', r"\1, 1", "dry_nozzle", "A1", "S1"),
    "over the brim": ("full tube", r'("S1", "A1"), [\d.]+', r"\1, 0.5, lift=40", "brim", "A1", "S1"),
    "too tall": ("full tube", "height=45", "height=62", "travel", "", "pick_up"),
    "the EVO's own spacing": (
        "evo",
        r"widest_gap = WIDEST_EVEN_GAP",
        "widest_gap = None",
        "known_wells",
        "C1",
        "assay",
    ),
    "the EVO drops a mix": ("evo", r"range\(max\(", "range(0 * max(", "mixed", "A1", "mix"),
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
    steps = ["\n".join(lines[int(place.split()[-1]) - 1 :]).split("\n    await")[0] for place in places]
    assert any(on_line in step for step in steps), faults


def test_a_harmless_edit_passes(good, tmp_path):
    edited(good["single"], tmp_path, r"mix=\(50, 4\)", "mix=(45, 6)")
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
