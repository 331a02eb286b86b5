"""What `solve_process` returns."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cmrobot.basics.ownership import write_with_page
from cmrobot.schedule.model.answers import Answer
from cmrobot.schedule.output.calendar_file import calendar_file
from cmrobot.schedule.output.data import schedule_data
from cmrobot.schedule.output.tables import CALENDAR, FILES, PAGE, tables


@dataclass(frozen=True)
class Schedule:
    """A checked schedule, or the reasons why there is none."""

    _answer: Answer = field(repr=False)
    _what_if: tuple[tuple[str, Answer], ...] = field(default=(), repr=False)

    @property
    def status(self) -> Literal["optimal", "feasible", "infeasible", "unknown"]:
        """`unknown` means that the search ended with neither a schedule nor a proof that there is none."""
        return self._answer.status

    def __repr__(self) -> str:
        return f"<Schedule of {self._answer.process.name}: {self.status}>"

    def to_dict(self) -> dict[str, Any]:
        """What `cmrobot schedule --json` prints."""
        return schedule_data(self._answer, self._what_if)

    def write(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the page, the JSON, the CSV tables and any calendar file into a folder, in place of earlier ones.

        Gives a note for each file of the user's that was in the way, and is now in `replaced/`.
        """
        # The report's page brings the rest of cmrobot with it, which scheduling does not need.
        from cmrobot.schedule.output.page import page

        answer, data = self._answer, self.to_dict()
        files = {PAGE: page(answer, data), **{name: text.encode() for name, text in tables(answer, data).items()}}
        if answer.timeline and (events := calendar_file(answer.process, answer.timeline)):
            files[CALENDAR] = events
        return write_with_page(Path(folder), files, PAGE, replaces=FILES)
