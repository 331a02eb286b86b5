"""Samples, controls and copies, each as rows of the table of wanted wells."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from cmrobot.basics.errors import InputError
from cmrobot.basics.wells import MAX_COLUMNS, MAX_ROWS
from cmrobot.hardware.labware import Labware
from cmrobot.order.data import Destination
from cmrobot.order.layout import patterns
from cmrobot.order.layout.controls import control_wells, reserved_wells
from cmrobot.order.layout.grids import Drawn, as_drawn
from cmrobot.order.layout.listed import Listed
from cmrobot.order.layout.patterns import Seat, Seating
from cmrobot.order.layout.placed import as_placed
from cmrobot.order.layout.plate_names import name_plates
from cmrobot.order.layout.pools import pooled
from cmrobot.order.layout.wanted import ALONE, NOWHERE, VEHICLE, Ask, Layout, WantedWells, vehicle_of, well_number
from cmrobot.order.layout.well_ranges import wells_in
from cmrobot.order.models import DestinationSection, OrderFile
from cmrobot.order.samples import Catalogue, Sample
from cmrobot.order.tables import Pick
from cmrobot.order.wishes import asked_by, follows

_WORTH_A_NOTE = 24  # sources; fewer take only minutes on one channel
_WELL_NUMBERS = MAX_ROWS * MAX_COLUMNS


class Plates:
    """Lays out an order's destinations one after another.

    The `samples` are those for every destination, then those that single ones list, and last the reference controls.
    `racks` is their labware. Plates get names that are not `taken`, and are added to those.
    """

    def __init__(
        self,
        file: OrderFile,
        samples: Sequence[Sample],
        racks: Sequence[Labware | None],
        stock: Catalogue,
        taken: set[str],
        origin: str,
    ) -> None:
        self._file, self._racks, self._stock, self._taken, self._origin = file, racks, stock, taken, origin
        self._samples = [sample for sample in samples if not (sample.control or sample.listed)]
        self._further = iter(range(len(self._samples), len(samples)))
        self._references = (at for at, sample in enumerate(samples) if sample.control)
        self._firsts = [sample.wells[0] for sample in self._samples]
        self._names: dict[str, int] = {}  # each plate, with its destination
        self._asks: dict[Ask, int] = {}
        self._tables: list[WantedWells] = []
        self._mixtures = 0
        self.destinations: list[Destination] = []
        self.notes: list[str] = []

    def add(
        self, destination: Destination, own: Drawn | Listed | None, heads: Sequence[int], *, ganged: bool, named: bool
    ) -> None:
        """`ganged` channels move as one. Plates are `named` only where a robot is to make them."""
        index, labware = len(self.destinations), destination.labware
        section, origin = self._file.destinations[index], f"{self._origin}: destination '{destination.name}'"
        reserved = reserved_wells(section, labware, origin)
        placed = self._is_placed(section)
        early = _spread_first(section) and not placed
        controls = control_wells(section, labware, reserved, origin) if early else []
        taken = reserved.union(*controls)
        picked = bool(self._file.sources.picks) or (
            not (section.layout.order or section.layout.quadrants) and any(each.gathered for each in self._samples)
        )
        pattern = patterns.choose_pattern(section, picked, self._racks, labware, self._firsts, taken, heads, origin)
        titled = getattr(own, "titled", False)
        if isinstance(own, Listed):
            seating, samples = own.seating, [next(self._further) for _ in own.picks]
            asks = [
                self._checked(ask._replace(destination=index), pick)
                for ask, pick in zip(own.asks, own.picks, strict=True)
            ]
        elif placed and labware:
            (seating, titled), pattern = self._placed(section, taken, labware, origin), "placed"
            samples, asks = [*range(len(self._samples))], self._asked(index)
        else:
            seating, samples = self._seated(section, own, pattern, taken, labware, origin), [*range(len(self._samples))]
            asks = self._asked(index)
            if ganged and pattern == "columns" and not (section.layout.order or section.pool or picked or taken):
                self._note_quadrants(labware, origin)
        tables = [_copied(_rows(samples, asks, seating.seats), section.points, section.copies)]
        vehicles = own.vehicles if isinstance(own, Listed) else ()
        blanks = [self._ask(ask._replace(destination=index)) for _, ask in vehicles]
        tables.append(
            _copied(_rows([VEHICLE] * len(blanks), blanks, [[seat] for seat, _ in vehicles]), 1, section.copies)
        )
        if not early:
            used = {well for seats in seating.seats for _, well in seats} | {seat[1] for seat, _ in vehicles}
            taken = reserved.union(*(controls := control_wells(section, labware, reserved | used, origin)))
        rows, plates = WantedWells.joined(tables), len(seating.labels) * section.copies
        if labware and section.layout.vary:
            rows = _varied(rows, patterns.free_wells(labware, taken), plates, section.layout.seed or 0)
        further = [*self._of_controls(index, controls, plates, origin)]
        if labware and section.fill_empty:
            further.append(_empty(rows, patterns.free_wells(labware, taken), plates, self._ask(vehicle_of(index))))
        rows, first = self._with_mixtures(WantedWells.joined([rows, *further])), len(self._names)
        if named := named and bool(labware and (self._racks[0] or own)):
            names = name_plates(section, seating.labels, self._taken, origin, titled=titled)
            self._names |= dict.fromkeys(names, index)
        self._tables.append(rows.with_columns(plate=first + rows["plate"] if named else NOWHERE))
        poured = [number for ask, number in self._asks.items() if ask.transfer]
        most = np.bincount(
            rows["plate"][(rows["sample"] == VEHICLE) & ~np.isin(rows["ask"], poured)], minlength=1
        ).max()
        self.destinations.append(replace(destination, layout=pattern, vehicles=max(int(most), section.fill_empty)))

    def layout(self) -> Layout:
        wells = WantedWells.joined(self._tables)
        wells = wells[np.argsort(wells["sample"], kind="stable")]
        return Layout(wells, tuple(self._asks), tuple(self._names), tuple(self._names.values()))

    def _ask(self, ask: Ask) -> int:
        return self._asks.setdefault(ask, len(self._asks))

    def _checked(self, ask: Ask, pick: Pick) -> int:
        section = self._file.destinations[ask.destination]
        if section.blank and not (
            ask.amount or ask.concentration or ask.transfer or ask.volume is not None or pick.fault
        ):
            raise InputError(
                f"{pick.origin}: nothing says how much {pick.compound} goes to '{section.name}'. Give an amount here "
                "or in the order."
            )
        return self._ask(ask)

    def _asked(self, index: int) -> list[int]:
        section = self._file.destinations[index]
        if section.blank and not all(sample.pick for sample in self._samples):
            raise InputError(
                f"{self._origin}: '{section.name}' asks for nothing. Give an amount, a concentration or a volume."
            )
        usual = Ask(index, shared=bool(section.pool))
        return [
            self._checked(asked_by(pick, section, index), pick) if (pick := sample.pick) else self._ask(usual)
            for sample in self._samples
        ]

    def _is_placed(self, section: DestinationSection) -> bool:
        picks = (sample.pick for sample in self._samples if sample.pick)
        return follows(section, "destination_well") and any(pick.to_well or pick.to_plate for pick in picks)

    def _placed(
        self, section: DestinationSection, taken: Collection[str], labware: Labware, origin: str
    ) -> tuple[Seating, bool]:
        """And whether its plates get the samples' names for them, as only the first such destination's can."""
        picks = [sample.pick for sample in self._samples]
        others = {each.name for each in self._file.destinations if each is not section}
        controls = (well for control in section.controls for well in wells_in(control.wells, labware, origin))
        seating = as_placed(picks, section, others, {*taken, *controls}, labware, origin)
        named = {pick.to_plate for pick in picks if pick}.intersection(seating.labels)
        seating = patterns.over_plates(seating, section.points) if section.across_plates else seating
        return seating, bool(named) and named.isdisjoint(self._names)

    def _seated(
        self,
        section: DestinationSection,
        drawn: Drawn | None,
        pattern: str,
        taken: Collection[str],
        labware: Labware | None,
        origin: str,
    ) -> Seating:
        pools = pooled(self._samples, section.pool, origin, self.notes) if section.pool else None
        units = 1 + max(pool or 0 for pool in pools) if pools else len(self._firsts)
        if drawn:
            seating = as_drawn([row.compound for row in self._firsts], drawn, self._stock.name, origin)
        elif labware and pools:
            seating = patterns.in_turn(units, section, pattern, taken, labware, origin)
        elif labware and (rack := self._racks[0]):
            seating = patterns.seat(self._firsts, section, pattern, taken, rack, labware, origin)
        else:
            # Without labware, only the wells of pools need telling apart, and each is put on a plate of its own.
            size = section.replicates * section.points_on_a_plate
            seats = [[(unit * size + at if pools else 0, "A1") for at in range(size)] for unit in range(units)]
            seating = Seating([""], seats)
        if section.across_plates:
            seating = patterns.over_plates(seating, section.points)
        return seating._replace(seats=[() if at is None else seating.seats[at] for at in pools]) if pools else seating

    def _note_quadrants(self, labware: Labware | None, origin: str) -> None:
        rack, many = self._racks[0], len(self._firsts) >= _WORTH_A_NOTE
        if rack and labware and many and patterns.suits_quadrants(rack, labware, self._firsts):
            self.notes.append(
                f"{origin}: it is filled down its columns, so compounds go one at a time. With "
                'layout = { order = "quadrants" }, an Opentrons protocol can use eight channels.'
            )

    def _of_controls(
        self, index: int, wells: Sequence[Sequence[str]], plates: int, origin: str
    ) -> Iterator[WantedWells]:
        """Each control stands on every plate."""
        section = self._file.destinations[index]
        for control, own in zip(section.controls, wells, strict=True):
            if control.compound and section.blank and not (control.amount or control.concentration):
                raise InputError(
                    f"{origin}: controls: nothing says how much {control.compound} it gets. Give an amount."
                )
            rows = WantedWells.from_columns(
                sample=next(self._references) if control.compound else VEHICLE,
                ask=self._ask(Ask(index, control.amount, control.concentration, None, control.label)),
                plate=np.arange(plates // section.copies)[:, None],
                well=list(map(well_number, own)),
                mixture=ALONE,
            )
            yield _copied(rows, 1, section.copies)

    def _with_mixtures(self, rows: WantedWells) -> WantedWells:
        shared, mixture = np.array([ask.shared for ask in self._asks], bool)[rows["ask"]], rows["mixture"].copy()
        wells, numbers = np.unique(_addresses(rows)[shared], return_inverse=True)
        mixture[shared] = self._mixtures + numbers
        self._mixtures += len(wells)
        return rows.with_columns(mixture=mixture)


def _spread_first(section: DestinationSection) -> bool:
    """Whether samples go round the controls that are counted. Otherwise those take the wells that the samples leave."""
    layout = section.layout
    fixed = layout.grid or layout.quadrants or layout.order in ("positions", "quadrants") or section.lists_compounds
    return layout.order == "random" or not fixed


def _rows(samples: Sequence[int], asks: Sequence[int], seats: Sequence[Sequence[Seat]]) -> WantedWells:
    sizes, every = list(map(len, seats)), list(chain.from_iterable(seats))
    return WantedWells.from_columns(
        sample=np.repeat(np.array(samples, int), sizes),
        ask=np.repeat(np.array(asks, int), sizes),
        plate=[number for number, _ in every],
        well=[well_number(well) for _, well in every],
        mixture=ALONE,
    )


def _addresses(rows: WantedWells) -> np.ndarray:
    return np.asarray(rows["plate"].astype(np.int64) * _WELL_NUMBERS + rows["well"])


def _copied(rows: WantedWells, points: int, copies: int) -> WantedWells:
    """Each series once for each copy of its plate."""
    series = np.arange(len(rows)).reshape(-1, 1, points)
    rows = rows[np.repeat(series, copies, axis=1).ravel()]
    return rows.with_columns(plate=rows["plate"] * copies + np.arange(len(rows)) // points % copies)


def _varied(rows: WantedWells, free: Sequence[str], plates: int, seed: int) -> WantedWells:
    """The free wells of each plate but the first trade places."""
    moved, numbers = np.tile(np.arange(_WELL_NUMBERS), (plates, 1)), list(map(well_number, free))
    for plate in range(1, plates):
        moved[plate, numbers] = list(map(well_number, patterns.shuffled(free, f"{seed} on {plate}")))
    return rows.with_columns(well=moved[rows["plate"], rows["well"]])


def _empty(rows: WantedWells, free: Sequence[str], plates: int, ask: int) -> WantedWells:
    every = WantedWells.from_columns(
        sample=VEHICLE, ask=ask, plate=np.arange(plates)[:, None], well=list(map(well_number, free)), mixture=ALONE
    )
    return every[~np.isin(_addresses(every), _addresses(rows))]
