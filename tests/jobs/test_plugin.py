"""`execute` on a handler of the test's own, whose backend keeps its own account of what it is asked to do."""

import asyncio
import runpy
import threading
from collections import Counter

import pytest
from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler
from pylabrobot.liquid_handling.backends import LiquidHandlerChatterboxBackend
from pylabrobot.liquid_handling.backends.hamilton.STAR_chatterbox import STARChatterboxBackend
from pylabrobot.liquid_handling.backends.opentrons_simulator import OpentronsOT2Simulator

import cmrobot
from tests.orders import assay, generated, order, rows

SOURCES = rows(*[(800, 40), (400, 40), (1000, 40)])
# 100 nmol at 1 mM: 5, 10 and 4 µL of the three stocks, each made up to 100 µL.
ARRIVALS = {
    ("assay_well_A1", 5): 1,
    ("assay_well_A1", 95): 1,
    ("assay_well_B1", 10): 1,
    ("assay_well_B1", 90): 1,
    ("assay_well_C1", 4): 1,
    ("assay_well_C1", 96): 1,
}


class Jam(Exception):
    pass


def counting(base):
    class Counting(base):
        jam = None  # an operation's name, and how many of them go well first

        def __init__(self):
            super().__init__()
            self.arrivals, self.calls, self.spots, self.options = Counter(), Counter(), [], {}
            self.wire = threading.Lock()  # like a real connection, it cannot be copied

        def count(self, name):
            self.calls[name] += 1
            if self.jam == (name, self.calls[name] - 1):
                raise Jam

        async def pick_up_tips(self, ops, use_channels):
            self.spots += [op.resource.name for op in ops]
            self.count("pick_up")

        async def request_tip_presence(self):
            raise NotImplementedError

        async def aspirate(self, ops, use_channels, **options):
            self.count("aspirate")
            self.options = options

        async def dispense(self, ops, use_channels, **options):
            self.count("dispense")
            self.arrivals.update((op.resource.name, op.volume) for op in ops)

        async def dispense96(self, dispense, **options):
            self.count("dispense96")
            self.arrivals.update((well.name, dispense.volume) for well in dispense.wells)

    return Counting()


def handler(base=STARChatterboxBackend, tips=("50uL", "300uL"), trough=False):
    deck = resources.STARLetDeck()
    racks, plates = resources.TIP_CAR_480_A00("racks"), resources.PLT_CAR_L5AC_A00("plates")
    deck.assign_child_resource(racks, rails=1)
    deck.assign_child_resource(plates, rails=7)
    for site, size in enumerate(tips):
        racks[site] = getattr(resources, f"hamilton_96_tiprack_{size}_filter")(f"rack{site}")
    plates[0] = resources.eppendorf_96_wellplate_500ul_Vb("S1")
    plates[1] = resources.cor_96_wellplate_360uL_Fb("assay")
    plates[2] = (resources.nest_12_troughplate_15000uL_Vb if trough else resources.nest_1_troughplate_195000uL_Vb)(
        "solvent"
    )
    lh = LiquidHandler(counting(base), deck=deck)
    asyncio.run(lh.setup())
    return lh


def execute(lh, folder, source_rows=SOURCES, heads=(1, 8, 96), destination=None, loss="0 uL", **keys):
    order = {
        "handler": {"heads": list(heads), "loss": loss},
        "sources": {"rows": source_rows},
        "destinations": [destination or assay(labware=None)],
    }
    return asyncio.run(cmrobot.execute(lh, order, journal=folder / "run.jsonl", **keys))


@pytest.fixture
def tracking():
    resources.set_volume_tracking(True)
    yield
    resources.set_volume_tracking(False)


