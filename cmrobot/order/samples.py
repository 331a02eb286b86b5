"""The samples of a routed order, with their seats: the picks or the whole stock, and then the reference controls."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from cmrobot.basics.errors import InputError, suggest
from cmrobot.basics.quantities import Units
from cmrobot.basics.text import count
from cmrobot.basics.wells import column_order, position
from cmrobot.hardware.labware import Labware
from cmrobot.order.areas import wells_in
from cmrobot.order.data import Destination, Request, Seat, Seating, Source
from cmrobot.order.models import DestinationSection, OrderFile
from cmrobot.order.requests import resolve_sources
from cmrobot.order.seating import seat, seat_as_drawn
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import Pick, read_grids

Drawn = dict[str, tuple[Seat, ...]]  # each compound's wells in a grid

# Comparing every missing pick with every name of a large library would take minutes.
_COMPARISONS = 200_000


@dataclass(frozen=True)
class Asked:
    """An order before it is applied to any compound. `blanks` are its destinations without their quantities."""

    file: OrderFile
    blanks: Sequence[Destination]
    units: Units
    origin: str

    def of(self, rows: Sequence[StockRow], pick: Pick | None) -> tuple[Source, ...]:
        file = self.file
        if pick:
            sections = tuple(_as_picked(section, pick) for section in file.destinations)
            file = file.model_copy(update={"destinations": sections})
        return resolve_sources(file, self.blanks, rows, self.units, self.origin)


def read_drawn(path: Path, section: DestinationSection, blank: Destination, origin: str) -> Drawn:
    """A grid's compounds, down its columns. A series is read along the rows, unless it fills whole columns."""
    drawn: dict[str, list[Seat]] = defaultdict(list)
    controls = {control.label for control in section.controls}
    for number, grid in enumerate(read_grids(path)):
        for well in sorted(grid.cells, key=column_order):
            if blank.labware and not blank.labware.has(well):
                raise InputError(f"{grid.origin}: '{blank.labware.name}' has no well {well}. Correct {origin}.")
            if well not in blank.reserved:
                drawn[grid.cells[well].strip()].append((number, well))
            elif grid.cells[well].strip() not in controls:
                raise InputError(f"{grid.origin}: {well} is reserved in {origin}. Clear the cell, or free the well.")
    if not drawn:
        raise InputError(f"{path}: the grid names no compound. Write one in each well that is to be filled.")
    points = section.points
    for compound, seats in drawn.items():
        if len(seats) % points:
            raise InputError(
                f"{path}: {compound} is drawn in {count(len(seats), 'well')}, and its series has {points} points. "
                "Draw one well for each point."
            )
        columns = Counter((number, position(well)[1]) for number, well in seats)
        if any(wells % points for wells in columns.values()):
            seats.sort(key=lambda seat: (seat[0], position(seat[1])))
    return {compound: tuple(seats) for compound, seats in drawn.items()}


