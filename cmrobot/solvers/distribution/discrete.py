"""From the continuous optimum to volumes that the handler can pipette."""

from collections.abc import Iterator, Sequence
from math import ceil, floor, inf
from typing import NamedTuple

from cmrobot.basics.rounding import down, nearest, pieces
from cmrobot.basics.tolerances import LEDGER_RELATIVE, LEDGER_VOLUME, RELATIVE, VOLUME
from cmrobot.order.data import Source
from cmrobot.solvers.distribution.geometry import Way
from cmrobot.solvers.distribution.knapsack import Knapsack, Point, fill_near
from cmrobot.solvers.distribution.model import TRACE, Model
from cmrobot.solvers.distribution.search import search
from cmrobot.solvers.distribution.wells import Filled, levels_of

_CLOSE_ENOUGH = 1e-3  # of the continuous error: no other dilution is tried once rounding costs less
_OUTSIDE_COSTS = 0.02  # of the error: what is worth paying to stay strictly inside a range
_PATIENCE = 2  # dilutions tried in vain before a merely good answer will do
_MOST_TOTALS = 48
_TRIES_IN_A_CELL = 24
_WORK_TO_IMPROVE, _WORK_TO_FIND_ANY = 6_000, 60_000


class Answer(NamedTuple):
    """A source's volumes, all of them pipettable."""

    rank: float  # the error, plus penalties for leaning on the tolerance
    error: float
    volume: float  # of the source once diluted
    filled: tuple[Filled | None, ...]  # for each destination; None where it is skipped
    remainder: float
    top_off: float
    ways: tuple[Way, ...]


