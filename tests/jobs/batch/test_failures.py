"""A failure stays in its run, and the summary tells the truth about it."""

import pytest
from click.testing import CliRunner

from cmrobot.cli import main
from cmrobot.jobs import formats
from cmrobot.jobs.batch import task
from cmrobot.jobs.batch.job import batch
from tests.jobs.batch.libraries import act_out, contents, left, order, runs, stock
from tests.orders import table


def miswrite(monkeypatch, plate):
    """Make the writer of worklists pipette too much in every run that has this plate."""
    write = formats.write_gwl

    def wrong(program, parts):
        data = write(program, parts)
        return data.replace(b";10", b";11") if plate in program.labware else data

    monkeypatch.setattr(formats, "write_gwl", wrong)


def statuses(out):
    assert all((run["status"] == "passed") == any((out / run["name"]).glob("*.gwl")) for run in runs(out))
    return [run["status"] for run in runs(out)]


def test_a_failed_dry_run_takes_nothing_from_the_stock_and_is_tried_again(tmp_path, monkeypatch):
    stock(tmp_path, 5)
    path, out = order(tmp_path), tmp_path / "out"
    with monkeypatch.context() as patch:
        miswrite(patch, "R3")
        result = CliRunner().invoke(main, ["batch", str(path), "--out", str(out), "--jobs", "1"])

    assert result.exit_code == 1
    assert "2 of 3 runs passed" in result.stdout
    assert "  run-002: worklist.gwl, line" in result.stdout
    assert statuses(out) == ["passed", "failed", "passed"]
    assert [left(out)[rack, "A1"][0] for rack in ("R2", "R3", "R4", "R5")] == [80, 100, 100, 80]
    assert [(row["plate"], row["rule"]) for row in table(out, "exceptions.csv")] == [
        (rack, "run_failed") for rack in ("R3", "R4") for _ in range(3)
    ]
    act_out(tmp_path, out)

    assert batch(path, out, jobs=1).reused == 2
    batch(path, tmp_path / "unbroken", jobs=1)
    assert contents(out) == contents(tmp_path / "unbroken")


def test_a_run_that_goes_on_from_a_failed_one_cannot_be_run(tmp_path, monkeypatch):
    stock(tmp_path, 2, cells="200,10")
    miswrite(monkeypatch, "assay-R1-6")
    done = batch(order(tmp_path, copies=15), out := tmp_path / "out", jobs=1)

    assert statuses(out) == ["passed", "failed", "failed", "passed", "passed", "passed"]
    assert "run-002" in runs(out)[2]["problems"][0]
    assert (left(out)["R1", "A1"], left(out)["R2", "A1"]) == ((150, 1500), (50, 500))
    assert len(act_out(tmp_path, out)) == 3 * (5 + 15)
    assert done.left_out == 3


def test_a_later_order_is_solved_as_if_the_failed_run_were_never_made(tmp_path, monkeypatch):
    stock(tmp_path, 1)
    miswrite(monkeypatch, "assay-1")
    batch([order(tmp_path, "a"), order(tmp_path, "b")], out := tmp_path / "out", jobs=1)

    assert statuses(out) == ["failed", "passed"]
    assert left(out)["R1", "A1"] == (80, 800)


def test_a_plate_that_the_format_cannot_name_fails_only_its_run(tmp_path):
    stock(tmp_path, ["R1", "R2", "a name that is too long for a Tecan"])
    path = order(tmp_path, plate_name="P{number}")
    batch(path, out := tmp_path / "out", jobs=1)

    assert statuses(out) == ["passed", "failed"]
    assert "too long for a Tecan" in runs(out)[1]["problems"][0]
    written = (out / "batch.json").stat().st_mtime_ns
    assert not batch(path, out, jobs=1).ok
    assert (out / "batch.json").stat().st_mtime_ns == written


def test_a_fault_of_the_program_fails_only_its_run(tmp_path, monkeypatch):
    stock(tmp_path, 3)
    make = task.make_run
    monkeypatch.setattr(
        task, "make_run", lambda plan, *rest: 1 / 0 if plan.stocks[0].plate == "R1" else make(plan, *rest)
    )
    batch(order(tmp_path), out := tmp_path / "out", jobs=1)

    assert statuses(out) == ["failed", "passed"]
    assert "ZeroDivisionError" in runs(out)[0]["problems"][0]


@pytest.mark.parametrize(
    "options", [["--jobs", "0"], ["--scheduler", ""], ["--jobs", "2", "--scheduler", "x"], ["--format", "echo"]]
)
def test_bad_options_write_nothing(tmp_path, options):
    stock(tmp_path, 1)
    result = CliRunner().invoke(main, ["batch", str(order(tmp_path)), "--out", str(tmp_path / "out"), *options])

    assert (result.exit_code, result.stdout, result.stderr.count("Error:")) == (2, "", 1)
    assert not (tmp_path / "out").exists()
