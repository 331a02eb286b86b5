"""Each kind of fault is planted in a good worklist or script, and must be caught in the file that has it."""

import re
import shutil

import pytest

import cmrobot
from tests.orders import DENSE, TESTS, assay, order, rows

STOCKS = rows((800, 40), (4000, 20))
IN_DROPS = assay(labware=DENSE, amount="0.5 nmol", volume="2.3 uL", concentration=None)
ORDERS = {
    "gwl": (order(STOCKS, assay(), deck="evo"), "gwl"),
    "csv": (order(rows((800, 40), (400, 40)), assay()), "hamilton-csv"),
    "parts": (order(rows((800, 0)), assay()), "hamilton-csv"),
    "echo": (order(rows((400, 40)), IN_DROPS, deck="echo", sources={"labware": "echo_384pp"}), "echo"),
    "flex": (order(rows(*[(800, 40)] * 8, (800, 0)), assay(amount="80 nmol"), deck="flex"), "opentrons"),
    "evo": (order(STOCKS, assay(), deck="evo"), "pylabrobot"),
    "reload": (
        order(rows(*[(8000, 400)] * 33), assay(copies=3), deck=str(TESTS / "decks/small-ot2.toml")),
        "pylabrobot",
    ),
    "mixing": (order(STOCKS, assay(), deck=str(TESTS / "decks/mixing-star.toml")), "hamilton-csv"),
    "wet": (
        order(
            rows((400, 40)),
            assay(amount="2 nmol", concentration="0.01 mM"),
            deck="echo",
            sources={"labware": "echo_384pp"},
        ),
        "echo",
    ),
    "ot2": (order(STOCKS, assay(), deck="ot2"), "pylabrobot"),
}
GWL, CSV, ECHO, SHEET, SCRIPT = "worklist.gwl", "worklist.csv", "picklist.csv", "operator.csv", "opentrons_protocol.py"

