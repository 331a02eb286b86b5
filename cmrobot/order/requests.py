"""What the wanted wells ask of each well of stock, in one set of units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import MASS_UNITS, MOLAR_UNITS, Quantity, Units
from cmrobot.basics.text import brief, count
from cmrobot.hardware.deck import Deck
from cmrobot.order.data import Destination, Dilute, Order, Request, Source, SourceRules, Use
from cmrobot.order.handler import Handler
from cmrobot.order.layout.wanted import Ask, Layout
from cmrobot.order.limits import transfer_range
from cmrobot.order.models import DestinationSection, OrderFile
from cmrobot.order.quantities import as_asked, by_mass, number, quantities_in, quantities_of, takes_as_it_is
from cmrobot.order.samples import Sample
from cmrobot.order.stock import StockRow, usually_soluble

Wants = tuple[tuple[Ask, int], ...]  # what a sample's rows ask for, each with how many wells or series

_PAPERS_LIMIT = {MOLAR_UNITS: 100.0, MASS_UNITS: 50_000.0}  # what a powder is dissolved to by choice, without a deck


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


def check_mixtures(order: Order) -> Order:
    """The order, unless the compounds of one well would have it end at different volumes."""
    if not order.layout.has_mixtures:
        return order
    mixtures, firsts = order.layout.wells["mixture"].tolist(), dict[int, tuple[Source, Use]]()
    for start, source in zip(order.layout.first_rows, order.sources, strict=False):
        for use in (use for use in source.request.uses if use.ask.shared):
            for mixture in mixtures[use.rows(start)]:
                other, first = firsts.setdefault(mixture, (source, use))
                if (first.volume, first.dispensed) != (use.volume, use.dispensed):
                    own, others = (
                        f"{brief(at)} µL" if (at := each.dispensed or each.volume) else "no set volume"
                        for each in (use, first)
                    )
                    raise InputError(
                        f"{source.pick.origin if source.pick else source.row.origin}: {source.compound} would have its "
                        f"well of '{use.name}' end at {own}, and {other.compound} at {others}. Give '{use.name}' a "
                        "volume, and each compound only an amount or a concentration."
                    )
    return order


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
        unconvertible, sources, ending_at = list[StockRow](), [], cache(self._ending_at)
        for (rows, pick, control, similar, *_), wanted in zip(samples, wants, strict=True):
            own = ending_at(pick.concentration) if pick and pick.concentration and not self.destinations else self
            wells = [own._source(row, wanted, unconvertible) for row in rows]
            if (pick or control or len(wells) > 1) and not unconvertible:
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

    def _ending_at(self, concentration: Quantity) -> "Requests":
        sources = self.file.sources.model_copy(update={"final_concentration": concentration})
        return replace(self, file=self.file.model_copy(update={"sources": sources}), _known={}, _sections={})

    @cached_property
    def _dilute(self) -> Dilute:
        own = self.file.sources
        usual = Dilute.SPARINGLY if self.deck and not own.final_concentration else Dilute.FREELY
        return {True: Dilute.FREELY, False: Dilute.NEVER, None: usual}[own.dilute]

    def _source(self, row: StockRow, wanted: Wants, unconvertible: list[StockRow]) -> Source:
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
        asked = [part.asked for part in row.made.parts] if row.made and row.measured and stock else []
        meant = asked[0] if len(asked) == 1 and any(section.dilution for section in sections) else stock
        rules = self.rules.get((row.labware, row.solvent)) or next(iter(self.rules.values()))
        key = id(wanted), rules, row.molar_mass if mixed else None, stock, meant
        if key not in self._known:
            self._known[key] = self._request(wanted, sections, *key[1:])
        return Source(*row[:3], amount or 0.0, row.volume, self._known[key], row, self._dilute, soluble, scale)

    def _asked(self, wanted: Wants) -> tuple[list[DestinationSection], bool, bool, bool]:
        """The sections, and whether they mix units, take any stock as it is, and need no strength at all."""
        sections = [as_asked(self.file.destinations[ask.destination], ask) for ask, _ in wanted]
        file = self.file.model_copy(update={"destinations": tuple(sections)})
        mixed = self.units is MOLAR_UNITS and any(map(by_mass, quantities_in(file)))
        pairs = zip(sections, wanted, strict=True)
        return (
            sections,
            mixed,
            any(each.dilution or takes_as_it_is(each, ask) for each, (ask, _) in pairs),
            file.by_volume,
        )

    def _soluble(self, row: StockRow, unconvertible: list[StockRow]) -> float:
        limit, in_mass = self.file.sources.max_concentration, self.units is MASS_UNITS
        if limit is None:
            return usually_soluble(in_mass, row.molar_mass) if self.deck else _PAPERS_LIMIT[self.units]
        if by_mass(limit) == in_mass:
            return limit.value
        if not row.molar_mass:
            unconvertible.append(row)
        return limit.value * (row.molar_mass or 1.0) ** (1 if in_mass else -1)

    def _request(
        self,
        wanted: Wants,
        sections: Sequence[DestinationSection],
        rules: SourceRules,
        molar_mass: float | None,
        stock: float | None,
        meant: float | None,
    ) -> Request:
        own, uses, offset = self.file.sources, list[Use](), 0
        for (ask, repeats), section in zip(wanted, sections, strict=True):
            destination, origin = self.destinations[ask.destination], f"{self.origin}: destination '{section.name}'"
            fields = vars(destination) | quantities_of(section, ask, molar_mass, stock, meant, origin)
            if destination.in_source:
                fields |= {"min_volume": rules.min_volume, "max_volume": rules.max_volume}
            low, high = transfer_range(self.handler, self.deck, [rules.labware, destination.labware], origin)
            shared = section.diluent or section.minds_solvent
            solvent, share = (self.file.solvent, 1.0) if shared else (rules.solvent, rules.solvent_share)
            fields |= {"min_transfer": low, "max_transfer": high, "solvent": solvent, "solvent_share": share}
            uses.append(Use(**fields, ask=ask, repeats=repeats, offset=offset))
            offset += repeats * uses[-1].points
        final = own.final_concentration and number(own.final_concentration, molar_mass)
        keep = number(own.keep, molar_mass) if own.keep else 0.0
        if own.too_dilute == "take" and stock and final and stock < final:
            return Request(rules, tuple(uses), stock, keep, final)
        return Request(rules, tuple(uses), final, keep)
