import csv
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from cmrobot.cli import main
from cmrobot.schedule.loading import load_process
from tests.schedule.processes import CASES, batch_of, case, changed, solved

TWO = CASES / "two-products.toml"


def run(*arguments):
    return CliRunner().invoke(main, ["schedule", *map(str, arguments)])


def saved(folder, spec, name="process.json"):
    (folder / name).write_text(json.dumps(spec), encoding="utf-8")
    return folder / name


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_json_is_all_that_a_real_process_prints_and_is_the_same_every_time():
    command = [sys.executable, "-m", "cmrobot", "schedule", CASES / "kondili.toml", "--json"]
    done = subprocess.run(command, capture_output=True, check=True)
    assert (json.loads(done.stdout), done.stderr) == (solved(CASES / "kondili.toml"), b"")


def test_the_terminal_shows_storage_the_verdict_and_the_bottleneck():
    result = run(TWO)
    assert result.exit_code == 0
    assert re.search(r"1 h +4 h +reactor +hold bulk1 +300", result.stdout)
    assert result.stdout.endswith("Optimal: 4 tasks in 8 h.\nBottleneck: reactor, 100% in use.\n")


def test_infeasible_is_exit_1_and_leaves_no_old_timetable(tmp_path):
    run(TWO, "--out", tmp_path / "out")
    result = run(saved(tmp_path, changed(["horizon"], "7 h")), "--json", "--out", tmp_path / "out")
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (1, "infeasible")
    assert "The horizon is 7 h" in result.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["schedule.html", "schedule.json"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.toml"], "missing.toml"),
        ([CASES], "--lab"),
        ([TWO, "--time-limit", "0"], "above zero"),
        ([TWO, "--time-limit", "nan"], "above zero"),
        ([TWO, "--what-if", "reacter"], "Did you mean 'reactor'"),
        ([TWO, "--what-if", "reactor+1.5"], "reactor+2"),
    ],
)
def test_bad_input_is_exit_2_and_writes_nothing(tmp_path, arguments, words):
    result = run(*arguments, "--out", tmp_path / "out")
    assert (result.exit_code, result.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert words in result.stderr


def test_the_input_is_never_overwritten(tmp_path):
    path = saved(tmp_path, case("two-products"), "schedule.json")
    assert run(path, "--out", tmp_path).exit_code == 2
    assert json.loads(path.read_text(encoding="utf-8")) == case("two-products")


def test_what_if_compares_capacities():
    found = solved(CASES / "shared-tanks.toml", what_if=["tank2", "tank2=200", "line_A"])["what_if"]
    assert [(case["change"], case["makespan_h"]) for case in found] == [
        ("tank2 + 1", 6),
        ("tank2 = 200", 8),
        ("line_A + 1", 8),
    ]
    assert [case["makespan_h"] for case in solved(TWO, what_if=["all"])["what_if"]] == [4, 8, 8]


def test_the_files(tmp_path):
    assert run(TWO, "--out", tmp_path, "--what-if", "reactor").exit_code == 0
    reactor = [row for row in rows(tmp_path / "timetable.csv") if row["equipment"] == "reactor"]
    assert [(row["kind"], row["start_h"], row["end_h"]) for row in reactor] == [
        ("task", "0", "1"),
        ("storage", "1", "4"),
        ("task", "4", "5"),
        ("storage", "5", "8"),
    ]
    assert list(rows(tmp_path / "use.csv")[0].values()) == ["reactor", "equipment", "0.25", "0.75", "0", "yes"]
    assert [row["makespan_h"] for row in rows(tmp_path / "what_if.csv")] == ["8", "4"]
    page = (tmp_path / "schedule.html").read_text(encoding="utf-8")
    assert not re.search("src=|href=|<script|url[(]", page)
    bars = ElementTree.fromstring(re.search("<svg.*?</svg>", page, re.DOTALL)[0]).findall("rect")
    assert [(bar.get("class"), float(bar.get("width")) / 120) for bar in bars[:2]] == [("task", 1), ("storage", 3)]


def test_names_stay_text(tmp_path):
    name = "=<b>µ\x1b[31m</b>"
    spec = json.loads(json.dumps(case("two-products")).replace("reactor", json.dumps(name)[1:-1]))
    result = run(saved(tmp_path, spec), "--out", tmp_path)
    assert "\\x1b[31m" in result.stdout
    assert "<b>" not in (tmp_path / "schedule.html").read_text(encoding="utf-8")
    assert rows(tmp_path / "use.csv")[0]["name"] == "'" + name


def test_a_batch_becomes_a_timetable_by_the_clock(tmp_path):
    saved(tmp_path, batch_of([("star", 812.5, ["RACK1"], ["assay-1"])]), "batch.json")
    lab = saved(tmp_path, {"start": "08:30", "thaw": "1 h", "robots": {"robbie": {"deck": "star"}}})
    lines = run(tmp_path, "--lab", lab).stdout.splitlines()
    assert re.fullmatch(" +day 1 08:30 +day 1 09:30 +thaw run-001 +Take RACK1 from the store to thaw", lines[2])
    assert re.fullmatch(" +day 1 09:30 +day 1 09:44 +robbie +run-001 +Load and run with RACK1, assay-1.*", lines[3])


def test_the_files_in_the_manual_can_be_scheduled(tmp_path):
    manual = Path(__file__).parents[2].joinpath("docs", "scheduling.md").read_text(encoding="utf-8")
    *processes, lab = re.findall("```toml\n(.*?)```", manual, re.DOTALL)
    path = tmp_path / "file.toml"
    for text in processes:
        path.write_text(text, encoding="utf-8")
        assert solved(path)["tasks"]
    path.write_text(lab, encoding="utf-8")
    assert "star1" in load_process(batch_of([("star", 60, ["R"], ["D"])]), lab=path).equipment
