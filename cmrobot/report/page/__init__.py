"""`report.html`: one self-contained page for the operator."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from cmrobot.dryrun.verdict import DryRun
from cmrobot.plan.data import LeftOut
from cmrobot.robots import briefing
from cmrobot.robots.program import Program
from cmrobot.solvers.solution import Solution


def run_page(solution: Solution, program: Program, dry_run: DryRun) -> bytes:
    return _page(solution.order.name, dry_run.faults or briefing.set_up(program))


def batch_page(batch: Mapping[str, Any], exceptions: Sequence[LeftOut]) -> bytes:
    """The overview of a batch, from what its batch.json holds."""
    runs = [f"{run['name']}: {run['status']}" for run in batch["runs"]]
    return _page("Batch", [*runs, *(" ".join(entry) for entry in exceptions)])


def _page(title: str, lines: Sequence[str]) -> bytes:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<!doctype html><meta charset="utf-8"><title>{escape(title)}</title><ul>{items}</ul>'.encode()
