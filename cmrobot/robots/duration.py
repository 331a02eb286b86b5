"""How long a program takes: the arm's moves, the plungers' strokes, and the operator's pauses."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from cmrobot.hardware import timing
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.labware import HEAD_PITCH
from cmrobot.plan.data import Address
from cmrobot.robots.geometry import stops
from cmrobot.robots.lanes import draws as draws_of
from cmrobot.robots.lanes import stints
from cmrobot.robots.program import Action, Cycle, Discard, PickUp, Program

_TIP_HANDLING = 0.4  # of a cycle's time goes to taking and dropping tips
_A_TRIP = (1 - _TIP_HANDLING) / 2  # and so much to the way to the source, or to the wells


def seconds(program: Program) -> float:
    return round(sum(seconds_of(program, program.actions)) - _spared_draws(program), 1)


def seconds_of(program: Program, actions: Iterable[Action]) -> Iterator[float]:
    deck = program.deck
    head, reservoirs = cache(deck.head), {fill.container for fill in program.fills}
    spacing = max((item.spacing for item in deck.heads if item.channels == 8), default=HEAD_PITCH)
    pitches = {name: None if name in reservoirs else item.well_pitch for name, item in program.labware.items()}

    @cache
    def stops_at(addresses: tuple[Address, ...]) -> list[range]:
        return stops([(plate, well, pitches[plate]) for plate, well in addresses], spacing, deck.robot == "evo")

    for action in actions:
        total = 0.0
        if isinstance(action, PickUp):
            total += _TIP_HANDLING * head(action.head).cycle
        elif isinstance(action, Cycle) and deck.acoustic:
            flow = _flow(deck)
            total += timing.PLATE_SWAP_SECONDS * deck.fires + sum(task.move.volume for task in action.tasks) / flow
            total += len(action.tasks) * head(action.head).cycle
        elif isinstance(action, Cycle):
            draws = drops_at = [range(1)]
            if action.head == 8 and not program.mounts:
                draws = stops_at(tuple([task.move[:2] for task in action.tasks]))
                drops_at = stops_at(tuple([task.move[2:4] for task in action.tasks]))
            total += (1 - _TIP_HANDLING) * head(action.head).cycle
            total += timing.EXTRA_POSITION_SECONDS * (len(draws) + len(drops_at) - 2)
            total += plunger_seconds(action, deck, draws, drops_at, in_turn=bool(program.parts))
        elif not isinstance(action, Discard):
            total += timing.PAUSE_SECONDS
        yield total


def _spared_draws(program: Program) -> float:
    """The seconds that aliquots save, by the first tip of each head."""
    clean = (each for each in stints(program.actions if program.aliquots else ()) if isinstance(each, list))
    return sum(
        _A_TRIP * program.deck.head(stint[0].head).cycle * (len(draw.tasks) - 1)
        for stint in clean
        if stint[0].clean
        for draw in draws_of([cycle.tasks[0] for cycle in stint], stint[0].tip, program.plan.handler)
    )


def least_tips(program: Program) -> int:
    """One for each well of stock that is drawn from, and for each solvent."""
    if program.deck.acoustic:
        return 0
    plan, solvents = program.plan, {fill.container for fill in program.fills}
    drawn = {at for step in plan.steps for at in step.moves.values("source_plate", "source_well")}
    return len(drawn.intersection(plan.stocks.values("plate", "well"))) + len(solvents)


def least_seconds(program: Program) -> float:
    """If every tip of the best head went down at once, and drew only once. No mix and no pause is counted."""
    deck, cycles = program.deck, [action for action in program.actions if isinstance(action, Cycle)]
    moves = [task.move for cycle in cycles if not cycle.only_mixes for task in cycle.tasks]
    if deck.acoustic:
        pairs = len({(move.source_plate, move.plate) for move in moves})
        firing = len(moves) * deck.heads[0].cycle + sum(move.volume for move in moves) / _flow(deck)
        return firing + timing.PLATE_SWAP_SECONDS * deck.fires * pairs
    heads = (head for head in deck.heads if head.channels in program.plan.handler.heads)
    return min(h.cycle / h.channels for h in heads) * (_A_TRIP * len(moves) + (1 - _A_TRIP) * least_tips(program))


def _flow(deck: Deck) -> float:
    return deck.resolution * timing.DROPS_A_SECOND if deck.robot == "echo" else timing.DISPENSER_FLOW


def plunger_seconds(
    cycle: Cycle,
    deck: Deck,
    draws: Sequence[range] = (range(1),),
    drops: Sequence[range] = (range(1),),
    *,
    in_turn: bool = False,
) -> float:
    """Tips that go down together take as long as the slowest. A Tecan worklist makes its wells' strokes `in_turn`."""
    speeds, tasks = cycle.tip.speeds, cycle.tasks
    total = sum(max([tasks[at].move.volume for at in stop]) for stop in draws) / speeds.draw
    total += sum(max([tasks[at].move.volume for at in stop]) for stop in drops) / speeds.dispense
    # A Tecan makes each stroke as a transfer, and rises for air between its halves.
    tecan = deck.robot in ("evo", "fluent")
    turn = timing.STROKE_WITH_AIR_SECONDS if tecan else timing.STROKE_SECONDS
    for stop in drops:
        mixes = [mix.strokes * (2 * mix.volume / speeds.mix + turn) for at in stop if (mix := tasks[at].mix)]
        total += sum(mixes) if in_turn and tecan else max(mixes, default=0.0)
    return total
