"""The timetable as an iCalendar file, for Outlook and the like."""

import datetime
import hashlib
from collections import Counter

from cmrobot.basics.text import brief, printable
from cmrobot.schedule.model.clock import by_the_clock, date_of
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline
from cmrobot.schedule.output.entries import entries
from cmrobot.version import __version__

_NOT_WORK = ("storage", "wait", "pause")


def calendar_file(process: Process, timeline: Timeline) -> bytes | None:
    """None without a start date. Times are those on the wall, in whichever zone the reader is."""
    from icalendar import Calendar, Event

    work = [entry for entry in entries(process, timeline) if entry.kind not in _NOT_WORK]
    last = max((entry.end for entry in work), default=0)
    if not (work and process.start and process.start.date and date_of(process, by_the_clock(process, last)[0])):
        return None
    midnight = datetime.datetime.combine(process.start.date, datetime.time())

    def at(steps: int) -> datetime.datetime:
        return midnight + datetime.timedelta(*by_the_clock(process, steps))

    calendar, seen = Calendar(), Counter[str]()
    calendar.add("prodid", f"-//cmrobot//cmrobot {__version__}//EN")
    calendar.add("version", "2.0")
    for entry in work:
        seen[entry.what] += 1
        # An event keeps its identity when the same work is scheduled again, so that importing it replaces the old one.
        identity = f"{process.name}\0{process.start.date}\0{entry.what}\0{seen[entry.what]}"
        event = Event()
        event.add("uid", f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}@cmrobot")
        event.add("dtstamp", midnight.replace(tzinfo=datetime.UTC))
        event.add("dtstart", at(entry.start))
        if at(entry.end) > at(entry.start):
            event.add("dtend", at(entry.end))
        event.add("summary", printable(entry.what))
        amount = "" if entry.amount is None or process.is_lab else f"Amount {brief(entry.amount, 6)}. "
        for key, text in (("location", entry.equipment), ("description", (amount + entry.note).strip())):
            if text:
                event.add(key, printable(text))
        calendar.add_component(event)
    return bytes(calendar.to_ical())