@pytest.mark.parametrize("base", [STARChatterboxBackend, LiquidHandlerChatterboxBackend])
def test_an_order_runs_on_the_callers_own_labware(tmp_path, base):
    lh = handler(base)
    result = execute(lh, tmp_path)
    assert result.ok
    assert result.dry_run.passed
    assert lh.backend.arrivals == ARRIVALS
    assert ("hamilton_liquid_classes" in lh.backend.options) == (base is STARChatterboxBackend)
    assert (resources.does_tip_tracking(), resources.does_volume_tracking()) == (False, False)
    assert not lh.deck.get_resource("rack0").get_item("A1").has_tip()
    with pytest.raises(cmrobot.InputError, match="finished"):
        execute(lh, tmp_path)


def test_a_pool_is_made_on_the_callers_own_labware(tmp_path):
    lh = handler()
    assert execute(lh, tmp_path, destination=assay(labware=None, pool=True)).ok
    assert lh.backend.arrivals == {("assay_well_A1", volume): 1 for volume in (81, 5, 10, 4)}


def test_the_tips_on_the_deck_set_the_limits(tmp_path):
    lh = handler(tips=["300uL"])
    first = execute(lh, tmp_path).solution.to_dict()["sources"][0]
    assert (first["range_mM"][1], first["dilution_uL"] > 0) == (10, True)
    assert min(volume for _, volume in lh.backend.arrivals) >= 10


@pytest.mark.parametrize("base", [STARChatterboxBackend, LiquidHandlerChatterboxBackend])
def test_a_full_rack_is_stamped_and_a_narrow_trough_goes_to_the_channels(tmp_path, base):
    lh = handler(base, trough=True)
    trough = lh.deck.get_resource("solvent").get_item("A3")
    execute(lh, tmp_path, rows(*[(800, 40)] * 96), reservoirs={"DMSO": trough})
    assert (lh.backend.calls["dispense96"], lh.backend.calls["dispense"]) == (1, 12)
    assert Counter(volume for _, volume in lh.backend.arrivals.elements()) == {95: 96, 5: 96}


def test_tracked_volumes_are_kept_true(tmp_path, tracking):
    lh = handler()
    with pytest.raises(cmrobot.InputError, match="has 0 µL"):
        execute(lh, tmp_path)
    lh.deck.get_resource("solvent").get_item(0).tracker.set_volume(50_000)
    execute(lh, tmp_path, loss="2 uL")
    assert resources.does_volume_tracking()
    assert [lh.deck.get_resource(name).get_item(0).tracker.volume for name in ("S1", "assay", "solvent")] == [
        33,
        100,
        49_719,
    ]


@pytest.mark.parametrize(
    ("spoil", "keys", "words"),
    [
        (lambda deck: deck.get_resource("assay").unassign(), {"destination": assay()}, "no plate named 'assay'"),
        (lambda deck: deck.get_resource("S1").unassign(), {}, "no plate named 'S1'"),
        (lambda deck: deck.get_resource("solvent").unassign(), {}, "container of DMSO"),
        (lambda deck: deck.get_resource("rack0").set_tip_state([True] * 2 + [False] * 94), {}, "50 µL tips run out"),
        (
            lambda deck: deck.get_resource("assay").get_item("B1").tracker.set_volume(20),
            {},
            "assay B1 is tracked at 20",
        ),
        (lambda deck: None, {"destination": assay(labware="eppendorf_96_wellplate_1000ul_Vb")}, "hold 360 µL"),
        (
            lambda deck: deck.get_resource("assay").assign_child_resource(resources.Lid("lid", 127, 85, 5, 1)),
            {},
            "dry run failed",
        ),
    ],
)
def test_nothing_moves_unless_all_of_it_can_be_done(tmp_path, spoil, keys, words):
    lh = handler()
    spoil(lh.deck)
    with pytest.raises(cmrobot.InputError, match=words):
        execute(lh, tmp_path, **keys)
    assert not lh.backend.calls
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("jam", [("pick_up", 2), ("aspirate", 0), ("aspirate", 4), ("dispense", 1), ("dispense", 5)])
@pytest.mark.parametrize("new_process", [False, True])
def test_after_a_fault_nothing_is_pipetted_twice_and_no_tip_is_reached_for_again(tmp_path, jam, new_process):
    lh, questions = handler(), []
    backend = lh.backend
    backend.jam = jam
    with pytest.raises(Jam):
        execute(lh, tmp_path, heads=[1])
    if new_process:
        lh = handler()
        lh.backend.arrivals, lh.backend.spots = backend.arrivals, backend.spots
    execute(lh, tmp_path, heads=[1], operator=lambda question, answers: questions.append(question) or "repeat")
    assert lh.backend.arrivals == ARRIVALS
    assert len(set(backend.spots)) == len(backend.spots)
    assert len(questions) == (jam[0] != "pick_up")


