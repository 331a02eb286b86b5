"""Samples, controls and copies, each as rows of the table of wanted wells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from cmrobot.basics.errors import InputError
from cmrobot.hardware.labware import Labware
from cmrobot.order.data import Destination
from cmrobot.order.layout.grids import Drawn, as_drawn
from cmrobot.order.layout.patterns import Seating, choose_pattern, seat, suits_quadrants
from cmrobot.order.layout.plate_names import name_plates
from cmrobot.order.layout.wanted import NOWHERE, VEHICLE, Ask, Layout, WantedWells, well_number
from cmrobot.order.layout.well_ranges import edge_wells, wells_in
from cmrobot.order.models import DestinationSection, OrderFile
from cmrobot.order.samples import Catalogue, Sample

_WORTH_A_NOTE = 24  # sources; fewer take only minutes on one channel


def reserved_wells(section: DestinationSection, labware: Labware | None, origin: str) -> frozenset[str]:
    """The wells that get no sample, those of controls included."""
    if labware is None:
        return frozenset()
    controls: dict[str, str] = {}
    for control in section.controls:
        for well in wells_in(control.wells, labware, f"{origin}: controls"):
            if well in controls:
                raise InputError(f"{origin}: '{controls[well]}' and '{control.label}' are both in {well}. Move one.")
            controls[well] = control.label
    reserved = wells_in(section.layout.reserved, labware, f"{origin}: layout.reserved")
    return frozenset([*reserved, *edge_wells(section.layout.edge, labware), *controls])


class Plates:
    """Lays out an order's destinations one after another. `racks` is the sources' labware."""

    def __init__(
        self, file: OrderFile, samples: Sequence[Sample], racks: Sequence[Labware | None], stock: Catalogue, origin: str
    ) -> None:
        self._file, self._racks, self._stock, self._origin = file, racks, stock, origin
        self._samples = [sample for sample in samples if not sample.control]
        self._references = iter(range(len(self._samples), len(samples)))
        self._firsts = [sample.wells[0] for sample in self._samples]
        self._taken = {row.plate for sample in samples for row in sample.wells}
        self._names: dict[str, int] = {}  # each plate, with its destination
        self._asks: dict[Ask, int] = {}
        self._tables: list[WantedWells] = []
        self.destinations: list[Destination] = []
        self.notes: list[str] = []

    def add(
        self, destination: Destination, grids: Mapping[str, Drawn], heads: Sequence[int], *, ganged: bool, named: bool
    ) -> None:
        """`ganged` channels move as one. Plates are `named` only where a robot is to make them."""
        index, labware = len(self.destinations), destination.labware
        section, origin = self._file.destinations[index], f"{self._origin}: destination '{destination.name}'"
        reserved, picked = reserved_wells(section, labware, origin), bool(self._file.sources.picks)
        pattern = choose_pattern(section, picked, self._racks, labware, self._firsts, reserved, heads, origin)
        self.destinations.append(replace(destination, layout=pattern))
        if destination.name in grids:
            compounds = [row.compound for row in self._firsts]
            seating = as_drawn(compounds, grids[destination.name], self._stock.name, origin)
        elif labware and (rack := self._racks[0]):
            seating = seat(self._firsts, section, pattern, reserved, rack, labware, origin)
            unasked = pattern == "columns" and not (section.layout.order or picked or reserved)
            if (
                ganged
                and unasked
                and len(self._firsts) >= _WORTH_A_NOTE
                and suits_quadrants(rack, labware, self._firsts)
            ):
                self.notes.append(
                    f"{origin}: it is filled down its columns, so compounds go one at a time. With "
                    'layout = { order = "quadrants" }, an Opentrons protocol can use eight channels.'
                )
        else:
            seats = [[(0, "A1")] * section.replicates * section.points] * len(self._firsts)
            seating, labware = Seating([""], seats), None
        first = len(self._names) if labware and named else NOWHERE
        if first != NOWHERE:
            self._names |= dict.fromkeys(name_plates(section, seating.labels, self._taken, origin), index)
        self._tables.append(_copied(self._of_samples(index, seating, origin), section.points, section.copies, first))
        for rows in self._of_controls(index, len(seating.labels), destination.labware, origin):
            self._tables.append(_copied(rows, 1, section.copies, first))

    def layout(self) -> Layout:
        wells = WantedWells.joined(self._tables)
        wells = wells[np.argsort(wells["sample"], kind="stable")]
        return Layout(wells, tuple(self._asks), tuple(self._names), tuple(self._names.values()))

    def _ask(self, ask: Ask) -> int:
        return self._asks.setdefault(ask, len(self._asks))

    def _of_samples(self, index: int, seating: Seating, origin: str) -> WantedWells:
        section, asks, usual = self._file.destinations[index], [], Ask(index)
        for sample in self._samples:
            ask = Ask(index, *sample.pick[1:4]) if sample.pick else usual
            if sample.pick and section.blank and ask == usual:
                raise InputError(
                    f"{sample.pick.origin}: nothing says how much {sample.pick.compound} goes to '{section.name}'. "
                    "Give an amount here or in the order."
                )
            asks.append(self._ask(ask))
        sizes, seats = list(map(len, seating.seats)), list(chain.from_iterable(seating.seats))
        return WantedWells.from_columns(
            sample=np.repeat(np.arange(len(sizes)), sizes),
            ask=np.repeat(asks, sizes),
            plate=[number for number, _ in seats],
            well=[well_number(well) for _, well in seats],
        )

    def _of_controls(self, index: int, plates: int, labware: Labware | None, origin: str) -> Iterator[WantedWells]:
        """Each control stands on every plate."""
        section = self._file.destinations[index]
        for control in section.controls:
            if control.compound and section.blank and not (control.amount or control.concentration):
                raise InputError(
                    f"{origin}: controls: nothing says how much {control.compound} it gets. Give an amount."
                )
            yield WantedWells.from_columns(
                sample=next(self._references) if control.compound else VEHICLE,
                ask=self._ask(Ask(index, control.amount, control.concentration, None, control.label)),
                plate=np.arange(plates)[:, None],
                well=[well_number(well) for well in (wells_in(control.wells, labware, origin) if labware else ())],
            )


def _copied(rows: WantedWells, points: int, copies: int, first: int) -> WantedWells:
    """Each series once for each copy of its plate. The plates are numbered on from the `first`."""
    series = np.arange(len(rows)).reshape(-1, 1, points)
    rows = rows[np.repeat(series, copies, axis=1).ravel()]
    copy = np.arange(len(rows)) // points % copies
    return rows.with_columns(plate=NOWHERE if first == NOWHERE else first + rows["plate"] * copies + copy)
