"""What every plan does with its sources: it dilutes them first, tops them off last, and names those left out."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from cmrobot.order.data import Destination, Order
from cmrobot.plan.data import RESERVOIR_WELL, Address, LeftOut, Liquid, Move, Moves, Plate, Step
from cmrobot.plan.layout import require_labware
from cmrobot.solvers.results import SourceResult


def container_name(name: str, plates: Collection[str]) -> str:
    while name in plates:
        name += "_reservoir"
    return name


def left_out(result: SourceResult) -> LeftOut:
    rules = " + ".join(dict.fromkeys(reason.rule for reason in result.reasons))
    source, message = result.source, " ".join(reason.message for reason in result.reasons)
    return LeftOut(source.plate, source.well, source.compound, rules, message)


def source_plates(order: Order, names: Iterable[str]) -> list[Plate]:
    rules = order.source_rules
    labware = require_labware(rules.labware, f"{order.origin}: sources")
    barcoded = {item.plate for item in order.sources if item.row.barcoded}
    volumes = rules.min_volume, rules.max_volume
    return [Plate(name, "source", labware, *volumes, name in barcoded) for name in dict.fromkeys(names)]


def destination_plate(name: str, destination: Destination, origin: str) -> Plate:
    labware = require_labware(destination.labware, origin)
    return Plate(name, "destination", labware, labware.min_volume, destination.max_volume, bool(destination.barcodes))


def additions(liquid: Liquid, volumes: Mapping[Address, float]) -> Moves:
    return Moves(Move(liquid.container, RESERVOIR_WELL, *at, volume) for at, volume in volumes.items() if volume)


def dissolve(wells: Sequence[Address], solvent: Liquid) -> Step:
    plates = ", ".join(dict.fromkeys(plate for plate, _ in wells))
    title = f"Shake {plates} until all powder has dissolved, and put it back"
    return Step("dissolve", title, solvent.name, mix=(*wells,))


def dilute_sources(results: Sequence[SourceResult], solvent: Liquid) -> Iterator[Step]:
    diluted = {(result.source.plate, result.source.well): result for result in results if result.dilution}
    moves = additions(solvent, {address: result.dilution for address, result in diluted.items()})
    solutions = tuple(address for address, result in diluted.items() if result.source.volume)
    yield Step("dilute", f"Dilute the sources with {solvent.name}", solvent.name, moves, solutions)
    yield dissolve([address for address, result in diluted.items() if not result.source.volume], solvent)


def top_off_sources(results: Sequence[SourceResult], solvent: Liquid) -> Step:
    volumes = {(result.source.plate, result.source.well): result.top_off for result in results if result.top_off}
    title = f"Top the sources off with {solvent.name}"
    return Step("top_off", title, solvent.name, additions(solvent, volumes), tuple(volumes))


def holds_powder(destination: Destination) -> bool:
    return destination.initial_amount > 0 and destination.initial_volume == 0
