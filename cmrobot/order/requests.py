"""What the wanted wells ask of each well of stock, in one set of units."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import MASS_UNITS, MOLAR_UNITS, Kind, Quantity, Units
from cmrobot.basics.text import brief, count, tidy
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.hardware.deck import Deck
from cmrobot.order.data import Destination, Dilute, Request, Source, SourceRules, Span, Use
from cmrobot.order.handler import Handler
from cmrobot.order.layout.wanted import Ask, Layout
from cmrobot.order.limits import transfer_range
from cmrobot.order.models import AmountRange, ConcentrationRange, DestinationSection, OrderFile
from cmrobot.order.samples import Sample
from cmrobot.order.stock import StockRow, usually_soluble
from cmrobot.order.tables import Pick

Wants = tuple[tuple[Ask, int], ...]  # what a sample's rows ask for, each with how many wells or series

_AGREEMENT = 1e-3  # three values that were each rounded by hand still agree this well
_KEYS = ("volume", "concentration", "amount")
_PAPERS_LIMIT = {MOLAR_UNITS: 100.0, MASS_UNITS: 50_000.0}  # what a powder is dissolved to by choice, without a deck


def choose_units(file: OrderFile, rows: Sequence[StockRow], picks: Iterable[Pick] = ()) -> Units:
    """Mass units for an order written wholly in them, and molar units otherwise."""
    by_mass = {_by_mass(quantity) for quantity in _quantities(file)}
    by_mass |= {_by_mass(value) for pick in picks for value in (pick.amount, pick.concentration) if value}
    if not by_mass:
        return MOLAR_UNITS if all(row.nmol is not None or row.ng is None for row in rows) else MASS_UNITS
    return MASS_UNITS if by_mass == {True} else MOLAR_UNITS


def wants_of(layout: Layout, file: OrderFile, samples: int) -> list[Wants]:
    """Each sample's rows, counted."""
    sample, ask = layout.wells["sample"], layout.wells["ask"]
    starts = np.flatnonzero(np.diff(sample, prepend=-1) | np.diff(ask, prepend=-1))
    points = np.array([1 if each.control else file.destinations[each.destination].points for each in layout.asks], int)
    repeats = np.diff(starts, append=len(ask)) // points[ask[starts]]
    runs = list(zip(ask[starts].tolist(), repeats.tolist(), strict=True))
    ends, known = np.searchsorted(sample[starts], np.arange(samples + 1)).tolist(), dict[object, Wants]()
    keys = [tuple(runs[first:last]) for first, last in pairwise(ends)]
    return [known.get(key) or known.setdefault(key, tuple((layout.asks[at], n) for at, n in key)) for key in keys]


