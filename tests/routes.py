"""Orders of more than one step for tests, and a replay that shares nothing with the ledger."""

from collections import defaultdict
from dataclasses import dataclass, field

import cmrobot
from cmrobot.basics.wells import well_name
from cmrobot.jobs.run import plan_of
from cmrobot.plan.audit import audit, replay
from tests.orders import DENSE

HALF_DEEP = "eppendorf_96_wellplate_500ul_Vb"
INTERMEDIATES = {"star": {"labware": HALF_DEEP}, "echo": {"labware": "echo_384pp"}}


def stock(*wells):
    """Sources down the columns, from (compound, µL, mM)."""
    return [
        {
            "plate": "S1",
            "well": well_name(index % 8, index // 8),
            "compound": compound,
            "volume": f"{volume} uL",
            "concentration": f"{concentration} mM",
        }
        for index, (compound, volume, concentration) in enumerate(wells)
    ]


def dose(top="3 mM", factor=3, points=8, **keys):
    series = {"top": top, "factor": factor, "points": points}
    return {"name": "dose", "labware": DENSE, "volume": "20 uL", "series": series, **keys}


def routed(wells, *destinations, deck="star", intermediates=False, sources=None, **top):
    labware = "echo_384pp" if deck == "echo" else HALF_DEEP
    mapping = {"sources": {"rows": stock(*wells), "labware": labware, **(sources or {})}, **top}
    mapping |= {"destinations": list(destinations)} | ({"deck": deck} if deck else {})
    return mapping | ({"intermediates": INTERMEDIATES[deck or "star"]} if intermediates else {})


@dataclass
class Liquid:
    volume: float = 0.0
    solvent: float = 0.0
    amounts: dict = field(default_factory=lambda: defaultdict(float))

    @property
    def concentration(self):
        return sum(self.amounts.values()) / self.volume

    @property
    def share(self):
        return self.solvent / self.volume


@dataclass
class Outcome:
    solution: object
    plan: object
    wells: dict

    def of(self, destination):
        """Each target of a destination, with what its well ends with."""
        return [(t, self.wells[t.plate, t.well]) for t in self.plan.targets if t.destination == destination]

    @property
    def intermediates(self):
        return [target for target in self.plan.targets if target.role == "intermediate"]

    @property
    def message(self):
        return " ".join(entry.message for entry in self.plan.exceptions)


def acted_out(mapping):
    """Solve and plan an order, have the ledger pass it, and pour its moves here as well."""
    solution = cmrobot.solve(cmrobot.load_order(mapping))
    plan = plan_of(solution)
    ledger = replay(plan)
    audit(ledger)
    assert ledger.faults == []

    handler, plates, wells = plan.handler, {plate.name: plate for plate in plan.plates}, defaultdict(Liquid)
    for each in plan.stocks:
        wells[each.plate, each.well] = Liquid(each.volume, each.volume * each.solvent_share)
        wells[each.plate, each.well].amounts[each.compound] = each.amount
    for step in plan.steps:
        assert not {move[:2] for move in step.moves} & {move[2:4] for move in step.moves}
        for move in step.moves:
            into = wells[move.plate, move.well]
            if handler.resolution:
                assert abs(move.volume / handler.resolution - round(move.volume / handler.resolution)) < 1e-5
            if move.source_plate in plates:
                assert handler.min_volume - 1e-7 <= move.volume <= handler.max_volume + 1e-7
                origin = wells[move.source_plate, move.source_well]
                given = move.volume / origin.volume
                kept = 1 - (move.volume * (1 + handler.loss_fraction) + handler.loss) / origin.volume
                for compound, amount in origin.amounts.items():
                    into.amounts[compound] += amount * given
                    origin.amounts[compound] = amount * kept
                into.solvent += origin.solvent * given
                origin.volume, origin.solvent = origin.volume * kept, origin.solvent * kept
                assert origin.volume >= plates[move.source_plate].dead_volume - 1e-6
            else:
                assert move.volume >= handler.min_solvent - 1e-7
                into.solvent += move.volume * (move.source_plate == plan.liquids[0].container)
            into.volume += move.volume
            assert into.volume <= plates[move.plate].max_volume + 1e-6
    return Outcome(solution, plan, wells)
