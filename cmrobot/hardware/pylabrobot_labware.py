"""Labware that only PyLabRobot knows, measured from its definition."""

import math
import re
import warnings
from typing import Any

from cmrobot.basics.documents import validate
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import exact
from cmrobot.hardware.labware import Labware

# PyLabRobot states only the brim. These shares of it stand in until an order or a deck states better ones.
WORKING_SHARE = 0.8
DEAD_SHARE = 0.05

_ADVICE = "Describe it under [labware] in a deck file, or choose another."


def names() -> list[str]:
    from pylabrobot import resources

    return [name for name in dir(resources) if re.search(r"(well|trough)plate", name) and name[0].islower()]


def describe(name: str, origin: str) -> Labware | None:
    from pylabrobot import resources

    define = getattr(resources, name, None)
    if not name[:1].isalpha() or getattr(define, "__annotations__", {}).get("return") not in (resources.Plate, "Plate"):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            plate = getattr(resources, name)("probe")
        complete = plate.get_item(0).material_z_thickness is not None and plate.plate_type == "skirted"
    except (NotImplementedError, TypeError, ValueError):
        complete = False
    if not complete:
        raise InputError(f"{origin}: PyLabRobot's '{name}' lacks a well bottom or a skirt. {_ADVICE}")
    return measure(plate, name, origin).model_copy(update={"pylabrobot": name})


def measure(resource: Any, name: str, origin: str) -> Labware:
    """A PyLabRobot plate, or a container by itself."""
    is_plate = hasattr(resource, "num_items")
    well = resource.get_item(0) if is_plate else resource
    rows, columns = (resource.num_items_y, resource.num_items_x) if is_plate else (1, 1)
    if not 2 <= well.max_volume < math.inf:
        raise InputError(f"{origin}: PyLabRobot's '{name}' states no usable volume. {_ADVICE}")
    working = WORKING_SHARE * well.max_volume
    if nominal := re.search(r"_([1-9]\d*)([um])l", (resource.model or "").lower()):
        working = min(working, int(nominal[1]) * (1000 if nominal[2] == "m" else 1))
    pitch = resource.item_dy if rows > 1 else resource.item_dx if columns > 1 else None
    document = {
        "name": name,
        "description": "From PyLabRobot, with estimated dead and working volumes",
        "rows": rows,
        "columns": columns,
        "min_volume": f"{math.ceil(10 * DEAD_SHARE * working) / 10} uL",
        "max_volume": f"{math.floor(working)} uL",
        "brim_volume": f"{math.floor(well.max_volume)} uL",
        "depth": f"{exact(well.get_size_z())} mm",
        "height": f"{exact(max(resource.get_size_z(), well.get_size_z()))} mm",
        "pitch": pitch and f"{abs(pitch):.2f} mm",
    }
    return validate(Labware, document, f"{origin}: '{name}'")
