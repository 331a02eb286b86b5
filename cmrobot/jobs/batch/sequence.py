"""Which moves of a plan go in which deck load, where its plates do not all fit at once.

The moves of one step between one pair of plates are a parcel. A parcel waits for the parcels of earlier steps on its
plates, unless both only draw. Plates are put on the deck one by one, and each parcel is done as soon as it can be.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from cmrobot.basics.linking import linked_groups
from cmrobot.plan.data import Address, Move, Plan

# Setting up a run is taken to be as much work as fetching this many plates.
RUN_COST = 4


@dataclass(eq=False)
class Parcel:
    number: int
    step: int
    source: str  # the same as `plate` for solvent, a mix, or moves within a plate
    plate: str
    moves: list[Move] = field(default_factory=list)
    mix: list[Address] = field(default_factory=list)
    after: list["Parcel"] = field(default_factory=list, repr=False)
    before: list["Parcel"] = field(default_factory=list, repr=False)


def parcels_of(plan: Plan) -> list[Parcel]:
    reservoirs = {liquid.container for liquid in plan.liquids}
    parcels: list[Parcel] = []
    fillers: dict[str, list[Parcel]] = defaultdict(list)  # of the last step that filled each plate
    drawers: dict[str, list[Parcel]] = defaultdict(list)  # since then
    for index, step in enumerate(plan.steps):
        moves: dict[tuple[str, str], list[Move]] = defaultdict(list)
        for move in step.moves:
            moves[move.plate if move.source_plate in reservoirs else move.source_plate, move.plate].append(move)
        to_mix = set(step.mix)
        mixes = {pair: [(m.plate, m.well) for m in part if (m.plate, m.well) in to_mix] for pair, part in moves.items()}
        to_mix.difference_update(*mixes.values())
        for address in (address for address in step.mix if address in to_mix):
            mixes.setdefault((address[0], address[0]), []).append(address)
        new = [Parcel(len(parcels) + n, index, *pair, moves[pair], mixes[pair]) for n, pair in enumerate(mixes)]
        for parcel in new:
            earlier = [*fillers[parcel.source], *fillers[parcel.plate], *drawers[parcel.plate]]
            parcel.after = list(dict.fromkeys(earlier))
            for other in parcel.after:
                other.before.append(parcel)
        for parcel in new:
            fillers[parcel.plate], drawers[parcel.plate] = [], []
        for parcel in new:
            fillers[parcel.plate].append(parcel)
            drawers[parcel.source] += [parcel] * (parcel.source != parcel.plate)
        parcels += new
    return parcels


def plates_of(parcels: Iterable[Parcel]) -> list[str]:
    return list(dict.fromkeys(name for parcel in parcels for name in (parcel.source, parcel.plate)))


def widest(parcels: list[Parcel], sites: int) -> int:
    """The most plates that it takes to make one plate, itself included, up to `sites`."""
    needs = {name: {name} for name in plates_of(parcels)}
    for parcel in parcels:
        needs[parcel.plate] |= needs[parcel.source]
        if len(needs[parcel.plate]) >= sites:
            return sites
    return max(map(len, needs.values()))


def sequence(parcels: list[Parcel], sites: int) -> list[list[Parcel]]:
    """The parcels of each load, for two sites or more: the cheaper of finishing plates and of keeping the deck busy."""
    options = [_Loader(parcels, sites).loads(finishing) for finishing in (True, False)]
    return min(options, key=lambda loads: sum(RUN_COST + len(plates_of(load)) for load in loads))


class _Loader:
    def __init__(self, parcels: list[Parcel], sites: int) -> None:
        self._parcels, self._sites = parcels, sites
        self._ranks = {name: rank for rank, name in enumerate(plates_of(parcels))}
        self._waiting = {parcel: len(parcel.after) for parcel in parcels}  # the parcels that are still to do
        self._on: dict[str, dict[Parcel, None]] = {name: {} for name in self._ranks}  # the same, by plate
        for parcel in parcels:
            self._on[parcel.source][parcel] = self._on[parcel.plate][parcel] = None
        self._deck: set[str] = set()
        self._gains: dict[str, set[Parcel]] = defaultdict(set)  # what each plate would let the deck do
        self._loads: list[list[Parcel]] = [[]]

    def loads(self, finishing: bool) -> list[list[Parcel]]:
        groups = linked_groups([(parcel.source, parcel.plate) for parcel in self._parcels])
        for members in groups:
            parcels = [self._parcels[index] for index in members]
            if len(plates := plates_of(parcels)) <= self._sites:
                self._place_together(plates)
                continue
            for alike in self._by_feeders(parcels) if finishing else ():
                self._finish(alike)
            for parcel in parcels:
                while parcel in self._waiting:
                    self._advance(parcel)
        return [sorted(load, key=lambda parcel: parcel.number) for load in self._loads if load]

    def _by_feeders(self, parcels: list[Parcel]) -> list[list[str]]:
        """The plates that fill no other, with those that are filled from the same plates together."""
        links = [parcel for parcel in parcels if parcel.source != parcel.plate]
        sources, feeders, alike = {link.source for link in links}, defaultdict(set), defaultdict(list)
        for link in links:
            if link.plate not in sources:
                feeders[link.plate].add(self._ranks[link.source])
        for plate, ranks in feeders.items():
            alike[tuple(sorted(ranks))].append(plate)
        return [alike[ranks] for ranks in sorted(alike)]

    def _finish(self, plates: list[str]) -> None:
        """Finish these plates in one load, or else each in one load, or else in as few as may be."""
        while needed := self._needed(plates):
            if len(names := plates_of(needed)) <= self._sites:
                self._place_together(names)
            elif len(plates) > 1:
                for plate in plates:
                    self._finish([plate])
            else:
                self._advance(min(needed, key=lambda parcel: parcel.number))

    def _needed(self, plates: list[str]) -> list[Parcel]:
        needed = [parcel for plate in plates for parcel in self._on[plate]]
        seen = set(needed)
        for parcel in needed:
            new = [other for other in parcel.after if other in self._waiting and other not in seen]
            seen.update(new)
            needed += new
        return needed

    def _advance(self, first: Parcel) -> None:
        """Fill the deck with the plates that give it most to do, starting from `first`, which waits for nothing."""
        if first.source == first.plate:
            links = (parcel for parcel in self._on[first.plate] if parcel.source != parcel.plate and self._free(parcel))
            first = next(links, first)
        self._place_together([first.source, first.plate])
        while len(self._deck) < self._sites and self._gains:
            self._place(max(self._gains, key=lambda name: (len(self._gains[name]), -self._ranks[name])))

    def _free(self, parcel: Parcel) -> bool:
        """Whether it waits for nothing but work that needs no third plate."""
        earlier = [parcel]
        for later in earlier:
            for other in later.after:
                if other in self._waiting:
                    if other.source != other.plate:
                        return False
                    earlier.append(other)
        return True

    def _place_together(self, plates: Collection[str]) -> None:
        if len(self._deck.union(plates)) > self._sites:
            self._deck.clear()
            self._gains.clear()
            self._loads.append([])
        for plate in plates:
            if plate not in self._deck:
                self._place(plate)

    def _place(self, plate: str) -> None:
        self._deck.add(plate)
        self._gains.pop(plate, None)
        touched = list(self._on[plate])
        for parcel in touched:
            if self._waiting.get(parcel) == 0 and {parcel.source, parcel.plate} <= self._deck:
                self._loads[-1].append(parcel)
                del self._waiting[parcel], self._on[parcel.plate][parcel]
                self._on[parcel.source].pop(parcel, None)
                for later in parcel.before:
                    self._waiting[later] -= 1
                touched += parcel.before
        for parcel in dict.fromkeys(touched):
            absent = {parcel.source, parcel.plate} - self._deck
            if len(absent) == 1 and parcel.source != parcel.plate and parcel in self._waiting and self._free(parcel):
                self._gains[absent.pop()].add(parcel)
