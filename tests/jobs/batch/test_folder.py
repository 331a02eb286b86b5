"""A batch into a folder that holds an earlier one."""

import itertools
import shutil
from pathlib import Path

import pytest

import cmrobot
from cmrobot.jobs.batch.job import batch
from tests.jobs.batch.libraries import HEADER, contents, edit, order, stock


@pytest.fixture
def path(tmp_path):
    """An order whose three runs are in tmp_path/out."""
    stock(tmp_path, 6)
    batch(path := order(tmp_path), tmp_path / "out", jobs=1)
    return path


def again(path, kept=None):
    """Run the batch into `out`, which must then be as a new folder would be, but for the files that are `kept`."""
    done = batch(path, path.parent / "out", jobs=1)
    shutil.rmtree(path.parent / "new", ignore_errors=True)
    batch(path, path.parent / "new", jobs=1)
    assert contents(path.parent / "out") == contents(path.parent / "new") | (kept or {})
    return done


def test_the_same_input_touches_no_file(tmp_path, path):
    def stamps():
        return {file: file.stat().st_mtime_ns for file in (tmp_path / "out").rglob("*")}

    before = stamps()
    assert batch(path, tmp_path / "out", jobs=1).reused == 3
    assert stamps() == before


def test_where_the_inputs_stand_does_not_matter(tmp_path, path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert again(Path(path.name)).reused == 3


@pytest.mark.parametrize(
    ("file", "old", "new", "reused"),
    [
        ("stock.csv", "R3-C2,100", "R3-C2,120", 2),
        ("stock.csv", "R1,B1,R1-C2,100,10\n", "", 2),
        ("stock.csv", HEADER, f"{HEADER}\nN1,A1,X,100,10\nN2,A1,Y,100,10", 3),
        ("library.json", "100 nmol", "50 nmol", 0),
        ("small.toml", "rail = 20", "rail = 21", 0),
    ],
)
def test_a_change_redoes_only_what_it_touches(tmp_path, path, file, old, new, reused):
    edit(tmp_path / file, old, new)
    assert again(path).reused == reused


def test_more_racks_with_more_barcodes_keep_the_earlier_runs(tmp_path, path):
    batch(order(tmp_path, barcodes=[f"B{number}" for number in range(12)]), tmp_path / "out", jobs=1)
    stock(tmp_path, 7)
    assert again(order(tmp_path, barcodes=[f"B{number}" for number in range(14)])).reused == 3


def test_runs_that_are_no_longer_wanted_go(tmp_path, path):
    stock(tmp_path, 2)
    assert again(path).reused == 1


@pytest.mark.parametrize("name", ["worklist.gwl", "platemap.csv", "run.json"])
def test_a_damaged_run_is_made_again(tmp_path, path, name):
    edit(
        tmp_path / "out/run-002" / name, {"worklist.gwl": "90", "platemap.csv": "80", "run.json": "passed"}[name], "70"
    )
    edited = (tmp_path / "out/run-002" / name).read_bytes()
    done = again(path, {"replaced": False, f"replaced/run-002-{name}.1.bak": edited})
    assert done.reused == 2
    assert "run-002 had been edited or damaged, and was made again." in done.notes


def test_what_else_users_keep_in_the_folder_stays(tmp_path, path):
    kept = [tmp_path / "out" / name for name in ("notes.txt", "run-001/robot.log", "run-003/robot.log")]
    for file in kept:
        file.write_bytes(b"mine")
    stock(tmp_path, 2, cells="90,10")
    batch(path, tmp_path / "out", jobs=1)

    assert [file.read_bytes() for file in kept] == [b"mine"] * 3
    assert list((tmp_path / "out/run-003").iterdir()) == [kept[2]]


@pytest.mark.parametrize("place", ["single", "single/run-001"])
def test_a_run_that_generate_wrote_is_not_written_over(tmp_path, place):
    stock(tmp_path, 1)
    cmrobot.generate(cmrobot.load_order(order(tmp_path)), tmp_path / place)
    before = contents(tmp_path / "single")
    with pytest.raises(cmrobot.InputError, match="no batch wrote"):
        batch(order(tmp_path), tmp_path / "single", jobs=1)
    assert contents(tmp_path / "single") == before


def test_a_stop_at_any_rename_leaves_the_runs_of_one_batch(tmp_path, path, monkeypatch):
    """Old runs beside new ones could promise the same stock twice."""
    old = contents(tmp_path / "out")
    edit(tmp_path / "stock.csv", HEADER, f"{HEADER}\nN1,A1,X,100,10\nN2,A1,Y,100,10")
    edit(tmp_path / "stock.csv", "R3-C2,100", "R3-C2,120")
    batch(path, tmp_path / "new", jobs=1)
    new, rename = contents(tmp_path / "new"), Path.rename

    for allowed in itertools.count():
        out, calls = shutil.copytree(tmp_path / "out", tmp_path / str(allowed)), itertools.count()

        def stopping(source, target, calls=calls, allowed=allowed):
            if next(calls) == allowed:
                raise KeyboardInterrupt
            return rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "rename", stopping)
            try:
                batch(path, out, jobs=1)
                break
            except KeyboardInterrupt:
                pass
        seen = {name: data for name, data in contents(out).items() if not name.startswith(".")}
        assert seen.items() <= old.items() or seen.items() <= new.items()
        assert "batch.json" not in seen
        batch(path, out, jobs=1)
        assert contents(out) == new
    assert allowed > 10