class Rounder:
    """Rounds answers for one source."""

    def __init__(self, model: Model, source: Source, error: float) -> None:
        self.model, self.source, self.least_error = model, source, error
        self.amount, self.start = source.amount, source.volume
        self.step = model.handler.resolution
        self.ranges = model.volume_ranges(source)
        # Without steps there is no rounding, and so nothing for the tolerance to excuse.
        self.tolerance = (model.order.tolerance if self.step else 0.0) + LEDGER_RELATIVE / 2
        self.usual_weight = model.weight / (len(model.wells) + 1) or 1.0
        self.scale = max(error, self.usual_weight / 20)

    def round(self, optimum: Point) -> Answer | None:
        """The best answer near the optimum. Where the steps are too coarse for that, the best found elsewhere."""
        best = self.near(optimum)
        if best and best.error <= optimum.error + self.tolerance * self.model.weight + RELATIVE:
            return best
        found = [best] if best else []

        def settle(knapsack: Knapsack) -> Point | None:
            point = knapsack.best()
            if point and (answer := self.near(point, (self.amount / knapsack.high, self.amount / knapsack.low))):
                found.append(answer)
                return point._replace(error=answer.error)
            return None

        supply = self.model.supply(self.amount, self.ranges)
        for items in self.model.variants():
            ceiling = min([answer.error for answer in found], default=self.model.ceiling(self.amount))
            search([*items, supply], ceiling, settle, _WORK_TO_IMPROVE if found else _WORK_TO_FIND_ANY)
        return min(found, key=lambda answer: answer.error, default=None)

    def near(self, point: Point, cell: tuple[float, float] | None = None) -> Answer | None:
        """The best answer with the point's choices, at dilutions around its own and then across `cell`."""
        best, tried, in_vain = None, set(), 0
        for wanted in self._volumes(point, cell):
            volume = self.reachable(wanted)
            if volume is None or volume in tried:
                continue
            tried.add(volume)
            if best and self.least_error + self._level_penalty(point.ways, volume) >= best.rank:
                continue
            there, valid = (point, True) if volume == point.volumes[-1] else fill_near(point.ways, self.amount / volume)
            if best and valid and there.error >= best.rank:
                continue
            answer = self.at(volume, there)
            if answer and (best is None or answer.rank < best.rank - RELATIVE):
                best, in_vain = answer, 0
            else:
                in_vain += 1
            good_enough = _CLOSE_ENOUGH if in_vain < _PATIENCE else _OUTSIDE_COSTS / 2
            if best and best.rank <= point.error + good_enough * self.scale:
                break
        return best

    def _level_penalty(self, ways: Sequence[Way], volume: float) -> float:
        """What it must cost at one dilution that the levels fall between steps."""
        penalty = 0.0
        for index, way in zip(self.model.moved if self.step else (), ways, strict=False):
            if way.level:
                steps = way.level * volume / self.amount / self.step
                penalty += self._penalty(abs(round(steps) / steps - 1), self.model.wells[index].weight)
        return penalty

    def reachable(self, wanted: float) -> float | None:
        """The nearest volume that whole steps of solvent give, if it is allowed."""
        rules, step = self.model.rules, self.step
        if not step:
            allowed = any(low - VOLUME <= wanted <= high + VOLUME for low, high in self.ranges)
            return wanted if allowed and self._addable(wanted - self.start) else None
        added = nearest(wanted - self.start, step)
        volume = self.start + added
        if added < 0 or volume <= 0 or not self._addable(added):
            return None
        if rules.dilute_to is not None and abs(volume - rules.dilute_to) > step - VOLUME:
            return None
        pinned = rules.dilute_to is not None
        if self.amount > self.source.soluble * (volume + VOLUME) or (
            not pinned and volume > self.ranges[-1][1] + VOLUME
        ):
            return None
        return volume if rules.min_volume - VOLUME <= volume <= rules.max_volume + VOLUME else None

    def _volumes(self, point: Point, cell: tuple[float, float] | None) -> Iterator[float]:
        ideal, step = point.volumes[-1], self.step
        yield from (ideal, ideal + step, ideal - step)
        # Dilutions at which one of the smallest transfers is a whole number of steps for the same amount.
        smallest = sorted(volume for volume in point.volumes[:-2] if volume)[:2]
        for further in range(3 if step else 0):
            for volume in smallest:
                for steps in (ceil(volume / step) + further, floor(volume / step) - further):
                    yield ideal * steps * step / volume
        for power in range(1, 6):
            yield from (ideal + step * 2**power, ideal - step * 2**power)
        if cell:
            yield from (cell[0] + (cell[1] - cell[0]) * i / _TRIES_IN_A_CELL for i in range(_TRIES_IN_A_CELL + 1))

    def at(self, volume: float, point: Point, shared: Sequence[float] = (), reward: float = 0.0) -> Answer | None:
        """The best transfers around the point's, at one dilution. Each that is as in `shared` earns `reward`."""
        model, stock = self.model, self.amount / volume
        # The best way to draw each total: (rank, error, the wells so far).
        totals: dict[float, tuple[float, float, tuple[Filled | None, ...]]] = {0.0: (0.0, 0.0, ())}
        ideal = 0.0
        for index, way, wanted in zip(model.moved, point.ways, point.volumes, strict=False):
            options: list[tuple[float, float, float, Filled | None]] = []
            if not way.made:
                options.append((0.0, model.wells[index].weight, model.wells[index].weight, None))
            for transfer in self._transfers(index, way, wanted, shared) if way.made else ():
                filled = model.wells[index].fill(transfer, stock, self.step)
                if filled and filled.stray <= self.tolerance and self._pipettable(index, filled):
                    rank = self._rank(filled, model.wells[index].weight)
                    rank -= reward if shared and abs(transfer - shared[index]) < VOLUME else 0.0
                    options.append((model.drawn(index, transfer), rank, filled.error, filled))
            previous, totals = totals, {}
            for total, (rank, error, wells) in previous.items():
                for drawn, more_rank, more_error, filled in options:
                    key = round(total + drawn, 9) if self.step else total + drawn
                    if key not in totals or rank + more_rank < totals[key][0]:
                        totals[key] = (rank + more_rank, error + more_error, (*wells, filled))
            ideal += way.rate * wanted + way.loss
            if len(totals) > _MOST_TOTALS:
                closest = sorted([(abs(total - ideal), total) for total in totals])[:_MOST_TOTALS]
                totals = {total: totals[total] for _, total in [*closest, (0.0, min(totals))]}
        best = None
        for total, (rank, error, wells) in totals.items():
            answer = self._finish(volume, volume - total, rank, error, wells, point.ways)
            if answer and (best is None or answer.rank < best.rank - RELATIVE):
                best = answer
        return best

    def _transfers(self, index: int, way: Way, wanted: float, shared: Sequence[float]) -> list[float]:
        if not self.step:
            return list(dict.fromkeys([wanted, shared[index]] if shared else [wanted]))
        # A level only rounds up or down. A range also makes up for the others' rounding.
        reach = 0 if way.level else 2 + (len(self.model.moved) if index == self.model.contents else 0)
        first, last = floor((wanted + VOLUME) / self.step), ceil((wanted - VOLUME) / self.step)
        steps = list(range(max(first - reach - (first == last), 1), last + reach + 1 + (first == last)))
        if shared and shared[index] and round(shared[index] / self.step) not in steps:
            steps.append(round(shared[index] / self.step))
        return [count * self.step for count in steps]

    def _pipettable(self, index: int, filled: Filled) -> bool:
        destination = self.model.uses[index]
        if destination.split:
            piece = down(filled.volume / self.model.pieces(index, filled.volume), self.step)
            if piece < destination.min_transfer - VOLUME:
                return False
        return self._addable(filled.top_off)

    def _addable(self, solvent: float) -> bool:
        """Whether no piece of an addition is too small. Just above a narrow handler's maximum, both halves are."""
        handler = self.model.handler
        if solvent < VOLUME or not handler.min_solvent:
            return True
        return down(solvent / pieces(solvent, handler.max_volume, self.step), self.step) >= handler.min_solvent - VOLUME

    def _rank(self, filled: Filled, weight: float) -> float:
        if not filled.stray:
            return filled.error
        outside = _OUTSIDE_COSTS * self.scale if filled.outside else 0.0
        return filled.error + self._penalty(filled.stray, weight) + outside

    def _penalty(self, stray: float, weight: float) -> float:
        """Twice what straying could save of a destination's own error."""
        return 2 * max(weight, self.usual_weight) * stray

    def _finish(
        self,
        volume: float,
        left: float,
        rank: float,
        error: float,
        wells: tuple[Filled | None, ...],
        ways: tuple[Way, ...],
    ) -> Answer | None:
        """Add what stays in the source."""
        model, stock, rules, stays = self.model, self.amount / volume, self.model.rules, self.model.stays
        reserved = max(rules.min_volume, model.request.keep / stock)
        if left < reserved - VOLUME:
            return None
        contents = None if model.contents is None else ways[model.moved.index(model.contents)]
        if contents and contents.made and left > reserved + max(self.step * contents.rate - VOLUME, LEDGER_VOLUME):
            return None
        whole = stays is not None and ways[-2].made and not model.claims(stays)
        well = model.wells[stays] if whole and stays is not None else model.remainder
        empty = left < TRACE and not whole  # then there is nothing to top off
        rest = Filled(0.0, 0.0, 0.0, 0.0, False) if empty else well.fill(left, stock, self.step)
        if rest is None or rest.stray > self.tolerance or not self._addable(rest.top_off):
            return None
        more = model.source_error(left)
        rank, error = rank + more + self._rank(rest, well.weight), error + more + rest.error
        if stays is not None:
            made, weight = rest if whole else None, model.wells[stays].weight
            if not ways[-2].made:
                rank, error = rank + weight, error + weight
            elif not whole:
                made = self._claim(stays, left, stock)
                if made.stray > self.tolerance:
                    return None
                rank, error = rank + self._rank(made, weight), error + made.error
            wells = (*wells[:stays], made, *wells[stays:])
        # Less error than the continuous optimum has can only come from the tolerance, and earns nothing.
        return Answer(rank + max(self.least_error - error, 0.0), error, volume, wells, left, rest.top_off, ways)

    def _claim(self, index: int, left: float, stock: float) -> Filled:
        """The best part of the remainder. It is never pipetted, so it need not be whole steps."""
        well, held = self.model.wells[index], left * stock
        if well.amount is None:
            return Filled(left, 0.0, 0.0, 0.0, False)
        target, levels = well.amount.wish, levels_of(well.amount)
        options = []
        for wanted in levels or [min(max(target or inf, well.amount.low), well.amount.high)]:
            claimed, least = min(wanted, held), wanted if levels else well.amount.low
            stray = 1 - claimed / least if claimed < least * (1 - RELATIVE) else 0.0
            error = well.weight * abs(claimed - target) / target if target else 0.0
            options.append(Filled(claimed / stock, 0.0, error, stray, stray > 0 and not levels))
        return min(options, key=lambda filled: (filled.stray > self.tolerance, self._rank(filled, well.weight)))
