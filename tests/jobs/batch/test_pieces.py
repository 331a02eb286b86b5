"""Plans cut by their moves, against the whole plan acted out."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrobot
from cmrobot.jobs.batch.pieces import pieces
from cmrobot.jobs.batch.sequence import parcels_of, plates_of, sequence
from cmrobot.plan.audit import audit, replay
from cmrobot.plan.data import Liquid, Move, Moves, Plan, Plate, Step, Stock, Stocks, Target, Targets, Wanted
from tests import orders

ORDER = cmrobot.load_order(orders.order(orders.rows((100, 10)), orders.assay()))


def plan_of(steps, stocks=(), targets=()):
    names = dict.fromkeys(name for step in steps for move in step.moves for name in (move.source_plate, move.plate))
    names |= dict.fromkeys(stock.plate for stock in stocks)
    plates = tuple(
        Plate(name, "source", ORDER.sources[0].request.rules.labware, 0, 1e6) for name in names if name != "solvent"
    )
    liquids = (Liquid("DMSO", "solvent"),)
    return Plan(
        "x", ORDER.units, 0.0, ORDER.handler, liquids, plates, Stocks(stocks), tuple(steps), Targets(targets), ()
    )


def step(*pairs):
    return Step("transfer", "", "DMSO", Moves(Move(source, "A1", plate, "A1", 1.0) for source, plate in pairs))


def held(ledger):
    return {
        at: (ledger.volume[n], ledger.compounds.get(n, "C")) for at, n in ledger.wells.items() if at[0] != "solvent"
    }


def loads_of(sites, *steps):
    return [plates_of(load) for load in sequence(parcels_of(plan_of(steps)), sites)]


@st.composite
def plans(draw):
    """Solvent and one compound go round a few plates in any way that a plan allows."""
    wells = [(f"P{plate}", well) for plate in range(draw(st.integers(2, 7))) for well in ("A1", "B1")]
    filled = draw(st.lists(st.sampled_from(wells), min_size=1, max_size=4, unique=True))
    stocks = [Stock(*address, "C", 500.0, 100.0 * (number + 1)) for number, address in enumerate(filled)]
    steps, level = [], 60.0
    for _ in range(draw(st.integers(1, 5))):
        into = draw(st.lists(st.sampled_from(wells), min_size=1, max_size=5, unique=True))
        origins = [("solvent", "A1"), *(address for address in filled if address not in into)]
        moves = [Move(*draw(st.sampled_from(origins)), *address, level) for address in into]
        steps.append(Step("transfer", "", "DMSO", Moves(moves), tuple(into)))
        filled, level = list(dict.fromkeys(filled + into)), level / 8
    ends = held(replay(plan_of(steps, stocks)))
    targets = [
        Target(*at, "C", "", *(Wanted(v, v, v) for v in (ends[at][1], ends[at][1] / ends[at][0]))) for at in filled
    ]
    return plan_of(steps, stocks, targets)


@settings(max_examples=150)
@given(plans(), st.integers(2, 5))
def test_the_pieces_fit_pass_and_end_as_the_whole_does(plan, sites):
    loads = sequence(parcels_of(plan), sites)
    parts, state = list(pieces(plan, loads)), {stock[:2]: stock[3:5] for stock in plan.stocks}
    for part in parts:
        assert len({name for each in part.steps for move in each.moves for name in move[0:3:2]} - {"solvent"}) <= sites
        ledger = replay(part)
        audit(ledger)
        assert ledger.faults == []
        wells = held(ledger)
        assert {target[:2] for target in part.targets} == wells.keys()
        assert {stock[:2]: stock[3:5] for stock in part.stocks} == {at: state[at] for at in wells if at in state}
        state |= wells

    assert state == {at: pytest.approx(end) for at, end in held(replay(plan)).items()}
    assert {target for part in parts for target in part.targets} >= set(plan.targets)


def test_many_racks_into_many_plates_go_in_blocks():
    """Five racks and one plate a load would take 12 loads. Three by three takes 8."""
    loads = loads_of(6, step(*((f"S{source}", f"D{plate}") for plate in range(12) for source in range(5))))
    assert len(loads) <= 8


def test_a_control_plate_stays_on_the_deck_and_no_other_comes_twice():
    plates = [(f"S{rack}", f"D{rack}-{copy}") for copy in range(2) for rack in range(10)]
    prefill, controls = (step(*((source, plate) for _, plate in plates)) for source in ("solvent", "control"))
    loads = loads_of(8, prefill, controls, step(*plates))

    assert len(loads) == 5
    assert sum(map(len, loads)) == 30 + 5


def test_an_intermediate_plate_is_filled_before_it_is_drawn_from():
    loads = loads_of(4, step(*((f"S{rack}", "I") for rack in range(6))), step(("I", "D1"), ("I", "D2"), ("I", "D3")))
    assert [sorted(load) for load in loads] == [
        ["I", "S0", "S1", "S2"],
        ["I", "S3", "S4", "S5"],
        ["D1", "D2", "D3", "I"],
    ]


def test_a_pause_names_only_the_plates_of_its_piece():
    powders = [Stock(plate, "A1", "C", 0.0, 10.0) for plate in ("S1", "S2")]
    shake = Step("dissolve", "Shake S1, S2 until it has dissolved", "DMSO", mix=(("S1", "A1"), ("S2", "A1")))
    plan = plan_of([step(("solvent", "S1"), ("solvent", "S2")), shake, step(("S1", "D1"), ("S2", "D2"))], powders)

    assert [part.steps[1].title for part in pieces(plan, sequence(parcels_of(plan), 2))] == [
        "Shake S1 until all powder has dissolved, and put it back",
        "Shake S2 until all powder has dissolved, and put it back",
    ]
