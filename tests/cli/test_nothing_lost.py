"""No command destroys a file that cmrobot did not write, or that was edited since."""

import json

import pytest

from tests.commands import run
from tests.examples import ROOT
from tests.orders import assay, order, rows, table

MINE = "# mine\n"
PROTOCOLS = ROOT / "protocols"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "order.json").write_text(json.dumps(order(rows((800, 80)), assay(), deck="fluent")), "utf-8")
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def kept(folder):
    return {path.name: path.read_text("utf-8") for path in folder.glob("replaced/*")}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["generate", "order.json"], "worklist.gwl"),
        (["generate", "order.json"], "transfers.csv"),
        (["batch", "order.json", "--jobs", 1], "report.html"),
        (["schedule", PROTOCOLS / "schedules/two-products.toml"], "stock.csv"),
        (["schedule", PROTOCOLS / "schedules/two-products.toml"], "schedule.html"),
        (["explain", PROTOCOLS / "paper-distribution/order.toml"], "curves.csv"),
    ],
)
def test_a_file_in_the_way_is_kept_and_so_is_an_edit_but_not_our_own(here, command, name):
    (here / name).write_text(MINE, "utf-8")
    first = run(*command, "--out", here)
    assert (first.exit_code, kept(here)) == (0, {f"{name}.1.bak": MINE})
    assert f"{name}.1.bak" in first.stderr
    ours = (here / name).read_text("utf-8")
    (here / name).write_text(ours + MINE, "utf-8")
    run(*command, "--out", here)
    assert kept(here) == {f"{name}.1.bak": MINE, f"{name}.2.bak": ours + MINE}
    assert (here / name).read_text("utf-8") == ours


def test_a_changed_schedule_replaces_the_last_without_a_word(here):
    process = (PROTOCOLS / "schedules/two-products.toml").read_text("utf-8")
    for name in ("one", "other"):
        (here.parent / f"{name}.toml").write_text(process.replace('name = "', f'name = "{name}', 1), "utf-8")
        assert run("schedule", f"{name}.toml", "--out", here).exit_code == 0
    assert "other" in (here / "schedule.html").read_text("utf-8") and not kept(here)


@pytest.mark.parametrize("deck", ["fluent", "evo"])
def test_an_edited_worklist_in_a_batch_is_kept_where_it_cannot_be_run(here, deck):
    run("batch", "order.json", "--out", here, "--jobs", 1)
    (here / "run-001/worklist.gwl").write_text(MINE, "utf-8")
    (here / "run-001/picklist.csv").write_text("also mine", "utf-8")
    again = run("batch", "order.json", "--out", here, "--jobs", 1, "--deck", deck)
    assert again.exit_code == 0 and "run-001-worklist.gwl.1.bak" in again.stderr
    assert kept(here) == {"run-001-worklist.gwl.1.bak": MINE, "run-001-picklist.csv.1.bak": "also mine"}
    assert MINE.encode() not in [path.read_bytes() for path in (here / "run-001").iterdir()]


def test_an_edited_worklist_is_kept_when_another_robot_is_chosen(here):
    run("generate", "order.json", "--out", here)
    (here / "worklist.gwl").write_text(MINE, "utf-8")
    assert run("generate", "order.json", "--out", here, "--deck", "ot2", "--format", "opentrons").exit_code == 0
    assert kept(here) == {"worklist.gwl.1.bak": MINE} and not (here / "worklist.gwl").exists()


@pytest.mark.parametrize("command", [["schema"], ["init", PROTOCOLS / "normalise/stock.csv", "--force"]])
def test_a_single_file_never_takes_the_place_of_an_order(here, command):
    (here / "order.toml").write_text(MINE, "utf-8")
    for _ in range(2):
        assert run(*command, "--out", here / "order.toml").exit_code == 0
    assert kept(here) == {"order.toml.1.bak": MINE}


@pytest.mark.parametrize("inside", [".", "run-001"])
def test_generate_leaves_a_batch_whole(here, inside):
    run("batch", "order.json", "--out", here, "--jobs", 1)
    before, result = contents(here), run("generate", "order.json", "--out", here / inside)
    assert (result.exit_code, contents(here)) == (2, before)
    assert "batch" in result.stderr and "--out" in result.stderr


def test_our_trough_differs_from_a_rack_by_more_than_case(here):
    mapping = order(rows((800, 80), plate="Solvent"), assay(), deck="FLUENT")
    (here.parent / "order.json").write_text(json.dumps(mapping), "utf-8")
    assert run("generate", "order.json", "--out", here).exit_code == 0
    assert [row["source_plate"] for row in table(here, "transfers.csv")] == ["solvent_reservoir", "Solvent"]
