"""A batch never plans a recorded run again, and what is still to do starts from what was recorded."""

import json

import pytest

import cmrobot
from tests.actual.bench import Bench, echo_report, mapped
from tests.commands import run
from tests.orders import ASSAY, TESTS, table

HEADER = "plate,well,compound,volume (uL),concentration (mM)\n"


class Library:
    """Racks of two tubes with 100 µL each, on a deck that takes one rack at a time."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.stock("R1", "R2", "R3")

    def stock(self, *racks, volume=100):
        lines = (f"{rack},{well},{rack}{well},{volume},10\n" for rack in racks for well in ("A1", "B1"))
        (self.folder / "stock.csv").write_text(HEADER + "".join(lines), "ascii")

    def order(self, name, amount="200 nmol", **keys):
        plate = {"name": name, "labware": ASSAY, "amount": amount, "concentration": "2 mM", "copies": 4, **keys}
        sources = {"table": "stock.csv", "labware": "eppendorf_96_wellplate_500ul_Vb", "dilute": False}
        order = {"name": name, "deck": "ot2", "sources": sources, "destinations": [plate]}
        (path := self.folder / f"{name}.json").write_text(json.dumps(order), "ascii")
        return path

    def batch(self, *orders, status=0):
        self.result = run("batch", *orders, "--out", self.out, "--format", "opentrons", "--jobs", "1")
        assert self.result.exit_code == status, self.result.output
        runs = json.loads((self.out / "batch.json").read_bytes())["runs"]
        return {each["name"]: [plate["name"] for plate in each["plates"] if plate["role"] == "source"] for each in runs}

    def files(self, name):
        return {path: path.read_bytes() for path in (self.out / name).iterdir() if path.is_file()}

    def left(self, folder=""):
        return {row["compound"]: float(row["volume_uL"]) for row in table(self.out / folder, "inventory.csv")}


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path)


def test_a_recorded_run_keeps_its_number_and_its_files_whatever_becomes_of_the_table(library):
    order = library.order("a", "100 nmol")
    assert library.batch(order) == {"run-001": ["R1"], "run-002": ["R2"], "run-003": ["R3"]}
    assert run("record", library.out / "run-002").exit_code == 0
    made = library.files("run-002")
    library.stock("R0", "R4", "R1", "R2", "R3")
    assert library.batch(order) == {f"run-00{n}": [rack] for n, rack in enumerate(["R0", "R2", "R4", "R1", "R3"], 1)}
    assert library.files("run-002") == made and set(library.left().values()) == {60}
    library.stock("R1")
    assert library.batch(order) == {"run-001": ["R1"], "run-002": ["R2"]}
    assert library.files("run-002") == made


def test_a_changed_order_does_not_make_a_recorded_plate_again(library):
    library.batch(library.order("a", "100 nmol"))
    cmrobot.record(library.out / "run-001")
    made = library.files("run-001")
    assert len(library.batch(library.order("a", "150 nmol"))) == 3
    assert library.files("run-001") == made and "stay as they are" in " ".join(library.result.output.split())
    assert [library.left()[name] for name in ("R1A1", "R2A1")] == [60, 40]


def test_a_later_order_starts_from_what_was_recorded(library):
    """The first order takes 80 µL of each tube, and the second would need 40 more. One tube gave nothing."""
    library.stock("R1")
    first, second = library.order("a"), library.order("b", "100 nmol")
    library.batch(first, second, status=1)
    assert len(table(library.out, "exceptions.csv")) == 2
    assert run("record", library.out / "run-001", "--failed", "R1:B1").exit_code == 1
    assert library.left("actual") == {"R1A1": 20, "R1B1": 100}
    library.batch(first, second, status=1)
    assert [row["compound"] for row in table(library.out, "exceptions.csv")] == ["R1A1"]
    assert library.left() == {"R1A1": 20, "R1B1": 60}


def test_a_make_up_between_two_runs(library):
    library.stock("R1", volume=140)
    library.batch(library.order("a"), library.order("b", "100 nmol"))
    done = cmrobot.record(library.out / "run-001", failed="a-1:A1")
    assert cmrobot.generate(cmrobot.load_order(done.redo), library.out / "redo-1").ok
    assert cmrobot.record(library.out / "redo-1").ok and cmrobot.record(library.out / "run-002").ok
    assert library.left("actual") == library.left() == {"R1A1": 20, "R1B1": 20}


def test_a_whole_batch_is_recorded_at_a_word_and_the_scheduler_leaves_recorded_runs_out(library):
    order = library.order("a", "100 nmol")
    library.batch(order)
    cmrobot.record(library.out / "run-001")
    (lab := library.folder / "lab.toml").write_text('[robots.one]\ndeck = "ot2"\n', "ascii")
    assert "run-001" not in run("schedule", library.out, "--lab", lab, "--json").stdout
    library.batch(order)
    result = run("schedule", library.out, "--lab", lab, "--out", library.folder / "schedule")
    timetable = "".join(path.read_text("utf-8") for path in (library.folder / "schedule").glob("*.csv"))
    assert result.exit_code == 0 and "run-002" in timetable and "run-001" not in timetable
    assert len(cmrobot.record(library.out).runs) == 3 and mapped(library.out / "actual") == mapped(library.out)


def test_an_echos_report_finds_its_run_and_a_daughter_waits_for_its_mother(tmp_path):
    order, out = TESTS.parent / "protocols" / "star-to-echo" / "chain.toml", tmp_path / "out"
    assert run("batch", order, "--out", out, "--jobs", "1").exit_code == 0
    mother, daughter = sorted(out.glob("run-*"))
    bench = Bench(mother, daughter)
    bench.run(mother)
    report = echo_report(tmp_path / "report.csv", bench.run(daughter))
    with pytest.raises(cmrobot.InputError, match="Record that run first"):
        cmrobot.record(out, reports=report)
    cmrobot.record(mother)
    done = cmrobot.record(out, reports=report)
    assert (done.ok, done.runs) == (True, (daughter,))
    for well, held in mapped(out / "actual").items():
        assert held == pytest.approx(bench.holds(well), rel=1e-5)


def test_a_well_that_failed_in_a_mother_is_made_up_before_its_daughters(tmp_path):
    order, out = TESTS.parent / "protocols" / "star-to-echo" / "chain.toml", tmp_path / "out"
    batch = "batch", order, "--out", out, "--jobs", "1"
    run(*batch)
    planned, source = (
        mapped(out),
        next(row for row in table(out / "run-002", "transfers.csv") if row["kind"] == "transfer"),
    )
    result = run("record", out / "run-001", "--failed", f"{source['source_plate']}:{source['source_well']}")
    assert result.exit_code == 1 and "again before run-002" in " ".join(result.stdout.split())
    assert run(*batch).exit_code == 1
    assert {row["rule"] for row in table(out, "exceptions.csv")} == {"recorded_short"}
    assert run("generate", out / "actual" / "redo.toml", "--out", out / "redo-1").exit_code == 0
    assert cmrobot.record(out / "redo-1").ok and run(*batch).exit_code == 0
    assert cmrobot.record(out).ok
    for well, held in mapped(out / "actual").items():
        assert held == pytest.approx(planned[well], rel=0.02)
