"""What a batch returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cmrobot.plan.data import LeftOut


@dataclass(frozen=True)
class Batch:
    """What `batch` did."""

    passed: tuple[Path, ...]  # the folders of the runs that may be run, in the order in which to run them
    failed: tuple[Path, ...]  # those with no runnable file
    left_out: int  # the rows of exceptions.csv
    reused: int  # how many of the passed runs were there already
    notes: tuple[str, ...]
    _document: dict[str, Any] = field(repr=False)
    _exceptions: tuple["LeftOut", ...] = field(repr=False)

    @property
    def ok(self) -> bool:
        """Whether every source is fulfilled and every dry run passed. Rows that an order skips fail nothing."""
        from cmrobot.order.stock import SKIPPING

        return not self.failed and all(each.rule in SKIPPING for each in self._exceptions)

    def to_dict(self) -> dict[str, Any]:
        """What batch.json holds."""
        return self._document
