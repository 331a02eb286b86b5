"""`operator.csv`: everything that goes with a worklist, in order, from loading the deck to the last shake."""

from collections import Counter
from collections.abc import Iterator

from cmrobot.basics.text import brief, count
from cmrobot.export.picklist import source_type
from cmrobot.export.rows import part_file, parts_with_rows
from cmrobot.export.tables import Row, write_csv
from cmrobot.robots import briefing
from cmrobot.robots.program import Addition, Cycle, Program, Refill, Shake

HEADER = "action", "part", "plate", "well", "liquid", "volume_uL", "instruction"


def write_sheet(program: Program, file: str) -> bytes:
    return write_csv([HEADER, *_loading(program), *_work(program, file)])


def _loading(program: Program) -> Iterator[Row]:
    deck = program.deck
    cycles = [action for action in program.actions if isinstance(action, Cycle)]
    fired = {cycle.tasks[0].move.source_plate: cycle.liquid for cycle in cycles} if deck.acoustic else {}
    held = briefing.already_in(program)
    for name, site in program.sites.items():
        labware = program.labware[name]
        kind = f", as source type {source_type(deck, labware, fired[name])}" if name in fired else held.get(name, "")
        yield "load", None, name, "", "", None, f"{labware.name}{kind}: {briefing.site_name(deck, site)}"
    if not (deck.acoustic or deck.worklist.wash):
        tips = Counter(cycle.tip.name for cycle in cycles for _ in cycle.tasks)
        for tip in (tip for tip in deck.tips if tip.name in tips):
            diti = "" if tip.diti is None else f", which must be DiTi type {tip.diti}"
            yield "load", None, "", "", "", None, f"{count(tips[tip.name], 'tip')} of {brief(tip.size)} uL{diti}"
    for fill in program.fills:
        yield from _chore(fill)


def _work(program: Program, file: str) -> Iterator[Row]:
    several = len(parts_with_rows(program)) > 1
    for number, part in enumerate(program.parts, start=1):
        for chore in part.chores:
            yield from _chore(chore)
        if part.batches:
            rows = count(sum(len(cycle.tasks) for batch in part.batches for cycle in batch), "row")
            yield "run", number, "", "", "", None, f"Run {part_file(file, number) if several else file} ({rows})"


def _chore(chore: Shake | Addition | Refill) -> Iterator[Row]:
    if isinstance(chore, Refill):
        for well in chore.wells:
            yield "fill", None, chore.container, well, chore.liquid, chore.volume, "Fill up to this volume"
    elif isinstance(chore, Addition):
        for move in chore.moves:
            yield "add", None, move.plate, move.well, chore.liquid, move.volume, "Add by hand or with a bulk dispenser"
    else:
        action, until = ("dissolve", " until all powder has dissolved") if chore.dissolves else ("shake", " to mix")
        for plate in chore.plates:
            yield action, None, plate, "", "", None, f"Seal, shake{until}, spin down and unseal"
