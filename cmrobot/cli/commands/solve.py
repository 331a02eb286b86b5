from pathlib import Path

import click

import cmrobot
from cmrobot.cli import console, options


@click.command("solve")
@options.order
@options.sources
@options.deck
@options.dilute_to
@options.as_json
def command(order: Path, sources: Path | None, deck: str | None, dilute_to: str | None, as_json: bool) -> None:
    """Say whether an order can be done, and with which volumes.

    Nothing is written. The exit status is 1 if any source is infeasible.

    \b
    Example:
      cmrobot solve order.toml --sources shipment.csv
    """
    with console.progress_bar() as progress:
        loaded = cmrobot.load_order(order, sources=sources, deck=deck, dilute_to=dilute_to)
        solution = cmrobot.solve(loaded, progress=progress)
    console.print_notes(loaded.notes)
    if as_json:
        console.print_json(solution.to_dict())
    else:
        from cmrobot.report.terminal import show_solution, show_warnings
        from cmrobot.report.warnings import warnings_before_a_run

        show_solution(screen := console.results(), solution)
        show_warnings(screen, warnings_before_a_run(solution))
    click.get_current_context().exit(0 if solution.feasible else 1)
