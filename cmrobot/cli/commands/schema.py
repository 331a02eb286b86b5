"""`cmrobot schema`."""

import json
from pathlib import Path

import click

from cmrobot.cli import console


@click.command("schema", short_help="Print the JSON Schema of an order, for editors.")
@click.option("-o", "--out", type=click.Path(path_type=Path), help="Write it to this file instead.")
def command(out: Path | None) -> None:
    """Print the JSON Schema of an order, with which an editor can complete and check its keys.

    \b
    Example:
      cmrobot schema --out order.schema.json
    and then, as the first line of an order, for editors that use Taplo:
      #:schema ./order.schema.json
    """
    from cmrobot.basics.ownership import write_keeping
    from cmrobot.order.schema import order_schema

    text = json.dumps(order_schema(), indent=2) + "\n"
    if out is None:
        click.echo(text, nl=False)
    else:
        console.print_notes(write_keeping(out.parent, {out.name: text.encode()}))