@dataclass
class Requests:
    """Gives each sample's wells their requests. Wells that are asked the same share one."""

    file: OrderFile
    deck: Deck | None
    handler: Handler
    rules: Mapping[tuple[str, str], SourceRules]
    destinations: Sequence[Destination]
    units: Units
    origin: str
    _known: dict[object, Request] = field(default_factory=dict)
    _sections: dict[int, tuple[list[DestinationSection], bool, bool, bool]] = field(default_factory=dict)

    def sources(self, samples: Sequence[Sample], wants: Sequence[Wants]) -> tuple[Source, ...]:
        own, unconvertible, sources = self.file.sources, list[StockRow](), []
        dilute = Dilute.SPARINGLY if self.deck and not own.final_concentration else Dilute.FREELY
        dilute = {True: Dilute.FREELY, False: Dilute.NEVER, None: dilute}[own.dilute]
        for (rows, pick, control, similar), wanted in zip(samples, wants, strict=True):
            wells = [self._source(row, wanted, dilute, unconvertible) for row in rows]
            if (pick or control) and not unconvertible:
                wells = [well._replace(pick=pick, control=control, similar=similar) for well in wells]
                wells[0] = wells[0]._replace(spares=tuple(wells[1:]))
            sources.append(wells[0])
        if unconvertible:
            places = list(dict.fromkeys(row.origin for row in unconvertible))
            raise InputError(
                f"{places[0]}: the order and the table mix mass and molar units, and there is no molecular "
                f"weight in {count(len(places), 'row')}. Add it, or write the order in the table's kind of unit."
            )
        return tuple(sources)

    def _source(self, row: StockRow, wanted: Wants, dilute: Dilute, unconvertible: list[StockRow]) -> Source:
        if id(wanted) not in self._sections:
            self._sections[id(wanted)] = self._asked(wanted)
        sections, mixed, as_it_is, by_volume = self._sections[id(wanted)]
        amount = row.nmol if self.units is MOLAR_UNITS else row.ng
        scale, soluble = 1.0 if row.measured else None, math.inf
        if row.measured and (amount is None or (mixed and not row.molar_mass)):
            unconvertible.append(row)
        elif amount and not row.volume:
            if as_it_is:
                raise InputError(
                    f"{row.origin}: {row.compound} is dry, so a volume of it means nothing. "
                    f"Give each destination in {self.origin} an amount or a concentration too."
                )
            soluble = self._soluble(row, unconvertible)
        elif not amount and row.volume and by_volume:
            amount, scale = row.volume, scale and 0.0
        stock = None
        if as_it_is or "take" in (self.file.sources.too_dilute, *(section.too_dilute for section in sections)):
            stock = amount / row.volume if amount and row.volume else 1.0 if as_it_is else None
        rules = self.rules.get((row.labware, row.solvent)) or next(iter(self.rules.values()))
        key = id(wanted), rules, row.molar_mass if mixed else None, stock
        if key not in self._known:
            self._known[key] = self._request(wanted, sections, *key[1:])
        return Source(*row[:3], amount or 0.0, row.volume, self._known[key], row, dilute, soluble, scale)

    def _asked(self, wanted: Wants) -> tuple[list[DestinationSection], bool, bool, bool]:
        """The sections, and whether they mix units, take any stock as it is, and need no strength at all."""
        sections = [_as_asked(self.file.destinations[ask.destination], ask) for ask, _ in wanted]
        file = self.file.model_copy(update={"destinations": tuple(sections)})
        mixed = self.units is MOLAR_UNITS and any(map(_by_mass, _quantities(file)))
        return sections, mixed, any(_stated(section) == {"volume"} for section in sections), file.by_volume

    def _soluble(self, row: StockRow, unconvertible: list[StockRow]) -> float:
        limit, by_mass = self.file.sources.max_concentration, self.units is MASS_UNITS
        if limit is None:
            return usually_soluble(by_mass, row.molar_mass) if self.deck else _PAPERS_LIMIT[self.units]
        if _by_mass(limit) == by_mass:
            return limit.value
        if not row.molar_mass:
            unconvertible.append(row)
        return limit.value * (row.molar_mass or 1.0) ** (1 if by_mass else -1)

    def _request(
        self,
        wanted: Wants,
        sections: Sequence[DestinationSection],
        rules: SourceRules,
        molar_mass: float | None,
        stock: float | None,
    ) -> Request:
        own, uses, offset = self.file.sources, list[Use](), 0
        for (ask, repeats), section in zip(wanted, sections, strict=True):
            destination, origin = self.destinations[ask.destination], f"{self.origin}: destination '{section.name}'"
            fields = vars(destination) | _quantities_of(section, molar_mass, stock, origin)
            if destination.in_source:
                fields |= {"min_volume": rules.min_volume, "max_volume": rules.max_volume}
            low, high = transfer_range(self.handler, self.deck, [rules.labware, destination.labware], origin)
            shared = section.diluent or section.minds_solvent
            solvent, share = (self.file.solvent, 1.0) if shared else (rules.solvent, rules.solvent_share)
            fields |= {"min_transfer": low, "max_transfer": high, "solvent": solvent, "solvent_share": share}
            uses.append(Use(**fields, ask=ask, repeats=repeats, offset=offset))
            offset += repeats * uses[-1].points
        final = own.final_concentration and _number(own.final_concentration, molar_mass)
        keep = _number(own.keep, molar_mass) if own.keep else 0.0
        if own.too_dilute == "take" and stock and final and stock < final:
            return Request(rules, tuple(uses), stock, keep, final)
        return Request(rules, tuple(uses), final, keep)


def _as_asked(section: DestinationSection, ask: Ask) -> DestinationSection:
    """A row's own values come first. Of the destination's, the volume is kept before the concentration."""
    if ask.control and (series := section.series):
        top = series.top or max(series.concentrations or (), key=lambda point: point.value)
        section = section.model_copy(update={"series": None, "concentration": top})
    own = {key: value for key in _KEYS if (value := getattr(ask, key)) is not None}
    if not own or section.in_source or section.amount == "contents":
        return section
    if section.series:
        if ask.concentration is None or section.series.top is None:
            return section
        return section.model_copy(update={"series": section.series.model_copy(update={"top": ask.concentration})})
    for key in _KEYS:
        own.setdefault(key, getattr(section, key) if sum(value is not None for value in own.values()) < 2 else None)
    return section.model_copy(update=own)


def _stated(section: DestinationSection) -> frozenset[str]:
    keys = {key for key in _KEYS if getattr(section, key) is not None}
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


def _quantities_of(
    section: DestinationSection, molar_mass: float | None, stock: float | None, origin: str
) -> dict[str, Any]:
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
    found = {"amount": amount, "concentration": concentration, "volume": volume, "stated": stated, "series": series}
    return found | {"contents": section.amount == "contents", "initial_amount": held, "unreached": unreached}


def _series(section: DestinationSection, molar_mass: float | None) -> tuple[float, ...]:
    series = section.series
    if series and series.top and series.factor and series.points:
        return tuple(tidy(_number(series.top, molar_mass) / series.factor**step) for step in range(series.points))
    return tuple(_number(point, molar_mass) for point in series.concentrations or ()) if series else ()
