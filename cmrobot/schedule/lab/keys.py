"""The keys of a lab file."""

from typing import Annotated, Literal

from pydantic import Field

from cmrobot.basics.documents import Seconds, Section
from cmrobot.schedule.model.clock import steps_down, steps_up
from cmrobot.schedule.process_file.keys import Duration, Name
from cmrobot.schedule.process_file.working_hours import HoursKeys, StartKey

_WORKING_DAY = 8 * 3600

_Count = Annotated[int, Field(strict=True, ge=1, le=10_000)]


class RobotKeys(Section):
    deck: Name
    load: Seconds | None = None
    unload: Seconds | None = None


class SealerKeys(Section):
    count: _Count = 1
    duration: Duration
    attended: bool = True


class CentrifugeKeys(SealerKeys):
    plates: _Count = 2


class ManualKeys(Section):
    """The operator's time for each stop of a run, and for a trip to the store. The defaults are guesses."""

    dissolve: Seconds = 600.0
    shake: Seconds = 180.0
    add: Seconds = 300.0
    reload: Seconds = 180.0
    part: Seconds = 60.0
    store: Seconds | None = None


class LabKeys(HoursKeys):
    format: Literal[1] = 1
    name: Name | None = None
    start: StartKey | None = None
    time_step: Duration = 60.0
    operators: _Count | None = None
    hotel: Annotated[int, Field(strict=True, ge=0, le=10**6)] | None = None
    thaw: Seconds = 0.0
    max_wait: Seconds = 1800.0
    max_open: Seconds | None = None
    max_out: Duration | None = None
    robots: dict[Name, RobotKeys]
    sealer: SealerKeys | None = None
    centrifuge: CentrifugeKeys | None = None
    manual: ManualKeys = Field(default_factory=ManualKeys)

    def steps(self, seconds: float) -> int:
        return steps_up(seconds, self.time_step)

    def limit(self, seconds: float) -> int:
        return steps_down(seconds, self.time_step)

    def handling(self, seconds: float | None) -> int:
        """The steps to load or unload a robot. In a lab with hours, someone must be there for it."""
        return self.steps(60 * self.timed if seconds is None else seconds)

    @property
    def in_the_hotel(self) -> int | None:
        """How long a thawed plate may wait for its next run, where there is no `max_out` to say."""
        return self.limit(_WORKING_DAY) if self.thaw and self.max_out is None else None

    @property
    def trip(self) -> int:
        """The steps to fetch plates or to put them away. In a lab that says nothing of its people, there are none."""
        return self.steps(60 * bool(self.timed or self.operators) if self.manual.store is None else self.manual.store)
