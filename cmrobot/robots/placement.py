"""Which site each plate and reservoir stands on."""

from collections.abc import Collection, Sequence

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.hardware.deck import Deck
from cmrobot.robots.program import Site


def free_sites(deck: Deck, holds: str, head: int) -> list[Site]:
    """The sites that a head reaches, in the deck's order."""
    return [
        Site(number, slot)
        for number, carrier in enumerate(deck.carriers)
        if carrier.holds == holds and head in carrier.heads
        for slot in range(carrier.sites)
    ]


def place_plates(names: Sequence[str], deck: Deck, heads: Collection[int]) -> dict[str, Site]:
    """A site for each name in turn. Those that the 96 head reaches are given out first."""
    sites = free_sites(deck, "plates", min(heads))
    if 96 in heads:
        sites.sort(key=lambda site: 96 not in deck.carriers[site.carrier].heads)
    if len(names) > len(sites):
        raise InputError(
            f"This job needs {count(len(names), 'site')} for its plates and solvent, and deck '{deck.name}' has "
            f"{len(sites)}. Run it with `cmrobot batch`, which splits it into deck loads, or ask for fewer plates."
        )
    return dict(zip(names, sites, strict=False))
