"""Steps go onto the timeline in turn. When a lot cannot wait for its task, its maker is placed again, later."""

from collections import Counter, defaultdict

from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import FOREVER, Mode
from cmrobot.schedule.outer.allowance import Allowance
from cmrobot.schedule.outer.bookings import Bookings
from cmrobot.schedule.outer.breakdown import Lessons, Stuck
from cmrobot.schedule.outer.housing import Housing
from cmrobot.schedule.outer.slots import Slot


class Placer:
    def __init__(self, bookings: Bookings, lessons: Lessons, allowance: Allowance) -> None:
        self.bookings, self.process, self.lessons, self.allowance = bookings, bookings.process, lessons, allowance
        self.housing = Housing(bookings)
        self.steps: list[Step] = []
        self.discarded: list[tuple[Lot, int]] = []
        self._marks: list[int] = []
        self._index: dict[Step, int] = {}
        self._ends_from: dict[Step, int] = {}
        self._early_upkeep: dict[Step, set[str]] = defaultdict(set)
        self._first_lot: dict[Step, Lot] = {}
        self._named: dict[str, Step] = {}
        self._habit: dict[str, str] = {}
        self._clear_from: dict[Step, int] = {}

    def place(self, steps: list[Step], gambles_from: int = 0) -> None:
        """Place more steps after those that are placed, and no uncertain one before `gambles_from`.

        Raises Stuck if moving work later does not help.
        """
        ends = (lane[-1].end for lane in self.bookings.lanes.values() if lane)
        clear = max(self.bookings.now, self.bookings.quiet_from, *ends) + self.process.period
        for step in steps:
            self._index[step], self._clear_from[step] = len(self.steps), clear
            self.steps.append(step)
            self._named[step.task.name] = step
            if gambles_from and step.task.uncertain:
                self._ends_from[step] = gambles_from + max(mode.duration for mode in step.modes)
            for lot in step.takes:
                if lot.maker:
                    self._first_lot.setdefault(lot.maker, lot)
        self._catch_up()

    def _catch_up(self) -> None:
        strikes: Counter[Lot] = Counter()
        furthest, blamed = -1, None
        patience = self.allowance.used + 2000 + 200 * (len(self.steps) - len(self._marks))
        while (index := len(self._marks)) < len(self.steps):
            self.allowance.spend()
            self._marks.append(self.bookings.mark())
            if (trouble := self._try(self.steps[index])) is None:
                if not self._stays(self.steps[index]) and self.allowance.used > patience:
                    raise Stuck
                continue
            lot, made = trouble
            if index >= furthest:
                furthest, blamed = index, lot
                # Clear of all other work, a step that still fails is in its own way, and later will be no better.
                strikes[lot] += lot.maker is not None and lot.maker.start >= self._clear_from.get(lot.maker, FOREVER)
            if strikes[lot] > 8 or self.allowance.used > patience:
                raise Stuck(blamed)
            self._back_up(lot, made)

    def _stays(self, step: Step) -> bool:
        """A step that is booked goes again if it ends too long after another began, or its outputs have no place."""
        for lag in self.process.lags_to.get(step.task.name, ()):
            first = self._named[lag.first]
            if (excess := step.end - first.start - lag.allows(first.mode, step.mode)) > 0:
                self._place_again(first, excess - sum(first.pauses))
                return False
        if delay := self.housing.reserve(step):
            self._place_again(step, delay)
        return not delay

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
        step.start, step.end, step.pauses = slots[-1].start, slots[-1].end, slots[-1].pauses
        self._habit[step.task.name] = step.mode.equipment
        trouble = self._book(step, slots)
        # A chore that comes between two steps which cannot be parted is done before the first of them.
        maker = trouble[0].maker if trouble else None
        if maker and maker.mode.equipment == step.mode.equipment:
            self._early_upkeep[maker].update(slot.kind for slot in slots[:-1] if slot.start >= maker.end)
        return trouble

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
            if lot.material.confined and not self.housing.house(lot, since, step.start):
                return lot, self.housing.housed_from(lot, since, step.start)
        return None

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
            made = self.housing.housed_from(homeless, max(homeless.made, self.bookings.now), FOREVER)
            self._back_up(homeless, last - hold if hold is not None and homeless.made + hold < last else made)
            self._catch_up()
        raise Stuck

    def _keep(self, lot: Lot, last: int) -> bool:
        since, hold = max(lot.made, self.bookings.now), lot.material.max_hold
        expires = lot.made + hold if hold is not None and lot.made + hold < last else FOREVER
        if expires == FOREVER and self.housing.house(lot, since, FOREVER):
            return True
        if not (lot.material.discard or self.process.uncertain):
            return False
        self.discarded.append(
            (lot, expires if since < expires < FOREVER and self.housing.house(lot, since, expires) else since)
        )
        return True
