"""The names of a destination's plates."""

import re
from collections.abc import Sequence

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.order.models import DestinationSection

_FIELD = re.compile(r"\{([^{}]*)\}")


def name_plates(
    destination: DestinationSection, labels: Sequence[str], taken: set[str], origin: str, *, titled: bool = False
) -> list[str]:
    """Each plate's copies in turn. The names are added to `taken`. The labels of a `titled` layout are names."""
    needed = len(labels) * destination.copies
    if destination.barcodes and len(destination.barcodes) < needed:
        raise InputError(
            f"{origin}: it takes {count(needed, 'plate')}, and barcodes lists {len(destination.barcodes)}. Add more."
        )
    points = destination.points if destination.across_plates else 1
    default = "{source}" if titled else "{name}" + "-{source}" * (len(labels) > points)
    default += "-{point}" * destination.across_plates + "-{copy}" * (destination.copies > 1)
    first = destination.first_number
    pattern = destination.plate_name or (default if first is None else "{name}-{number}")
    names: list[str] = []
    for number, label in enumerate(labels, start=1):
        for copy in range(1, destination.copies + 1):
            fields = {
                "name": destination.name,
                "source": label,
                "plate": number,
                "copy": copy,
                "number": len(names) + (1 if first is None else first),
                "point": (number - 1) % points + 1,
            }
            name = destination.barcodes[len(names)] if destination.barcodes else _expand(pattern, fields, origin)
            if name in taken:
                raise InputError(
                    f"{origin}: two plates would both be named '{name}'. Rename the destination, or give it a "
                    'plate_name that tells them apart, such as "{name}-{number}".'
                )
            taken.add(name)
            names.append(name)
    return names


def _expand(pattern: str, fields: dict[str, object], origin: str) -> str:
    """Fill in a pattern. `str.format` would let a pattern reach attributes, and pad to any width."""

    def value(match: re.Match[str]) -> str:
        key, _, width = match[1].partition(":")
        if key not in fields or not re.fullmatch(r"(0[1-9]d?)?", width):
            known = ", ".join(f"{{{name}}}" for name in fields)
            raise InputError(f"{origin}: plate_name: {match[0]} is not known. Use {known}, padded like {{number:03}}.")
        return str(fields[key]).rjust(int(width.rstrip("d") or 0), "0")

    return _FIELD.sub(value, pattern)
