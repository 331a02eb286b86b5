"""The tables that the next step starts from: the samples for analysis, and the new plates as a stock list.

Their numbers come from the ledger of the dry run.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cmrobot.basics.quantities import MOLAR_UNITS, Units
from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import LEDGER_VOLUME
from cmrobot.basics.wells import column_order
from cmrobot.export.tables import Row
from cmrobot.order.destinations import UNNAMED_DILUENT
from cmrobot.order.tables.inventory import HEADER, lasts
from cmrobot.plan.data import Address, Target
from cmrobot.plan.ledger import Ledger

SAMPLES, WORKBOOK, INVENTORY, MADE = FILES = "samples.csv", "plates.xlsx", "inventory.csv", "made.csv"

_NAMED = 4  # compounds in the name of a mixture

Carried = Mapping[Address, Mapping[str, str]]


def samples_header(units: Units) -> list[str]:
    unit = "uM" if units == MOLAR_UNITS else units.concentration_key
    measures = "volume_uL", f"concentration_{unit}", f"requested_{unit}"
    return ["plate", "well", "compound", "role", *measures, "source_plate", "source_well"]


def made_header(units: Units) -> list[str]:
    return [*HEADER, f"amount_{units.amount}", "molecular_weight", "labware", "solvent"]


def mixture_name(compounds: Sequence[str]) -> str:
    return " + ".join(compounds) if len(compounds) <= _NAMED else f"{compounds[0]} + {len(compounds) - 1} more"


def samples(ledger: Ledger, carried: Carried) -> Iterator[Row]:
    """Each compound of each destination well. The concentrations of an assay-ready well are those in the assay."""
    rows, header = _ordered(ledger), samples_header(ledger.plan.units)
    extra = list(dict.fromkeys(name for values in carried.values() for name in values))
    yield [*header, *(_unlike(name, header) for name in extra)]
    end, scale = ledger.contents(row[:2] for row in rows), 1000 if ledger.plan.units == MOLAR_UNITS else 1
    volumes = np.where(end.spent, 0.0, end.volume.round(9))
    for row, well, volume, whole in zip(rows, end.well.tolist(), volumes.tolist(), end.in_assay.tolist(), strict=True):
        amount, own = ledger.compounds.get(well, row.compound), carried.get((row.source_plate, row.source_well), {})
        wanted, per = (row.concentration, 1.0) if row.concentration else (row.amount, whole)
        asked = wanted and wanted.value and wanted.value / per
        found = scale * amount / whole if amount else 0.0
        asked = None if asked is None and row.compound else scale * (asked or 0.0)
        yield *row[:3], row.role or "sample", volume, found, asked, *row[-2:], *(own.get(name, "") for name in extra)


def made(ledger: Ledger, carried: Carried, masses: Mapping[str, float]) -> Iterator[Row]:
    """One row for each destination well. A mixture has no amount, so it can be copied, diluted or pooled by volume."""
    plan, wells = ledger.plan, defaultdict[Address, list[Target]](list)
    for row in _ordered(ledger):
        wells[row[:2]].append(row)
    header, labware = made_header(plan.units), {plate.name: plate.labware.name for plate in plan.plates}
    extra = [name for name in dict.fromkeys(name for each in carried.values() for name in each) if lasts(name)]
    yield [*header, *extra]
    for address, rows in wells.items():
        well = ledger.well(address)
        if (volume := round(ledger.volume[well], 9)) <= LEDGER_VOLUME:
            continue
        liquid, amounts = ledger.main_liquid(well) or UNNAMED_DILUENT, ledger.compounds.of(well)
        names = [row.compound for row in rows if row.compound in amounts]
        alone = names[0] if len(names) == 1 else ""
        amount = None if len(names) > 1 else tidy(amounts.get(alone, 0.0))
        own = carried.get((rows[0].source_plate, rows[0].source_well), {}) if alone else {}
        measures = volume, amount, masses.get(alone) or None
        yield (
            *address,
            mixture_name(names) or "vehicle",
            *measures,
            labware[address[0]],
            liquid,
            *(own.get(name, "") for name in extra),
        )


def _ordered(ledger: Ledger) -> list[Target]:
    """The destinations' wells, plate by plate and down the columns."""
    plan = ledger.plan
    numbers = {plate.name: number for number, plate in enumerate(plan.plates)}
    rows = plan.targets[plan.targets["destination"] != ""]
    return sorted(rows, key=lambda row: (numbers[row.plate], column_order(row.well)))


def _unlike(name: str, header: Sequence[str]) -> str:
    while name in header:
        name = f"source_{name}"
    return name
