"""A plan and a deck become a program."""

from cmrobot.hardware.catalogue import find_labware
from cmrobot.hardware.deck import Deck
from cmrobot.hardware.timing import Pace
from cmrobot.plan.data import Plan
from cmrobot.robots.cycles import Packer
from cmrobot.robots.placement import place_plates
from cmrobot.robots.program import Action, Pause, Phase, Program
from cmrobot.robots.supplies import TipStore, with_solvent


def compile_plan(plan: Plan, deck: Deck) -> Program:
    """Raises InputError if the job does not fit the deck."""
    heads = plan.handler.heads
    touched = {name for step in plan.steps for move in step.moves for name in (move.source_plate, move.plate)}
    liquids = [liquid for liquid in plan.liquids if liquid.container in touched]
    reservoir = find_labware(deck.reservoir, deck, f"deck '{deck.name}': reservoir")
    labware = {liquid.container: reservoir for liquid in liquids}
    labware |= {plate.name: plate.labware for plate in plan.plates if plate.name in touched}
    sites = place_plates(list(labware), deck, heads)

    by_head = frozenset(name for name, site in sites.items() if 96 in deck.carriers[site.carrier].heads)
    packer = Packer(plan, deck, labware, by_head)
    steps: list[list[Action]] = [
        [*([Pause(step.title)] if step.kind == "dissolve" else []), *packer.pack(step)] for step in plan.steps
    ]
    channels = Pace.of(deck, heads).channels
    racks, steps = TipStore(deck, labware, channels).equip(steps)
    fills = tuple(with_solvent(steps, liquid, reservoir) for liquid in liquids)
    phases = tuple(Phase(step.title, tuple(actions)) for step, actions in zip(plan.steps, steps, strict=True))
    return Program(plan, deck, labware, sites, racks, fills, phases)
