"""The Gantt chart and the traces, as SVG."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from cmrobot.basics.text import brief
from cmrobot.report.page.markup import Content, Html, tag
from cmrobot.schedule.model.clock import DAY, moment, unit
from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.usage import Trace
from cmrobot.schedule.output.entries import WITHIN_A_TASK, Entry

# Okabe and Ito's colours, which stay apart for colour-blind readers, lightened to carry dark text.
COLOURS = ("#56b4e9", "#f0b13b", "#4cc4a0", "#dd9cc0", "#f0e442", "#6f9be0", "#ee8f5b", "#b3a5e6", "#a9c97a", "#c9b29b")
_LABELS, _LANE, _AXIS, _LETTER = 150, 24, 22, 6.4
_MOST_BREAKS = 400  # more would be too thin to see


def colours(found: Iterable[Entry]) -> dict[str, str]:
    products = dict.fromkeys(entry.product for entry in found if entry.product)
    return {product: COLOURS[number % len(COLOURS)] for number, product in enumerate(products)}


def breaks(process: Process, end: int) -> list[tuple[int, int]]:
    """The times at which none of the resources that have hours is there."""
    shifts = (
        (start + turn, stop + turn)
        for hours in process.calendars.values()
        for turn in range(0, process.period, hours.period)
        for start, stop in hours.shifts
    )
    anyone = Hours.of(process.period, shifts) if process.calendars else None
    found = list(islice(anyone.breaks(0, end), _MOST_BREAKS + 1)) if anyone else []
    return found if len(found) <= _MOST_BREAKS else []


class _Scale:
    def __init__(self, process: Process, end: int, width: int) -> None:
        self.process, self.end, self.width = process, max(end, 1), width

    def x(self, time: float) -> float:
        return round(_LABELS + (self.width - _LABELS - 30) * time / self.end, 2)

    def axis(self, height: int) -> Iterator[Html]:
        process, start = self.process, self.process.start
        if closed := breaks(process, self.end):
            shapes = (f"M{self.x(a)} {_AXIS}H{self.x(b)}V{height}H{self.x(a)}Z" for a, b in closed)
            yield tag("path.closed", d="".join(shapes))
        name, seconds = unit(process, self.end)
        length = self.end * process.step_seconds
        wanted = length / (self.width / (130 if start else 90))
        if start:
            gaps = (60 * minutes for minutes in (1, 5, 15, 30, 60, 120, 240, 360, 720))
            gap = next((gap for gap in gaps if gap >= wanted), DAY * math.ceil(wanted / DAY))
        else:
            power = 10 ** math.floor(math.log10(wanted / seconds))
            gap = seconds * next(power * factor for factor in (1, 2, 5, 10) if power * factor * seconds >= wanted)
        first = -start.seconds % min(gap, DAY) if start else 0
        for number in range(int((length - first) / gap + 1e-9) + 1):
            at = first + number * gap
            label = moment(process, at / process.step_seconds, 0) if start else f"{brief(at / seconds)} {name}"
            x = self.x(at / process.step_seconds)
            yield tag("path.grid", d=f"M{x} {_AXIS - 4}V{height}")
            yield tag("text.tick", label.removesuffix(" 00:00") if gap >= DAY else label, x=x, y=12)


def gantt(process: Process, found: Sequence[Entry], end: int, width: int) -> Html:
    scale, fills = _Scale(process, max([end, *(entry.end for entry in found)]), width), colours(found)
    lanes: dict[str, list[Entry]] = {name: [] for name in process.equipment}
    loose: dict[tuple[str, int], list[Entry]] = defaultdict(list)
    for entry in found:
        if entry.equipment and entry.kind != "wait":
            lanes[entry.equipment].append(entry)
        else:
            # Waits, and work that needs no equipment, can overlap. They take as many rows as that calls for.
            name = "discarded" if entry.kind == "discard" else entry.equipment or "bench"
            row = next(
                row for row in range(len(found)) if not loose[name, row] or loose[name, row][-1].end <= entry.start
            )
            loose[name, row].append(entry)
    rows = [*lanes.items(), *((name, bars) for (name, _), bars in sorted(loose.items()))]
    height = _AXIS + _LANE * len(rows)
    parts: list[Content] = list(scale.axis(height))
    for number, (name, bars) in enumerate(rows):
        y = _AXIS + _LANE * number
        parts += [tag("path.grid", d=f"M0 {y + _LANE}H{width}"), _label(name, y + 16)]
        within = sorted(bars, key=lambda bar: bar.kind in WITHIN_A_TASK)
        parts += (_bar(process, scale, bar, y + 3, fills.get(bar.product, "")) for bar in within)
    return _svg(width, height, "Gantt chart", parts)


def _bar(process: Process, scale: _Scale, entry: Entry, y: int, colour: str) -> Content:
    x = scale.x(entry.start)
    width = max(round(scale.x(entry.end) - x, 2), 3 if entry.kind == "discard" else 0.6)
    words = entry.what + ("" if entry.amount is None or process.is_lab else f" ({brief(entry.amount, 6)})")
    times = " to ".join(moment(process, time, scale.end) for time in (entry.start, entry.end))
    style = f"--role:{colour}" if colour and entry.kind != "failed" else None
    title = tag("title", f"{words}, {times}. {entry.note}".strip())
    # A step by hand is a strip along the foot of its task's bar.
    top, height = (y + _LANE - 11, 5) if entry.kind == "manual" else (y, _LANE - 6)
    bar = tag(f"rect.{entry.kind}", title, x=x, y=top, width=width, height=height, style=style)
    label = next((text for text in (words, entry.name) if len(text) * _LETTER + 6 < width), "")
    return [bar, tag("text.bar", label, x=round(x + 4, 2), y=y + 12) if label and entry.kind != "manual" else None]


def traces(process: Process, end: int, rows: list[tuple[str, Trace, float | None]], width: int) -> Html:
    """Each row is a name, its levels, and the limit to draw above them if it has one."""
    scale, lane = _Scale(process, end, width), 2 * _LANE
    height = _AXIS + lane * len(rows)
    parts: list[Content] = list(scale.axis(height))
    for number, (name, trace, limit) in enumerate(rows):
        floor, peak = _AXIS + lane * (number + 1), max(level for _, level in trace)
        top = max(peak, limit or 0) or 1
        path = "".join(f"H{scale.x(time)}V{round(floor - (lane - 8) * level / top, 2)}" for time, level in trace)
        parts.append(tag("path.trace", d=f"M{scale.x(0)} {floor}{path}H{scale.x(end)}V{floor}Z"))
        if limit:
            parts.append(tag("path.limit", d=f"M{scale.x(0)} {floor - lane + 8}H{scale.x(end)}"))
        most = f"most {brief(peak)}" + (f" of {brief(limit)}" if limit else "")
        parts += [_label(name, floor - 20), tag("text.small", most, x=0, y=floor - 6)]
    return _svg(width, height, "Levels over time", parts)


def _label(name: str, y: int) -> Html:
    return tag("text", name if len(name) <= 22 else name[:21] + "…", tag("title", name), x=0, y=y)


def _svg(width: int, height: int, title: str, parts: list[Content]) -> Html:
    svg = tag("svg", parts, role="img", aria_label=title, viewBox=f"0 0 {width} {height + 2}", style=f"--w:{width}px")
    return tag("div.scroll", svg)
