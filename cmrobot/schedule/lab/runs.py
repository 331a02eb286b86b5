"""What the scheduler reads of a batch.json."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from cmrobot.basics.documents import validate
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.schedule.process_file.keys import Name

MAX_RUNS = 2000
_MOST_STOPS = 1000

_Time = Annotated[float, Field(ge=0, le=1e8)]


class _Plate(BaseModel):
    name: str
    role: Literal["source", "destination", "intermediate"]


class Stop(BaseModel):
    """The robot stops for the operator after `at` seconds of its own work. The run's time has `seconds` for that."""

    at: _Time
    kind: Literal["dissolve", "shake", "add", "reload", "part"]
    seconds: _Time = 0.0
    note: str = ""


class Run(BaseModel):
    name: Name
    deck: str
    status: Literal["passed"]
    seconds: _Time
    plates: list[_Plate]
    counts: Any = None
    reloads: Annotated[int, Field(ge=0, le=_MOST_STOPS)] = 0
    stops: Annotated[list[Stop], Field(max_length=_MOST_STOPS)] | None = None

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(plate.name for plate in self.plates))

    @property
    def work(self) -> float:
        """The robot's own seconds."""
        return max(0.0, self.seconds - sum(stop.seconds for stop in self.stops or ()))

    def all_stops(self) -> list[Stop]:
        """A batch that lists no stops has only a count of its reloads, which are spread evenly."""
        if self.stops is not None:
            return sorted(self.stops, key=lambda stop: stop.at)
        times = (self.seconds * (number + 1) / (self.reloads + 1) for number in range(self.reloads))
        return [Stop(at=at, kind="reload", note="Bring more tips or solvent") for at in times]


def _is_over(run: Any) -> bool:
    return isinstance(run, Mapping) and (run.get("status", "passed") != "passed" or run.get("recorded") is True)


class _Batch(BaseModel):
    format: Literal[1]
    # A run that failed may lack a time, and is not read. Nor is one that has been made.
    runs: list[Annotated[Run | None, BeforeValidator(lambda run: None if _is_over(run) else run)]]


def read_runs(batch: Mapping[str, Any], origin: str) -> tuple[list[Run], list[str]]:
    """The runs that are still to be made, and notes on the others."""
    runs = [run for run in validate(_Batch, batch, origin).runs if run]
    if not 0 < len(runs) <= MAX_RUNS:
        raise InputError(
            f"{origin}: {count(len(runs), 'run')} passed, and from 1 to {MAX_RUNS} can be scheduled. "
            "A run that has been recorded does not count."
        )
    if twice := [name for name, times in Counter(run.name for run in runs).items() if times > 1]:
        raise InputError(f"{origin}: two runs are called {twice[0]}. Write the batch again.")
    made = sum(isinstance(run, Mapping) and run.get("recorded") is True for run in batch["runs"])
    left_out = ((len(batch["runs"]) - len(runs) - made, "did not pass"), (made, "had been recorded as made"))
    notes = [f"Left out: {count(number, 'run')} that {why}." for number, why in left_out if number]
    if any(run.counts and run.stops is None for run in runs):
        notes.append(
            "This batch does not list where its runs stop to dissolve or shake, so they have no time for that. Run "
            "`cmrobot batch` again to have it."
        )
    return runs, notes
