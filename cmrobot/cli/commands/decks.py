from pathlib import Path

import click

from cmrobot.basics.errors import InputError
from cmrobot.cli import console


@click.command("decks")
@click.argument("name", required=False)
@click.option("--toml", is_flag=True, help="Print the deck's file, to start one of your own from.")
def command(name: str | None, toml: bool) -> None:
    """List the robots, or show one: a shipped deck's name, or a deck file of your own.

    \b
    Examples:
      cmrobot decks
      cmrobot decks evo
      cmrobot decks evo --toml > our-evo.toml
    """
    from cmrobot.basics.decoding import read_text
    from cmrobot.basics.documents import MAX_DOCUMENT_BYTES
    from cmrobot.hardware.catalogue import find_deck, usable_decks
    from cmrobot.report import hardware

    if name is None:
        if toml:
            raise InputError("--toml prints one deck. Name it, as in `cmrobot decks star --toml`.")
        decks, problems = usable_decks()
        console.print_notes(problems)
        hardware.show_decks(console.results(), decks)
        return
    deck, files = find_deck(name, Path(), "deck")
    if toml:
        click.echo(read_text(files[0], MAX_DOCUMENT_BYTES).encode(), nl=False)
    else:
        hardware.show_deck(console.results(), deck)