def gather(
    asked: Asked,
    rows: Sequence[StockRow],
    picks: Sequence[Pick] | None,
    grids: Mapping[str, Drawn],
    labware: Labware | None,
) -> tuple[tuple[Source, ...], dict[str, Seating]]:
    """Every sample and control, and where they go. `labware` is the sources'."""
    sections, stock = asked.file.destinations, _Names(rows)
    references = {stock.name(each.compound) for section in sections for each in section.controls if each.compound}
    if picks is None and grids and len(grids) == len(sections):
        names = dict.fromkeys(name for drawn in grids.values() for name in drawn)
        picks = [Pick(name, None, None, None, "the grid") for name in names]
    if picks is not None:
        samples = _picked(asked, stock, picks)
    else:
        samples = list(asked.of([row for row in rows if row.compound not in references], None))
    if not samples:
        raise InputError(f"{asked.origin}: every source is a reference control. Add the samples to the table.")

    seating = {}
    for index, destination in enumerate(samples[0].request.destinations):
        origin = f"{asked.origin}: destination '{destination.name}'"
        if destination.name in grids:
            seating[destination.name] = _drawn_seats(samples, grids[destination.name], stock, origin)
            counts = [len(seats) // destination.points for seats in seating[destination.name].seats]
            samples = [replicated(sample, {index: number}) for sample, number in zip(samples, counts, strict=True)]
        elif labware and destination.labware:
            addresses = [(sample.plate, sample.well) for sample in samples]
            seating[destination.name] = seat(addresses, destination, labware, destination.labware, origin)
    return (*samples, *_references(asked, stock, seating)), seating


class _Names:
    """The stock by compound. A name that differs only in case or outer spaces is the same, if it is the only one."""

    def __init__(self, rows: Iterable[StockRow]) -> None:
        self.rows: dict[str, list[StockRow]] = {}
        for row in rows:
            self.rows.setdefault(row.compound, []).append(row)
        self._folded: dict[str, list[str]] = {}
        for name in self.rows:
            self._folded.setdefault(name.strip().casefold(), []).append(name)
        self._comparisons = _COMPARISONS

    def name(self, written: str) -> str:
        alike = self._folded.get(written.strip().casefold(), [])
        return alike[0] if len(alike) == 1 else written

    def missing(self, written: str) -> str:
        message = f"'{written}' is not in stock."
        if self._comparisons > 0:
            self._comparisons -= len(self._folded)
            if nearest := get_close_matches(written.casefold()[:200], self._folded, n=1):
                return f"{message} Did you mean '{self._folded[nearest[0]][0]}'?"
        return f"{message} Correct the name, or add it to the stock."


def _picked(asked: Asked, stock: _Names, picks: Sequence[Pick]) -> list[Source]:
    """Picks that ask for the same are resolved together, so that they share a request."""
    alike: dict[object, list[int]] = defaultdict(list)
    for index, pick in enumerate(picks):
        alike[pick.amount, pick.concentration, pick.volume].append(index)
    samples: dict[int, Source] = {}
    for indices in alike.values():
        wells = [stock.rows.get(stock.name(picks[index].compound)) or [_no_well(picks[index])] for index in indices]
        resolved = iter(asked.of([row for rows in wells for row in rows], picks[indices[0]]))
        for index, rows in zip(indices, wells, strict=True):
            first, *spares = (next(resolved)._replace(pick=picks[index]) for _ in rows)
            absent = "" if first.well else stock.missing(first.compound)
            samples[index] = first._replace(spares=tuple(spares), absent=absent)
    return [samples[index] for index in range(len(picks))]


def _no_well(pick: Pick) -> StockRow:
    return StockRow("", "", pick.compound, 0.0, 0.0, 0.0, 1.0, pick.origin)


def _as_picked(section: DestinationSection, pick: Pick) -> DestinationSection:
    """A pick's own values come first. Of the destination's, the volume is kept before the concentration."""
    own = {key: value for key in ("volume", "concentration", "amount") if (value := getattr(pick, key)) is not None}
    if section.blank and not own:
        raise InputError(
            f"{pick.origin}: nothing says how much {pick.compound} goes to '{section.name}'. "
            "Give an amount here or in the order."
        )
    if not own or section.in_source or section.amount == "contents":
        return section
    if section.series:
        if pick.concentration is None or section.series.top is None:
            return section
        return section.model_copy(update={"series": section.series.model_copy(update={"top": pick.concentration})})
    for key in ("volume", "concentration", "amount"):
        own.setdefault(key, getattr(section, key) if sum(value is not None for value in own.values()) < 2 else None)
    return section.model_copy(update=own)


def replicated(source: Source, replicates: Mapping[int, int]) -> Source:
    def changed(request: Request) -> Request:
        destinations = list(request.destinations)
        for index, number in replicates.items():
            destinations[index] = replace(destinations[index], replicates=number)
        return replace(request, destinations=tuple(destinations))

    spares = tuple(spare._replace(request=changed(spare.request)) for spare in source.spares)
    return source._replace(request=changed(source.request), spares=spares)


def _drawn_seats(samples: Sequence[Source], drawn: Drawn, stock: _Names, origin: str) -> Seating:
    named: Drawn = {}
    for written, seats in drawn.items():
        named[stock.name(written)] = named.get(stock.name(written), ()) + seats
    listed = Counter(sample.compound for sample in samples)
    for name in named:
        if name not in listed:
            raise InputError(f"{origin}: the grid draws '{name}', which is not a source. {suggest(name, listed)}")
        if listed[name] > 1:
            raise InputError(f"{origin}: '{name}' is a source twice, and the grid draws it once. Pick it once.")
    return seat_as_drawn([sample.compound for sample in samples], named)


def _references(asked: Asked, stock: _Names, seating: Mapping[str, Seating]) -> list[Source]:
    """A source for each reference control. Its seats are added to `seating`."""
    sections, sources = asked.file.destinations, []
    for index, section in enumerate(sections):
        labware, origin = asked.blanks[index].labware, f"{asked.origin}: destination '{section.name}': controls"
        for control in section.controls:
            if control.compound is None or labware is None:
                continue
            if stock.name(control.compound) not in stock.rows:
                raise InputError(f"{origin}: {stock.missing(control.compound)}")
            own: dict[str, object] = {"series": None}
            if series := section.series:
                own |= {"concentration": series.top or max(series.concentrations or (), key=lambda point: point.value)}
            pick = Pick(control.compound, control.amount, control.concentration, None, origin)
            single = _as_picked(section.model_copy(update=own), pick)
            file = asked.file.model_copy(update={"destinations": (single,) * len(sections)})
            first, *spares = (
                source._replace(control=control.label)
                for source in replace(asked, file=file).of(stock.rows[stock.name(control.compound)], None)
            )
            plates = len(seating[section.name].labels) if section.name in seating else 1
            seats = tuple((n, well) for n in range(plates) for well in wells_in(control.wells, labware, origin))
            for name, each in seating.items():
                each.seats.append(seats if name == section.name else ())
            counts = dict.fromkeys(range(len(sections)), 0) | {index: len(seats)}
            sources.append(replicated(first._replace(spares=tuple(spares)), counts))
    return sources
