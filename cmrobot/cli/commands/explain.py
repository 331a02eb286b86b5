import re
from pathlib import Path

import click

import cmrobot
from cmrobot.basics.text import printable
from cmrobot.cli import console, options


@click.command("explain")
@options.order
@click.option("--source", metavar="PLATE:WELL", help="The source to explain; not needed if the order has only one.")
@click.option("--out", type=options.PATH, metavar="DIR", help="The folder to write. Default: curves-PLATE-WELL.")
@options.sources
@options.deck
@options.dilute_to
@click.option("--json", "as_json", is_flag=True, help="Print the curves as JSON, and write files only with --out.")
def command(
    order: Path,
    source: str | None,
    out: Path | None,
    sources: Path | None,
    deck: str | None,
    dilute_to: str | None,
    as_json: bool,
) -> None:
    """Show why the optimiser chose what it did for one source.

    Says what is made and what is skipped, and draws each error term, volume and amount against the volume that the
    source is diluted to: curves.html, with the numbers in curves.csv. The exit status is 1 if the source is infeasible.

    \b
    Example:
      cmrobot explain order.toml --source RACK1:B3
    """
    from cmrobot.jobs.curves import curves
    from cmrobot.report.curves import show_curves, write_curves

    loaded = cmrobot.load_order(order, sources=sources, deck=deck, dilute_to=dilute_to)
    found = curves(loaded, source)
    if out is None and not as_json:
        chosen = found.result.source
        out = Path(f"curves-{re.sub(r'[^A-Za-z0-9_-]', '_', chosen.plate)[:60]}-{chosen.well}")
    notes = list(loaded.notes)
    written = () if out is None else write_curves(found, out, notes)
    console.print_notes(notes)
    if as_json:
        console.print_json(found.to_dict())
    else:
        show_curves(console.results(), found)
    if written:
        click.echo(f"Wrote {printable(str(out))}: {', '.join(path.name for path in written)}", err=as_json)
    click.get_current_context().exit(0 if found.result.feasible else 1)
