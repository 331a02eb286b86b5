"""The command, as a user runs it."""

from click.testing import CliRunner

from cmrobot.cli import main


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
