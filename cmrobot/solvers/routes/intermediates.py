"""The fewest intermediate dilutions that reach the wells which the stock does not, and how each is made."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from cmrobot.basics.rounding import down, nearest, round_step, up
from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.order.data import Intermediates, SourceRules
from cmrobot.solvers.precision import well_cv
from cmrobot.solvers.ranking import LITTLE_STOCK
from cmrobot.solvers.results import Fill
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply

MAX_BRIDGES = 6  # in a row, that serve no well themselves

_LADDER = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_FIRST_STEPS = 12  # of the resolution are all tried: few drops fit a series only where they fit it exactly
_BRANCHES = 3
_MAX_BRANCHING = 16  # takers, past which the widest cover is simply taken
_SPARE = 1.02  # an intermediate is made this much larger than its draws, which move a little when they are rounded
_COMFORT = 2  # times the smallest transfer makes an intermediate, where the stock can spare it
_LOSS_COST = 0.001  # for each µL of stock that stays in an intermediate's dead volume
_FIRING_COST = 0.002  # for solvent that an Echo fires into an intermediate, as much again as was put in by hand
USUAL_SHARE = 0.01  # of solvent in a well with a diluent and no stated limit
_IN_DILUENT_COST = 0.01  # compounds keep better in the solvent


class Taker(NamedTuple):
    """Wells that neither the stock nor a stronger point reaches."""

    need: Need
    outflow: float
    wells: int


class Choice(NamedTuple):
    """One intermediate on paper, and the takers that it serves."""

    concentration: float
    diluent: str | None
    served: frozenset[int]
    draw: float
    cost: float


class Made(NamedTuple):
    fill: Fill
    diluent: str | None
    parent: int | None  # an earlier one, or None for the stock
    supply: Supply


def hand_volumes(plate: Intermediates) -> tuple[float, ...]:
    """The round volumes that an Echo's intermediates are filled with: a small one, and one for those that give much."""
    step = round_step(plate.min_volume)
    small, large = up(1.1 * plate.min_volume + VOLUME * 2, step), down(0.9 * plate.max_volume, step)
    return (small, large) if small < large else (small,) * (small < plate.max_volume)


