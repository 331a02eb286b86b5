"""Results go to standard output; notes and progress go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from cmrobot.basics.errors import Caution
from cmrobot.basics.text import printable

if TYPE_CHECKING:
    from rich.console import Console


def results() -> "Console":
    from rich.console import Console

    return Console(highlight=False, width=None if sys.stdout.isatty() else 120)


def print_json(document: Mapping[str, object]) -> None:
    click.echo(json.dumps(document, indent=2))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"Note: {printable(note)}", err=True)


def print_warnings(warnings: Iterable[Caution]) -> None:
    for each in warnings:
        click.echo(f"Warning: {printable(each.message)}", err=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A function that takes a stage's name and the share done. The bar shows only on a terminal, and then goes."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1.0)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)
