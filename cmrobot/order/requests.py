"""What the order asks of each source, in one set of units."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import MASS_UNITS, MOLAR_UNITS, Kind, Quantity, Units
from cmrobot.basics.text import brief, count, tidy
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Destination, Request, Source, Span
from cmrobot.order.models import AmountRange, ConcentrationRange, DestinationSection, OrderFile
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import Pick

# Three values that were each rounded by hand still agree this well.
_AGREEMENT = 1e-3


def choose_units(file: OrderFile, rows: Sequence[StockRow], picks: Iterable[Pick] = ()) -> Units:
    """Mass units for an order written wholly in them, and molar units otherwise."""
    by_mass = {_by_mass(quantity) for quantity in _quantities(file)}
    by_mass |= {_by_mass(value) for pick in picks for value in (pick.amount, pick.concentration) if value}
    if not by_mass:
        return MOLAR_UNITS if all(row.nmol is not None for row in rows) else MASS_UNITS
    return MASS_UNITS if by_mass == {True} else MOLAR_UNITS


def resolve_sources(
    file: OrderFile, blanks: Sequence[Destination], rows: Sequence[StockRow], units: Units, origin: str
) -> tuple[Source, ...]:
    """Each row with its request. `blanks` are the destinations with everything set but their quantities."""
    mixed = units is MOLAR_UNITS and any(map(_by_mass, _quantities(file)))
    as_it_is = any(_stated(section) == {"volume"} for section in file.destinations)
    by_stock = as_it_is or "take" in (file.sources.too_dilute, *(section.too_dilute for section in file.destinations))
    requests: dict[tuple[float | None, float | None], Request] = {}
    sources, unconvertible = [], []
    for row in rows:
        amount = row.nmol if units is MOLAR_UNITS else row.ng
        if amount is None or (mixed and not row.molar_mass):
            unconvertible.append(row)
            continue
        if as_it_is and row.volume == 0 and amount > 0:
            raise InputError(
                f"{row.origin}: {row.compound} is dry, so a volume of it means nothing. "
                f"Give each destination in {origin} an amount or a concentration too."
            )
        stock = None
        if by_stock:
            stock = amount / row.volume if amount and row.volume else 1.0 if as_it_is else None
        key = (row.molar_mass if mixed else None, stock)
        if key not in requests:
            requests[key] = _request(file, blanks, *key, origin)
        sources.append(Source(row.plate, row.well, row.compound, amount, row.volume, requests[key], row))
    if unconvertible:
        raise InputError(
            f"{unconvertible[0].origin}: the order and the table mix mass and molar units, and there is no molecular "
            f"weight in {count(len(unconvertible), 'row')}. Add it, or write the order in the table's kind of unit."
        )
    return tuple(sources)


def _stated(section: DestinationSection) -> frozenset[str]:
    keys = {key for key in ("amount", "concentration", "volume") if getattr(section, key) is not None}
    return frozenset(keys | {"concentration"} if section.series else keys)


def _by_mass(quantity: Quantity) -> bool:
    return quantity.kind in (Kind.MASS, Kind.MASS_PER_VOLUME)


def _quantities(file: OrderFile) -> Iterator[Quantity]:
    values: list[object] = [file.sources.final_concentration, file.sources.keep]
    for section in file.destinations:
        for form in (section.amount, section.concentration, section.initial_amount):
            if isinstance(form, AmountRange | ConcentrationRange):
                values += [form.min, form.max, form.target, *(getattr(form, "levels", None) or ())]
            values.append(form)
        values += [section.series.top, *(section.series.concentrations or ())] if section.series else []
        values += [value for control in section.controls for value in (control.amount, control.concentration)]
    return (value for value in values if isinstance(value, Quantity) and value.value)


def _number(quantity: Quantity, molar_mass: float | None) -> float:
    return quantity.value / molar_mass if molar_mass and _by_mass(quantity) else quantity.value


def _request(
    file: OrderFile, blanks: Sequence[Destination], molar_mass: float | None, stock: float | None, origin: str
) -> Request:
    final, keep = file.sources.final_concentration, file.sources.keep
    if final is not None and final.value == 0:
        raise InputError(f"{origin}: sources.final_concentration is zero. Give a concentration, or leave it out.")
    destinations = tuple(
        _fill(blank, section, molar_mass, stock, f"{origin}: destination '{section.name}'")
        for blank, section in zip(blanks, file.destinations, strict=True)
    )
    request = Request(destinations, final and _number(final, molar_mass), _number(keep, molar_mass) if keep else 0.0)
    if file.sources.too_dilute == "take" and stock and stock < (request.final_concentration or 0):
        return replace(request, final_concentration=stock, unreached=request.final_concentration)
    return request


def _span(form: Quantity | AmountRange | ConcentrationRange, molar_mass: float | None, origin: str) -> Span:
    if isinstance(form, Quantity):
        span = Span(_number(form, molar_mass), _number(form, molar_mass))
    else:
        target = form.target and _number(form.target, molar_mass)
        if isinstance(form, AmountRange) and form.levels:
            levels = tuple(sorted({_number(level, molar_mass) for level in form.levels}))
            span = Span(levels[0], levels[-1], levels[-1] if target is None else target, levels)
        else:
            low, high = (_number(end, molar_mass) for end in (form.min, form.max) if end is not None)
            span = Span(low, high, target)
    if span.low > span.high:
        raise InputError(f"{origin}: min is above max. Swap them.")
    if span.high == 0 or span.target == 0 or 0 in span.levels:
        raise InputError(f"{origin} is zero. Ask for more, or leave the destination out.")
    return span


def _fill(
    blank: Destination, section: DestinationSection, molar_mass: float | None, stock: float | None, origin: str
) -> Destination:
    """Convert a destination's quantities, and let any two of amount, concentration and volume give the third."""
    held = _number(section.initial_amount, molar_mass) if section.initial_amount else 0.0
    volume, amount, concentration = section.volume, None, None
    if section.amount is not None and section.amount != "contents":
        amount = _span(section.amount, molar_mass, f"{origin}: amount")
    if section.concentration is not None:
        concentration = _span(section.concentration, molar_mass, f"{origin}: concentration")
    if volume is not None and volume <= section.initial_volume:
        raise InputError(
            f"{origin}: volume is the final volume, so it must be above the {brief(section.initial_volume)} µL "
            "that a well starts with. Raise it."
        )

    def fixed(value: float) -> Span:
        return Span(tidy(value), tidy(value))

    stated, series = _stated(section), _series(section, molar_mass)
    if series:
        concentration = fixed(max(series))
    if volume is not None and stated == {"volume"} and stock is not None:
        amount = fixed(stock * (volume - section.initial_volume))
    if amount and amount.fixed and concentration and concentration.fixed:
        implied = (held + amount.low) / concentration.low
        if volume is not None and not math.isclose(volume, implied, rel_tol=_AGREEMENT):
            raise InputError(
                f"{origin}: amount and concentration make {brief(implied)} µL, but volume is {brief(volume)} µL. "
                "Give only two of the three."
            )
        volume = volume or tidy(implied)
    elif volume is not None and amount and amount.fixed and concentration is None:
        concentration = fixed((held + amount.low) / volume)
    elif volume is not None and concentration and concentration.fixed and amount is None:
        amount = fixed(concentration.low * volume - held)
        if amount.low <= 0:
            raise InputError(f"{origin}: initial_amount already makes up this concentration. Ask for more.")
    if section.backfilled and volume is None:
        raise InputError(f"{origin}: backfill needs the volume that each well ends with. Give volume.")
    unreached = None
    if section.too_dilute == "take" and stock and concentration and concentration.fixed:
        most = stock * (volume - section.initial_volume) if volume else None
        strongest = (held + most) / volume if most and volume else stock
        if strongest < concentration.low * (1 - RELATIVE):
            unreached, concentration = concentration.low, fixed(strongest)
            amount = fixed(most) if most else amount
    return replace(
        blank,
        amount=amount,
        concentration=concentration,
        volume=volume,
        initial_amount=held,
        stated=stated,
        series=series,
        unreached=unreached,
    )


def _series(section: DestinationSection, molar_mass: float | None) -> tuple[float, ...]:
    series = section.series
    if series and series.top and series.factor and series.points:
        return tuple(tidy(_number(series.top, molar_mass) / series.factor**step) for step in range(series.points))
    return tuple(_number(point, molar_mass) for point in series.concentrations or ()) if series else ()
