"""The keys `start`, `hours` and `days`, which process files and lab files share."""

import datetime
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Annotated, Any

from pydantic import PlainValidator

from cmrobot.basics.documents import Section
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief
from cmrobot.schedule.model.clock import DAY, WEEKDAYS, steps_down, steps_up
from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import Start

_TIME = r"([01]?[0-9]|2[0-3]|24(?=[:.]00))[:.]([0-5][0-9])(?::00)?"
_TO = r"\s*(?:[-–—]|\bto\b)\s*"
_MOST_ENTRIES = 100


def _seconds(hour: str, minute: str) -> int:
    return 3600 * int(hour) + 60 * int(minute)


def _start(value: Any) -> Start:
    """TOML's own dates and times print in the same form as those in quotation marks."""
    match = re.fullmatch(rf"(2[0-9]{{3}}-[0-9]{{2}}-[0-9]{{2}})?(?:(?(1)[ T]){_TIME})?", str(value).strip())
    if match and match[0] and match[2] != "24":
        with suppress(ValueError):
            date = datetime.date.fromisoformat(match[1]) if match[1] else None
            return Start(_seconds(match[2] or "0", match[3] or "0"), date.weekday() if date else None, date)
    raise ValueError('this must be a time of day, like "08:30", or a local date and time, like "2027-03-01 08:30"')


def _entries(value: Any, example: str) -> list[str]:
    entries = value.split(",") if isinstance(value, str) else value
    if not isinstance(entries, list | tuple) or not 0 < len(entries) <= _MOST_ENTRIES:
        raise ValueError(f"this must be a list of from 1 to {_MOST_ENTRIES} entries, like {example}")
    return [str(entry).strip()[:60] for entry in entries]


def _shifts(value: Any) -> tuple[tuple[int, int], ...]:
    shifts = []
    for text in _entries(value, '["08:00-12:00", "13:00-18:00"]'):
        if not (match := re.fullmatch(_TIME + _TO + _TIME, text)):
            raise ValueError(f"'{text}' is not two times of day. Write it like \"08:00-18:00\", on the 24-hour clock")
        start, end = _seconds(match[1], match[2]), _seconds(match[3], match[4])
        if start == end:
            raise ValueError(f"'{text}' ends when it starts. Write \"00:00-24:00\" for the whole day")
        shifts.append((start, end if end > start else end + DAY))
    return tuple(shifts)


def _days(value: Any) -> tuple[int, ...]:
    def number(name: str) -> int:
        for index, day in enumerate(WEEKDAYS):
            if len(name) >= 2 and day.lower().startswith(name.lower()):
                return index
        raise ValueError(f"'{name}' is not a day. Write Mon, Tue, Wed, Thu, Fri, Sat or Sun")

    days: list[int] = []
    for text in _entries(value, '["Mon", "Tue", "Wed", "Thu", "Fri"]'):
        ends = [number(name) for name in re.split(_TO, text, maxsplit=1)]
        days += [(ends[0] + later) % 7 for later in range((ends[-1] - ends[0]) % 7 + 1)]
    return tuple(dict.fromkeys(days))


StartKey = Annotated[Start, PlainValidator(_start)]


class HoursKeys(Section):
    """A shift that passes midnight belongs to the day on which it starts."""

    hours: Annotated[tuple[tuple[int, int], ...], PlainValidator(_shifts)] | None = None
    days: Annotated[tuple[int, ...], PlainValidator(_days)] | None = None

    @property
    def timed(self) -> bool:
        return bool(self.hours or self.days)

    def changes(self, start: Start) -> Iterator[int]:
        """Times in seconds that a time step must divide, for it to keep these hours exact."""
        yield DAY
        yield from ((time - start.seconds) % DAY for shift in self.hours or ((0, DAY),) for time in shift)

    def on_the_grid(self, start: Start, step: float, origin: str) -> Hours | None:
        """None if that is all the time. A shift's ends are rounded inwards."""
        if not self.timed:
            return None
        if steps_up(DAY, step) != steps_down(DAY, step):
            raise InputError(
                f"{origin}: time_step: working hours need a step that divides a day, and {brief(step / 60)} min does "
                'not. Leave it out, or use one like "15 min".'
            )
        days = [(day - (start.weekday or 0)) % 7 for day in self.days] if self.days else [0]
        period = 7 * DAY if self.days else DAY
        shifts = self.hours or ((0, DAY),)
        # Shifts that touch are joined before they are rounded, or a step would fall out between them.
        spans = (
            (day * DAY + first - start.seconds, day * DAY + last - start.seconds)
            for day in days
            for first, last in shifts
        )
        if (exact := Hours.of(period, spans)) is None:
            return None
        rounded = ((steps_up(first, step), steps_down(last, step)) for first, last in exact.shifts)
        return Hours.of(steps_up(period, step), rounded)


def first_day(start: Start | None, keys: Iterable[HoursKeys]) -> Start:
    """Without a date, day 1 is the first of the first `days` in the file."""
    start = start or Start()
    return start if start.date else start._replace(weekday=next((each.days[0] for each in keys if each.days), None))
