"""The curves of one source as SVG charts, each complete in itself so that any page can hold it inline."""

from collections.abc import Callable, Sequence
from html import escape
from math import ceil, floor, log10
from typing import NamedTuple

from cmrobot.basics.text import brief, printable
from cmrobot.solvers.distribution.curves import Curves, Sample, Share

# Okabe and Ito's colours, which readers with any colour vision can tell apart. Past seven, dashes differ too.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#b5a800")
_DASHES = ("none", "7 3", "2 3")
_SOURCE_COLOUR, _INK = "#8a8f98", "#1f2328"
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _AXIS_END = 860, 64, 660, 44, 284, 330
_LEGEND_ROW, _LONGEST_LABEL = 19, 24


class _Series(NamedTuple):
    label: str
    colour: str
    dashes: str
    value: Callable[[Sample], float | None]  # None leaves a gap


def error_svg(curves: Curves) -> str:
    """Every error term, stacked, so that the top edge is the total: the chart by which weights are tuned."""
    series = [_Series("left in the source", _SOURCE_COLOUR, "none", lambda sample: sample.source_error)]
    series += _destinations(curves, lambda share: share.error)
    return _chart(curves, "Error terms, stacked: the top edge is the total", "Weighted error", series, stacked=True)


def all_svgs(curves: Curves) -> list[str]:
    """The paper's figures: the total error, its terms, and what each destination gets."""
    units = curves.order.units
    total = _Series("total", _INK, "none", lambda sample: sample.error)
    charts = [_chart(curves, "Total error", "Weighted error", [total]), error_svg(curves)]
    volumes, amounts = _destinations(curves, lambda share: share.volume), _destinations(curves, lambda s: s.amount)
    charts.append(_chart(curves, "Volume of the source's solution for each destination", "µL", volumes))
    charts.append(_chart(curves, "Amount for each destination", units.amount, amounts))
    topped = [bool(each.concentration or each.volume) for each in curves.result.source.request.uses]
    for title, unit, series in (
        ("Final concentration", units.concentration, _destinations(curves, lambda share: share.concentration or None)),
        ("Top-off with solvent", "µL", _destinations(curves, lambda share: share.top_off)),
    ):
        if any(topped):
            charts.append(
                _chart(curves, title, unit, [one for one, wanted in zip(series, topped, strict=True) if wanted])
            )
    return charts


def _destinations(curves: Curves, value: Callable[[Share], float | None]) -> list[_Series]:
    def series(index: int, name: str) -> _Series:
        colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index // len(_COLOURS) % len(_DASHES)]
        return _Series(name, colour, dashes, lambda sample: value(sample.shares[index]) if sample.shares else None)

    return [series(index, each.name) for index, each in enumerate(curves.result.source.request.uses)]


class _Axis(NamedTuple):
    low: float
    high: float
    start: float
    end: float

    def at(self, value: float) -> float:
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[float]:
        step = _tick(self.high - self.low)
        return [count * step for count in range(ceil(self.low / step), floor(self.high / step + 1e-9) + 1)]


def _tick(extent: float) -> float:
    power = 10.0 ** floor(log10(extent / 7))
    return next(power * factor for factor in (1, 2, 5, 10, 20) if extent / (power * factor) <= 7)


def _volume_axis(curves: Curves) -> _Axis:
    """The feasible volumes, with a margin that shows the infeasible ones beside them."""
    every = [sample.volume for sample in curves.samples] or [1.0]
    feasible = [sample.volume for sample in curves.samples if sample.error is not None] or every
    margin = max((feasible[-1] - feasible[0]) * 0.08, feasible[-1] * 0.01)
    low, high = max(every[0], feasible[0] - margin), min(every[-1], feasible[-1] + margin)
    return (
        _Axis(low, high, _LEFT, _RIGHT) if high - low >= margin else _Axis(low - margin, high + margin, _LEFT, _RIGHT)
    )


