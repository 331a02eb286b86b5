import json
import os
import re
import subprocess
import sys

import pytest

import cmrobot
from tests.commands import run
from tests.orders import assay, order, rows


def saved(folder, mapping):
    (folder / "order.json").write_text(json.dumps(mapping), "utf-8")
    return folder / "order.json"


def test_solve_prints_a_table_or_the_json_of_the_api_and_writes_nothing(tmp_path):
    path = saved(tmp_path, order(rows((800, 40)), assay(name="[red]\x1b[2J")))
    result = run("solve", path)
    assert result.exit_code == 0
    assert "[red]\\x1b[2J" in result.stdout
    assert json.loads(run("solve", path, "--json").stdout) == cmrobot.solve(cmrobot.load_order(path)).to_dict()
    assert list(tmp_path.iterdir()) == [path]


def test_dilute_to(tmp_path):
    result = run("solve", saved(tmp_path, order(rows((800, 40)), assay())), "--json", "--dilute-to", "80 uL")
    assert json.loads(result.stdout)["sources"][0]["dilution_uL"] == 40


def test_an_infeasible_source_is_exit_1_and_the_protocol_covers_the_rest(tmp_path):
    result = run("generate", saved(tmp_path, order(rows((800, 40), (50, 40)), assay())), "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert re.search(r"S1 B1 \(S1-C2\): [^.]*tart from .* The transfers draw 100 nmol", result.stdout)
    assert run("simulate", tmp_path / "out").exit_code == 0
    protocol = tmp_path / "out" / "protocol.py"
    protocol.write_bytes(protocol.read_bytes().replace(b"Move(95,", b"Move(80,"))
    result = run("simulate", tmp_path / "out")
    assert result.exit_code == 1
    assert "assay A1: it ends with 1.17647 mM" in result.stdout


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        ({"deck": None}, [], "needs a deck"),
        ({}, ["--format", "pylabrobt"], "Did you mean 'pylabrobot'"),
        ({}, ["--sources", "nowhere.csv"], "nowhere.csv"),
        ({}, ["--dilute-to", "80"], "no unit"),
        ({"destinations": [assay(name="trash")]}, [], "cannot be named 'trash'"),
    ],
)
def test_bad_input_is_exit_2_and_writes_nothing(tmp_path, change, flags, words):
    path = saved(tmp_path, order(rows((800, 40)), assay()) | change)
    result = run("generate", path, "--out", tmp_path / "new" / "out", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_simulate_needs_a_generated_folder(tmp_path):
    assert run("simulate", tmp_path).exit_code == 2


def test_the_same_input_gives_the_same_bytes_in_any_process_and_locale(tmp_path):
    path = saved(tmp_path, order(rows((800, 0), (700, 30), (9, 9)), assay(name="测定", copies=2)))
    outputs = []
    for seed, locale in (("1", {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}), ("2", {})):
        command = [sys.executable, "-m", "cmrobot", "generate", path, "--out", tmp_path / seed]
        done = subprocess.run(command, env=os.environ | locale | {"PYTHONHASHSEED": seed}, capture_output=True)
        assert (done.returncode, b"Traceback" in done.stderr) == (1, False)
        outputs.append({file.name: file.read_bytes() for file in (tmp_path / seed).iterdir()})
    assert outputs[0] == outputs[1]
    assert "protocol.py" in outputs[0]


def test_help_imports_nothing_heavy():
    code = "import sys; from cmrobot.cli import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "cmrobot.cli.commands.generate" in modules
    assert not {"numpy", "pandas", "pydantic", "pylabrobot", "rich", "scipy"} & set(modules)


def test_an_allowed_level_is_not_shown_as_a_miss(tmp_path):
    levels = assay(amount={"levels": ["100 nmol", "5 umol"]}, concentration=None)
    assert "0.00%" in run("solve", saved(tmp_path, order(rows((800, 40)), levels))).stdout
