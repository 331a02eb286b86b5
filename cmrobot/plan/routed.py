"""The plan of a routed order: its vessels get wells, the liquids go in first, and then each generation of transfers."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from cmrobot.basics.rounding import split_evenly
from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import VOLUME
from cmrobot.basics.wells import well_name
from cmrobot.order.data import Destination, Order
from cmrobot.order.limits import transfer_range
from cmrobot.plan import common
from cmrobot.plan.data import Address, Liquid, Move, Moves, Plan, Plate, Step, Stock, Stocks, Target, Targets
from cmrobot.plan.layout import name_plates, require_labware
from cmrobot.plan.targets import destination_target, exactly, point_target, source_target
from cmrobot.solvers.results import SOURCE, Blend, Fill, SourceResult, Vessel
from cmrobot.solvers.solution import Solution

_NAME_LENGTH = 16  # of a diluent, within its container's name: a Tecan's labels hold 32 characters


class _Stage(NamedTuple):
    """Transfers that are made together. Stages run in their sorted order."""

    finished: bool  # False for intermediates
    generation: int
    contents: bool
    destination: int
    diluent: str  # of the liquid that is moved, where that is mostly diluent


def build_routed(solution: Solution) -> Plan:
    return _Builder(solution).plan()


class _Builder:
    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._order = order = solution.order
        self._results = [result for result in solution.sources if result.feasible]
        listed = (result.source.plate for result in solution.sources if result.source.well)
        self._plates = {plate.name: plate for plate in common.source_plates(order, listed)}
        self._taken = {well.plate for sample in order.sources for well in (sample, *sample.spares)}
        self._names = {each.name: _plate_names(each, order, self._taken) for each in order.destinations}
        self._shelves: dict[int, tuple[str, int]] = {}  # the intermediate plate in use, and its next well
        self._stocks: dict[Address, Stock] = {}
        self._targets: dict[Address, Target] = {}
        self._liquids: dict[str | None, dict[Address, float]] = defaultdict(dict)  # None: the solvent
        self._premixes: dict[str, list[Move]] = defaultdict(list)
        self._premix_wells: dict[str, tuple[Address, float]] = {}  # for each destination, with what is left in it
        self._stages: dict[_Stage, tuple[list[Move], list[Address]]] = defaultdict(lambda: ([], []))
        self._blanks: list[Address] = []  # wells of two liquids and no compound
        self._powders: list[Address] = []
        self._waste: dict[str, str] = {}  # the waste plate of each plate that needs one
        self._discards: dict[str, list[Move]] = defaultdict(list)  # by the liquid that they behave like
        self._largest: dict[tuple[str, str], float] = {}

    def plan(self) -> Plan:
        order = self._order
        originals = {well[:2]: well for sample in order.sources for well in (sample, *sample.spares)}
        for result in self._solution.sources:
            if result.source.well:
                plate, well, compound, amount, volume, *_ = originals[result.source[:2]]
                self._stocks[plate, well] = Stock(plate, well, compound, volume, amount)
        self._targets = {(result.source.plate, result.source.well): source_target(result) for result in self._results}
        for result, places in zip(self._results, self._place_intermediates(), strict=True):
            self._follow(result, places)
        for destination in order.destinations:
            self._add_vehicles(destination)

        solvent = Liquid(order.solvent, common.container_name("solvent", self._taken))
        liquids: dict[str | None, Liquid] = {None: solvent}
        for name in filter(None, self._liquids):
            slug = re.sub("[^A-Za-z0-9]+", "_", name)[:_NAME_LENGTH].strip("_") or "diluent"
            taken = self._taken | {liquid.container for liquid in liquids.values()}
            liquids[name] = Liquid(name, common.container_name(f"solvent_{slug}", taken))
        roles = ["source", "intermediate", "destination"]
        return Plan(
            name=order.name,
            units=order.units,
            tolerance=order.tolerance,
            handler=order.handler,
            liquids=tuple(liquids.values()),
            plates=tuple(sorted(self._plates.values(), key=lambda plate: roles.index(plate.role))),
            stocks=Stocks(self._stocks.values()),
            steps=tuple(step for step in self._steps(liquids) if step.moves or step.mix),
            targets=Targets(self._targets.values()),
            exceptions=tuple(common.left_out(result) for result in self._solution.sources if not result.feasible),
        )

    def _place_intermediates(self) -> list[dict[int, Address]]:
        """Every source's first intermediate, then every second: the channels then work down whole columns."""
        places: list[dict[int, Address]] = [{} for _ in self._results]
        waiting = []
        for number, result in enumerate(self._results):
            own = [at for at, vessel in enumerate(result.route) if vessel.slot is None]
            waiting += [(_generation(result.route, at), nth, number, at) for nth, at in enumerate(own)]
        for generation, _, number, at in sorted(waiting):
            places[number][at] = self._new_well(generation)
        return places

    def _new_well(self, generation: int) -> Address:
        """An Echo cannot fire a plate into itself, so there each generation has plates of its own."""
        plate, shelf = self._order.intermediates, generation if self._order.handler.acoustic else 0
        labware = require_labware(plate.labware if plate else None, f"{self._order.origin}: intermediates")
        name, index = self._shelves.get(shelf, ("", 0))
        if plate and (not name or index == labware.rows * labware.columns):
            name = self._further_plate("intermediate")
            self._plates[name], index = Plate(name, "intermediate", labware, plate.min_volume, plate.max_volume), 0
        self._shelves[shelf] = name, index + 1
        return name, well_name(index % labware.rows, index // labware.rows)

    def _follow(self, result: SourceResult, places: dict[int, Address]) -> None:
        source, route = result.source, result.route
        places[SOURCE] = source.plate, source.well
        for at, vessel in enumerate(route):
            slot, parent, fill, diluent, _, partial, discard = vessel
            destination = source.request.destinations[slot.destination] if slot else None
            if slot and destination:
                seats = self._order.seating[destination.name].seats[result.sample or 0]
                number, well = seats[slot.replicate * destination.points + slot.point]
                places[at] = address = self._names[destination.name][number][slot.copy], well
                if destination.series:
                    target = point_target(address, source.compound, destination, slot.point)
                else:
                    target = destination_target(
                        address, source.compound, destination, result.transfers[slot.destination].amount
                    )
                self._finish(target._replace(role=source.control), destination, fill, partial)
            else:
                address = places[at]
                self._targets[address] = Target(*address, source.compound, "", role="intermediate", cv=fill.cv)
                self._pour(address, fill, diluent)
            if discard:
                self._discard(address, source.compound, discard, diluent or self._order.solvent)
            if not fill.volume:
                continue
            watery = route[parent].diluent if parent != SOURCE and route[parent].fill.share < 0.5 else None
            contents, index = bool(destination and destination.contents), slot.destination if slot else 0
            moves, mix = self._stages[_Stage(bool(slot), _generation(route, at), contents, index, watery or "")]
            moves += self._pieces(places[parent], address, fill.volume)
            if destination and common.holds_powder(destination):
                self._powders += [] if partial else [address]
            elif fill.total > fill.volume + VOLUME and not partial:
                mix.append(address)

    def _finish(self, target: Target, destination: Destination, fill: Fill, partial: bool = False) -> None:
        """Everything about a destination well but its compound's transfer."""
        address, blend = (target.plate, target.well), self._solution.blends.get(destination.name, Blend())
        if target.plate not in self._plates:
            self._plates[target.plate] = common.destination_plate(target.plate, destination, self._order.origin)
        amount = destination.initial_amount if target.compound else 0.0
        if destination.initial_volume or amount:
            volume, share = destination.initial_volume, destination.initial_solvent
            self._stocks[address] = Stock(*address, target.compound, volume, amount, share)
        if partial:
            return
        self._targets[address] = target._replace(
            solvent_share=blend.share, max_solvent_share=destination.max_solvent, cv=fill.cv
        )
        self._pour(address, fill, destination.diluent)
        if fill.premix and blend.premix and destination.diluent:
            self._premixes[destination.diluent] += self._premix(destination, blend.premix, address, fill.premix)
        if not fill.volume and fill.top_off and 0 < fill.share < 1 - VOLUME:
            self._blanks.append(address)

    def _discard(self, address: Address, compound: str, volume: float, liquid: str) -> None:
        """Waste goes to the same well of a plate like its own, where the ledger can follow it."""
        plate, well = address
        if plate not in self._waste:
            self._waste[plate] = name = self._further_plate("waste")
            self._plates[name] = replace(self._plates[plate], name=name, role="intermediate")
        self._targets[self._waste[plate], well] = Target(self._waste[plate], well, compound, "", role="waste")
        self._discards[liquid] += self._pieces(address, (self._waste[plate], well), volume)

    def _further_plate(self, stem: str) -> str:
        name = next(f"{stem}-{number}" for number in count(1) if f"{stem}-{number}" not in self._taken)
        self._taken.add(name)
        return name

    def _pour(self, address: Address, fill: Fill, diluent: str | None) -> None:
        for liquid, volume in ((None, fill.solvent), (diluent, fill.diluent)):
            if volume:
                self._liquids[liquid][address] = tidy(volume)

    def _premix(self, destination: Destination, premix: Fill, address: Address, volume: float) -> Iterator[Move]:
        """Take from a well of solvent in diluent, and make another when that runs out."""
        handler, plate = self._order.handler, self._order.intermediates
        dead = plate.min_volume if plate else 0.0
        largest = transfer_range(
            handler, self._order.deck, [plate.labware if plate else None, destination.labware], ""
        )[1]
        largest = min(largest, (premix.total - dead - handler.loss) / (1 + handler.loss_fraction))
        for piece in split_evenly(tidy(volume), largest, handler.resolution):
            drawn = piece + handler.loss_of(piece)
            well, left = self._premix_wells.get(destination.name, (address, 0.0))
            if left - drawn < dead - VOLUME:
                well, left = self._new_well(0), premix.total
                self._targets[well] = Target(*well, "", "", role="premix", solvent_share=premix.share)
                self._pour(well, premix, destination.diluent)
            self._premix_wells[destination.name] = well, left - drawn
            yield Move(*well, *address, piece)

    def _add_vehicles(self, destination: Destination) -> None:
        fill = self._solution.blends.get(destination.name, Blend()).vehicle
        if fill is None:
            return
        asked = destination.volume or 0.0
        volume = exactly(asked if abs(fill.total - asked) <= self._order.tolerance * asked else fill.total)
        for plate in (plate for copies in self._names[destination.name] for plate in copies if plate in self._plates):
            for name, well in destination.vehicles:
                self._finish(Target(plate, well, "", destination.name, volume=volume, role=name), destination, fill)

    def _pieces(self, source: Address, address: Address, volume: float) -> list[Move]:
        order, key = self._order, (source[0], address[0])
        if key not in self._largest:
            labware = [self._plates[name].labware for name in key]
            self._largest[key] = transfer_range(order.handler, order.deck, labware, order.origin)[1]
        pieces = split_evenly(tidy(volume), self._largest[key], order.handler.resolution)
        return [Move(*source, *address, piece) for piece in pieces]

    def _steps(self, liquids: dict[str | None, Liquid]) -> Iterator[Step]:
        solvent, destinations = liquids[None], self._order.destinations
        yield from common.dilute_sources(self._results, solvent)
        premixed = {(move.plate, move.well) for moves in self._premixes.values() for move in moves}
        premix_wells = [
            address for address, target in self._targets.items() if target.role == "premix" and not target.destination
        ]
        # The diluent goes first: a little solvent is better dispensed into liquid than onto dry plastic.
        for name in (*filter(None, liquids), None):
            liquid = liquids[name]
            mix = () if name else (*premix_wells, *(address for address in self._blanks if address not in premixed))
            title = f"Put {liquid.name} into the wells, ahead of the compounds"
            yield Step("top_off", title, liquid.name, common.additions(liquid, self._liquids[name]), mix)
        for diluent, moves in self._premixes.items():
            filled = {(move.plate, move.well) for move in moves}
            mix = tuple(address for address in self._blanks if address in filled)
            yield Step("transfer", f"Backfill with {solvent.name} in {diluent}", diluent, Moves(moves), mix)
        for stage, (moves, wells) in sorted(self._stages.items()):
            name, later = destinations[stage.destination].name, stage.generation
            if stage.finished:
                title = f"Dilute along {name}, step {later}" if later else f"Transfer to {name}"
            else:
                title = (
                    f"Dilute the intermediates further, step {later}" if later else "Make the intermediate dilutions"
                )
            yield Step("transfer", title, stage.diluent or solvent.name, Moves(moves), tuple(wells))
        for diluent, moves in self._discards.items():
            yield Step("transfer", "Discard the excess, so that all wells have one volume", diluent, Moves(moves))
        yield common.dissolve(self._powders, solvent)
        yield common.top_off_sources(self._results, solvent)


def _plate_names(destination: Destination, order: Order, taken: set[str]) -> list[tuple[str, ...]]:
    if destination.in_source:
        return []
    origin = f"{order.origin}: destination '{destination.name}'"
    require_labware(destination.labware, origin)
    return name_plates(destination, order.seating[destination.name].labels, taken, origin)


def _generation(route: Sequence[Vessel], at: int) -> int:
    """How many vessels of its own kind, intermediate or finished, lie between a vessel and the source."""
    generation, finished = 0, route[at].slot is not None
    while (at := route[at].parent) != SOURCE and (route[at].slot is not None) == finished:
        generation += 1
    return generation
