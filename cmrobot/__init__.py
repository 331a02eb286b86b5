"""From a table of compounds and an order to a checked liquid-handling protocol.

The names in `__all__` are the public API. They are imported on first use, so that `cmrobot --help` starts at once.
"""

import importlib
from typing import TYPE_CHECKING

from cmrobot.version import __version__

if TYPE_CHECKING:
    from cmrobot.basics.errors import InputError
    from cmrobot.dryrun.verdict import DryRun
    from cmrobot.jobs.single import Generated, generate, simulate
    from cmrobot.order.data import Order
    from cmrobot.order.load import load_order
    from cmrobot.solvers.solution import Solution, solve

__all__ = [
    "DryRun",
    "Generated",
    "InputError",
    "Order",
    "Solution",
    "__version__",
    "generate",
    "load_order",
    "simulate",
    "solve",
]

_HOMES = {
    "InputError": "basics.errors",
    "Order": "order.data",
    "load_order": "order.load",
    "Solution": "solvers.solution",
    "solve": "solvers.solution",
    "DryRun": "dryrun.verdict",
    "Generated": "jobs.single",
    "generate": "jobs.single",
    "simulate": "jobs.single",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'cmrobot' has no attribute '{name}'")
    return getattr(importlib.import_module(f"cmrobot.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
