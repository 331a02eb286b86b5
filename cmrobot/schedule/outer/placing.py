"""Steps go onto the timeline in turn. When a lot cannot wait for its task, its maker is placed again, later."""

import time
from collections import Counter, defaultdict

from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import FOREVER, ROUNDING, Mode
from cmrobot.schedule.outer.bookings import Bookings, Piece, Slot
from cmrobot.schedule.outer.breakdown import Lessons, Stuck


class OutOfTime(Exception):
    """The deadline has passed, or the placements that were allowed are used up."""


class Placer:
    def __init__(self, bookings: Bookings, lessons: Lessons, deadline: float, most: float) -> None:
        self.lessons, self.most = lessons, most
        self.bookings, self.process, self.deadline = bookings, bookings.process, deadline
        self.steps: list[Step] = []
        self.effort = 0
        self.discarded: list[tuple[Lot, int]] = []
        self._marks: list[int] = []
        self._index: dict[Step, int] = {}
        self._ends_from: dict[Step, int] = {}
        self._early_upkeep: dict[Step, set[str]] = defaultdict(set)
        self._first_lot: dict[Step, Lot] = {}
        self._reserved: dict[Step | None, set[str]] = defaultdict(set)
        self._habit: dict[str, str] = {}
        self._clear_from: dict[Step, int] = {}

    def place(self, steps: list[Step]) -> None:
        """Place more steps after those that are placed. Raises Stuck if moving work later does not help."""
        clear = max([self.bookings.now, *(lane[-1].end for lane in self.bookings.lanes.values() if lane)])
        clear = max([clear, *(times[-1 - (times[-1] >= FOREVER)] for times, _ in self.bookings.loads.values())])
        for step in steps:
            self._index[step], self._clear_from[step] = len(self.steps), clear
            self.steps.append(step)
            for lot in step.takes:
                if lot.maker:
                    self._first_lot.setdefault(lot.maker, lot)
        self._catch_up()

    def _catch_up(self) -> None:
        strikes: Counter[Lot] = Counter()
        furthest, blamed = -1, None
        patience = self.effort + 2000 + 200 * (len(self.steps) - len(self._marks))
        while (index := len(self._marks)) < len(self.steps):
            self.effort += 1
            if self.effort > self.most or (self.effort % 64 == 0 and time.monotonic() > self.deadline):
                raise OutOfTime
            self._marks.append(self.bookings.mark())
            if (trouble := self._try(self.steps[index])) is None:
                if delay := self._reserve(self.steps[index]):
                    self._place_again(self.steps[index], delay)
                continue
            lot, made = trouble
            if index >= furthest:
                furthest, blamed = index, lot
                # Clear of all other work, a step that still fails is in its own way, and later will be no better.
                strikes[lot] += lot.maker is not None and lot.maker.start >= self._clear_from.get(lot.maker, FOREVER)
            if strikes[lot] > 8 or self.effort > patience:
                raise Stuck(blamed)
            self._back_up(lot, made)

    def _back_up(self, lot: Lot, made: int) -> None:
        """Take out everything since the lot's maker, which must now have it ready no sooner than `made`."""
        maker, taker = lot.maker, lot.taker
        if taker and made > taker.start:
            # It is the feeding, not the wait, that has no vessel.
            step, delay = taker, made - taker.start
        elif maker is None or maker.begun:
            raise Stuck(lot)
        else:
            step, delay = maker, max(1, made - lot.made)
        if made >= FOREVER:
            raise Stuck(lot)
        self._place_again(step, delay)

    def _place_again(self, step: Step, delay: int) -> None:
        self._ends_from[step] = step.end + delay
        self.bookings.undo(self._marks[self._index[step]])
        del self._marks[self._index[step] :]

    def _try(self, step: Step) -> tuple[Lot, int] | None:
        """Book a step and the waits of its inputs, or name a lot and when it would have to be made."""
        ready = max([self.bookings.now, *(lot.made for lot in step.takes)])
        options: list[tuple[Mode, list[Slot]]] = []
        modes = [mode for mode in step.modes if (step.task.name, mode.equipment) not in self.lessons.avoided]
        for mode in modes or step.modes:
            start = max(ready, self._ends_from.get(step, 0) - mode.duration, self._too_soon_until(step))
            if slots := self.bookings.opening(step, mode, start, self._early_upkeep.get(step, ())):
                options.append((mode, slots))
        if not options:
            raise Stuck
        habit = self._habit.get(step.task.name)
        step.mode, slots = min(options, key=lambda o: (o[1][-1].end, len(o[1]), o[0].equipment != habit))
        step.start, step.end = slots[-1].start, slots[-1].end
        self._habit[step.task.name] = step.mode.equipment
        trouble = self._book(step, slots)
        # A chore that comes between two steps which cannot be parted is done before the first of them.
        maker = trouble[0].maker if trouble else None
        if maker and maker.mode.equipment == step.mode.equipment:
            self._early_upkeep[maker].update(slot.kind for slot in slots[:-1])
        return trouble

    def _reserve(self, step: Step) -> int:
        """Keep places for outputs that may wait long, or say how much later the step must end for them to have any.

        Their takers may be many jobs away, and by then other work would have filled the places.
        """
        self._reserved[step].clear()
        for flow in step.task.outputs:
            material = self.process.materials[flow.material]
            if material.uses and material.max_hold is None and material.name not in self.process.demanded:
                made = step.start + flow.delay(step.end - step.start)
                claims = [
                    (use.resource, use.amount * flow.fraction * step.size, made, FOREVER) for use in material.uses
                ]
                crowded = max(self.bookings.crowded_until(*claim) or 0 for claim in claims)
                if 0 < crowded < FOREVER:
                    return crowded - made
                for claim in () if crowded else claims:
                    self.bookings.draw(*claim)
                    self._reserved[step].add(material.name)
        return 0

    def _too_soon_until(self, step: Step) -> int:
        """A perishable side input, such as a buffer, is made shortly before the main input is ready, and no sooner."""
        lot = self._first_lot.get(step)
        if lot is None or lot.taker is None or lot.material.max_hold is None:
            return 0
        makers = [other.maker for other in lot.taker.takes if other.material is not lot.material and other.maker]
        placed = [maker.end for maker in makers if maker.begun or self._index[maker] < self._index[step]]
        return max(placed, default=0) - 3 * step.task.shortest

    def _book(self, step: Step, slots: list[Slot]) -> tuple[Lot, int] | None:
        for lot in step.takes:
            prompt = lot.material.name in self.lessons.prompt and lot.maker and not lot.maker.begun
            hold = 0 if prompt or lot.material.storage == () else lot.material.max_hold
            if hold is not None and step.start - lot.made > hold and not lot.material.unlimited:
                return lot, step.start - hold
        self.bookings.book(step.mode, slots)
        for lot in step.takes:
            since = step.start if lot.material.unlimited else max(lot.made, self.bookings.now)
            if lot.material.confined and not self._house(lot, since, step.start):
                return lot, self._housed_from(lot, since, step.start)
        return None

    def _housed_from(self, lot: Lot, since: int, until: int) -> int:
        """The first later time from which the lot would have a place until it is taken."""
        bookings, mark = self.bookings, self.bookings.mark()
        times = {until}
        for vessel in lot.material.storage or ():
            cleaning = self.process.equipment[vessel].cleaning
            wash = cleaning.duration if cleaning and cleaning.between_products else 0
            for slot in bookings.between(vessel, since - wash - 1, FOREVER):
                times.update((slot.end, slot.end + wash, *(piece.end for piece in slot.pieces)))
        for use in lot.material.uses:
            times.add(bookings.crowded_until(use.resource, use.amount * lot.amount, since, until) or until)
        later = sorted(moment for moment in times if moment > since)
        for moment in later:
            if moment > until or self._house(lot, moment, until):
                bookings.undo(mark)
                return moment
        return until + 1

    def _house(self, lot: Lot, since: int, until: int) -> bool:
        """Book the places in which a lot waits and from which it is fed, or book nothing."""
        bookings, material, mark = self.bookings, lot.material, self.bookings.mark()
        for use in material.uses if material.name in self._reserved[lot.maker] else ():
            bookings.draw(use.resource, -use.amount * lot.amount, lot.made, FOREVER)
        for use in material.uses if since < until else ():
            if bookings.crowded_until(use.resource, use.amount * lot.amount, since, until):
                bookings.undo(mark)
                return False
            bookings.draw(use.resource, use.amount * lot.amount, since, until)
        wait = [Piece(since, until, lot.amount)] if since < until else []
        feed = [Piece(until, lot.taker.end, lot.amount, lot.taker)] if lot.taker and lot.throughout else []
        if material.storage is None or not (wait or feed):
            return True
        # Where it already is, then a plain tank before a vessel that has work of its own.
        vessels = sorted(
            material.storage,
            key=lambda vessel: (
                not any(slot.material == material.name for slot in bookings.between(vessel, since - 1, since + 1)),
                vessel in self.process.machines,
                not (lot.maker and lot.maker.mode.equipment == vessel),
            ),
        )
        if self._spread(lot, wait + feed, vessels) or (
            len(vessels) > 1
            and all(self._spread(lot, [piece], vessels) for piece in feed)
            and all(self._hop(lot, piece, vessels) for piece in wait)
        ):
            return True
        bookings.undo(mark)
        return False

    def _spread(self, lot: Lot, pieces: list[Piece], vessels: list[str]) -> bool:
        """Keep a lot in one vessel from first to last, or else shared out among several."""
        bookings, mark = self.bookings, self.bookings.mark()
        for whole in (True, False) if len(vessels) > 1 else (True,):
            rest = lot.amount
            for vessel in vessels:
                room = bookings.room(vessel, lot.material.name, pieces[0].start, pieces[-1].end)
                share, before = rest if whole else min(rest, room), bookings.mark()
                if room > 0 and all(bookings.store(vessel, lot.material, p._replace(amount=share)) for p in pieces):
                    rest -= share
                    if rest <= ROUNDING * lot.amount:
                        return True
                else:
                    bookings.undo(before)
            bookings.undo(mark)
        return False

    def _hop(self, lot: Lot, wait: Piece, vessels: list[str]) -> bool:
        """Move a waiting lot on whenever its vessel is wanted."""
        start, name = wait.start, lot.material.name
        while start < wait.end:
            reaches = []
            for vessel in vessels:
                taken = (slot.start for slot in self.bookings.between(vessel, start, wait.end) if slot.material != name)
                reaches.append((next(taken, wait.end), vessel))
            for end, vessel in sorted(reaches, key=lambda reach: -reach[0]):
                if end > start and self.bookings.store(vessel, lot.material, Piece(start, end, lot.amount)):
                    start = end
                    break
            else:
                return False
        return True

    def settle(self, spare: list[Lot], end: int) -> None:
        """Find a place for each lot that nothing takes, until the end or until it is discarded."""
        spare = [lot for lot in spare if lot.material.confined]
        for _ in range(10 + 2 * len(spare)):
            self.discarded, mark = [], self.bookings.mark()
            last = max([end, *(step.end for step in self.steps)])
            homeless = next((lot for lot in spare if not self._keep(lot, last)), None)
            if homeless is None:
                return
            self.bookings.undo(mark)
            hold = homeless.material.max_hold
            made = self._housed_from(homeless, max(homeless.made, self.bookings.now), FOREVER)
            self._back_up(homeless, last - hold if hold is not None and homeless.made + hold < last else made)
            self._catch_up()
        raise Stuck

    def _keep(self, lot: Lot, last: int) -> bool:
        since, hold = max(lot.made, self.bookings.now), lot.material.max_hold
        expires = lot.made + hold if hold is not None and lot.made + hold < last else FOREVER
        if expires == FOREVER and self._house(lot, since, FOREVER):
            return True
        if not (lot.material.discard or self.process.uncertain):
            return False
        self.discarded.append(
            (lot, expires if since < expires < FOREVER and self._house(lot, since, expires) else since)
        )
        return True
