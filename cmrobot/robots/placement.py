"""Which site each plate and reservoir stands on."""

from collections.abc import Collection, Sequence

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.hardware.deck import Deck
from cmrobot.robots.program import Site

_LEAST_TIP_SITES = 2


def free_sites(deck: Deck, holds: str, head: int) -> list[Site]:
    """The sites that a head reaches, in the deck's order."""
    return [
        Site(number, slot)
        for number, carrier in enumerate(deck.carriers)
        if carrier.holds in (holds, "either") and head in carrier.heads
        for slot in range(carrier.sites)
    ]


def plate_sites(deck: Deck, heads: Collection[int]) -> list[Site]:
    """The sites for the plates and solvent containers of one load, in the order in which they are given out.

    Those that the 96 head reaches come first, and those that could also hold tips come last.
    """

    def rank(site: Site) -> tuple[bool, bool]:
        carrier = deck.carriers[site.carrier]
        return 96 in heads and 96 not in carrier.heads, carrier.holds == "either"

    sites = sorted(free_sites(deck, "plates", min(heads)), key=rank)
    only_tips = sum(carrier.sites for carrier in deck.carriers if carrier.holds == "tips")
    shared = sum(deck.carriers[site.carrier].holds == "either" for site in sites)
    return sites[: len(sites) - min(max(_LEAST_TIP_SITES - only_tips, 0), shared)]


def fits(containers: int, deck: Deck, heads: Collection[int]) -> bool:
    """Whether one load takes this many plates, with one more counted for each liquid that is added."""
    return containers <= len(plate_sites(deck, heads))


def place_plates(names: Sequence[str], deck: Deck, heads: Collection[int]) -> dict[str, Site]:
    sites = plate_sites(deck, heads)
    if len(names) > len(sites):
        raise InputError(
            f"This job needs {count(len(names), 'site')} for its plates and solvent, and deck '{deck.name}' has "
            f"{len(sites)}. Run it with `cmrobot batch`, which splits it into deck loads, or ask for fewer plates."
        )
    return dict(zip(names, sites, strict=False))
