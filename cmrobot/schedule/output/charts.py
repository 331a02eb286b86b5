"""The Gantt chart and the traces, as SVG."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cmrobot.basics.text import brief
from cmrobot.report.page.markup import Content, Html, tag
from cmrobot.schedule.model.clock import moment
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.usage import Trace
from cmrobot.schedule.output.axis import TICKS, Axis
from cmrobot.schedule.output.entries import WITHIN_A_TASK, Entry

# Okabe and Ito's colours, which stay apart for colour-blind readers, lightened to carry dark text.
COLOURS = ("#56b4e9", "#f0b13b", "#4cc4a0", "#dd9cc0", "#f0e442", "#6f9be0", "#ee8f5b", "#b3a5e6", "#a9c97a", "#c9b29b")
_LANE, _LETTER = 24, 6.4


def colours(found: Iterable[Entry]) -> dict[str, str]:
    products = dict.fromkeys(entry.product for entry in found if entry.product)
    return {product: COLOURS[number % len(COLOURS)] for number, product in enumerate(products)}


def gantt(process: Process, found: Sequence[Entry], end: int, width: int) -> Html:
    scale, fills = Axis(process, max([end, *(entry.end for entry in found)]), width), colours(found)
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
    height = TICKS + _LANE * len(rows)
    parts: list[Content] = list(scale.drawn(height))
    for number, (name, bars) in enumerate(rows):
        y = TICKS + _LANE * number
        parts += [tag("path.grid", d=f"M0 {y + _LANE}H{width}"), _label(name, y + 16)]
        within = sorted(bars, key=lambda bar: bar.kind in WITHIN_A_TASK)
        parts += (_bar(process, scale, bar, y + 3, fills.get(bar.product, "")) for bar in within)
    return _svg(width, height, "Gantt chart", parts)


def _bar(process: Process, scale: Axis, entry: Entry, y: int, colour: str) -> Content:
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
    scale, lane = Axis(process, end, width), 2 * _LANE
    height = TICKS + lane * len(rows)
    parts: list[Content] = list(scale.drawn(height))
    for number, (name, trace, limit) in enumerate(rows):
        floor, peak = TICKS + lane * (number + 1), max(level for _, level in trace)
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
