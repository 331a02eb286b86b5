"""The Gantt chart and the traces, as SVG."""

import math
from collections import defaultdict
from collections.abc import Iterator
from html import escape

from cmrobot.basics.text import brief, printable
from cmrobot.schedule.model.clock import moment, unit
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline
from cmrobot.schedule.model.usage import Trace
from cmrobot.schedule.output.wording import Entry, describe, entries

# Okabe and Ito's colours, which stay apart for colour-blind readers, lightened to carry dark text.
COLOURS = ("#56b4e9", "#f0b13b", "#4cc4a0", "#dd9cc0", "#f0e442", "#6f9be0", "#ee8f5b", "#b3a5e6", "#a9c97a", "#c9b29b")
_LABELS, _LANE, _AXIS, _LETTER = 150, 24, 22, 6.4


def safe(text: str) -> str:
    return escape(printable(text))


def colours(process: Process, timeline: Timeline) -> dict[str, str]:
    products = dict.fromkeys(entry.product for entry in entries(process, timeline) if entry.product)
    return {product: COLOURS[number % len(COLOURS)] for number, product in enumerate(products)}


class _Scale:
    def __init__(self, process: Process, end: int, width: int) -> None:
        self.process, self.end, self.width = process, max(end, 1), width

    def x(self, time: float) -> float:
        return round(_LABELS + (self.width - _LABELS - 30) * time / self.end, 2)

    def axis(self, height: int) -> Iterator[str]:
        process = self.process
        name, seconds = unit(process, self.end)
        length, clock = self.end * process.step_seconds, process.clock_seconds
        wanted = length / (self.width / (90 if clock is None else 130))
        if clock is None:
            power = 10 ** math.floor(math.log10(wanted / seconds))
            gap = seconds * next(power * factor for factor in (1, 2, 5, 10) if power * factor * seconds >= wanted)
        else:
            gaps = (60 * minutes for minutes in (1, 5, 15, 30, 60, 120, 240, 360, 720))
            gap = next((gap for gap in gaps if gap >= wanted), 86400 * math.ceil(wanted / 86400))
        first = -(clock or 0) % gap
        for number in range(int((length - first) / gap + 1e-9) + 1):
            at = first + number * gap
            label = f"{brief(at / seconds)} {name}" if clock is None else moment(process, at / process.step_seconds, 0)
            x = self.x(at / process.step_seconds)
            yield f'<path class="grid" d="M{x} {_AXIS - 4}V{height}"/><text class="tick" x="{x}" y="12">{label}</text>'


def gantt(process: Process, timeline: Timeline, width: int) -> str:
    found, fills = entries(process, timeline), colours(process, timeline)
    scale = _Scale(process, max([timeline.end, *(entry.end for entry in found)]), width)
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
    parts = list(scale.axis(height))
    for number, (name, bars) in enumerate(rows):
        y = _AXIS + _LANE * number
        parts.append(f'<path class="grid" d="M0 {y + _LANE}H{width}"/>{_label(name, y + 16)}')
        parts += (_bar(process, scale, bar, y + 3, fills.get(bar.product, "")) for bar in bars)
    return _svg(width, height, "Gantt chart", parts)


def _bar(process: Process, scale: _Scale, entry: Entry, y: int, colour: str) -> str:
    x = scale.x(entry.start)
    width = max(round(scale.x(entry.end) - x, 2), 3 if entry.kind == "discard" else 0.6)
    words = describe(entry) + ("" if entry.amount is None else f" ({brief(entry.amount, 6)})")
    times = " to ".join(moment(process, time, scale.end) for time in (entry.start, entry.end))
    style = f' style="--c:{colour}"' if colour and entry.kind != "failed" else ""
    bar = f'<rect class="{entry.kind}" x="{x}" y="{y}" width="{width}" height="{_LANE - 6}"{style}>'
    bar += f"<title>{safe(f'{words}, {times}. {entry.note}'.strip())}</title></rect>"
    label = next((text for text in (words, entry.name) if len(text) * _LETTER + 6 < width), "")
    if process.clock_seconds is not None:
        label = label and entry.name
    return bar + (f'<text class="bar" x="{round(x + 4, 2)}" y="{y + 13}">{safe(label)}</text>' if label else "")


def traces(process: Process, end: int, rows: list[tuple[str, Trace, float | None]], width: int) -> str:
    """Each row is a name, its levels, and the limit to draw above them if it has one."""
    scale, lane = _Scale(process, end, width), 2 * _LANE
    height = _AXIS + lane * len(rows)
    parts = list(scale.axis(height))
    for number, (name, trace, limit) in enumerate(rows):
        floor, peak = _AXIS + lane * (number + 1), max(level for _, level in trace)
        top = max(peak, limit or 0) or 1
        path = "".join(f"H{scale.x(time)}V{round(floor - (lane - 8) * level / top, 2)}" for time, level in trace)
        parts.append(f'<path class="trace" d="M{scale.x(0)} {floor}{path}H{scale.x(end)}V{floor}Z"/>')
        if limit:
            parts.append(f'<path class="limit" d="M{scale.x(0)} {floor - lane + 8}H{scale.x(end)}"/>')
        most = f"most {brief(peak)}" + (f" of {brief(limit)}" if limit else "")
        parts.append(f'{_label(name, floor - 20)}<text class="small" x="0" y="{floor - 6}">{most}</text>')
    return _svg(width, height, "Levels over time", parts)


def _label(name: str, y: int) -> str:
    return f'<text x="0" y="{y}">{safe(name if len(name) <= 22 else name[:21] + "…")}<title>{safe(name)}</title></text>'


def _svg(width: int, height: int, title: str, parts: list[str]) -> str:
    body = "\n".join(parts)
    size = f'viewBox="0 0 {width} {height + 2}" style="--w:{width}px"'
    return f'<svg role="img" aria-label="{title}" {size}>\n{body}\n</svg>'
