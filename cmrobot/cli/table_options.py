"""The options with which `inspect` and `init` say how to read a table. Each stands for a key of `[sources]`."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

Function = TypeVar("Function", bound=Callable[..., Any])


def _pairs(ctx: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    for value in values:
        if "=" not in value:
            raise click.BadParameter(f"write it like {option.metavar}")
    return {field.strip(): text for field, _, text in (value.partition("=") for value in values)}


_OPTIONS = [
    click.option("--sheet", multiple=True, metavar="NAME", help="A sheet to read. By default, all that list stock."),
    click.option(
        "--column", "columns", multiple=True, metavar="FIELD=HEADER", callback=_pairs, help="The column of a field."
    ),
    click.option(
        "--unit", "units", multiple=True, metavar="FIELD=UNIT", callback=_pairs, help="The unit of a bare column."
    ),
    click.option(
        "--default", "defaults", multiple=True, metavar="FIELD=VALUE", callback=_pairs, help="What an empty cell means."
    ),
    click.option("--ignore", multiple=True, metavar="HEADER", help="A column that is not to be read."),
    click.option("--scan", multiple=True, metavar="FILE", help="A rack scan that places the table's tubes."),
    click.option("--survey", multiple=True, metavar="FILE", help="An Echo survey that gives the volumes."),
    click.option("--decimal", type=click.Choice([".", ","]), metavar="MARK", help="The decimal mark: . or ,"),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1250."),
    click.option("--purity", is_flag=True, help="Multiply each weighed mass by its purity."),
    click.option("--skip-unusable", is_flag=True, help="Leave out, and name, the rows that cannot be used."),
]

HINT = (
    "There is no order yet, so give such keys as options: --column FIELD=HEADER, --unit FIELD=UNIT, "
    "--default FIELD=VALUE, --ignore HEADER, --sheet, --scan, --survey, --decimal or --skip-unusable."
)


def table_options(function: Function) -> Function:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def given_keys(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were used, as keys of `[sources]`."""
    return {
        key: value[0] if isinstance(value, tuple) and len(value) == 1 and key != "ignore" else value
        for key, value in options.items()
        if value
    }


def with_hint(problems: tuple[str, ...]) -> tuple[str, ...]:
    """Remedies name keys of an order, which these commands take as options."""
    return (*problems, HINT) if any(" = " in problem for problem in problems) else problems
