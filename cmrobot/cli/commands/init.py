"""`cmrobot init`."""

from pathlib import Path
from typing import Any

import click

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count, printable
from cmrobot.cli.table_options import given_keys, table_options, with_hint


@click.command("init", short_help="Write a first order for a table of compounds.")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--out",
    default="order.toml",
    show_default=True,
    type=click.Path(path_type=Path, allow_dash=True),
    help="The order to write, or - to print it.",
)
@click.option("--force", is_flag=True, help="Replace an order that is already there, keeping it in replaced/.")
@table_options
def command(file: Path, out: Path, force: bool, **options: Any) -> None:
    """Write a commented order for the table FILE. It runs as it is, and is meant to be edited.

    \b
    Examples:
      cmrobot init shipment.xlsx
      cmrobot init inventory.csv --scan rack7.csv --out rack7.toml
    """
    from cmrobot.basics.files import protect_inputs
    from cmrobot.basics.ownership import write_keeping
    from cmrobot.jobs.starter import draft_order

    printed = str(out) == "-"
    if not printed and out.is_file() and out.stat().st_size and not force:
        raise InputError(f"{out}: this file is already there. Choose another with --out, or add --force.")
    try:
        draft = draft_order({"table": str(file), **given_keys(options)}, out.parent)
    except InputError as error:
        raise InputError(*with_hint(error.problems)) from None
    kept = []
    if printed:
        click.echo(draft.text.encode(), nl=False)
    else:
        protect_inputs([out], draft.stock.files)
        empty = [out.name] * (out.is_file() and not out.stat().st_size)
        kept = write_keeping(out.parent, {out.name: draft.text.encode()}, ours=empty)
    messages = [f"Note: {note}" for note in (*draft.stock.notes, *draft.notes, *kept)]
    messages += [f"Warning: {each.message}" for each in draft.warnings]
    if not printed:
        name = f'"{out}"' if " " in str(out) else out
        messages += [
            f"Wrote {out} for {count(len(draft.stock.rows), 'source')}. Check its labware and destination, then run",
            f"  cmrobot solve {name}",
            *([f"  cmrobot generate {name} --out run"] if draft.deck else []),
        ]
    for message in messages:
        click.echo(printable(message), err=True)
