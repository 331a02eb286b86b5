"""A solution becomes a plan: each vessel of a route is given its wells, and each fill becomes moves."""

from collections import defaultdict
from collections.abc import Sequence

from cmrobot.basics.rounding import split_evenly
from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Destination, Source, Use
from cmrobot.order.layout.wanted import ALONE, VEHICLE, well_at
from cmrobot.plan.data import Address, LeftOut, Plan, Stock, Stocks, Target, Targets
from cmrobot.plan.plates import Plates
from cmrobot.plan.steps import Stage, Steps
from cmrobot.plan.targets import exactly, source_target, targets_of, together
from cmrobot.solvers.results import INTERMEDIATE, SOURCE, Blend, Fill, Route, SourceResult, Vessel
from cmrobot.solvers.routes.intermediates import hand_volumes
from cmrobot.solvers.solution import Solution


def build_plan(solution: Solution, exceptions: Sequence[LeftOut] = (), taken: set[str] | None = None) -> Plan:
    """Plates for intermediates and waste get names that are not `taken`, and are added to those."""
    return _Builder(solution, set() if taken is None else taken).plan(tuple(exceptions))


class _Builder:
    def __init__(self, solution: Solution, taken: set[str]) -> None:
        self._solution, self._order, self._taken = solution, solution.order, taken
        order, self._layout = solution.order, solution.layout
        self._plates = Plates(order, taken)
        self._steps = Steps(order.solvent, [each.name for each in order.destinations])
        self._seats = list(self._layout.wells.values("plate", "well"))
        self._stocks: dict[Address, Stock] = {}
        self._targets: dict[Address, Sequence[Target]] = {}  # whose own plate and well are not read
        self._parts: dict[Address, list[Target]] = defaultdict(list)  # of each mixture
        self._stages: dict[Address, list[Stage]] = defaultdict(list)  # in which it gets them
        self._premix_wells: dict[str, tuple[Address, float]] = {}  # for each destination, with what is left in it

    def plan(self, exceptions: tuple[LeftOut, ...]) -> Plan:
        order, served = self._order, [(result, result.route) for result in self._solution.sources if result.route]
        for result in (result for result in self._solution.sources if result.source.well):
            self._add_source(result.source, result.route)
        # For each vessel of each route: its well in each of its repeats.
        places: list[dict[int, list[Address]]] = [{} for _ in served]
        # Every source's first intermediate, then every second: the channels then work down whole columns.
        waiting = []
        for number, (result, route) in enumerate(served):
            nth = 0
            for at, vessel in enumerate(route.vessels):
                if vessel.use == INTERMEDIATE:
                    waiting.append((-1, _generation(route, at), nth := nth + 1, number, at))
                elif not (use := result.source.request.uses[vessel.use]).in_source:
                    waiting.append((use.ask.destination, 0, 0, number, at))
        for destination, _, _, number, at in sorted(waiting):
            (self._make_intermediate if destination < 0 else self._deliver)(*served[number], at, places[number])
        self._make_up_mixtures()
        self._add_vehicles()

        rules = dict.fromkeys(result.source.request.rules for result, _ in served)
        liquids = self._steps.liquids(self._taken)
        further = dict.fromkeys(each.solvent for each in rules if each.solvent_share and each.solvent != order.solvent)
        return Plan(
            name=order.name,
            units=order.units,
            tolerance=order.tolerance,
            handler=order.handler,
            liquids=tuple(liquids.values()),
            plates=self._plates.in_order(),
            stocks=Stocks(self._stocks.values()),
            steps=self._steps.in_order(liquids),
            targets=Targets(address + each[2:] for address, own in self._targets.items() for each in own),
            exceptions=exceptions,
            further_solvents=tuple(further),
        )

    def _add_source(self, source: Source, route: Route | None) -> None:
        address, solvent, steps = source[:2], source.request.rules.solvent, self._steps
        self._plates.add_source(source)
        if route or address not in self._stocks:
            amount = None if source.scale is None else source.amount * source.scale
            self._stocks[address] = Stock(*source[:3], source.volume, amount, 1.0, self._named(solvent))
        if route:
            self._targets[address] = (source_target(source, route),)
            if route.dilution:
                steps.dilutions[solvent][address] = route.dilution
                steps.dry_sources |= {} if source.volume else {address: solvent}
            if route.top_off:
                steps.top_offs[solvent][address] = route.top_off

    def _make_intermediate(self, result: SourceResult, route: Route, at: int, places: dict[int, list[Address]]) -> None:
        source, vessel, generation, shelf = result.source, route.vessels[at], _generation(route, at), None
        solvent = source.request.rules.solvent
        if self._order.handler.acoustic and self._order.intermediates:
            # An Echo cannot fire a plate into itself, and a plate is filled by hand with one volume of one liquid.
            size = sum(vessel.fill.solvent >= each - VOLUME for each in hand_volumes(self._order.intermediates))
            shelf = generation, solvent, size
        places[at] = [address := self._plates.intermediate(shelf)]
        self._targets[address] = _unmeasured(source, "intermediate", vessel.fill.cv)
        self._pour(address, vessel.fill, solvent, vessel.diluent)
        stage = Stage(False, generation, False, 0, _behaves_like(route, vessel, solvent))
        self._steps.transfers[stage] += self._moves(_origins(source, vessel, places)[0], address, vessel.fill.volume)
        self._steps.mixes[stage].append(address)

    def _deliver(self, result: SourceResult, route: Route, at: int, places: dict[int, list[Address]]) -> None:
        source, vessel, steps, names = result.source, route.vessels[at], self._steps, self._order.layout.plates
        use, fill, solvent = source.request.uses[vessel.use], vessel.fill, source.request.rules.solvent
        first = self._layout.first_rows[result.samples[vessel.use]] + use.offset + vessel.point
        seats = (self._seats[first + repeat * use.points] for repeat in vessel.repeats)
        places[at] = wells = [(names[plate], well_at(well)) for plate, well in seats]
        targets = targets_of(source, route, vessel, self._blend(use).share)
        liquid = _behaves_like(route, vessel, solvent)
        stage = Stage(True, _generation(route, at), use.contents, use.ask.destination, liquid)
        for origin, address in zip(_origins(source, vessel, places), wells, strict=True):
            if not use.ask.shared:
                self._start(address, use, targets[0].compound, use.initial_amount, use.solvent)
                if not use.partial:
                    self._finish(address, targets, use, fill, use.solvent)
            elif fill.volume:
                self._plates.add_destination(address[0], use)
                self._parts[address] += targets
                self._stages[address].append(stage)
            if fill.volume:
                steps.transfers[stage] += self._moves(origin, address, fill.volume)
            if vessel.discard:
                waste = self._plates.waste(address)
                self._targets[waste] = _unmeasured(source, "waste")
                steps.discards[vessel.diluent or use.solvent] += self._moves(address, waste, vessel.discard)
        if fill.volume and not (use.partial or use.ask.shared):
            if use.initial_amount and not use.initial_volume:
                steps.dry_destinations |= dict.fromkeys(wells, solvent)
            elif use.held.volume + fill.top_off > VOLUME:
                steps.mixes[stage] += wells

    def _make_up_mixtures(self) -> None:
        layout, steps = self._layout, self._steps
        seats = dict(zip(layout.wells["mixture"].tolist(), self._seats, strict=True)) if layout.has_mixtures else {}
        for number, (use, fill, *_) in self._solution.mixtures.items():
            address = layout.plates[seats[number][0]], well_at(seats[number][1])
            if fill is None:
                continue
            real = fill.volume + fill.top_off + use.initial_volume
            targets = together(self._parts[address]) or [self._vehicle(use, "vehicle", use.dispensed or real)]
            self._start(address, use, targets[0].compound, 0.0, use.solvent)
            self._finish(address, targets, use, fill, use.solvent)
            if (stages := self._stages[address]) and (len(stages) > 1 or real > fill.volume + VOLUME):
                steps.mixes[max(stages, key=steps.place_of)].append(address)

    def _add_vehicles(self) -> None:
        """On each plate that gets anything else, or that is to have nothing else."""
        layout, ordered = self._layout, self._order.layout.wells
        with_samples = set(ordered["plate"][ordered["sample"] != VEHICLE].tolist())
        for _, number, plate, well, mixture in layout.wells[: layout.first_rows[0]]:
            ask, address = layout.asks[number], (layout.plates[plate], well_at(well))
            destination = self._order.destinations[ask.destination]
            blend, wanted = self._blend(destination), address[0] in self._plates or plate not in with_samples
            if (fill := blend.vehicle) and wanted and mixture == ALONE and address not in self._targets:
                real = destination.initial_volume + fill.top_off if destination.assay_volume else fill.total
                target = self._vehicle(destination, ask.control, blend.vehicle_volume or real)
                self._start(address, destination, "", 0.0, self._order.solvent)
                self._finish(address, [target], destination, fill, self._order.solvent)

    def _vehicle(self, destination: Destination, role: str, volume: float) -> Target:
        limits = self._blend(destination).share, destination.max_solvent
        return Target("", "", "", destination.name, None, None, exactly(volume), *limits, role)

    def _start(self, address: Address, destination: Destination, compound: str, amount: float, solvent: str) -> None:
        self._plates.add_destination(address[0], destination)
        if destination.initial_volume or amount:
            volume, share = destination.initial_volume, destination.initial_solvent
            self._stocks[address] = Stock(*address, compound, volume, amount, share, self._named(solvent))

    def _finish(
        self, address: Address, targets: Sequence[Target], destination: Destination, fill: Fill, solvent: str
    ) -> None:
        """Everything about a destination well but its compound's transfer."""
        self._targets[address] = targets
        self._pour(address, fill, solvent, destination.diluent)
        if fill.premix and (premix := self._blend(destination).premix):
            self._backfill(destination, premix, address, fill.premix)
        several = fill.diluent or fill.premix or destination.initial_volume
        if several and not fill.volume and fill.top_off and 0 < fill.share < 1 - VOLUME:
            self._steps.blanks.append(address)

    def _pour(self, address: Address, fill: Fill, solvent: str, diluent: str | None) -> None:
        for liquid, volume in ((solvent, fill.solvent), (diluent, fill.diluent)):
            if liquid and volume:
                self._steps.fills[liquid][address] = volume

    def _backfill(self, destination: Destination, premix: Fill, address: Address, volume: float) -> None:
        """Take from a well of solvent in diluent, and make another when that runs out."""
        handler, plate = self._order.handler, self._order.intermediates
        dead = plate.min_volume if plate else 0.0
        well, left = self._premix_wells.get(destination.name) or self._new_premix(destination, premix)
        usable = handler.delivered(premix.total - dead)
        largest = min(self._plates.largest_transfer(well[0], address[0]), usable)
        for piece in split_evenly(tidy(volume), largest, handler.resolution):
            if left - piece - handler.loss_of(piece) < dead - VOLUME:
                well, left = self._new_premix(destination, premix)
            left -= piece + handler.loss_of(piece)
            self._steps.premixes[destination.diluent or ""].append((*well, *address, piece))
        self._premix_wells[destination.name] = well, left

    def _new_premix(self, destination: Destination, premix: Fill) -> tuple[Address, float]:
        well = self._plates.intermediate()
        self._targets[well] = (Target(*well, "", "", role="premix", solvent_share=premix.share),)
        self._pour(well, premix, self._order.solvent, destination.diluent)
        self._steps.blanks.append(well)
        return well, premix.total

    def _moves(self, source: Address, target: Address, volume: float) -> list[tuple[str, str, str, str, float]]:
        largest = self._plates.largest_transfer(source[0], target[0])
        pieces = split_evenly(tidy(volume), largest, self._order.handler.resolution)
        return [(*source, *target, piece) for piece in pieces]

    def _blend(self, destination: Destination | Use) -> Blend:
        return self._solution.blends.get(destination.name) or Blend()

    def _named(self, solvent: str) -> str:
        return "" if solvent == self._order.solvent else solvent


def _unmeasured(source: Source, role: str, cv: float | None = None) -> list[Target]:
    """For a well that is to hold this source's compounds, and no others."""
    names = [part.compound for part in source.row.made.parts] if source.row.made else []
    return [Target("", "", name, "", role=role, cv=cv) for name in names or [source.compound]]


def _origins(source: Source, vessel: Vessel, places: dict[int, list[Address]]) -> list[Address]:
    """The well that each repeat of a vessel is made from."""
    return [source[:2]] * len(vessel.repeats) if vessel.parent == SOURCE else places[vessel.parent]


def _behaves_like(route: Route, vessel: Vessel, solvent: str) -> str:
    parent = None if vessel.parent == SOURCE else route.vessels[vessel.parent]
    return parent.diluent if parent and parent.diluent and parent.fill.share < 0.5 else solvent


def _generation(route: Route, at: int) -> int:
    """How many vessels of its own kind, intermediate or finished, lie between a vessel and the source."""
    vessels, generation = route.vessels, 0
    finished = vessels[at].use != INTERMEDIATE
    while (at := vessels[at].parent) != SOURCE and (vessels[at].use != INTERMEDIATE) == finished:
        generation += 1
    return generation
