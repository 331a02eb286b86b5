"""Seconds become steps of the time grid, and steps become words."""

import math
from collections.abc import Iterable

from cmrobot.basics.text import brief
from cmrobot.schedule.model.network import ROUNDING, Process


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
    if seconds >= 30 * 86400:
        return "d", 86400
    if process.step_seconds % 900 == 0 or seconds > 24 * 3600:
        return "h", 3600
    return ("min", 60) if process.step_seconds % 60 == 0 or seconds >= 600 else ("s", 1)


def span(process: Process, steps: float) -> str:
    name, seconds = unit(process, steps)
    minutes = round(steps * process.step_seconds / 60, 6)
    if process.clock_seconds is not None and minutes >= 60:
        return f"{minutes // 60:.0f} h {brief(minutes % 60)} min"
    return f"{brief(steps * process.step_seconds / seconds, 5)} {name}"


def moment(process: Process, steps: float, end: int) -> str:
    """A time in a timetable that runs until `end`: by the clock for a campaign or a long schedule."""
    name, size = unit(process, end)
    if process.clock_seconds is None and name != "d":
        return f"{brief(steps * process.step_seconds / size, 6)} {name}"
    day, rest = divmod(round(steps * process.step_seconds + (process.clock_seconds or 0)), 86400)
    seconds = f":{rest % 60:02}" if process.step_seconds % 60 else ""
    return f"day {day + 1} {rest // 3600:02}:{rest // 60 % 60:02}{seconds}"