class IntermediatePlanner:
    def __init__(
        self, pipettor: Pipettor, rules: SourceRules, plate: Intermediates, assured: float, by_hand: bool
    ) -> None:
        """No draw is more than a well of the `assured` volume gives. `by_hand` asks for round volumes of solvent."""
        self._pipettor, self._plate, self._assured = pipettor, plate, assured
        self._step, self._share = pipettor.step, rules.solvent_share
        self._by_hand = hand_volumes(plate) if by_hand else ()
        self._from_stock = pipettor.leg(rules.labware, plate.labware)
        self._within = pipettor.leg(plate.labware, plate.labware)
        self._found: dict[object, tuple[float, float, float] | None] = {}
        self._volumes, self._making, self._depth = cache(self._tried), cache(self._variance), cache(self._steps)

    def choose(self, takers: Sequence[Taker], stock: Supply, slack: float, save_stock: bool) -> list[Choice] | int:
        """The cover with the fewest intermediates and then the least variance, or else a taker that none reaches."""
        weakest_first = sorted(range(len(takers)), key=lambda at: takers[at].need.dose(takers[at].outflow))
        branches = _BRANCHES if len(takers) <= _MAX_BRANCHING else 1
        best: tuple[tuple[int, float], list[Choice]] | None = None
        stuck, options = weakest_first[0], {}
        waiting: list[tuple[tuple[int, ...], list[Choice]]] = [(tuple(weakest_first), [])]
        while waiting:
            left, chosen = waiting.pop()
            if not left:
                rank = self._count(chosen, stock.concentration), sum(choice.cost for choice in chosen)
                best = (rank, chosen) if best is None or rank < best[0] else best
            elif best is None or len(chosen) < best[0][0]:
                if left not in options:
                    options[left] = self._options(takers, left, stock, slack, save_stock)[:branches]
                stuck = stuck if options[left] else left[0]
                for choice in reversed(options[left]):
                    waiting.append((tuple(at for at in left if at not in choice.served), [*chosen, choice]))
        return best[1] if best else stuck

    def _options(
        self, takers: Sequence[Taker], left: Sequence[int], supply: Supply, slack: float, save_stock: bool
    ) -> list[Choice]:
        """Intermediates that serve the first of `left`: the best for each set of takers, the largest sets first."""
        need, outflow, _ = takers[left[0]]
        use, stock = need.use, supply.concentration
        diluents: list[str | None] = [None]
        if (use.max_solvent or need.blend.share) and use.diluent and not self._pipettor.handler.acoustic:
            diluents.append(use.diluent)
        choices: list[Choice] = []
        affordable = max(self._from_stock.low, LITTLE_STOCK * (1 - RELATIVE) * bool(self._by_hand))
        # A larger transfer comes from a weaker intermediate, which leaves less stock in its dead volume. Where even the
        # weakest that serves leaves more than is affordable, that one is taken.
        for volume in self._volumes(need, outflow)[:: -1 if save_stock else 1]:
            concentration = need.dose(outflow) / volume
            lost = min(self._by_hand, default=self._plate.min_volume) * concentration / stock
            if self._depth(stock, concentration) > MAX_BRIDGES or (save_stock and choices and lost > affordable):
                continue
            for diluent in diluents:
                added = 0.0 if diluent else self._share
                share = added + (supply.share - added) * concentration / stock
                served, draw, cost = [], 0.0, _IN_DILUENT_COST if diluent else 0.0
                for at in left:
                    fits = diluent in (None, takers[at].need.use.diluent)
                    found = self._serve(takers[at], concentration, share) if fits else None
                    if found and found[2] <= slack:
                        served.append(at)
                        draw, cost = draw + found[0] * takers[at].wells, cost + found[1] * takers[at].wells
                    elif at == left[0]:
                        break
                if served:
                    cost += _LOSS_COST * lost
                    cost += self._making(stock / concentration) * sum(takers[at].wells for at in served)
                    choices.append(Choice(concentration, diluent, frozenset(served), draw, cost))
        usable = self._plate.max_volume - self._plate.min_volume

        def rank(choice: Choice) -> tuple[float, ...]:
            wells = math.ceil(choice.draw / usable)
            return -len(choice.served), self._depth(stock, choice.concentration), wells, choice.cost

        distinct: dict[frozenset[int], Choice] = {}
        for choice in sorted(choices, key=rank):
            distinct.setdefault(choice.served, choice)
        return list(distinct.values())

    def _variance(self, fold: float) -> float:
        """The variance of making an intermediate: a steep dilution leaves room for only a small transfer."""
        leg = self._from_stock
        volume = min(max(self._plate.max_volume / fold, leg.low), _COMFORT * leg.low)
        fired = self._poured(fold, self._by_hand[0])[1] / self._by_hand[0] - 1 if self._by_hand else 0.0
        return self._pipettor.variance(volume, leg) + _FIRING_COST * min(fired, 1.0) if volume else 0.0

    def _poured(self, fold: float, by_hand: float) -> tuple[float, float]:
        """The transfer and the solvent of a well that gets so much by hand. An Echo fires what it lacks then."""
        ideal = by_hand / (fold - 1)
        if abs(nearest(ideal, self._step) / ideal - 1) <= self._pipettor.slack / 4:
            return nearest(ideal, self._step), by_hand
        volume = max(up(ideal, self._step), self._from_stock.low)
        return volume, nearest(volume * (fold - 1), self._step)

    def _serve(self, taker: Taker, concentration: float, share: float) -> tuple[float, float, float] | None:
        """What a taker draws from such an intermediate, what that costs, and how far off it ends."""
        need, outflow, _ = taker
        key = need, outflow, concentration, share
        if key not in self._found:
            filled = self._pipettor.fill(need, Supply(concentration, share, 0.0, self._plate.labware), outflow)
            self._found[key] = None
            if filled and filled.fill.volume <= self._largest(need, outflow) + VOLUME:
                leg = self._pipettor.leg(self._plate.labware, need.use.labware)
                off = abs(filled.fill.amount / (need.dose(outflow) + need.held.amount) - 1)
                self._found[key] = self._pipettor.drawn(filled.fill.volume, leg), filled.cost, off
        return self._found[key]

    def _largest(self, need: Need, outflow: float) -> float:
        """Fewer intermediates are not worth flooding an assay with solvent, even where the order sets no limit."""
        use = need.use
        leg = self._pipettor.leg(self._plate.labware, use.labware)
        total = use.max_volume if need.volume is None else need.volume + outflow
        usable = self._pipettor.handler.delivered(self._assured - self._plate.min_volume)
        largest = min(need.room + (0.0 if need.volume is None else outflow), leg.high, usable / _SPARE)
        if use.aqueous and not (use.max_solvent or need.blend.share):
            largest = min(largest, max(USUAL_SHARE * total, 3 * leg.low))
        return max(down(largest, self._step), up(use.min_volume - need.held.volume, self._step))

    def _tried(self, need: Need, outflow: float) -> list[float]:
        pipettor, largest = self._pipettor, self._largest(need, outflow)
        use = need.use
        low = pipettor.leg(self._plate.labware, use.labware).low or largest / 100
        low = max(low, up(use.min_volume - need.held.volume, self._step))
        volumes = [low + step * pipettor.step for step in range(_FIRST_STEPS)]
        volumes += [nearest(low * rung * 10**decade, self._step) for decade in range(5) for rung in _LADDER]
        if need.volume and (share := need.blend.share or use.max_solvent):
            volumes.append(down(share * (need.volume + outflow) - need.held.solvent, self._step))
        return sorted(
            {
                round(volume, 9)
                for volume in (*volumes, largest)
                if max(low - VOLUME, VOLUME) <= volume <= largest + VOLUME
            }
        )

    def _steps(self, strong: float, weak: float) -> float:
        """How many steps lead from one concentration to another."""
        if weak >= strong * (1 - RELATIVE):
            return math.inf
        low = max(self._from_stock.low, self._within.low)
        fold = self._plate.max_volume / low if low else math.inf
        return max(math.ceil(math.log(strong / weak) / math.log(fold) - RELATIVE), 1) if fold > 1 else math.inf

    def _count(self, choices: Sequence[Choice], stock: float) -> int:
        steps = 0.0
        for diluent in {choice.diluent for choice in choices}:
            ladder = sorted({choice.concentration for choice in choices if choice.diluent == diluent}, reverse=True)
            steps += sum(min(self._depth(*pair), MAX_BRIDGES) for pair in pairwise([stock, *ladder]))
        return int(steps)

    def make(self, choices: Sequence[Choice], stock: Supply, save_stock: bool) -> tuple[list[Made], list[int]] | None:
        """The intermediates, each after its parent, and which of them each choice is. Bridges are added as needed."""
        wanted: list[tuple[float, str | None, int | None]] = []
        places = [0] * len(choices)
        for at in sorted(range(len(choices)), key=lambda at: -choices[at].concentration):
            concentration, diluent = choices[at][:2]
            # The strongest that is one step away, which keeps the chain short; or else the nearest.
            kin = [(None, stock.concentration), *((n, each[0]) for n, each in enumerate(wanted) if each[1] == diluent)]
            parent, strength = min(kin, key=lambda pair: self._depth(pair[1], concentration))
            steps = int(self._depth(strength, concentration))
            for step in range(1, steps + 1):
                wanted.append((strength * (concentration / strength) ** (step / steps), diluent, parent))
                parent = len(wanted) - 1
            places[at] = len(wanted) - 1

        draws, recipes = [0.0] * len(wanted), {}
        for place, choice in zip(places, choices, strict=True):
            draws[place] += choice.draw
        for at, (concentration, _, parent) in reversed(list(enumerate(wanted))):
            fold = (stock.concentration if parent is None else wanted[parent][0]) / concentration
            needed = self._plate.min_volume + _SPARE * draws[at]
            recipe = min(self._recipes(fold, needed, parent is None, save_stock), default=None)
            if recipe is None:
                return None
            recipes[at] = volume, liquid = recipe[1:]
            if parent is not None:
                wells = math.ceil(_SPARE * draws[at] / (volume + liquid - self._plate.min_volume) - RELATIVE)
                draws[parent] += wells * self._pipettor.drawn(volume, self._within)

        made: list[Made] = []
        for at, (_, diluent, parent) in enumerate(wanted):
            (volume, liquid), supply = recipes[at], stock if parent is None else made[parent].supply
            total, leg = volume + liquid, self._from_stock if parent is None else self._within
            solvent = 0.0 if diluent else liquid
            cv = well_cv(supply.cv, volume, total, leg.scatter, [liquid], self._pipettor.additions(self._plate.labware))
            share = (volume * supply.share + solvent * self._share) / total
            fill = Fill(volume, solvent, liquid - solvent, 0.0, total, volume * supply.concentration, share, cv)
            made.append(Made(fill, diluent, parent, Supply(fill.concentration, share, cv, self._plate.labware)))
        return made, places

    def _recipes(
        self, fold: float, needed: float, of_stock: bool, save_stock: bool
    ) -> Iterator[tuple[float, float, float]]:
        """Transfers and their solvent that make at least `needed`, or a full well, each after its rank."""
        pipettor, plate = self._pipettor, self._plate
        leg = self._from_stock if of_stock else self._within
        for by_hand in self._by_hand:
            volume, liquid = self._poured(fold, by_hand)
            enough = volume + liquid >= needed or by_hand == self._by_hand[-1]
            if enough and volume + liquid <= plate.max_volume and pipettor.takes(volume, leg):
                yield 0.0, volume, liquid
        most = down(plate.max_volume / fold, self._step)
        least = max(needed / fold, pipettor.handler.min_solvent / (fold - 1), leg.low * (1 if save_stock else _COMFORT))
        first = min(up(least, self._step), most)
        for step in range(_FIRST_STEPS if pipettor.step else 1):
            volume = first + step * pipettor.step
            liquid = pipettor.addition(volume * (fold - 1))
            if volume + liquid + VOLUME < needed <= volume * fold + VOLUME:
                # Rounded down, it would not cover its draws.
                liquid += pipettor.grain(liquid)
            if volume + liquid > plate.max_volume + VOLUME and not step:
                liquid = down(plate.max_volume - volume, self._step)
            fits = plate.min_volume < volume + liquid <= plate.max_volume + VOLUME
            if fits and liquid and pipettor.takes(volume, leg) and pipettor.can_add(liquid, 0.0):
                off = abs((volume + liquid) / volume / fold - 1)
                yield max(off, pipettor.slack / (2 if save_stock else 20)), volume, liquid