def test_a_step_in_doubt_waits_for_the_operator(tmp_path):
    lh = handler()
    lh.backend.jam = ("dispense", 1)
    with pytest.raises(Jam):
        execute(lh, tmp_path)
    with (tmp_path / "run.jsonl").open("ab") as journal:
        journal.write(b'{"event": "do')
    before = lh.backend.calls.copy()
    with pytest.raises(cmrobot.InputError, match="10 µL from S1 B1 to assay B1"):
        execute(lh, tmp_path)
    assert lh.backend.calls == before

    async def by_hand(question, answers):
        return "done"

    execute(lh, tmp_path, operator=by_hand)
    assert lh.backend.calls["dispense"] == before["dispense"]
    assert not any(channel.has_tip for channel in lh.head.values())


def test_a_journal_belongs_to_one_run_and_no_other_file_is_touched(tmp_path):
    execute(handler(), tmp_path)
    with pytest.raises(cmrobot.InputError, match="another run"):
        execute(handler(), tmp_path, SOURCES[:2])
    (tmp_path / "run.jsonl").write_bytes(b"my notes")
    with pytest.raises(cmrobot.InputError, match="not a whole journal"):
        execute(handler(), tmp_path)
    assert (tmp_path / "run.jsonl").read_bytes() == b"my notes"


def test_powder_waits_for_the_operator_and_an_infeasible_source_is_announced(tmp_path):
    lh, asked = handler(tips=["50uL", "300uL", "1000uL"]), []
    with pytest.warns(UserWarning, match="1 source left out"):
        result = execute(
            lh, tmp_path, rows((400, 0), (1, 40)), operator=lambda q, answers: asked.append(q) or answers[0]
        )
    assert not result.ok
    assert ["dissolved" in question for question in asked] == [True]


def test_each_tip_goes_on_the_pipette_that_takes_it(tmp_path):
    class TwoPipettes(LiquidHandlerChatterboxBackend):
        def __init__(self):
            super().__init__(num_channels=2)
            self._head96_installed = False

        def can_pick_up_tip(self, channel, tip):
            return channel == (tip.maximal_volume > 100)

    lh = handler(TwoPipettes)
    execute(lh, tmp_path)
    assert lh.backend.arrivals == ARRIVALS


@pytest.mark.filterwarnings("ignore:.*total_tip_length")
@pytest.mark.parametrize("deck", ["evo", "ot2"])
def test_other_makers_decks_and_tips(tmp_path, deck):
    generated(order(SOURCES, assay(), deck=deck, sources={"labware": "eppendorf_96_wellplate_500ul_Vb"}), tmp_path)
    script = runpy.run_path(str(tmp_path / "protocol.py"))
    backend = OpentronsOT2Simulator(*script["PIPETTES"]) if deck == "ot2" else LiquidHandlerChatterboxBackend()
    lh = LiquidHandler(backend, deck=script["build_deck"]())
    asyncio.run(lh.setup())
    counts = execute(lh, tmp_path).dry_run.to_dict()["counts"]
    assert (counts["moves"], counts["solvent_uL"]) == (6, 95 + 90 + 96)
