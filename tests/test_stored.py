"""Files that were saved in format 1 must open, whole, in every later version. They are never generated again."""

import shutil

import pytest

import cmrobot
from tests.examples import ROOT
from tests.orders import table

STORED = ROOT / "tests" / "stored" / "format-1"


def test_an_order_and_its_deck():
    first, powder, short = cmrobot.solve(cmrobot.load_order(STORED / "order.toml")).to_dict()["sources"]
    assert [source["feasible"] for source in (first, powder, short)] == [True, True, False]
    # 2000 nmol less two copies of 100 must cover the deck file's 15 µL of dead volume and two losses.
    assert powder["range_mM"] == [4, pytest.approx(min(100, 1800 / 16))]


@pytest.mark.parametrize("folder", ["dose", "batch/run-001"])
def test_a_plan_still_proves_its_files(folder):
    dry_run = cmrobot.simulate(STORED / folder)
    assert dry_run.faults == []
    assert dry_run.to_dict()["counts"]["moves"] > 5


def test_a_batch_goes_on_from_its_folder(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (tmp_path / "batch" / "batch.json").unlink()
    cmrobot.batch([tmp_path / "order.toml"], tmp_path / "batch", formats=["gwl"], jobs=1)
    assert table(tmp_path / "batch", "inventory.csv") == table(STORED / "batch", "inventory.csv")


def test_a_batchs_inventory_and_runs_are_read():
    order = cmrobot.load_order(STORED / "order.toml", sources=STORED / "batch" / "inventory.csv")
    assert cmrobot.solve(order).to_dict()["sources"][0]["initial_volume_uL"] == 40 - 2 * 5.5
    process = cmrobot.load_process(STORED / "batch", lab={"robots": {"tecan": {"deck": "bench"}}})
    assert cmrobot.solve_process(process).status == "optimal"
