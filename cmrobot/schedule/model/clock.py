"""Seconds become steps of the time grid, and steps become words."""

import datetime
import math
from collections.abc import Iterable

from cmrobot.basics.text import brief
from cmrobot.report.words import duration
from cmrobot.schedule.model.network import ROUNDING, Process

DAY = 86400
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def common_step(times: Iterable[float]) -> float:
    """The greatest common divisor of some times in seconds, to the millisecond."""
    return (math.gcd(*(round(seconds * 1000) for seconds in times)) or 1000) / 1000


def steps_up(seconds: float, step: float) -> int:
    """For work, which must not be given less time than it takes."""
    return math.ceil(seconds / step * (1 - ROUNDING / 1000))


def steps_down(seconds: float, step: float) -> int:
    """For limits, which must not be stretched."""
    return math.floor(seconds / step * (1 + ROUNDING / 1000))


def unit(process: Process, steps: float) -> tuple[str, float]:
    """The unit in which a span of this length reads best, and its seconds."""
    seconds = steps * process.step_seconds
    if seconds >= 30 * DAY:
        return "d", DAY
    if process.step_seconds % 900 == 0 or seconds > 24 * 3600:
        return "h", 3600
    return ("min", 60) if process.step_seconds % 60 == 0 or seconds >= 600 else ("s", 1)


def span(process: Process, steps: float) -> str:
    name, seconds = unit(process, steps)
    if process.is_lab and steps * process.step_seconds >= 3600:
        return duration(steps * process.step_seconds)
    return f"{brief(steps * process.step_seconds / seconds, 5)} {name}"


def by_the_clock(process: Process, steps: float) -> tuple[int, int]:
    """The days since day 1, and the seconds since midnight."""
    return divmod(round(steps * process.step_seconds + (process.start.seconds if process.start else 0)), DAY)


def date_of(process: Process, day: int) -> datetime.date | None:
    first = process.start.date if process.start else None
    return first + datetime.timedelta(day) if first and day <= (datetime.date.max - first).days else None


def day_name(process: Process, day: int) -> str:
    return str(date_of(process, day) or f"day {day + 1}")


def weekday(process: Process, day: int) -> str:
    first = process.start.weekday if process.start else None
    return "" if first is None else WEEKDAYS[(first + day) % 7][:3]


def time_of_day(process: Process, seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + (
        f":{seconds % 60:02}" if process.step_seconds % 60 else ""
    )


def moment(process: Process, steps: float, end: int) -> str:
    """A time in a timetable that runs until `end`: by the clock where there is a start, or the schedule is long."""
    name, size = unit(process, end)
    if process.start is None and name != "d":
        return f"{brief(steps * process.step_seconds / size, 6)} {name}"
    day, seconds = by_the_clock(process, steps)
    return f"{day_name(process, day)} {time_of_day(process, seconds)}"
