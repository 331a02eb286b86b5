"""A request as items for the search: each transferred destination, the remainder, and the supply."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import ceil, inf

from cmrobot.basics.errors import InputError
from cmrobot.basics.rounding import down, pieces
from cmrobot.basics.tolerances import VOLUME
from cmrobot.order.data import Dilute, Order, Request, Source, Span, Use
from cmrobot.solvers.distribution.geometry import NOTHING, Item, Linear, Way, minus, skipped, way
from cmrobot.solvers.distribution.knapsack import Point
from cmrobot.solvers.distribution.search import Found, search
from cmrobot.solvers.distribution.wells import Well, amount_forms

MOST_PIECES = 100
MOST_WAYS = 400
# In µL. Stands for "more than nothing" where an order sets no smallest volume.
TRACE = 100 * VOLUME
# In µL. How far past a whole number of full tips a transfer must be for every reader to count one piece more.
_PAST_A_PIECE = 1e-3


class Model:
    """What is asked, apart from what a source holds. Items come in the order of `moved`, then remainder and supply."""

    def __init__(self, order: Order, request: Request) -> None:
        _check(order, request)
        self.order, self.request, self.uses = order, request, request.uses
        self.rules, self.handler = rules, handler = request.rules, order.handler
        self.moved = [index for index, each in enumerate(self.uses) if not each.in_source]
        self.stays = next((index for index, each in enumerate(self.uses) if each.in_source), None)
        self.contents = next((index for index in self.moved if self.uses[index].contents), None)
        self.wells = [self._well(each) for each in self.uses]
        final = request.final_concentration
        self.remainder = Well(
            rules.min_volume,
            rules.max_volume,
            rules.max_volume,
            handler.min_solvent,
            inf,
            concentration=Span(final, final) if final else None,
            scored=False,
        )
        self.weight = rules.weight + sum(each.weight for each in self.uses)
        # The ways of making each destination. Those of the one left in the source are ways of the remainder.
        self.made: list[Item] = []
        for index, well in enumerate(self.wells):
            self.made.append(self.ways_of(index, well))
            if sum(map(len, self.made)) > MOST_WAYS:
                raise InputError(
                    f"{order.origin}: counting each level, with and without a top-off and in each number of pieces, "
                    f"there are more than the limit of {MOST_WAYS} ways to fill the destinations. Use ranges or copies."
                )

    def ceiling(self, amount: float) -> float:
        """More error than any answer has."""
        return 1 + self.rules.weight + sum([_worst(well, amount) for well in self.wells])

    def claims(self, index: int) -> bool:
        """Whether a destination is only a claim on part of the remainder, and not the whole of it."""
        well = self.wells[index]
        return index == self.stays and well.concentration is None and well.volume is None

    def pieces(self, index: int, volume: float) -> float:
        destination = self.uses[index]
        return pieces(volume, destination.max_transfer, self.handler.resolution) if destination.split else 1

    def _largest(self, destination: Use) -> float:
        return down(destination.max_transfer, self.handler.resolution) or destination.max_transfer

    def drawn(self, index: int, volume: float) -> float:
        """What the source loses when every copy of a destination gets `volume`."""
        each = volume * (1 + self.handler.loss_fraction) + self.handler.loss * self.pieces(index, volume)
        return self.uses[index].repeats * each

    def volume_ranges(self, source: Source) -> list[tuple[float, float]]:
        """What a source can be diluted to: with no solvent, or with enough to pipette."""
        volume, rules = source.volume, self.rules
        low, high = max(rules.min_volume, volume, source.amount / source.soluble, TRACE), rules.max_volume
        if rules.dilute_to is not None:
            low, high = max(low, rules.dilute_to), min(high, rules.dilute_to)
        elif volume and source.dilute == Dilute.NEVER:
            high = min(high, volume)
        wetted = max(low, volume + self.handler.min_solvent)
        ranges = [(volume, volume)] if low <= volume + VOLUME < wetted and volume <= high + VOLUME else []
        return ranges + ([(min(wetted, high), high)] if wetted <= high + VOLUME else [])

    def supply(self, amount: float, ranges: Sequence[tuple[float, float]], *, or_more: bool = False) -> Item:
        """The source as an item that draws a negative volume. With `or_more`, its amount is free and is the error."""
        held: list[Linear] = [(-amount, 0.0, 1.0), (max(amount, 1.0) * 1e9 if or_more else amount, 0.0, -1.0)]
        error = (0.0, 0.0, 1.0) if or_more else NOTHING
        found: Item = ()
        for low, high in ranges:
            found += way([(-low, 1.0, 0.0), (high, -1.0, 0.0), *held], [error], -1.0)
        return found

    def solve(
        self,
        amount: float,
        ranges: Sequence[tuple[float, float]],
        only: Collection[int] | None = None,
        work: int | None = None,
    ) -> Found:
        """The continuous optimum for a source of `amount` that is diluted to a volume in `ranges`."""
        found, supply = Found(None, inf), self.supply(amount, ranges)
        for items in self.variants(only):
            other = search([*items, supply], found.best.error if found.best else self.ceiling(amount), work=work)
            found = Found(other.best or found.best, min(found.floor, other.floor))
        return found

    def ways_in(self, point: Point) -> dict[int, Way]:
        """The way that an answer takes for each destination."""
        ways = dict(zip(self.moved, point.ways, strict=False))
        return ways if self.stays is None else ways | {self.stays: point.ways[-2]}

    def made_in(self, point: Point) -> frozenset[int]:
        return frozenset(index for index, way in self.ways_in(point).items() if way.made)

    def variants(self, only: Collection[int] | None = None) -> list[list[Item]]:
        """The items of the whole order, or with exactly the destinations in `only` made.

        Making a contents transfer pins the remainder, so an optional one gives two lists.
        """
        items = []
        for index, (destination, made) in enumerate(zip(self.uses, self.made, strict=True)):
            may_skip = not destination.required if only is None else index not in only
            items.append((made if only is None or index in only else (), may_skip))
        variants = []
        for emptied in (False,) if self.contents is None else (True, False):
            variant = []
            for index in self.moved:
                made, may_skip = items[index]
                skip = (skipped(self.uses[index].weight),) if may_skip else ()
                variant.append((made if emptied else skip) if index == self.contents else made + skip)
            left: Item = ()
            if self.stays is not None and items[self.stays][0]:
                left = self.ways_of(self.stays, self.wells[self.stays], emptied) if emptied else self.made[self.stays]
            if self.stays is None or items[self.stays][1]:
                left += self.unclaimed(emptied)
            variants.append([*variant, left])
        return variants

    def unclaimed(self, emptied: bool) -> Item:
        """The ways of the remainder when no distribution is made of it."""
        error = (0.0 if self.stays is None else self.uses[self.stays].weight, self.source_error(1.0), 0.0)
        return _join([self.remainder.ways(rules, error, 1.0, 0.0, made=False) for rules in self._kept(emptied)])

    def ways_of(self, index: int, well: Well, emptied: bool = False) -> Item:
        """The ways of making a destination as `well` describes it."""
        if index != self.stays:
            return self._transfers(self.uses[index], well)
        slope = self.source_error(1.0)
        if not self.claims(index):
            return _join([well.ways(rules, (0.0, slope, 0.0), 1.0, 0.0) for rules in self._kept(emptied)])
        found: list[Item] = []
        for kept in self._kept(emptied):
            for level, rules, planes in amount_forms(well.amount, well.weight):
                if level is None and well.amount and (target := well.amount.target):
                    # A surplus is not claimed, so only a shortfall is an error.
                    nearest = min(max(target, well.amount.low), well.amount.high)
                    planes = [(well.weight * abs(nearest - target) / target, 0.0, 0.0)]
                    planes += [(well.weight, 0.0, -well.weight / target)] if nearest > well.amount.low else []
                planes = [(p, slope, b) for p, _, b in planes]
                limits = [(-self.remainder.least, 1.0, 0.0), (self.remainder.most, -1.0, 0.0), *rules[:1], *kept]
                found += [way(limits + more, planes, level=level) for more, _ in self.remainder.diluents()]
        return _join(found)

    def _transfers(self, destination: Use, well: Well) -> Item:
        rate, loss = destination.repeats * (1 + self.handler.loss_fraction), destination.repeats * self.handler.loss
        smallest, largest = destination.min_transfer, self._largest(destination)
        if not destination.split or well.most <= largest or not (loss or 2 * smallest > largest):
            return well.ways([], NOTHING, rate, loss)
        if well.most > MOST_PIECES * largest:
            raise InputError(
                f"{self.order.origin}: destination '{destination.name}' could be split into more than the limit "
                f"of {MOST_PIECES} pieces. Give it a smaller max_volume."
            )
        found = []
        for parts in range(1, ceil(well.most / largest) + 1):
            fewer_would_do = (parts - 1) * largest + _PAST_A_PIECE
            least, most = max(well.least, fewer_would_do, parts * smallest), min(well.most, parts * largest)
            found.append(replace(well, least=least, most=most).ways([], NOTHING, rate, parts * loss))
        return _join(found)

    def source_error(self, remainder: float) -> float:
        return self.rules.weight * remainder / self.rules.max_volume

    def _kept(self, emptied: bool) -> list[list[Linear]]:
        """The remainder holds `keep`. Once emptied, it is down to that or to the dead volume."""
        keep: Linear = (-self.request.keep, 0.0, 1.0)
        rules = [keep] if self.request.keep else []
        if not emptied:
            return [rules]
        return [[*rules, (self.rules.min_volume, -1.0, 0.0)]] + [[keep, minus(NOTHING, keep)] for keep in rules]

    def _well(self, destination: Use) -> Well:
        rules, amount, concentration = self.rules, destination.amount, destination.concentration
        volume = destination.volume
        if volume is not None and amount and concentration and amount.fixed and concentration.fixed:
            # Any two give the third. Worked out again, they agree to the last digit.
            volume = (destination.initial_amount + amount.low) / concentration.low
            volume = volume if "volume" in destination.stated else None
        if destination.in_source:
            min_volume, capacity, max_diluent = rules.min_volume, rules.max_volume, inf
            least, most = max(min_volume, TRACE), capacity
        else:
            min_volume, capacity = destination.min_volume, destination.max_volume
            largest = inf if destination.split else destination.max_transfer
            # The paper's top-off is one transfer. A robot adds solvent in as many as it takes.
            max_diluent = inf if self.order.deck else largest
            least = max(destination.min_transfer, min_volume - destination.initial_volume, TRACE)
            most = min(largest, capacity - destination.initial_volume, rules.max_volume)
        min_diluent = max(destination.min_diluent, self.handler.min_solvent)
        return Well(
            *(least, most, capacity, min_diluent, max_diluent, destination.weight, amount, concentration, volume),
            *(min_volume, destination.initial_amount, destination.initial_volume),
        )


def _join(items: Sequence[Item]) -> Item:
    return tuple(way for item in items for way in item)


def _worst(well: Well, most: float) -> float:
    """No less than the largest error of a destination, when the source holds `most`."""
    worst = 1.0
    if well.amount and (target := well.amount.wish):
        worst += min(well.amount.high, most) / target
    if span := well.concentration:
        worst += 2 + 2 * (well.initial_amount + most) / (span.target or inf) / well.capacity
    return well.weight * worst


def _check(order: Order, request: Request) -> None:
    """Refuse what the model has no meaning for."""
    problems = []
    if request.rules.max_volume == inf:
        problems.append(
            "an order with ranges, levels or optional destinations needs to know how far a source can be diluted. "
            "Give [sources] a labware or a max_volume"
        )
    for each in request.uses:
        problems += [f"destination '{each.name}' {model}" for model in _faults(each, request)]
    if problems:
        raise InputError(*(f"{order.origin}: {model}." for model in problems))


def _faults(each: Use, request: Request) -> list[str]:
    faults, sized = [], each.amount and (each.amount.low or each.amount.target)
    if each.in_source:
        if each.initial_amount or each.initial_volume:
            faults.append("stays in the source, whose contents the table gives. Remove its initial amount and volume")
        if request.final_concentration and (each.concentration or each.volume):
            faults.append("and the sources' final_concentration both top off the source. Keep one of them")
    elif not (sized or each.contents or each.volume or each.min_volume or each.min_transfer or each.initial_volume):
        faults.append("would be satisfied by an empty well. Give it a smallest amount or a min_volume")
    return faults
