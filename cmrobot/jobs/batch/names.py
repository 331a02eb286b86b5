"""One name for one plate, across all the orders of a batch."""

import re
from collections.abc import Iterable
from dataclasses import replace

from cmrobot.basics.errors import InputError
from cmrobot.order.data import Order
from cmrobot.order.layout.wanted import Layout

LONGEST_LABEL = 32  # that a Tecan takes


class PlateNames:
    """The names that are in use. One that a user chose is never changed; a default gets its order's name in front."""

    def __init__(self, sources: Iterable[str]) -> None:
        self._owners = dict.fromkeys(sources, "a source table")
        self._chosen: set[tuple[str, str]] = set()

    def reserve(self, order: Order) -> None:
        """Take the names that come from barcodes or a pattern."""
        for section, name in zip(order.layout.makers, order.layout.plates, strict=True):
            if not any(map(order.document["destinations"][section].get, ("barcodes", "plate_name"))):
                continue
            if name in self._owners:
                raise InputError(
                    f"{order.origin}: destination '{order.destinations[section].name}': {self._owners[name]} has a "
                    f"plate named '{name}' too. Give each order its own barcodes or plate_name."
                )
            self._owners[name] = order.origin
            self._chosen.add((order.name, name))

    def claim(self, order: Order, number: int) -> Layout:
        """The layout of the batch's order `number`. If any default name is in use, all are renamed alike."""
        defaults = [name for name in order.layout.plates if (order.name, name) not in self._chosen]
        prefix = ""
        if any(name in self._owners for name in defaults):
            prefix = f"{order.name}-"
            if not re.fullmatch(r"[\w .-]+", prefix, re.ASCII) or len(prefix) + max(map(len, defaults)) > LONGEST_LABEL:
                prefix = f"o{number}-"
            while any(prefix + name in self._owners for name in defaults):
                prefix = f"o{number}-{prefix}"
        self._owners |= dict.fromkeys((prefix + name for name in defaults), order.origin)
        names = tuple(name if (order.name, name) in self._chosen else prefix + name for name in order.layout.plates)
        return replace(order.layout, plates=names, prefix=prefix)
