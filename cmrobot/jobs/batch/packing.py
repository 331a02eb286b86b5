"""What a deck holds, and which whole source plates share a load."""

import math
import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.linking import linked_groups
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.hardware.labware import RACK_TIPS
from cmrobot.hardware.usable import reservoir_of
from cmrobot.jobs.formats import choose_formats
from cmrobot.jobs.single import require_deck
from cmrobot.order.data import Order
from cmrobot.plan.data import Plan
from cmrobot.robots.abilities import in_common
from cmrobot.robots.compiler import compile_plan
from cmrobot.robots.placement import free_sites, plate_sites
from cmrobot.robots.program import Cycle, PickUp
from cmrobot.robots.supplies import SOLVENT_MARGIN

# Racks that overfill the deck are cut by their moves together, as long as they fill no more wells than this.
CUT_TOGETHER = 24_576


class Supplies(NamedTuple):
    """What some plates use up. Tips are counted in racks."""

    stamps: float = 0.0  # racks for the 96 head, which takes a whole one however few wells it fills
    picked: float = 0.0  # the channels' tips
    spare: float = 0.0  # racks that more plates need no more of: the solvent's, and a begun one of each further size
    solvent: float = 0.0  # µL of the liquid that most is used of
    intermediates: float = 0.0  # the plates of these that are filled

    def plus(self, other: "Supplies") -> "Supplies":
        spare = max(self.spare, other.spare)
        return Supplies(*map(operator.add, self, other))._replace(spare=spare)

    def scaled(self, share: float) -> "Supplies":
        """For a plate with this share of the wells."""
        return self._replace(
            picked=self.picked * share, solvent=self.solvent * share, intermediates=self.intermediates * share
        )


class Room:
    """What the deck holds for an order in these formats, `besides` so many liquids and plates that every load needs."""

    def __init__(self, order: Order, formats: Sequence[str], besides: int) -> None:
        deck = self._deck = require_deck(order)
        self._abilities = in_common([item.abilities for item in choose_formats(formats, deck)])[0]
        heads = self._abilities.heads.intersection(order.handler.heads) or order.handler.heads
        sites, tips = plate_sites(deck, heads), free_sites(deck, "tips", min(heads))
        self.sites, self.besides = len(sites) - besides, besides
        if self.sites < 2:
            raise InputError(f"deck '{deck.name}': beside the solvent, it has no room for two plates. Add a carrier.")
        self._racks = len(tips)
        self._stamp_racks = len(free_sites(deck, "tips", 96))
        self._places = len({*sites, *tips}) - besides  # on some decks, plates and tips compete for them
        reservoir = reservoir_of(deck)
        wells = reservoir.rows * reservoir.columns if deck.acoustic else 1
        self._solvent = wells * (reservoir.max_volume - reservoir.min_volume) / SOLVENT_MARGIN

    def measure(self, plan: Plan) -> Supplies:
        """What a plan uses, from its program. One that cannot be compiled uses nothing, and fails as a run."""
        try:
            program = compile_plan(plan, self._deck, self._abilities)
        except InputError:
            return Supplies()
        stamps, shared, waiting = 0, 0, None
        picked: Counter[str] = Counter()
        poured = dict.fromkeys((fill.container for fill in program.fills), 0.0)
        for action in program.actions:
            if isinstance(action, PickUp) and program.racks:
                waiting = action
            elif isinstance(action, Cycle):
                if (origin := action.tasks[0].move.source_plate) in poured:
                    poured[origin] += sum(task.move.volume for task in action.tasks)
                if waiting and action.head != 96:
                    picked[action.tip.name] += len(waiting.spots)
                elif waiting and action.clean and len(waiting.spots) == RACK_TIPS:
                    shared += 1
                elif waiting:
                    stamps += 1
                waiting = None
        begun = max(len(picked) - 1, 0)
        sizes = {
            each.name: each.labware.rows * each.labware.columns for each in plan.plates if each.role == "intermediate"
        }
        filled = sum(1 / sizes[plate] for plate in plan.targets["plate"] if plate in sizes)
        return Supplies(stamps, picked.total() / RACK_TIPS, shared + begun, max(poured.values(), default=0.0), filled)

    def share(self, plates: int, supplies: Supplies) -> float:
        """How full the deck is of whatever runs out first. Above 1, the operator would have to bring more."""
        racks = math.ceil(supplies.stamps + supplies.picked + supplies.spare - RELATIVE)
        shares = [plates / self.sites, supplies.solvent / self._solvent]
        if racks:
            room = self._stamp_racks if supplies.stamps else self._racks
            shares += [racks / max(room, 1), (plates + racks) / max(self._places, 1)]
        return max(shares)


class Unit(NamedTuple):
    """The samples of one source plate."""

    rack: str
    plates: tuple[str, ...]  # that they draw on and fill
    wells: int
    supplies: Supplies


def pack(units: Sequence[Unit], room: Room) -> Iterator[tuple[list[Unit], bool]]:
    """Parts in the table's order, and whether each fits the deck. Racks that fill the same plates stay together.

    Where those are too many to be cut by their moves at once, they are packed one by one.
    """

    def fits(part: Sequence[Unit]) -> bool:
        supplies = reduce(Supplies.plus, (unit.supplies for unit in part))
        plates = len({name for unit in part for name in unit.plates}) + math.ceil(supplies.intermediates - RELATIVE)
        return room.share(plates, supplies) <= 1

    def small(part: Sequence[Unit]) -> bool:
        return sum(unit.wells for unit in part) <= CUT_TOGETHER

    part, fitting = list[Unit](), True
    for group in linked_groups([unit.plates for unit in units]):
        linked = [units[index] for index in group]
        for block in [linked] if small(linked) or fits(linked) else [[unit] for unit in linked]:
            # A rack that is short only of tips or solvent has a load to itself, and the operator brings more.
            alone = fits(block) or (
                len(block) == 1 and len(block[0].plates) + block[0].supplies.intermediates <= room.sites
            )
            if part and not (alone == fitting and (fits if alone else small)(part + block)):
                yield part, fitting
                part = []
            part, fitting = part + block, alone
    yield part, fitting
