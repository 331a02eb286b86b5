"""A destination's quantities as one row asks for them of one stock, in the order's units."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import MASS_UNITS, MOLAR_UNITS, Kind, Quantity, Units
from cmrobot.basics.text import brief, tidy
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Span
from cmrobot.order.layout.wanted import Ask
from cmrobot.order.models import AmountRange, ConcentrationRange, DestinationSection, OrderFile
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import Pick

_AGREEMENT = 1e-3  # three values that were each rounded by hand still agree this well
_KEYS = ("volume", "concentration", "amount")


def choose_units(file: OrderFile, rows: Sequence[StockRow], picks: Iterable[Pick] = ()) -> Units:
    """Mass units for an order written wholly in them, and molar units otherwise."""
    kinds = {by_mass(quantity) for quantity in quantities_in(file)}
    kinds |= {by_mass(value) for pick in picks for value in (pick.amount, pick.concentration) if value}
    if not kinds:
        return MOLAR_UNITS if all(row.nmol is not None or row.ng is None for row in rows) else MASS_UNITS
    return MASS_UNITS if kinds == {True} else MOLAR_UNITS


def as_asked(section: DestinationSection, ask: Ask) -> DestinationSection:
    """A row's own values come first. Of the destination's, the volume is kept before the concentration."""
    if ask.control and (series := section.series):
        top = series.top or max(series.concentrations or (None,), key=lambda point: point.value if point else 0.0)
        section = section.model_copy(update={"series": None, "concentration": top})
    if ask.control and (section.pool or section.combinations):
        gives = {"volume": None} if section.each_gives_volume and (ask.amount or ask.concentration) else {}
        section = section.model_copy(
            update={"backfill": section.backfilled, "pool": False, "combinations": None} | gives
        )
    if ask.transfer:
        volume = ask.volume or (None if section.each_gives_volume else section.volume)
        return section.model_copy(update=dict.fromkeys(("amount", "concentration", "dilution")) | {"volume": volume})
    own = {key: value for key in _KEYS if (value := getattr(ask, key)) is not None}
    if not own or section.in_source or section.amount == "contents":
        return section
    if section.series:
        if ask.concentration is None or section.series.concentrations:
            return section
        series = section.series.model_copy(update={"top": ask.concentration})
        return section.model_copy(update={"series": series, "dilution": None})
    if ask.amount or ask.concentration:
        section = section.model_copy(
            update={"dilution": None} | ({"volume": None} if section.each_gives_volume else {})
        )
    if section.assay_volume:
        # That is the well's volume, so one more value says how much it gets.
        cleared = dict.fromkeys(_KEYS[1:]) if ask.amount or ask.concentration else {}
        return section.model_copy(update=cleared | own)
    for key in _KEYS:
        own.setdefault(key, getattr(section, key) if sum(value is not None for value in own.values()) < 2 else None)
    return section.model_copy(update=own)


def takes_as_it_is(section: DestinationSection, ask: Ask) -> bool:
    return bool(ask.transfer) or (_stated(section) == {"volume"} and not section.dilution)


def _stated(section: DestinationSection) -> frozenset[str]:
    keys = {key for key in _KEYS if getattr(section, key) is not None}
    return frozenset(keys | {"concentration"} if section.series or section.dilution else keys)


def by_mass(quantity: Quantity) -> bool:
    return quantity.kind in (Kind.MASS, Kind.MASS_PER_VOLUME)


def quantities_in(file: OrderFile) -> Iterator[Quantity]:
    values: list[object] = [file.sources.final_concentration, file.sources.keep]
    for section in file.destinations:
        for form in (section.amount, section.concentration, section.initial_amount):
            if isinstance(form, AmountRange | ConcentrationRange):
                values += [form.min, form.max, form.target, *(getattr(form, "levels", None) or ())]
            values.append(form)
        values += [section.series.top, *(section.series.concentrations or ())] if section.series else []
        values += [value for control in section.controls for value in (control.amount, control.concentration)]
    return (value for value in values if isinstance(value, Quantity) and value.value)


def number(quantity: Quantity, molar_mass: float | None) -> float:
    return quantity.value / molar_mass if molar_mass and by_mass(quantity) else quantity.value


def _span(form: Quantity | AmountRange | ConcentrationRange, molar_mass: float | None, origin: str) -> Span:
    if isinstance(form, Quantity):
        span = Span(number(form, molar_mass), number(form, molar_mass))
    else:
        target = form.target and number(form.target, molar_mass)
        if isinstance(form, AmountRange) and form.levels:
            levels = tuple(sorted({number(level, molar_mass) for level in form.levels}))
            span = Span(levels[0], levels[-1], levels[-1] if target is None else target, levels)
        else:
            low, high = (number(end, molar_mass) for end in (form.min, form.max) if end is not None)
            span = Span(low, high, target)
    if span.low > span.high:
        raise InputError(f"{origin}: min is above max. Swap them.")
    if span.high == 0 or span.target == 0 or 0 in span.levels:
        raise InputError(f"{origin} is zero. Ask for more, or leave the destination out.")
    return span


def quantities_of(
    section: DestinationSection,
    ask: Ask,
    molar_mass: float | None,
    stock: float | None,
    meant: float | None,
    origin: str,
) -> dict[str, Any]:
    """Convert a destination's quantities, and let any two of amount, concentration and volume give the third.

    A volume is taken of the `stock` as it is. A dilution is of the strength that the stock was `meant` to have.
    """
    held = number(section.initial_amount, molar_mass) if section.initial_amount else 0.0
    dispensed, amount, concentration = section.volume, None, None
    if section.amount is not None and section.amount != "contents":
        amount = _span(section.amount, molar_mass, f"{origin}: amount")
    if section.concentration is not None:
        concentration = _span(section.concentration, molar_mass, f"{origin}: concentration")

    def fixed(value: float) -> Span:
        return Span(tidy(value), tidy(value))

    stated, as_it_is, taken = _stated(section), takes_as_it_is(section, ask), ask.transfer
    if section.each_gives_volume and not taken:
        taken, dispensed = dispensed, None
    elif taken and not (dispensed or ask.shared or section.assay_volume):
        dispensed = tidy(taken + section.initial_volume)
    if dispensed is not None and dispensed <= section.initial_volume:
        raise InputError(
            f"{origin}: volume is the final volume, so it must be above the {brief(section.initial_volume)} µL "
            "that a well starts with. Raise it."
        )
    volume, top = section.assay_volume or dispensed, (meant or 1.0) / section.dilution if section.dilution else None
    if (series := _series(section, molar_mass, top)) or top:
        concentration = fixed(max(series or (top or 0.0,)))
    if as_it_is and stock is not None:
        amount = fixed(stock * (taken or (dispensed or 0.0) - section.initial_volume))
        stated = frozenset(["volume"] * bool(volume) + ["amount"] * bool(taken))
    if amount and amount.fixed and concentration and concentration.fixed:
        implied = (held + amount.low) / concentration.low
        if volume is not None and not math.isclose(volume, implied, rel_tol=_AGREEMENT):
            raise InputError(
                f"{origin}: amount and concentration make {brief(implied)} µL, but "
                f"{'assay_' * bool(section.assay_volume)}volume is {brief(volume)} µL. "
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
    if ask.shared and concentration and volume is None:
        raise InputError(f"{origin}: a concentration in a mixture needs the volume that it is meant for. Give volume.")
    unreached = None
    if section.too_dilute == "take" and stock and concentration and concentration.fixed:
        most = stock * ((dispensed or volume) - section.initial_volume) if volume else None
        strongest = (held + most) / volume if most and volume else stock
        if strongest < concentration.low * (1 - RELATIVE):
            unreached, concentration = concentration.low, fixed(strongest)
            amount = fixed(most) if most else amount
    found = {"amount": amount, "concentration": concentration, "volume": volume, "stated": stated, "series": series}
    found |= {"dispensed": dispensed, "as_it_is": as_it_is}
    return found | {"contents": section.amount == "contents", "initial_amount": held, "unreached": unreached}


def _series(section: DestinationSection, molar_mass: float | None, top: float | None) -> tuple[float, ...]:
    series = section.series
    if series and series.factor and series.points:
        top = number(series.top, molar_mass) if series.top else top or 0.0
        return tuple(tidy(top / series.factor**step) for step in range(series.points))
    return tuple(number(point, molar_mass) for point in series.concentrations or ()) if series else ()
