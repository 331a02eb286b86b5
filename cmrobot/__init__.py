"""From a table of compounds and an order to a checked liquid-handling protocol.

The names in `__all__` are the public API. They are imported on first use, so that `cmrobot --help` starts at once.
"""

import importlib
from typing import TYPE_CHECKING

from cmrobot.version import __version__

if TYPE_CHECKING:
    from cmrobot.basics.errors import InputError
    from cmrobot.dryrun.verdict import DryRun
    from cmrobot.export.rows import WorklistRow
    from cmrobot.jobs.batch.job import Batch, batch
    from cmrobot.jobs.curves import Curves, curves
    from cmrobot.jobs.formats import WorklistFormat
    from cmrobot.jobs.plugin.execution import Executed, execute
    from cmrobot.jobs.record.job import Recorded, record
    from cmrobot.jobs.single import Generated, generate, simulate
    from cmrobot.jobs.solving import Solution, solve
    from cmrobot.order.data import Order
    from cmrobot.order.load import load_order
    from cmrobot.report.curves import write_curves
    from cmrobot.schedule.loading import load_process
    from cmrobot.schedule.result import Schedule
    from cmrobot.schedule.solving import solve_process

__all__ = [
    "Batch",
    "Curves",
    "DryRun",
    "Executed",
    "Generated",
    "InputError",
    "Order",
    "Recorded",
    "Schedule",
    "Solution",
    "WorklistFormat",
    "WorklistRow",
    "__version__",
    "batch",
    "curves",
    "execute",
    "generate",
    "load_order",
    "load_process",
    "record",
    "simulate",
    "solve",
    "solve_process",
    "write_curves",
]

_HOMES = {
    "InputError": "basics.errors",
    "DryRun": "dryrun.verdict",
    "WorklistRow": "export.rows",
    "Batch": "jobs.batch.job",
    "batch": "jobs.batch.job",
    "WorklistFormat": "jobs.formats",
    "Executed": "jobs.plugin.execution",
    "execute": "jobs.plugin.execution",
    "Recorded": "jobs.record.job",
    "record": "jobs.record.job",
    "Generated": "jobs.single",
    "generate": "jobs.single",
    "simulate": "jobs.single",
    "Solution": "jobs.solving",
    "solve": "jobs.solving",
    "Order": "order.data",
    "load_order": "order.load",
    "write_curves": "report.curves",
    "load_process": "schedule.loading",
    "Schedule": "schedule.result",
    "solve_process": "schedule.solving",
    "Curves": "jobs.curves",
    "curves": "jobs.curves",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'cmrobot' has no attribute '{name}'")
    return getattr(importlib.import_module(f"cmrobot.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
