from pathlib import Path

import click

import cmrobot
from cmrobot.cli import console, options


@click.command("simulate")
@click.argument("folder", type=options.PATH, metavar="DIR")
@options.as_json
def command(folder: Path, as_json: bool) -> None:
    """Dry-run a folder's protocol or worklist again, as edited.

    It is checked against the folder's plan.json, and nothing is written. A protocol is Python code and is executed,
    so simulate only what you would run.

    \b
    Example:
      cmrobot simulate run1
    """
    from cmrobot.report.terminal import show_dry_run

    with console.progress_bar() as progress:
        dry_run = cmrobot.simulate(folder, progress=progress)
    if as_json:
        console.print_json(dry_run.to_dict())
    else:
        show_dry_run(console.results(), dry_run)
    click.get_current_context().exit(0 if dry_run.passed else 1)
