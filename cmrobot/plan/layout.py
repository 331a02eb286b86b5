"""Which destination plates there are, and which of their wells each source goes to."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.hardware.labware import Labware
from cmrobot.order.data import Destination, Order
from cmrobot.order.seating import seat

_FIELD = re.compile(r"\{([^{}]*)\}")


class Place(NamedTuple):
    plates: tuple[str, ...]  # one for each copy
    well: str


Layout = dict[str, dict[tuple[str, str], Place]]  # by destination's name, then by source's plate and well


def lay_out(order: Order) -> Layout:
    """A place for every source, feasible or not, so that the copies and any later top-up agree on positions.

    An order that is not separable carries its own seating, and its layout is empty.
    """
    source_labware = require_labware(order.source_rules.labware, f"{order.origin}: sources")
    if not order.separable:
        return {}
    addresses = [(source.plate, source.well) for source in order.sources]
    taken, layout = {plate for plate, _ in addresses}, {}
    for destination in order.destinations:
        if destination.in_source:
            continue
        origin = f"{order.origin}: destination '{destination.name}'"
        labels, seats = seat(
            addresses, destination, source_labware, require_labware(destination.labware, origin), origin
        )
        names = name_plates(destination, labels, taken, origin)
        layout[destination.name] = {
            address: Place(names[number], well) for address, ((number, well),) in zip(addresses, seats, strict=True)
        }
    return layout


def require_labware(labware: Labware | None, origin: str) -> Labware:
    if labware is None:
        raise InputError(
            f'{origin}: a robot needs labware here. Add a line like labware = "cor_96_wellplate_360uL_Fb".'
        )
    return labware


def name_plates(destination: Destination, labels: Sequence[str], taken: set[str], origin: str) -> list[tuple[str, ...]]:
    """The names of each plate's copies, which are added to `taken`."""
    needed = len(labels) * destination.copies
    if destination.barcodes and len(destination.barcodes) < needed:
        raise InputError(
            f"{origin}: it takes {count(needed, 'plate')}, and barcodes lists {len(destination.barcodes)}. Add more."
        )
    default = "{name}" + ("-{source}" if len(labels) > 1 else "") + ("-{copy}" if destination.copies > 1 else "")
    pattern = destination.plate_name or default
    names: list[str] = []
    for number, label in enumerate(labels, start=1):
        for copy in range(1, destination.copies + 1):
            fields = {
                "name": destination.name,
                "source": label,
                "plate": number,
                "copy": copy,
                "number": len(names) + 1,
            }
            name = destination.barcodes[len(names)] if destination.barcodes else _expand(pattern, fields, origin)
            if name in taken:
                raise InputError(
                    f"{origin}: two plates would both be named '{name}'. Rename the destination, or give it a "
                    'plate_name that tells them apart, such as "{name}-{number}".'
                )
            taken.add(name)
            names.append(name)
    return [tuple(names[start : start + destination.copies]) for start in range(0, needed, destination.copies)]


def _expand(pattern: str, fields: dict[str, object], origin: str) -> str:
    """Fill in a pattern. `str.format` would let a pattern reach attributes, and pad to any width."""

    def value(match: re.Match[str]) -> str:
        key, _, width = match[1].partition(":")
        if key not in fields or not re.fullmatch(r"(0[1-9]d?)?", width):
            known = ", ".join(f"{{{name}}}" for name in fields)
            raise InputError(f"{origin}: plate_name: {match[0]} is not known. Use {known}, padded like {{number:03}}.")
        return str(fields[key]).rjust(int(width.rstrip("d") or 0), "0")

    return _FIELD.sub(value, pattern)
