"""The runnable formats. Each is a writer and a prover, and nothing is written without its proof."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cmrobot.basics.errors import InputError, suggest
from cmrobot.dryrun.verdict import Proof
from cmrobot.export.pylabrobot import write_protocol
from cmrobot.hardware.deck import Deck
from cmrobot.plan.ledger import Ledger
from cmrobot.robots.program import Program

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Format:
    name: str
    file: str
    write: Callable[[Program], bytes]
    prove: Callable[[bytes, Ledger, Deck, Progress | None], Proof]  # from the bytes and the plan's ledger alone


def _prove_protocol(data: bytes, planned: Ledger, deck: Deck, progress: Progress | None) -> Proof:
    from cmrobot.dryrun.protocol import prove_protocol

    return prove_protocol(data, planned, deck, progress)


def known_formats() -> dict[str, Format]:
    formats = [Format("pylabrobot", "protocol.py", lambda program: write_protocol(program).encode(), _prove_protocol)]
    return {item.name: item for item in formats}


def choose_formats(names: Sequence[str], deck: Deck) -> list[Format]:
    """The named formats, or the deck's first."""
    known = known_formats()
    for name in names or deck.formats[:1]:
        if name not in known:
            raise InputError(f"There is no format named '{name}'. {suggest(name, known)}")
        if name not in deck.formats:
            raise InputError(f"Deck '{deck.name}' cannot run '{name}'. Choose from: {', '.join(deck.formats)}.")
    return [known[name] for name in dict.fromkeys(names or deck.formats[:1])]
