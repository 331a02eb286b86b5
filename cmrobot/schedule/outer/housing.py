"""Where lots wait: in which vessels, and on which shelves."""

from collections import defaultdict

from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import FOREVER, ROUNDING
from cmrobot.schedule.outer.bookings import Bookings
from cmrobot.schedule.outer.slots import Piece


class Housing:
    def __init__(self, bookings: Bookings) -> None:
        self.bookings, self.process = bookings, bookings.process
        self._reserved: dict[Step | None, set[str]] = defaultdict(set)

    def reserve(self, step: Step) -> int:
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

    def housed_from(self, lot: Lot, since: int, until: int) -> int:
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
            if moment > until or self.house(lot, moment, until):
                bookings.undo(mark)
                return moment
        return until + 1

    def house(self, lot: Lot, since: int, until: int) -> bool:
        """Book the places in which a lot waits and from which it is fed, or book nothing."""
        bookings, material, mark = self.bookings, lot.material, self.bookings.mark()
        for use in material.uses if material.name in self._reserved[lot.maker] else ():
            bookings.draw(use.resource, -use.amount * lot.amount, lot.made, FOREVER)
        for use in material.uses if since < until else ():
            if bookings.crowded_until(use.resource, use.amount * lot.amount, since, until):
                bookings.undo(mark)
                return False
            bookings.draw(use.resource, use.amount * lot.amount, since, until)
        wait = [Piece(since, until, lot.amount, lot)] if since < until else []
        feed = [Piece(until, lot.taker.end, lot.amount, lot, lot.taker)] if lot.taker and lot.throughout else []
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
                if room > 0 and all(bookings.store(vessel, p._replace(amount=share)) for p in pieces):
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
                if end > start and self.bookings.store(vessel, Piece(start, end, lot.amount, lot)):
                    start = end
                    break
            else:
                return False
        return True
