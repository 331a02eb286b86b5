"""An order's destination plates, and the layout of a few racks at a time.

The whole `Layout` of a thousand racks would take a third as much memory again as their table.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable

from cmrobot.order.data import Order, Source
from cmrobot.order.seating import seat
from cmrobot.plan.layout import Layout, Place, name_plates, require_labware


class Places:
    def __init__(self, order: Order) -> None:
        self._order = order
        self.racks: dict[str, array[int]] = defaultdict(lambda: array("L"))  # the indices of each plate's sources
        self.names: dict[str, list[tuple[str, ...]]] = {}  # for each destination, the copies of each of its plates
        self._seats: dict[str, tuple[array[int], list[str]]] = {}  # and each source's plate number and well
        for index, source in enumerate(order.sources):
            self.racks[source.plate].append(index)
        labware, taken = require_labware(order.source_rules.labware, f"{order.origin}: sources"), set(self.racks)
        for destination in (destination for destination in order.destinations if not destination.in_source):
            origin = f"{order.origin}: destination '{destination.name}'"
            target = require_labware(destination.labware, origin)
            if order.separable:
                labels, seats = seat([source[:2] for source in order.sources], destination, labware, target, origin)
                self._seats[destination.name] = array("L", (at[0][0] for at in seats)), [at[0][1] for at in seats]
            else:
                labels = order.seating[destination.name].labels
            self.names[destination.name] = name_plates(destination, labels, taken, origin)

    def sources(self, racks: Iterable[str]) -> list[Source]:
        return [self._order.sources[index] for rack in racks for index in self.racks[rack]]

    def filled_from(self, rack: str) -> list[str]:
        return [
            plate
            for name, (numbers, _) in self._seats.items()
            for number in dict.fromkeys(numbers[index] for index in self.racks[rack])
            for plate in self.names[name][number]
        ]

    def layout(self, racks: Iterable[str]) -> Layout:
        indices, sources = [index for rack in racks for index in self.racks[rack]], self._order.sources
        return {
            name: {sources[index][:2]: Place(self.names[name][numbers[index]], wells[index]) for index in indices}
            for name, (numbers, wells) in self._seats.items()
        }
