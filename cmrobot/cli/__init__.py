"""The `cmrobot` command: it finds the commands, and turns bad input into one message and exit 2."""

import atexit
import gc
import importlib
import io
import pkgutil
import sys
from typing import Any

import click

from cmrobot.basics.collector import seldom_collecting
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import printable
from cmrobot.cli import commands
from cmrobot.version import __version__


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo("Error: " + "\n       ".join(map(printable, error.problems)), err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # A console that cannot show µ or a compound's name must not end the run.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # Collecting a simulated deck on the way out would take a fifth of a second.
        atexit.register(gc.freeze)
        with seldom_collecting():
            return super().main(*args, **kwargs)


@click.group("cmrobot", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cmrobot")
def main() -> None:
    """From a table of compounds and an order to a checked liquid-handling protocol.

    \b
    Exit 0: everything is fulfilled.
    Exit 1: something is infeasible, or a dry run failed.
    Exit 2: bad input, and nothing was written.
    """
