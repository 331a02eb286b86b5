"""Filling one well from one liquid, in volumes that the robot can pipette."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cmrobot.basics.rounding import down, nearest, pieces, up
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.hardware.labware import Labware
from cmrobot.order.data import Held, Order, Source, Use
from cmrobot.order.limits import transfer_range
from cmrobot.solvers.feasibility.volumes import BULK_SHARE
from cmrobot.solvers.precision import Scatter, well_cv
from cmrobot.solvers.results import Blend, Fill

# Routes are ranked by the variance that they add. The deck's CVs count where it states them; these stand in where it
# does not, and break its ties. They are never reported.
_CV_FLOOR, _CV_AT_SMALLEST = 0.005, 0.04
_TIE_WEIGHT = 0.05
_SOLVENT_WEIGHT = 0.02  # per share of a well that has a diluent, and so is better off with less solvent
_EVENNESS_WEIGHT = 4.0  # an uneven volume or share of solvent counts for more than a concentration that is as far off


class Leg(NamedTuple):
    """The way from one labware to another."""

    low: float
    high: float
    scatter: Scatter


@dataclass(frozen=True, eq=False)
class Need:
    """One well to be made. Equal needs are one object, so that what is found for it is found once."""

    use: Use
    point: int
    concentration: float | None  # None where only an amount is asked for
    amount: float  # earlier contents included
    volume: float | None
    blend: Blend
    held: Held
    part: bool = False  # it is one compound of a mixture, and `held` is the most that the others may take

    @property
    def filled(self) -> float | None:
        """The volume that the run brings it to, where that is set."""
        return self.use.dispensed if self.use.assay_volume else self.volume

    @property
    def room(self) -> float:
        return (self.filled or self.volume or self.use.max_volume) - self.held.volume

    def dose(self, outflow: float) -> float:
        """The compound that it takes, where it also gives `outflow` to other wells."""
        return self.amount + (self.concentration or 0.0) * outflow - self.held.amount


class Supply(NamedTuple):
    concentration: float
    share: float
    cv: float | None
    labware: Labware | None


class Filled(NamedTuple):
    fill: Fill
    cost: float  # the variance that this step adds, with its rounding


class Pipettor:
    def __init__(self, order: Order) -> None:
        self.order, self.handler = order, order.handler
        self.step = order.handler.resolution
        self.slack = order.tolerance + RELATIVE
        self._legs: dict[tuple[int, int], Leg] = {}
        self._additions: dict[int, Scatter] = {}
        self.tried = 0  # how many ways have been tried with it, which bounds the search for advice

    def stock(self, source: Source, dilution: float = 0.0) -> Supply:
        """A stock is taken to be what its table says, so only its dilution scatters."""
        rules, volume = source.request.rules, source.volume + dilution
        cv = self.additions(rules.labware).of(dilution) if dilution else 0.0
        # Stocks that are equal on paper must be equal here, to share their designs.
        concentration = float(f"{source.amount / volume:.14g}")
        return Supply(concentration, source.share, cv and cv * dilution / volume, rules.labware)

    def leg(self, source: Labware | None, target: Labware | None) -> Leg:
        key = id(source), id(target)
        if key not in self._legs:
            low, high = transfer_range(self.handler, self.order.deck, [source, target], self.order.origin)
            scatter = Scatter(self.order, [source, target])
            self._legs[key] = Leg(max(up(low, self.step), self.step), down(high, self.step), scatter)
        return self._legs[key]

    def additions(self, labware: Labware | None) -> Scatter:
        if id(labware) not in self._additions:
            self._additions[id(labware)] = Scatter.from_reservoir(self.order, labware)
        return self._additions[id(labware)]

    def drawn(self, volume: float, leg: Leg) -> float:
        """What a transfer takes out of its source."""
        handler = self.handler
        return volume and volume * (1 + handler.loss_fraction) + pieces(volume, leg.high, self.step) * handler.loss

    def takes(self, volume: float, leg: Leg) -> bool:
        """Whether equal pieces of a volume are each within the leg's range."""
        return volume > VOLUME and volume >= pieces(volume, leg.high, self.step) * leg.low - VOLUME

    def can_add(self, volume: float, smallest: float) -> bool:
        handler = self.handler
        if not volume or handler.acoustic:
            return not volume or volume >= smallest - VOLUME
        parts = pieces(volume, handler.max_volume, self.step) if self.order.deck else 1
        return volume >= max(smallest, parts * up(handler.min_solvent, self.step)) - VOLUME

    def addition(self, volume: float) -> float:
        """The nearest volume of solvent for a well whose total is free, in a bulk dispenser's steps if there is one."""
        return nearest(volume, self.grain(volume))

    def grain(self, volume: float) -> float:
        """The steps in which so much solvent is added."""
        handler = self.handler
        return handler.bulk_resolution if handler.acoustic and volume >= handler.bulk_min else self.step

    def variance(self, volume: float, leg: Leg) -> float:
        assumed = (_CV_FLOOR + _CV_AT_SMALLEST * leg.low / volume) ** 2
        stated = leg.scatter.of(volume)
        return assumed if stated is None else stated**2 + _TIE_WEIGHT * assumed

    def fill(self, need: Need, supply: Supply, outflow: float = 0.0, volume: float | None = None) -> Filled | None:
        """The best way to make a well that will give `outflow` away. `volume` pins its transfer."""
        use = need.use
        leg = self.leg(supply.labware, use.labware)
        if (need.volume or 0.0) > use.max_volume + VOLUME:
            return None
        if not need.amount:
            return None if need.held.amount else self._make_up(need, supply, outflow, 0.0, leg)
        if volume is not None:
            return self._make_up(need, supply, outflow, volume, leg)
        ideal = need.dose(outflow) / supply.concentration
        room = need.room + (0.0 if need.volume is None else outflow)
        low = leg.low if need.part else max(leg.low, up(use.min_volume - need.held.volume, self.step))
        high = down(min(room, use.max_volume - need.held.volume, math.inf if use.split else leg.high), self.step)
        margin = self.slack * (ideal + need.held.amount / supply.concentration)
        first, last = max(low, ideal - margin), min(high, ideal + margin)
        if first > last + VOLUME:
            return None
        near = min(max(ideal, first), last)
        # Besides the neighbours of the ideal: the volume that needs no top-off, and the one that leaves room for one.
        volumes = {down(near, self.step), up(near, self.step)}
        if room - near < use.min_top_off:
            volumes |= {high, down(room - use.min_top_off, self.step)}
        best = None
        for each in sorted(volumes):
            if first - VOLUME <= each <= last + VOLUME and self.takes(each, leg):
                filled = self._make_up(need, supply, outflow, each, leg)
                if filled and (best is None or filled.cost < best.cost):
                    best = filled
        return best

    def complete(self, need: Need, doses: tuple[float, float] = (1.0, 1.0)) -> Fill | None:
        """Make up a well that gets no more compound. It has from the one of `doses` to the other of what was asked."""
        filled = self._make_up(need, Supply(1.0, 0.0, None, None), 0.0, 0.0, self.leg(None, need.use.labware), doses)
        return filled and filled.fill

    def as_given(self, use: Use, supply: Supply, volume: float, top_off: float) -> Fill:
        """A well whose volumes are already chosen."""
        held, solvent = use.held, 0.0 if use.diluent else top_off
        total, leg = held.volume + volume + top_off, self.leg(supply.labware, use.labware)
        share = (held.solvent + volume * supply.share + solvent * use.solvent_share) / total
        cv = well_cv(supply.cv, volume, total, leg.scatter, [top_off], self.additions(use.labware))
        amount = held.amount + volume * supply.concentration
        return Fill(volume, solvent, top_off - solvent, 0.0, total, amount, share, None if use.in_source else cv)

    def _as_part(self, need: Need, supply: Supply, volume: float, leg: Leg) -> Filled | None:
        """One compound's transfer alone. The well is made up once all its compounds are known."""
        use, amount, solvent = need.use, volume * supply.concentration, volume * supply.share
        limit, total = need.blend.share or use.max_solvent, need.volume or volume
        off = abs(amount / need.amount - 1) if need.amount else 0.0
        if off > self.slack or (limit and need.volume and need.held.solvent + solvent > limit * total + VOLUME):
            return None
        cost = volume and off**2 + self.variance(volume, leg) + _SOLVENT_WEIGHT * solvent / total * use.aqueous
        cv = well_cv(supply.cv, volume, math.inf, leg.scatter, (), leg.scatter) if volume else None
        return Filled(Fill(volume, 0.0, 0.0, 0.0, total, amount, solvent / total, cv), cost)

    def _make_up(
        self, need: Need, supply: Supply, outflow: float, volume: float, leg: Leg, doses: tuple[float, ...] = ()
    ) -> Filled | None:
        if need.part:
            return self._as_part(need, supply, volume, leg)
        use, slack, assay = need.use, self.slack, need.use.assay_volume
        held, amount = need.held.volume + volume, need.held.amount + volume * supply.concentration
        solvent_held = need.held.solvent + volume * supply.share
        wanted = held if need.filled is None else need.filled + outflow
        premix_share = need.blend.premix.share if need.blend.premix else 0.0
        for solvent, diluent, premix in self._liquids(need, wanted, held, solvent_held):
            real = held + solvent + diluent + premix
            total = assay or real
            if not (outflow + VOLUME < total and real <= (assay or use.max_volume) + VOLUME):
                continue
            share = (solvent_held + solvent * use.solvent_share + premix * premix_share) / total
            if use.max_solvent is not None and share > use.max_solvent * (1 + RELATIVE):
                continue
            off = abs(amount * (1 - outflow / total) / need.amount - 1) if need.amount else 0.0
            if need.concentration:
                off = max(off, abs(amount / total / need.concentration - 1))
            for dose in doses if need.volume else ():
                off = max(off, abs(dose * (need.volume or total) / total - 1))
            uneven = abs((real - outflow) / need.filled - 1) if need.filled else 0.0
            if need.blend.share:
                uneven = max(uneven, abs(share / need.blend.share - 1))
            if max(off, uneven) > slack:
                continue
            cost, cv = off**2 + _EVENNESS_WEIGHT * uneven**2, None
            if volume:
                cost += self.variance(volume, leg) * (1 - volume / total) ** 2
                additions = self.additions(use.labware)
                cv = well_cv(
                    supply.cv, volume, total, leg.scatter, () if assay else (solvent, diluent, premix), additions
                )
            if use.aqueous and not need.blend.share:
                cost += _SOLVENT_WEIGHT * share
            return Filled(Fill(volume, solvent, diluent, premix, total, amount, share, cv), cost)
        return None

    def _liquids(
        self, need: Need, total: float, held: float, solvent_held: float
    ) -> Iterator[tuple[float, float, float]]:
        """Ways to bring a well up to `total` with solvent, diluent and premix, the best first."""
        use = need.use
        if use.assay_volume and need.filled is None:
            yield from ((solvent, 0.0, 0.0) for solvent, _ in self._backfills(need, use.assay_volume, solvent_held))
            return
        if use.diluent is None:
            yield from ((volume, 0.0, 0.0) for volume in self._top_offs(total - held, use.min_top_off))
            return
        backfills = self._backfills(need, use.assay_volume or total, solvent_held)
        for solvent, premix in backfills:
            rest = total - held - solvent - premix
            for diluent in (*self._in_bulk(rest, total), *self._top_offs(rest, use.min_top_off)):
                yield solvent, diluent, premix
        # One step of solvent can be more than the tolerance. A little more or less diluent then brings the share in.
        level, cap = need.blend.share, use.max_solvent or 1.0
        most, least = (min(cap, level * (1 + self.slack / 2)), level * (1 - self.slack / 2)) if level else (cap, 0.0)
        for solvent, premix in backfills if need.volume and not use.assay_volume else ():
            in_all = solvent_held + solvent + premix * (need.blend.premix.share if need.blend.premix else 0.0)
            bent = in_all / most if in_all > most * total else min(in_all / least, total) if least else total
            diluent = up(bent - held - solvent - premix, self.step)
            if bent != total and diluent > 0 and self.can_add(diluent, use.min_top_off):
                yield solvent, diluent, premix

    def _top_offs(self, volume: float, smallest: float) -> list[float]:
        near = max(nearest(volume, self.step), 0.0) if volume > VOLUME else 0.0
        if self.can_add(near, smallest):
            return [near, max(near - self.step, 0.0)] if self.can_add(max(near - self.step, 0.0), smallest) else [near]
        return sorted([0.0, up(smallest, self.step)], key=lambda each: abs(each - volume))

    def _in_bulk(self, volume: float, total: float) -> list[float]:
        handler = self.handler
        if not handler.acoustic or volume < handler.bulk_min:
            return []
        near = self.addition(volume)
        other = near + math.copysign(handler.bulk_resolution, volume - near)
        return [each for each in (near, other) if abs(each - volume) <= BULK_SHARE * self.slack * total]

    def _backfills(self, need: Need, total: float, solvent_held: float) -> list[tuple[float, float]]:
        """Volumes of neat solvent or of premix, those that come nearest to the plate's share first."""
        share, premix = need.blend.share, need.blend.premix
        lacking = (share or 0.0) * total - solvent_held
        if lacking <= VOLUME:
            return [(0.0, 0.0)]
        smallest = up(self.handler.min_solvent, self.step)
        ways = [(0.0, 0.0)] + [(max(each(lacking, self.step), smallest), 0.0) for each in (down, up)]
        if premix and self.order.intermediates:
            leg = self.leg(self.order.intermediates.labware, need.use.labware)
            ways += [(0.0, max(way(lacking / premix.share, self.step), leg.low)) for way in (down, up)]
        strength = premix.share if premix else 0.0
        return sorted(ways, key=lambda way: round(abs(way[0] + way[1] * strength - lacking), 9))