# The folder, the file, the edit, and the check that must fail.
FAULTS = {
    "wrong position": ("gwl", GWL, r"D;assay;;;1;;5;", "D;assay;;;9;;5;", "as_ordered"),
    "position off the plate": ("gwl", GWL, r"D;assay;;;1;", "D;assay;;;97;", "runs"),
    "no break": ("gwl", GWL, r"(?s)W;\r\nB;.*", lambda m: re.sub(r"B;\r\n|S;\d\r\n", "", m[0]), "in_order"),
    "no new tip": ("gwl", GWL, r"(D;assay;;;1;;5;;;1;\r\n)W;\r\n", r"\1", "clean_tips"),
    "a wash that drops no tip": ("gwl", GWL, "W;", "W1;", "runs"),
    "no strokes": ("gwl", GWL, r"(A;S1;(.*)\nD;S1;\2\n)+", "", "mixed"),
    "liquid left in the tip": ("gwl", GWL, r"D;assay;;;1;;5;", "D;assay;;;1;;4;", "runs"),
    "too small a DiTi": ("gwl", GWL, "S;3", "S;2", "volume_range"),
    "short record": ("gwl", GWL, r";;95;;;1;", ";;95", "runs"),
    "decimal comma": ("csv", CSV, r",95", ',"95,0"', "runs"),
    "not a number": ("csv", CSV, r",95", ",nan", "runs"),
    "unknown plate": ("csv", CSV, "S1,", "S2,", "runs"),
    "unknown well": ("csv", CSV, "assay,A1", "assay,A13", "known_wells"),
    "renamed column": ("csv", CSV, "Source Well", "Well", "runs"),
    "dropped row": ("csv", CSV, r"S1,B1.*\n", "", "as_ordered"),
    "repeated row": ("csv", CSV, r"(S1,B1.*\n)", r"\1\1", "as_ordered"),
    "slightly wrong volume": ("csv", CSV, ",95", ",95.1", "as_planned"),
    "dead volume": ("csv", CSV, "A1,5,", "A1,31,", "dead_volume"),
    "overfilled": ("csv", CSV, ",95", ",299", "capacity"),
    "no shake": ("csv", SHEET, r"shake,.*\n", "", "mixed"),
    "too little solvent": ("csv", SHEET, r"DMSO,\d+", "DMSO,15100", "dead_volume"),
    "never run": ("csv", SHEET, r"run,.*\n", "", "runs"),
    "no wait for powder": ("parts", SHEET, "dissolve,", "shake,", "dissolved"),
    "only a part is edited": ("parts", "worklist-part-2.csv", "assay,A1", "assay,A2", "runs"),
    "part of a drop": ("echo", ECHO, "assay,A1,50", "assay,A1,51", "volume_range"),
    "too large a row": ("echo", ECHO, "assay,A1,50", "assay,A1,1000", "volume_range"),
    "within one plate": ("echo", ECHO, "S1,A1,assay,A1", "S1,A1,S1,A2", "volume_range"),
    "an empty solvent well": ("echo", ECHO, "solvent,A1", "solvent,B1", "dead_volume"),
    "water's calibration": ("echo", ECHO, "384PP_DMSO2", "384PP_AQ_BP", "liquid_class"),
    "no one can pipette it": ("echo", SHEET, "DMSO,2.2", "DMSO,2.225", "volume_range"),
    "dropped addition": ("echo", SHEET, r"add,.*\n", "", "as_ordered"),
    "other well": ("flex", SCRIPT, r'deck\["assay"\]\["A2"\]', 'deck["assay"]["B2"]', "as_ordered"),
    "channels off the plate": ("flex", SCRIPT, r'(\(right, 4, .*"assay"\])\["A1"\]', r'\1["B1"]', "head_grid"),
    "a tip that is gone": ("flex", SCRIPT, r'(pick_up_tip\(deck\["\w+"\])\["B1"\]', r'\1["A1"]', "runs"),
    "no trash": ("flex", SCRIPT, r".*load_trash_bin.*\n", "", "runs"),
    "other labware": ("flex", SCRIPT, "corning_96_wellplate_360ul_flat", "nest_96_wellplate_200ul_flat", "runs"),
    "no pause": ("flex", SCRIPT, r'.*pause\("Shake.*\n', "", "dissolved"),
    "no solvent": ("flex", SCRIPT, r".*must hold.*\n", "", "dead_volume"),
    "no mix": ("flex", SCRIPT, r"    pipette\.mix.*\n", "", "mixed"),
    "an unseen move": ("flex", SCRIPT, r"pipette\.blow_out\(\)", "pipette.distribute(5, source, [])", "runs"),
    "no low-volume mode": ("flex", SCRIPT, r"pipette\.configure_for_volume\(volume\)", "pass", "volume_range"),
    "a Flex on the ridge": ("flex", SCRIPT, r", x=-4\.5", "", "tip_position"),
    "a Flex above the liquid": ("flex", SCRIPT, r"well\.bottom\(height\)", "well.bottom(height + 3)", "submerged"),
    "a rack that the OT-2 is not told has gone": ("reload", "protocol.py", r"backend\._ot\.labware.*", "pass", "runs"),
    "another tip's class": ("csv", CSV, "Tip_50ul_DMSO", "StandardVolume_DMSO", "liquid_class"),
    "too small a tip": ("csv", CSV, r"StandardVolume(_DMSO\w+),300", r"Tip_50ul\1,50", "volume_range"),
    "too few tips": ("gwl", SHEET, r"2 tips of 200", "1 tip of 200", "tips_loaded"),
    "too many racks": ("gwl", SHEET, r"2 tips of 200", "900 tips of 200", "tips_loaded"),
    "two tips for one transfer": ("gwl", GWL, r"(D;assay;;;1;;5;;;)1", r"\g<1>2", "runs"),
    "another plate's barcode": ("gwl", GWL, r"A;S1;;", "A;S1;S2;", "runs"),
    "no strokes in a row": ("mixing", CSV, r",50,4\r", ",50,0\r", "mixed"),
    "all in one step": ("mixing", CSV, r"(?s).+", lambda m: re.sub(r",\d(,[\d.]+,\d+\r)", r",1\1", m[0]), "in_order"),
    "upside down with its bulk": ("wet", SHEET, r"(run,.*\n)(add,.*\n)", r"\2\1", "inverted"),
    "wrong volume on an EVO": (
        "evo",
        "protocol.py",
        r'"vols": \[work.volume',
        '"vols": [work.volume + 1',
        "as_planned",
    ),
    "the other mount of an OT-2": (
        "ot2",
        "protocol.py",
        r'PIPETTES = \((".*"), (".*")\)',
        r"PIPETTES = (\2, \1)",
        "runs",
    ),
}


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in ORDERS}
    for name, (mapping, written) in ORDERS.items():
        assert cmrobot.generate(cmrobot.load_order(mapping), folders[name], formats=[written]).ok
    return folders


def edited(folder, copy, file, pattern, replacement):
    shutil.copytree(folder, copy, dirs_exist_ok=True)
    text, edits = re.subn(pattern, replacement, (folder / file).read_bytes().decode(), count=1)
    assert edits == 1
    (copy / file).write_bytes(text.encode())
    return cmrobot.simulate(copy)


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_caught(good, tmp_path, name):
    which, file, pattern, replacement, check = FAULTS[name]
    assert check in {
        fault.check for fault in edited(good[which], tmp_path, file, pattern, replacement).proofs[0].faults
    }


def test_a_fault_names_its_line(good, tmp_path):
    assert edited(good["csv"], tmp_path, CSV, "A1,5,", "A1,31,").faults[0].startswith("worklist.csv, line 4: S1 A1:")


def test_a_worklist_that_a_spreadsheet_has_saved_passes(good, tmp_path):
    def saved(match):
        return "\ufeff" + match[0].replace("\r\n", "\n").replace(",A1", ",A01").replace(",95", ",95.00") + ",,,,\n"

    assert edited(good["csv"], tmp_path, CSV, r"(?s).+", saved).passed


def test_a_worklist_does_not_pass_without_its_sheet(good, tmp_path):
    shutil.copytree(good["echo"], tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(SHEET))
    assert cmrobot.simulate(tmp_path).faults[0].startswith("operator.csv: it is missing")
