"""Labware that only PyLabRobot knows, measured from its definition."""

import math
import re
import warnings

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import exact
from cmrobot.hardware.labware import Labware

# PyLabRobot states only the brim. These shares of it stand in until an order or a deck states better ones.
WORKING_SHARE = 0.8
DEAD_SHARE = 0.05


def names() -> list[str]:
    from pylabrobot import resources

    return [name for name in dir(resources) if re.search(r"(well|trough)plate", name) and name[0].islower()]


def describe(name: str, origin: str) -> Labware | None:
    from pylabrobot import resources

    define = getattr(resources, name, None)
    if not name[:1].isalpha() or getattr(define, "__annotations__", {}).get("return") not in (resources.Plate, "Plate"):
        return None
    advice = "Describe it under [labware] in a deck file, or choose another."
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            plate = getattr(resources, name)("probe")
        well = plate.get_item(0)
        complete = well.material_z_thickness is not None and well.max_volume > 0 and plate.plate_type == "skirted"
    except (NotImplementedError, TypeError, ValueError):
        complete = False
    if not complete:
        raise InputError(f"{origin}: PyLabRobot's '{name}' lacks a well bottom, a volume or a skirt. {advice}")
    working = WORKING_SHARE * well.max_volume
    if nominal := re.search(r"_(\d+)([um])l", name.lower()):
        working = min(working, int(nominal[1]) * (1000 if nominal[2] == "m" else 1))
    pitch = plate.item_dy if plate.num_items_y > 1 else plate.item_dx if plate.num_items_x > 1 else None
    return Labware.model_validate(
        {
            "name": name,
            "description": "From PyLabRobot, with estimated dead and working volumes",
            "rows": plate.num_items_y,
            "columns": plate.num_items_x,
            "min_volume": f"{math.ceil(DEAD_SHARE * working)} uL",
            "max_volume": f"{math.floor(working)} uL",
            "brim_volume": f"{math.floor(well.max_volume)} uL",
            "depth": f"{exact(well.get_size_z())} mm",
            "height": f"{exact(max(plate.get_size_z(), well.get_size_z()))} mm",
            "pitch": pitch and f"{abs(pitch):.2f} mm",
            "pylabrobot": name,
        }
    )
