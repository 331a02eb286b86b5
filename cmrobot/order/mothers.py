"""The wells of a destination as the stock of a later one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isclose
from typing import NamedTuple

from cmrobot.basics.quantities import MOLAR_UNITS, Units
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.basics.wells import column_order
from cmrobot.order.data import Order, Source, Use
from cmrobot.order.layout.wanted import VEHICLE, well_at
from cmrobot.order.samples import Sample
from cmrobot.order.stock import Made, Part, StockRow


class _Dose(NamedTuple):
    sample: int
    use: Use
    amount: float
    stock: float  # µL that it comes in


def holding(row: StockRow, volume: float, made: Made, units: Units) -> StockRow:
    """The row of a well that holds this. A mixture has the strength that its compounds share, if they do."""
    parts, name = made.parts, f"the mixture in {row.plate} {row.well}"
    strength = parts[0].concentration if parts else 0.0
    if len(parts) > 1:
        alike = all(isclose(part.asked or 0.0, parts[0].asked or -1.0, rel_tol=1e3 * RELATIVE) for part in parts)
        strength = parts[0].asked if alike else None
    amount, mass = None if strength is None else strength * volume, row.molar_mass if len(parts) < 2 else None
    other = amount * mass ** (1 if units is MOLAR_UNITS else -1) if amount is not None and mass else None
    nmol, ng = (amount, other) if units is MOLAR_UNITS else (other, amount)
    compound = name if len(parts) > 1 else parts[0].compound if parts else ""
    if not parts:
        nmol, ng, mass = 0.0, 0.0, mass or 1.0
    return row._replace(compound=compound, volume=volume, nmol=nmol, ng=ng, molar_mass=mass, made=made)


def mother_samples(order: Order, name: str, *, copied: bool, notes: list[str]) -> tuple[list[StockRow], list[Sample]]:
    """The wells of a destination as they are ordered, and the samples that they are.

    A plate that is `copied` is taken well for well, with its controls. Otherwise each sample is taken once, from any
    of its wells. Copies of a plate are equal, so the further ones serve only where the first runs short.
    """
    index = next(at for at, each in enumerate(order.destinations) if each.name == name)
    destination, layout = order.destinations[index], order.layout
    plates = [at for at, maker in enumerate(layout.makers) if maker == index]
    doses: dict[tuple[int, int], list[_Dose]] = defaultdict(list)
    for seat, dose in _doses(order, name):
        doses[seat].append(dose)
    for _, ask, plate, well, _ in layout.wells[layout.wells["sample"] == VEHICLE]:
        if layout.asks[ask].destination == index:
            doses.setdefault((plate, well), [])
    rows = {seat: _as_ordered(order, seat, own, destination.dispensed, name) for seat, own in doses.items()}
    copies: list[list[tuple[int, int]]] = [[] for _ in range(destination.copies)]
    for seat in doses:
        copies[(seat[0] - plates[0]) % destination.copies].append(seat)
    alike = sorted(zip(*copies, strict=True), key=lambda seats: _down_the_columns(rows[seats[0]], seats[0]))
    if copied:
        return list(rows.values()), [Sample([rows[seat] for seat in seats], kept=True) for seats in alike]
    wells: dict[object, list[StockRow]] = defaultdict(list)
    for seats in alike:
        own = [dose for dose in doses[seats[0]] if dose.amount]
        if own and not own[0].use.ask.control:
            source = order.sources[own[0].sample]
            key = seats if len(own) > 1 else source.compound if destination.listed else own[0].sample
            wells[key] += [rows[seat] for seat in seats]
    if destination.vehicles or any(own[0].use.ask.control for own in doses.values() if own):
        notes.append(
            f"{order.origin}: the controls of '{name}' go on only to plates that ask for a volume or a dilution."
        )
    samples = [Sample(own, gathered=len(own) > destination.copies) for own in wells.values()]
    return [row for row in rows.values() if row.compound], samples


def _down_the_columns(row: StockRow, seat: tuple[int, int]) -> tuple[int, ...]:
    return seat[0], *column_order(row.well)


def _doses(order: Order, name: str) -> Iterator[tuple[tuple[int, int], _Dose]]:
    seats = list(order.layout.wells.values("plate", "well"))
    for sample, source in enumerate(order.sources):
        strength = source.amount / source.volume if source.volume and source.amount else 1.0
        for use in (use for use in source.request.uses if use.name == name):
            amounts = [point * (use.volume or 0.0) for point in use.series] or [_amount(use, strength)]
            for row in range(use.repeats * use.points):
                amount = amounts[row % use.points]
                yield (
                    seats[order.layout.first_rows[sample] + use.offset + row],
                    _Dose(sample, use, amount, amount / strength),
                )


def _amount(use: Use, strength: float) -> float:
    if use.amount:
        return use.amount.wish or use.amount.high
    return (use.volume or use.max_volume) * (use.concentration.high if use.concentration else strength)


def _as_ordered(
    order: Order, seat: tuple[int, int], doses: Sequence[_Dose], usual: float | None, name: str
) -> StockRow:
    """Near enough to lay out and size what is drawn from it. The plan says what it really holds."""
    plate, well, dosed = order.layout.plates[seat[0]], well_at(seat[1]), [dose for dose in doses if dose.amount]
    volume = next((dose.use.volume for dose in doses), usual) or sum(dose.stock for dose in dosed) or 1.0
    sources = [order.sources[dose.sample] for dose in dosed]
    parts = tuple(
        part for dose, source in zip(dosed, sources, strict=True) for part in _parts(source, dose.amount / volume)
    )
    first = sources[0].row if sources else None
    barcoded = next(each.barcoded for each in order.destinations if each.name == name)
    row = StockRow(
        plate,
        well,
        "",
        0.0,
        None,
        None,
        first and first.molar_mass,
        f"{plate} {well}",
        first and first.carried,
        barcoded,
    )
    share = sum(dose.stock * source.share for dose, source in zip(dosed, sources, strict=True)) / volume
    diluted = any(dose.use.diluent for dose in doses)
    return holding(
        row,
        volume,
        Made(parts, min(share, 1.0) if diluted else max((each.share for each in sources), default=1.0)),
        order.units,
    )


def _parts(source: Source, concentration: float) -> list[Part]:
    if source.scale == 0:
        return []
    known = concentration if source.scale else None
    return [Part(source.compound, known, known, source[:2], source.row.carried)]
