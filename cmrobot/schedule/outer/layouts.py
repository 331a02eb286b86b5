"""What was placed becomes a layout, which the core can solve again."""

from collections.abc import Collection, Iterator

from cmrobot.schedule.model.layout import Event, Holding, Layout, Move, Portion, gone, made, taken
from cmrobot.schedule.model.lots import Lot
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.outer.bookings import Bookings
from cmrobot.schedule.outer.breakdown import Breakdown
from cmrobot.schedule.outer.slots import Piece


def layout_of(work: Breakdown) -> Layout:
    """Batches that have no times yet."""
    layout = Layout(work.process, work.steps, work.delivered, work.spare)
    layout.house(layout.lots)
    return layout


def placed_layout(process: Process, work: Breakdown, bookings: Bookings, discarded: Collection[Lot]) -> Layout:
    """Each step gets back all the modes of `process`, whichever its policy allowed it."""
    for step in work.steps:
        step.task = process.tasks[step.task.name]
        step.modes = tuple(mode for mode in step.task.modes if mode.admits(step.size))
        step.mode = process.mode(step.task.name, step.mode.equipment)
    spare = [lot for lot in work.spare if lot not in discarded]
    layout = Layout(process, work.steps, work.delivered, spare, [lot for lot in work.spare if lot in discarded])
    layout.chores = bookings.chores()
    pieces = {
        vessel: [piece for slot in lane for piece in slot.pieces if piece.lot not in discarded]
        for vessel, lane in bookings.lanes.items()
    }
    waiting = {piece.lot for each in pieces.values() for piece in each if not piece.feeds}
    moves: dict[tuple[Lot, int], Move] = {}
    for vessel, each in pieces.items():
        portions = sorted(_portions(each, waiting, moves), key=lambda portion: portion.since.time)
        layout.holdings += _holdings(vessel, portions, apart=vessel in process.own_tanks)
    housed = {piece.lot for each in pieces.values() for piece in each}
    layout.house(lot for lot in layout.lots if lot not in housed)
    return layout


def _portions(pieces: list[Piece], waiting: set[Lot], moves: dict[tuple[Lot, int], Move]) -> Iterator[Portion]:
    """A wait and the feeding that follows it in the same vessel are one portion."""

    def event(lot: Lot, time: int) -> Event:
        known = (each for each in (made(lot), taken(lot)) if each.time == time)
        return next(known, None) or Event(moves.setdefault((lot, time), Move(time)))

    waits = [piece for piece in pieces if not piece.feeds]
    whole = {(p.lot, p.amount): p for p in waits if (p.start, p.end) == (made(p.lot).time, taken(p.lot).time)}
    joined = set()
    for piece in (piece for piece in pieces if piece.feeds):
        lot, wait = piece.lot, whole.get((piece.lot, piece.amount))
        joined.add(wait)
        yield Portion(lot, piece.amount, made(lot) if wait or lot not in waiting else taken(lot), gone(lot))
    for start, end, amount, lot, _ in (wait for wait in waits if wait not in joined):
        yield Portion(lot, amount, event(lot, start), event(lot, end))


def _holdings(vessel: str, portions: list[Portion], *, apart: bool) -> list[Holding]:
    holdings, end = list[Holding](), 0
    for portion in portions:
        if apart or portion.since.time >= end:
            holdings.append(Holding(portion.lot.material, [], vessel))
        holdings[-1].portions.append(portion)
        end = max(end, portion.until.time)
    return holdings
