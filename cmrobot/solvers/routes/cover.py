"""The fewest intermediate dilutions that reach the wells which the stock does not, and how each is made."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cmrobot.basics.tolerances import RELATIVE, VOLUME
from cmrobot.order.data import Intermediates
from cmrobot.solvers.precision import well_cv
from cmrobot.solvers.results import Fill
from cmrobot.solvers.routes.pipetting import Need, Pipettor, Supply

MAX_BRIDGES = 6  # in a row, that serve no well themselves

_LADDER = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_FIRST_STEPS = 12  # of the resolution are all tried: few drops fit a series only where they fit it exactly
_BRANCHES = 3
_MAX_BRANCHING = 16  # strays, past which the widest cover is simply taken
_SPARE = 1.02  # an intermediate is made this much larger than its draws, which move a little when they are rounded
_COMFORT = 2  # times the smallest transfer makes an intermediate, where the stock can spare it
_LOSS_COST = 0.001  # for each µL of stock that stays in an intermediate's dead volume
_THRIFTY_LOSS = 0.05  # of that dead volume may be stock, where the stock runs short
_USUAL_SHARE = 0.01  # of solvent in a well with a diluent and no stated limit
_IN_DILUENT_COST = 0.01  # compounds keep better in the solvent


class Stray(NamedTuple):
    need: Need
    outflow: float
    wells: int


class Choice(NamedTuple):
    """One intermediate on paper, and the strays that it serves."""

    concentration: float
    diluent: str | None
    served: frozenset[int]
    draw: float
    cost: float


class Made(NamedTuple):
    fill: Fill
    diluent: str | None
    parent: int | None  # an earlier one, or None for the stock


class Coverer:
    def __init__(self, pipettor: Pipettor, plate: Intermediates, assured: float | None = None) -> None:
        """No one draw is more than a well of the `assured` volume can give. By default that is a full well."""
        self._pipettor, self._plate, self._assured = pipettor, plate, assured or plate.max_volume
        self._from_stock = pipettor.leg(pipettor.order.source_rules.labware, plate.labware)
        self._within = pipettor.leg(plate.labware, plate.labware)
        self._found: dict[object, tuple[float, float, float] | None] = {}

    def choose(self, strays: Sequence[Stray], stock: float, slack: float, thrifty: bool) -> list[Choice] | int:
        """The cover with the fewest intermediates and then the least variance, or else a stray that none reaches."""
        weakest_first = sorted(range(len(strays)), key=lambda at: strays[at].need.dose(strays[at].outflow))
        branches = _BRANCHES if len(strays) <= _MAX_BRANCHING else 1
        best: tuple[tuple[int, float], list[Choice]] | None = None
        stuck, options = weakest_first[0], {}
        waiting: list[tuple[tuple[int, ...], list[Choice]]] = [(tuple(weakest_first), [])]
        while waiting:
            left, chosen = waiting.pop()
            if not left:
                rank = self._count(chosen, stock), sum(choice.cost for choice in chosen)
                best = (rank, chosen) if best is None or rank < best[0] else best
            elif best is None or len(chosen) < best[0][0]:
                if left not in options:
                    options[left] = self._options(strays, left, stock, slack, thrifty)[:branches]
                stuck = stuck if options[left] else left[0]
                for choice in reversed(options[left]):
                    waiting.append((tuple(at for at in left if at not in choice.served), [*chosen, choice]))
        return best[1] if best else stuck

    def _options(
        self, strays: Sequence[Stray], left: Sequence[int], stock: float, slack: float, thrifty: bool
    ) -> list[Choice]:
        """Intermediates that serve the first of `left`: the best for each set of strays, the largest sets first."""
        need, outflow, _ = strays[left[0]]
        destination = need.destination
        diluents: list[str | None] = [None]
        if (
            (destination.max_solvent or need.blend.share)
            and destination.diluent
            and not self._pipettor.handler.acoustic
        ):
            diluents.append(destination.diluent)
        choices: list[Choice] = []
        affordable = max(self._from_stock.low, _THRIFTY_LOSS * self._plate.min_volume)
        # A larger transfer comes from a weaker intermediate, which leaves less stock in its dead volume. Where even the
        # weakest that serves leaves more than is affordable, thrift takes that one.
        for volume in self._volumes(need, outflow)[:: -1 if thrifty else 1]:
            concentration = need.dose(outflow) / volume
            lost = self._plate.min_volume * concentration / stock
            if self._depth(stock, concentration) > MAX_BRIDGES or (thrifty and choices and lost > affordable):
                continue
            for diluent in diluents:
                share = concentration / stock if diluent else 1.0
                served, draw, cost = [], 0.0, _IN_DILUENT_COST if diluent else 0.0
                for at in left:
                    fits = diluent in (None, strays[at].need.destination.diluent)
                    found = self._serve(strays[at], concentration, share) if fits else None
                    if found and found[2] <= slack:
                        served.append(at)
                        draw, cost = draw + found[0] * strays[at].wells, cost + found[1] * strays[at].wells
                    elif at == left[0]:
                        break
                if served:
                    cost += _LOSS_COST * lost
                    cost += self._making(stock / concentration) * sum(strays[at].wells for at in served)
                    choices.append(Choice(concentration, diluent, frozenset(served), draw, cost))
        usable = self._plate.max_volume - self._plate.min_volume

        def rank(choice: Choice) -> tuple[float, ...]:
            wells = math.ceil(choice.draw / usable)
            return -len(choice.served), self._depth(stock, choice.concentration), wells, choice.cost

        distinct: dict[frozenset[int], Choice] = {}
        for choice in sorted(choices, key=rank):
            distinct.setdefault(choice.served, choice)
        return list(distinct.values())

    def _making(self, fold: float) -> float:
        """The variance of making an intermediate: a steep dilution leaves room for only a small transfer."""
        leg = self._from_stock
        volume = min(max(self._plate.max_volume / fold, leg.low), _COMFORT * leg.low)
        return self._pipettor.variance(volume, leg) if volume else 0.0

    def _serve(self, stray: Stray, concentration: float, share: float) -> tuple[float, float, float] | None:
        """What a stray draws from such an intermediate, what that costs, and how far off it ends."""
        need, outflow, _ = stray
        key = need, outflow, concentration, share
        if key not in self._found:
            filled = self._pipettor.fill(need, Supply(concentration, share, 0.0, self._plate.labware), outflow)
            self._found[key] = None
            if filled and filled.fill.volume <= self._largest(need, outflow) + VOLUME:
                leg = self._pipettor.leg(self._plate.labware, need.destination.labware)
                off = abs(filled.fill.amount / (need.dose(outflow) + need.held_amount) - 1)
                self._found[key] = self._pipettor.drawn(filled.fill.volume, leg), filled.cost, off
        return self._found[key]

    def _largest(self, need: Need, outflow: float) -> float:
        """Fewer intermediates are not worth flooding an assay with solvent, even where the order sets no limit."""
        destination, handler = need.destination, self._pipettor.handler
        leg = self._pipettor.leg(self._plate.labware, destination.labware)
        total = destination.max_volume if need.volume is None else need.volume + outflow
        usable = (self._assured - self._plate.min_volume - handler.loss) / (1 + handler.loss_fraction)
        largest = min(total - need.held_volume, leg.high, usable / _SPARE)
        if destination.diluent and not (destination.max_solvent or need.blend.share):
            largest = min(largest, max(_USUAL_SHARE * total, 3 * leg.low))
        return max(self._pipettor.down(largest), self._pipettor.up(destination.min_volume - need.held_volume))

    def _volumes(self, need: Need, outflow: float) -> list[float]:
        pipettor, largest = self._pipettor, self._largest(need, outflow)
        destination = need.destination
        low = pipettor.leg(self._plate.labware, destination.labware).low or largest / 100
        low = max(low, pipettor.up(destination.min_volume - need.held_volume))
        volumes = [low + step * pipettor.step for step in range(_FIRST_STEPS)]
        volumes += [pipettor.nearest(low * rung * 10**decade) for decade in range(5) for rung in _LADDER]
        if need.volume and (share := need.blend.share or destination.max_solvent):
            volumes.append(pipettor.down(share * (need.volume + outflow) - need.held_solvent))
        return sorted(
            {round(volume, 9) for volume in (*volumes, largest) if low - VOLUME <= volume <= largest + VOLUME}
        )

    def _depth(self, strong: float, weak: float) -> float:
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

    def make(self, choices: Sequence[Choice], stock: Supply, thrifty: bool) -> tuple[list[Made], list[int]] | None:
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
            recipe = min(self._recipes(fold, needed, parent is None, thrifty), default=None)
            if recipe is None:
                return None
            recipes[at] = volume, liquid = recipe[1:]
            if parent is not None:
                wells = math.ceil(_SPARE * draws[at] / (volume + liquid - self._plate.min_volume) - RELATIVE)
                draws[parent] += wells * self._pipettor.drawn(volume, self._within)

        made: list[Made] = []
        for at, (_, diluent, parent) in enumerate(wanted):
            (volume, liquid), supply = recipes[at], stock if parent is None else self.supply(made[parent])
            total, leg = volume + liquid, self._from_stock if parent is None else self._within
            solvent = 0.0 if diluent else liquid
            cv = well_cv(supply.cv, volume, total, leg.scatter, [liquid], self._pipettor.additions(self._plate.labware))
            share = (volume * supply.share + solvent) / total
            fill = Fill(volume, solvent, liquid - solvent, 0.0, total, volume * supply.concentration, share, cv)
            made.append(Made(fill, diluent, parent))
        return made, places

    def supply(self, made: Made) -> Supply:
        return Supply(made.fill.concentration, made.fill.share, made.fill.cv, self._plate.labware)

    def _recipes(
        self, fold: float, needed: float, of_stock: bool, thrifty: bool
    ) -> Iterator[tuple[float, float, float]]:
        """Transfers and their solvent that make at least `needed`, or a full well, each after its rank."""
        pipettor, plate = self._pipettor, self._plate
        leg = self._from_stock if of_stock else self._within
        most = pipettor.down(plate.max_volume / fold)
        least = max(needed / fold, pipettor.handler.min_solvent / (fold - 1), leg.low * (1 if thrifty else _COMFORT))
        first = min(pipettor.up(least), most)
        for step in range(_FIRST_STEPS if pipettor.step else 1):
            volume = first + step * pipettor.step
            liquid = pipettor.addition(volume * (fold - 1))
            if volume + liquid + VOLUME < needed <= volume * fold + VOLUME:
                # Rounded down, it would not cover its draws.
                liquid += pipettor.grain(liquid)
            if volume + liquid > plate.max_volume + VOLUME and not step:
                liquid = pipettor.down(plate.max_volume - volume)
            fits = plate.min_volume < volume + liquid <= plate.max_volume + VOLUME
            if fits and liquid and pipettor.takes(volume, leg) and pipettor.can_add(liquid, 0.0):
                off = abs((volume + liquid) / volume / fold - 1)
                yield max(off, pipettor.slack / (2 if thrifty else 20)), volume, liquid
