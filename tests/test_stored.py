"""Files that were saved in format 1 must open, whole, in every later version. They are never generated again."""

import asyncio
import shutil

import pytest
from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler
from pylabrobot.liquid_handling.backends.hamilton.STAR_chatterbox import STARChatterboxBackend

import cmrobot
from tests.examples import ROOT
from tests.orders import table

STORED = ROOT / "tests" / "stored" / "format-1"


def test_an_order_and_its_deck():
    first, powder, short = cmrobot.solve(cmrobot.load_order(STORED / "order.toml")).to_dict()["sources"]
    assert [source["feasible"] for source in (first, powder, short)] == [True, True, False]
    # 2000 nmol less two copies of 100 must cover the deck file's 15 µL of dead volume and two losses.
    assert powder["range_mM"] == [4, pytest.approx(min(100, 1800 / 16))]


@pytest.mark.parametrize(("folder", "faults"), [("dose", {"tip_position"}), ("batch/run-001", set())])
def test_a_plan_still_proves_its_files(folder, faults):
    """The protocol sends its channels onto the ridge in the middle of the trough, and is right in all else."""
    dry_run = cmrobot.simulate(STORED / folder)
    assert {fault.check for fault in dry_run.proofs[0].faults} == faults
    assert all(fault.plate.startswith("solvent") for fault in dry_run.proofs[0].faults)
    assert dry_run.to_dict()["counts"]["moves"] > 5


@pytest.mark.parametrize(("folder", "moves"), [("hamilton-csv", 5), ("echo", 10), ("flex", 5), ("ot2", 5), ("evo", 5)])
def test_every_move_of_a_robots_files_is_followed(folder, moves):
    """A later check of what a robot can physically do may rightly fail these files, so only their liquid is judged."""
    dry_run = cmrobot.simulate(STORED / folder).to_dict()
    assert dry_run["counts"]["moves"] == moves
    for name in ("as_ordered", "as_planned"):
        assert {check["passed"] for check in dry_run["checks"] if check["name"] == name} == {True}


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


def test_a_process_file():
    schedule = cmrobot.solve_process(cmrobot.load_process(STORED / "process.toml")).to_dict()
    assert sum(delivery["amount"] for delivery in schedule["deliveries"]) == pytest.approx(450)
    assert {task["task"] for task in schedule["tasks"]} == {"react", "fill"}
    assert {"cleaning", "new filter"} <= {chore["name"] for chore in schedule["upkeep"]}
    assert schedule["late"] == []


def test_a_lab_file():
    schedule = cmrobot.solve_process(cmrobot.load_process(STORED / "batch", lab=STORED / "lab.toml")).to_dict()
    minutes = {task["task"]: round(60 * (task["end_h"] - task["start_h"])) for task in schedule["tasks"]}
    # The run takes 6 minutes between loading and unloading, and its three plates are sealed in 30 s each.
    by_machine = {"thaw run-001": 45, "spin run-001": 2, "run-001": 3 + 6 + 2, "seal run-001": 2}
    assert minutes == by_machine | {"put away run-001": 1}


class Recording(STARChatterboxBackend):
    def __init__(self):
        super().__init__()
        self.spots, self.arrivals = [], []

    async def pick_up_tips(self, ops, use_channels):
        self.spots += [op.resource.name for op in ops]

    async def request_tip_presence(self):
        raise NotImplementedError

    async def aspirate(self, ops, use_channels, **options):
        pass

    async def dispense(self, ops, use_channels, **options):
        self.arrivals += [(op.resource.name, op.volume) for op in ops]


@pytest.mark.parametrize(("answer", "owed"), [("repeat", [("B1", 10), ("C1", 4)]), ("done", [("C1", 4)])])
def test_a_run_that_was_cut_off_goes_on_from_its_journal(tmp_path, answer, owed):
    """All three wells have their solvent, and A1 its compound. The 10 µL for B1 were drawn, and not seen to arrive."""
    deck = resources.STARLetDeck()
    racks, plates = resources.TIP_CAR_480_A00("racks"), resources.PLT_CAR_L5AC_A00("plates")
    deck.assign_child_resource(racks, rails=1)
    deck.assign_child_resource(plates, rails=7)
    racks[0] = resources.hamilton_96_tiprack_50uL_filter("rack0")
    racks[1] = resources.hamilton_96_tiprack_300uL_filter("rack1")
    plates[0] = resources.eppendorf_96_wellplate_500ul_Vb("S1")
    plates[1] = resources.cor_96_wellplate_360uL_Fb("assay")
    plates[2] = resources.nest_1_troughplate_195000uL_Vb("solvent")
    lh, questions = LiquidHandler(Recording(), deck=deck), []
    asyncio.run(lh.setup())
    shutil.copytree(STORED / "cut-off", tmp_path, dirs_exist_ok=True)

    def operator(question, answers):
        questions.append(question)
        return answer

    def go_on():
        order, journal = tmp_path / "order.toml", tmp_path / "journal.jsonl"
        return asyncio.run(cmrobot.execute(lh, order, journal=journal, operator=operator))

    assert go_on().ok
    assert ["10 µL from S1 B1 to assay B1" in question for question in questions] == [True]
    with pytest.raises(cmrobot.InputError, match="finished"):
        go_on()
    assert sorted(lh.backend.arrivals) == [(f"assay_well_{well}", volume) for well, volume in owed]
    assert not {"rack0_tipspot_A1", "rack0_tipspot_B1", "rack1_tipspot_A1"}.intersection(lh.backend.spots)
