from pathlib import Path

import click

from cmrobot.basics.text import printable
from cmrobot.cli import options


@click.command("examples")
@click.argument("name", required=False)
@click.option("--out", type=options.PATH, metavar="DIR", help="The folder to copy it to. Default: one named after it.")
def command(name: str | None, out: Path | None) -> None:
    """List the shipped examples, or copy one to work on.

    \b
    Example:
      cmrobot examples rack-96-head
      cmrobot generate rack-96-head/order.toml --out run1
    """
    from cmrobot.jobs.examples import copy_example, summaries

    if name is None:
        found = summaries()
        for example, summary in found.items():
            click.echo(f"{example:{max(map(len, found))}}  {summary}")
    else:
        folder = out or Path(name)
        click.echo(printable(f"Wrote {folder}: {', '.join(copy_example(name, folder))}"))
