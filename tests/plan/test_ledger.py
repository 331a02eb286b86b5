"""Wells with several compounds and liquids, against numbers worked on paper."""

import math
from dataclasses import replace

import pytest

from cmrobot.basics.quantities import MOLAR_UNITS
from cmrobot.export.tables import platemap
from cmrobot.hardware.catalogue import find_labware
from cmrobot.order.handler import Handler
from cmrobot.plan.audit import audit, replay
from cmrobot.plan.data import Liquid, Move, Moves, Plan, Plate, Step, Stock, Stocks, Target, Targets, Wanted
from tests.orders import DEEP

STOCKS = [
    Stock("P", "A1", "X", 100.0, 1000.0),
    Stock("P", "B1", "Y", 100.0, 400.0, 1.0, "ethanol"),
    Stock("P", "C1", "Z", 100.0, None, 1.0, "water"),
]


def plan_of(*steps, targets=(), stocks=STOCKS):
    """Each step is a list of a source well or the buffer, a well, and a volume."""
    made = []
    for step in steps:
        moves = Moves(
            Move(*(("P", at) if at else ("solvent_buffer", "A1")), "P", to, volume) for at, to, volume in step
        )
        made.append(Step("transfer", "", "DMSO", moves, tuple(("P", to) for _, to, _ in step)))
    liquids = Liquid("DMSO", "solvent"), Liquid("buffer", "solvent_buffer")
    plates = (Plate("P", "source", find_labware(DEEP, None, ""), 0, 1000),)
    handler = Handler(0, math.inf, 0, 0, 0, 0, (1,))
    return Plan(
        "x", MOLAR_UNITS, 0.01, handler, liquids, plates, Stocks(stocks), (*made,), Targets(targets), (), ("ethanol",)
    )


def wanted(well, compound, amount=None):
    return Target("P", well, compound, "pool", amount and Wanted(amount, amount, amount))


def faults(plan, planned=None):
    ledger = replay(plan)
    audit(ledger, planned and replay(planned))
    return [(fault.check, fault.well, fault.message) for fault in ledger.faults]


POOL = [("A1", "D1", 10), ("B1", "D1", 20), ("C1", "D1", 30), ("", "D1", 40)], [("D1", "E1", 25)]


def test_a_mixture_is_passed_on_in_proportion_and_has_a_row_for_each_compound():
    targets = [wanted("E1", "X", 25), wanted("E1", "Y", 20), wanted("E1", "Z")]
    plan = plan_of(*POOL, targets=targets)
    assert faults(plan) == []
    header, *rows = platemap(replay(plan), {})
    x, y, z = (dict(zip(header, row, strict=True)) for row in rows if row[1] == "E1")
    assert [row["volume_uL"] for row in (x, y, z)] == [25] * 3
    assert [x["concentration_mM"], y["concentration_mM"], x["solvent_fraction"]] == pytest.approx([1, 0.8, 0.3])
    assert math.isnan(z["amount_nmol"])


def test_each_compound_of_a_mixture_is_held_to_its_own_order():
    assert faults(plan_of(*POOL, targets=[wanted("E1", "X", 20), wanted("E1", "Y", 25), wanted("E1", "Z")])) == [
        ("as_ordered", "E1", "it ends with 25 nmol, and the order wants 20 nmol"),
        ("as_ordered", "E1", "it ends with 20 nmol, and the order wants 25 nmol"),
    ]
    assert faults(plan_of(*POOL, targets=[wanted("E1", "X"), wanted("E1", "Z")])) == [
        ("as_ordered", "E1", "it holds Y, and the order wants only X and Z")
    ]


def test_a_well_may_start_as_a_mixture():
    stocks = [Stock("P", "A1", "X", 100.0, 50.0, 0.25), Stock("P", "A1", "Y", 100.0, 10.0, 0.75, "water")]
    ledger = replay(plan_of([("A1", "B1", 40)], stocks=stocks))
    well = ledger.well(("P", "B1"))
    assert (ledger.compounds.of(well), ledger.liquids.of(well)) == ({"X": 20, "Y": 4}, {"DMSO": 10, "water": 30})


def test_the_dilution_of_a_stock_of_unknown_strength_is_checked_too():
    def diluted(volume):
        water = Liquid("water", "solvent_buffer")
        plan = plan_of([("C1", "D1", volume), ("", "D1", 100 - volume)])
        return replace(plan, liquids=(plan.liquids[0], water))

    assert faults(diluted(10), diluted(10)) == []
    assert ("as_planned", "D1", "20 µL of it is the stock of Z, and the plan has 10 µL") in faults(
        diluted(20), diluted(10)
    )
