"""The model of one well that is to be filled: the ways of doing it, and the error of given volumes."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from cmrobot.basics.rounding import down, up
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.order.data import Span
from cmrobot.solvers.distribution.geometry import NOTHING, Item, Linear, minus, way


class Filled(NamedTuple):
    """A well as it turns out. `stray` is how far, as a share, it lies from the nearest thing that was allowed."""

    volume: float
    top_off: float
    error: float  # weighted
    stray: float
    outside: bool  # it has strayed from a range, and not only from a single value that no step lands on


@dataclass(frozen=True, slots=True)
class Well:
    """A destination, or what stays in the source."""

    least: float  # the limits on the volume of compound solution
    most: float
    capacity: float
    min_diluent: float
    max_diluent: float
    weight: float = 0.0
    amount: Span | None = None
    concentration: Span | None = None
    volume: float | None = None
    min_volume: float = 0.0
    initial_amount: float = 0.0
    initial_volume: float = 0.0
    scored: bool = True  # whether the concentration adds to the error

    def ways(self, rules: list[Linear], error: Linear, rate: float, loss: float, *, made: bool = True) -> Item:
        """Every level with and without diluent, each also held to `rules` and charged `error`."""
        rules = [(-self.least, 1.0, 0.0), (self.most, -1.0, 0.0), *rules]
        found: Item = ()
        for more_rules, more_planes in self.diluents():
            for level, amount_rules, amount_planes in amount_forms(self.amount, self.weight):
                planes = [
                    (error[0] + p + q, error[1] + a + c, error[2] + b + d)
                    for p, a, b in amount_planes
                    for q, c, d in more_planes
                ]
                found += way(amount_rules + rules + more_rules, planes, rate, loss, made=made, level=level)
        return found

    def diluents(self) -> list[tuple[list[Linear], list[Linear]]]:
        """The rules and error planes that remain once the final volume T is set at its best and eliminated."""
        span = self.concentration
        if span is None and self.volume is None:
            return [([], [NOTHING])]
        floors: list[Linear] = []
        caps: list[Linear] = [(self.capacity, 0.0, 0.0)] if self.capacity < inf else []
        if self.volume is not None:
            if self.volume > self.capacity + VOLUME:
                return []
            floors, caps = [(self.volume, 0.0, 0.0)], [(self.volume, 0.0, 0.0)]
        if span is not None:
            floors += [self._volume_at(span.high)]
            caps += [self._volume_at(span.low)] if span.low > 0 else []
        diluents = [(self.min_diluent, self.max_diluent)] if self.min_diluent <= self.max_diluent else []
        if self.min_diluent > 0:
            diluents.insert(0, (0.0, 0.0))
        forms = []
        for least, most in diluents:
            wettest: list[Linear] = [(self.initial_volume + most, 1.0, 0.0)] if most < self.capacity else []
            lows, highs = [(self.initial_volume + least, 1.0, 0.0), *floors], wettest + caps
            rules = [minus(high, low) for high in highs for low in lows]
            rules = [rule for rule in rules if min(rule) < 0]
            forms.append((rules, self._planes(lows, highs) if most else self._planes(lows[:1], lows[:1])))
        return forms

    def _volume_at(self, concentration: float) -> Linear:
        return self.initial_amount / concentration, 0.0, 1 / concentration

    def _planes(self, lows: list[Linear], highs: list[Linear]) -> list[Linear]:
        span = self.concentration
        if span is None or not self.scored or not self.weight or self.capacity == inf:
            return [NOTHING]
        planes = lows
        if span.target is not None:
            # T is as near to T* as its limits allow, and each µL between them counts twice.
            p, a, b = ideal = self._volume_at(span.target)
            planes = [ideal]
            planes += [(2 * q - p, 2 * c - a, 2 * d - b) for q, c, d in lows if not d or d > b]
            planes += [(2 * p - q, 2 * a - c, 2 * b - d) for q, c, d in highs if not d or d < b]
        scale = self.weight / self.capacity
        return [((p - self.min_volume) * scale, a * scale, b * scale) for p, a, b in planes]

    def fill(self, volume: float, stock: float, step: float) -> Filled | None:
        """The well with `volume` of solution at `stock`, and the best top-off in whole steps. None if it cannot be."""
        if not self.least - VOLUME <= volume <= self.most + VOLUME:
            return None
        error, stray, outside = 0.0, 0.0, False
        if self.amount is not None:
            stray = _stray(volume * stock, self.amount)
            outside = stray > 0 and not self.amount.levels and not self.amount.fixed
            error = self._amount_error(volume * stock)
        span = self.concentration
        if span is None and self.volume is None:
            return Filled(volume, 0.0, error, stray, outside)
        wet, held = self.initial_volume + volume, self.initial_amount + volume * stock
        options = []
        for top_off in self._top_offs(wet, held, step):
            total = wet + top_off
            missed = abs(total - self.volume) / self.volume if self.volume else 0.0
            off = _stray(held / total, span) if span is not None and total else 0.0
            options.append((max(off, missed if missed > RELATIVE else 0.0), self._error(total, held), top_off, off))
        missed, more, top_off, off = min(options)
        outside = outside or (off > 0 and span is not None and not span.fixed)
        return Filled(volume, top_off, error + more, max(stray, missed), outside)

    def _top_offs(self, wet: float, held: float, step: float) -> list[float]:
        span, total = self.concentration, self.volume or 0.0
        if span is not None and self.volume is None:
            total = held / (span.high if span.target is None else min(max(span.target, span.low), span.high))
        least, most, wanted = self.min_diluent, min(self.max_diluent, self.capacity - wet), total - wet
        near = [wanted]
        if step:
            least, most = up(least, step), down(most, step)
            near = [down(wanted, step), down(wanted, step) + step]
        if least > most + VOLUME:
            return [0.0]
        return [0.0] + [max(min(top_off, most), least) for top_off in near if top_off > VOLUME or least > 0]

    def error(self, received: float, total: float) -> float:
        """The weighted error of a well that was filled by any route."""
        return self._amount_error(received) + self._error(total, self.initial_amount + received)

    def _amount_error(self, received: float) -> float:
        target = self.amount and self.amount.wish
        return self.weight * abs(received - target) / target if target else 0.0

    def _error(self, total: float, held: float) -> float:
        span = self.concentration
        if span is None or not self.scored:
            return 0.0
        if span.target is not None:
            ideal = held / span.target
            total = max(total, ideal) + abs(total - ideal)
        return self.weight * (total - self.min_volume) / self.capacity


def levels_of(amount: Span) -> tuple[float, ...]:
    return amount.levels or ((amount.low,) if amount.fixed else ())


def amount_forms(amount: Span | None, weight: float) -> list[tuple[float | None, list[Linear], list[Linear]]]:
    """Each level or the one range, with its rules and error planes. The first rule is always the lower limit."""
    if amount is None:
        return [(None, [], [NOTHING])]
    target = amount.wish
    if levels := levels_of(amount):
        errors = [weight * abs(level - target) / target if target else 0.0 for level in levels]
        return [
            (level, [(-level, 0.0, 1.0), (level, 0.0, -1.0)], [(error, 0.0, 0.0)])
            for level, error in zip(levels, errors, strict=True)
        ]
    rules = [(-amount.low, 0.0, 1.0)] + ([(amount.high, 0.0, -1.0)] if amount.high < inf else [])
    if not target or not weight:
        return [(None, rules, [NOTHING])]
    planes = [(weight, 0.0, -weight / target)] if target > amount.low else []
    planes += [(-weight, 0.0, weight / target)] if target < amount.high else []
    return [(None, rules, planes)]


def _stray(value: float, span: Span) -> float:
    if span.levels:
        stray = min([abs(value - level) / level for level in span.levels if level] or [inf])
    elif value < span.low:
        stray = 1 - value / span.low
    else:
        stray = value / span.high - 1 if value > span.high > 0 else 0.0
    return stray if stray > RELATIVE else 0.0