def _chart(curves: Curves, title: str, unit: str, series: Sequence[_Series], *, stacked: bool = False) -> str:
    samples, x = curves.samples, _volume_axis(curves)
    columns = [[each.value(sample) for sample in samples] for each in series]
    for index in range(1, len(columns) if stacked else 0):
        pairs = zip(columns[index - 1], columns[index], strict=True)
        columns[index] = [None if below is None or value is None else below + value for below, value in pairs]
    highest = max((value for column in columns for value in column if value and value > 1e-12), default=1.0)
    y = _Axis(0.0, ceil(highest * 1.02 / _tick(highest)) * _tick(highest), _BOTTOM, _TOP)

    parts = [_text(_LEFT, 18, title, 'font-size="14" font-weight="600"'), *_infeasible(curves, x), *_grid(x, y, unit)]
    layers = list(zip(series, columns, strict=True))
    if stacked:  # the tallest first, so that each is drawn over the one above it
        layers.reverse()
    for row, (each, column) in enumerate(layers):
        path = _path([x.at(sample.volume) for sample in samples], column, y, closed=stacked)
        fill = f'fill="{each.colour}" stroke="#fff" stroke-width=".6"'
        line = f'fill="none" stroke="{each.colour}" stroke-width="2" stroke-dasharray="{each.dashes}"'
        style = fill if stacked else line + ' stroke-linejoin="round" stroke-linecap="round"'
        parts.append(f'<path d="{path}" {style}><title>{escape(printable(each.label))}</title></path>')
        level = _TOP + 6 + row * _LEGEND_ROW
        key = f"M{_RIGHT + 16} {level - 6}h22v12h-22z" if stacked else f"M{_RIGHT + 16} {level}h22"
        label = each.label if len(each.label) <= _LONGEST_LABEL else each.label[: _LONGEST_LABEL - 1] + "…"
        parts += [f'<path d="{key}" {style}/>', _text(_RIGHT + 44, level + 4, label)]
    if curves.result.route:
        volume = curves.result.source.volume + curves.result.route.dilution
        parts.append(f'<path d="M{x.at(volume)} {_TOP - 4}V{_BOTTOM}" stroke="{_INK}" stroke-dasharray="4 3"/>')
        parts.append(_text(x.at(volume), _TOP - 8, f"chosen: {brief(volume, 5)} µL", 'text-anchor="middle"'))
    height = max(_AXIS_END, _TOP + 6 + len(series) * _LEGEND_ROW)
    return (
        f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(title)}" font-size="12" fill="{_INK}" '
        f'font-family="system-ui, sans-serif" style="width:100%;max-width:{_WIDTH}px;background:#fff">'
        f"{''.join(parts)}</svg>"
    )


def _path(xs: Sequence[float], values: Sequence[float | None], y: _Axis, *, closed: bool) -> str:
    runs: list[list[tuple[float, float]]] = [[]]
    for x, value in zip(xs, values, strict=True):
        if value is None:
            runs.append([])
        elif len(run := runs[-1]) > 1 and run[-2][1] == run[-1][1] == y.at(value):
            run[-1] = (x, y.at(value))
        else:
            run.append((x, y.at(value)))
    path = ""
    for run in filter(None, runs):
        if run[0][0] == run[-1][0]:  # one volume alone is feasible, and must still show
            run = [(run[0][0] - 4, run[0][1]), (run[0][0] + 4, run[0][1])]
        path += "M" + " ".join(f"{x:g},{height:g}" for x, height in run)
        path += f"V{_BOTTOM}H{run[0][0]:g}z" if closed else ""
    return path


def _infeasible(curves: Curves, x: _Axis) -> list[str]:
    parts = []
    for stretch in curves.stretches():
        left, right = x.at(stretch[0].volume), x.at(stretch[-1].volume)
        if stretch[0].error is None and right > left:
            parts.append(f'<path d="M{left} {_TOP}H{right}V{_BOTTOM}H{left}z" fill="#eceef1"/>')
            if right - left > 16:
                middle, level = round((left + right) / 2 + 4, 1), (_TOP + _BOTTOM) // 2
                style = f'text-anchor="middle" fill="#59636e" transform="rotate(-90 {middle} {level})"'
                parts.append(_text(middle, level, "infeasible", style))
    return parts


def _grid(x: _Axis, y: _Axis, unit: str) -> list[str]:
    middle = (_TOP + _BOTTOM) // 2
    parts = [f'<path d="M{_LEFT} {y.at(tick)}H{_RIGHT}" stroke="#d8dce1"/>' for tick in y.ticks()]
    parts += [_text(_LEFT - 6, y.at(tick) + 4, brief(tick), 'text-anchor="end"') for tick in y.ticks()]
    parts += [f'<path d="M{x.at(tick)} {_BOTTOM}v5" stroke="{_INK}"/>' for tick in x.ticks()]
    parts += [_text(x.at(tick), _BOTTOM + 18, brief(tick, 6), 'text-anchor="middle"') for tick in x.ticks()]
    parts.append(_text((_LEFT + _RIGHT) / 2, _BOTTOM + 38, "Source volume after dilution, µL", 'text-anchor="middle"'))
    parts.append(_text(12, middle, unit, f'text-anchor="middle" transform="rotate(-90 12 {middle})"'))
    return parts


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}"{" " if style else ""}{style}>{escape(printable(text))}</text>'
