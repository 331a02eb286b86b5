"""The CSV files beside a protocol. Their numbers come from the ledger of the dry run, not from the solver."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache

from cmrobot.basics.quantities import Units
from cmrobot.basics.text import cell, exact
from cmrobot.basics.tolerances import LEDGER_VOLUME
from cmrobot.plan.data import Address, LeftOut, Plan, Target
from cmrobot.plan.ledger import Ledger, Well

Row = Sequence[str | float | None]


def write_csv(rows: Iterable[Row]) -> bytes:
    text, spell = io.StringIO(), cache(_spell)
    csv.writer(text, lineterminator="\r\n").writerows(map(spell, row) for row in rows)
    return text.getvalue().encode()


def _spell(value: str | float | None) -> str:
    return cell(value) if isinstance(value, str) else "" if value is None else exact(value)


def transfers(ledger: Ledger) -> Iterator[Row]:
    yield "step", "kind", "source_plate", "source_well", "destination_plate", "destination_well", "volume_uL", "head"
    yield from ledger.log


def exceptions(left_out: Iterable[LeftOut]) -> Iterator[Row]:
    yield LeftOut._fields
    yield from left_out


def platemap_header(units: Units) -> list[str]:
    measures = ["volume_uL", f"amount_{units.amount}", f"concentration_{units.concentration_key}"]
    return ["plate", "well", "compound", "destination", *measures, *(f"requested_{name}" for name in measures)]


def _further_columns(plan: Plan) -> dict[str, Callable[[Target, Well], str | float | None]]:
    """The columns that only some plans have anything to put in."""
    columns: dict[str, Callable[[Target, Well], str | float | None]] = {}
    if any(target.role for target in plan.targets):
        columns["role"] = lambda target, _: target.role or ("sample" if target.destination else "source")
    if any(target.point for target in plan.targets):
        columns["point"] = lambda target, _: target.point
    if len(plan.liquids) > 1 or any(stock.solvent_share != 1 for stock in plan.stocks):
        columns["solvent_fraction"] = lambda _, well: well.solvent_share and round(well.solvent_share, 9)
        columns["requested_solvent_fraction"] = lambda target, _: target.solvent_share
    if any(target.cv is not None for target in plan.targets):
        columns["expected_cv"] = lambda target, _: target.cv and round(target.cv, 5)
    return columns


def platemap(ledger: Ledger, carried: Mapping[Address, Mapping[str, str]]) -> Iterator[Row]:
    """Every well at the end. A source's `carried` columns follow it into its destinations."""
    plan, further = ledger.plan, _further_columns(ledger.plan)
    header = [*platemap_header(plan.units), *further]
    extra = list(dict.fromkeys(name for columns in carried.values() for name in columns))
    yield [*header, *(f"source_{name}" if name in header else name for name in extra)]
    inherited = dict(carried)
    for entry in ledger.log if carried else ():
        if (entry.source_plate, entry.source_well) in inherited:
            inherited.setdefault((entry.plate, entry.well), inherited[entry.source_plate, entry.source_well])

    targets = {(stock.plate, stock.well): Target(stock.plate, stock.well, stock.compound, "") for stock in plan.stocks}
    targets |= {(target.plate, target.well): target for target in plan.targets}
    numbers = {plate.name: number for number, plate in enumerate(plan.plates)}
    for address, target in sorted(targets.items(), key=lambda item: numbers[item[0][0]]):
        well = ledger.wells[address]
        emptied = well.volume <= LEDGER_VOLUME and not well.powder
        achieved = (0.0, 0.0, None) if emptied else (round(well.volume, 9), well.amount, well.concentration)
        wanted = [wish and wish.value for wish in (target.volume, target.amount, target.concentration)]
        row = [*target[:4], *achieved, *wanted]
        if further or extra:
            row += [read(target, well) for read in further.values()]
            row += [inherited.get(address, {}).get(name, "") for name in extra]
        yield row
