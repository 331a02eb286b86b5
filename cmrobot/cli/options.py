"""The arguments and options that several commands share."""

from pathlib import Path

import click

# Paths are not checked here: whoever reads one says what is wrong with it.
PATH = click.Path(path_type=Path)


def _complete_deck(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    from cmrobot.hardware.catalogue import deck_names

    return [name for name in deck_names() if name.startswith(start)]


order = click.argument("order", type=PATH)
sources = click.option("--sources", type=PATH, metavar="FILE", help="A table to use in place of the order's.")
deck = click.option(
    "--deck", metavar="NAME", shell_complete=_complete_deck, help="A deck's name or file, in place of the order's."
)
dilute_to = click.option("--dilute-to", metavar="VOLUME", help='Dilute every source to this volume, like "500 uL".')
out = click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write.")
formats = click.option(
    "--format", "formats", multiple=True, metavar="NAME", help="What to write; repeatable. Default: the deck's first."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the whole result as JSON.")
