"""What reading turned up: problems, folded so that one cause makes one line, and warnings and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from cmrobot.basics.errors import Caution, InputError
from cmrobot.order.stock import Seen, SkippedRow

if TYPE_CHECKING:
    from cmrobot.order.tables.shapes.table import Table

MAX_LINES = 40
_EXAMPLES = 6
_OR_SKIP = re.compile(r", or add skip_unusable = true under \[sources\]")


@dataclass
class _Repeats:
    first: str
    skippable: bool
    others: list[str] = field(default_factory=list)
    number: int = 0

    def __str__(self) -> str:
        return f"{self.first} The same for {some(self.others, self.number)}." if self.number else self.first


class Findings:
    def __init__(self, skip_unusable: bool = False) -> None:
        self.files: list[Path] = []
        self.notes: list[str] = []
        self.warnings: list[Caution] = []
        self.followed: list[Seen] = []
        self.unused: list[Seen] = []
        self.skipped: list[SkippedRow] = []
        self.unusable: dict[tuple[int, int], tuple[Table, str]] = {}  # by the identity of a table, and the row
        self._skip_unusable = skip_unusable
        self._problems: dict[object, _Repeats] = {}

    def note(self, message: str) -> None:
        self.notes.append(message)

    def warn(self, kind: str, message: str) -> None:
        self.warnings.append(Caution(kind, message))

    def problem(self, *messages: str) -> None:
        for message in messages:
            self._problems[message] = _Repeats(message, skippable=False)

    def bad_row(self, table: "Table", row: int, header: str, found: str, cause: str, skippable: bool = True) -> None:
        """`found` and `cause` make one sentence. Rows with the same column and cause share a line."""
        repeats = self._problems.get((table.where, header, cause))
        column = f", column '{header}'" if header else ""
        message = f"{table.origin(row)}{column}: {found} {cause}{'' if cause.endswith(('.', '?')) else '.'}"
        if skippable and self._skip_unusable:
            message = _OR_SKIP.sub("", message)
            self.unusable.setdefault((id(table), row), (table, message))
        if repeats is None:
            self._problems[table.where, header, cause] = _Repeats(message, skippable)
            return
        repeats.number += 1
        if len(repeats.others) < _EXAMPLES:
            differs = header and found.startswith('"') and found not in repeats.first
            repeats.others.append(table.place(row) + (f" ({found})" if differs else ""))

    def settle(self) -> None:
        """Raise every problem at once. Unusable rows become notes instead, if the order allows it."""
        problems = list(self._problems.values())
        self._problems.clear()
        if self._skip_unusable:
            self.notes += [f"Left out: {problem}" for problem in problems if problem.skippable]
            problems = [problem for problem in problems if not problem.skippable]
        if problems:
            lines = [str(problem) for problem in problems[:MAX_LINES]]
            if len(problems) > MAX_LINES:
                lines.append(f"{len(problems) - MAX_LINES:,} more problems follow these.")
            raise InputError(*lines)


def some(names: Sequence[str], total: int | None = None, shown: int = _EXAMPLES) -> str:
    """The first few of many: "A1, A2 and 94 more"."""
    rest = (total or len(names)) - len(names[:shown])
    return ", ".join(names[:shown]) + (f" and {rest:,} more" if rest else "")
