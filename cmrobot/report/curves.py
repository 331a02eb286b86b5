"""The curves of one source as a CSV, as a self-contained page, and as tables for the terminal."""

import os
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cmrobot.basics.files import protect_inputs
from cmrobot.basics.ownership import write_with_page
from cmrobot.basics.text import brief, printable, tidy
from cmrobot.export.tables import write_csv
from cmrobot.report.curves_svg import all_svgs
from cmrobot.report.notes import notes_of
from cmrobot.report.phrasing import Phrasing
from cmrobot.report.reasons import messages
from cmrobot.solvers.distribution.curves import Curves, Sample

Rows = list[list[str]]  # the first is the header

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2328; background: #fff; max-width: 900px; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.4em } h2 { font-size: 1.1em; margin-top: 1.8em }
div { overflow-x: auto } svg { display: block; margin: 1.4em 0; break-inside: avoid }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .25em .55em; text-align: right; white-space: nowrap; border-bottom: 1px solid #d8dce1 }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
"""


def write_curves(curves: Curves, out: str | os.PathLike[str], notes: list[str] | None = None) -> tuple[Path, ...]:
    """Put curves.html and curves.csv in the folder `out`, and give their paths. `notes` gets any about the folder."""
    files = {"curves.html": curves_page(curves), "curves.csv": curves_csv(curves)}
    paths = tuple(Path(out, name) for name in files)
    protect_inputs(paths, curves.order.inputs)
    kept = write_with_page(Path(out), files, "curves.html")
    if notes is not None:
        notes += kept
    return paths


def curves_csv(curves: Curves) -> bytes:
    """One row for each dilution volume. Where the order is infeasible, the other cells are empty."""
    data = curves_dict(curves)
    columns = {key: data[key] for key in ("source_volume_uL", "error", "source_error")}
    for each in data["destinations"]:
        columns |= {f"{each['destination']}:{key}": values for key, values in each.items() if key != "destination"}
    return write_csv([list(columns), *zip(*columns.values(), strict=True)])


def curves_page(curves: Curves) -> bytes:
    def markup(tag: str, text: str) -> str:
        return f"<{tag}>{escape(printable(text))}</{tag}>"

    def table(rows: Rows) -> str:
        lines = ("".join(markup("td" if number else "th", cell) for cell in row) for number, row in enumerate(rows))
        return "<div><table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"

    title = _title(curves)
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{markup('title', title)}<style>{_STYLE}</style></head><body>",
        markup("h1", title),
        markup("p", _verdict(curves)),
    ]
    if curves.result.feasible:
        parts += [
            table(_made(curves)),
            *(markup("p", note) for note in notes_of(curves.result, Phrasing(curves.order))),
        ]
    if any(sample.shares for sample in curves.samples):
        parts += [
            markup("h2", "What every other dilution would give"),
            markup("p", "Each point is the best distribution at that volume, before rounding to the handler's steps."),
            *all_svgs(curves),
            markup("h2", _stretches_title(curves)),
            table(_stretches(curves)),
        ]
    return "\n".join([*parts, "</body></html>\n"]).encode()


def show_curves(console: Console, curves: Curves) -> None:
    def say(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style=style), soft_wrap=True)

    def show(rows: Rows) -> None:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for number, header in enumerate(rows[0]):
            table.add_column(Text(printable(header)), justify="right" if number else "left", overflow="fold")
        for row in rows[1:]:
            table.add_row(*(Text(printable(cell)) for cell in row))
        console.print(table)

    notes = notes_of(curves.result, Phrasing(curves.order))
    say(_title(curves), "bold")
    say(_verdict(curves), "" if curves.result.feasible else "yellow")
    if curves.result.feasible:
        show(_made(curves))
        for note in notes:
            say(note)
    rows = _stretches(curves)
    # A table wider than the terminal is left to the page.
    if any(sample.shares for sample in curves.samples) and len(rows[0]) * 9 < console.width:
        if notes or not curves.result.feasible:
            console.print()
        say(_stretches_title(curves), "bold")
        show(rows)


def _title(curves: Curves) -> str:
    source = curves.result.source
    return f"{curves.order.name}: {source.plate} {source.well} ({source.compound})"


def _verdict(curves: Curves) -> str:
    (source, _, route, *_), units = curves.result, curves.order.units
    if route is None or route.optimum is None:
        return "Infeasible. " + " ".join(messages(curves.result, Phrasing(curves.order)))
    return (
        f"{brief(source.amount)} {units.amount} in {brief(source.volume + route.dilution, 6)} µL is "
        f"{brief(route.concentration)} {units.concentration}. The error is {route.optimum.error:.4f}, and "
        f"{route.optimum.continuous_error:.4f} at the continuous optimum."
    )


def _made(curves: Curves) -> Rows:
    request, route = curves.result.source.request, curves.result.route
    rows = [["Destination", "Weight", "Volume µL", "Top-off µL", f"Gets {curves.order.units.amount}", "Error"]]
    if route is None or route.optimum is None:
        return rows
    made = route.strongest()
    for index, (use, error) in enumerate(zip(request.uses, route.optimum.errors, strict=True)):
        numbers = ["skipped", "", ""]
        if vessel := made.get(index):
            numbers = [brief(vessel.fill.volume, 6), brief(vessel.fill.top_off, 6), brief(route.received(vessel))]
        name = use.name + (" (in the source)" if use.in_source else f" (×{use.repeats})" if use.repeats > 1 else "")
        rows.append([name, brief(use.weight), *numbers, f"{error:.4f}"])
    return [*rows, ["left in the source", brief(request.rules.weight), "", "", "", f"{route.optimum.source_error:.4f}"]]


def _stretches_title(curves: Curves) -> str:
    return f"The best choice at each dilution ({curves.order.units.amount})"


def _stretches(curves: Curves) -> Rows:
    names = [each.name for each in curves.result.source.request.uses]
    rows = [["Volume µL", "Least error", *names]]
    for stretch in curves.stretches():
        volumes = _range([round(sample.volume, 2) for sample in stretch], 5)
        if stretch[0].error is None:
            rows.append([volumes, "infeasible", *[""] * len(names)])
        else:
            least = min(sample.error or 0.0 for sample in stretch)
            rows.append([volumes, f"{least:.4f}", *(_amounts(stretch, index) for index in range(len(names)))])
    return rows


def _amounts(stretch: Sequence[Sample], index: int) -> str:
    return _range([sample.shares[index].amount for sample in stretch]) if stretch[0].shares[index].volume else "–"


def _range(values: Sequence[float], digits: int = 4) -> str:
    return " to ".join(dict.fromkeys([brief(min(values), digits), brief(max(values), digits)]))


def curves_dict(curves: Curves) -> dict[str, Any]:
    units, source, samples = curves.order.units, curves.result.source, curves.samples
    keys = "error", "volume_uL", "top_off_uL", f"amount_{units.amount}", f"concentration_{units.concentration_key}"
    return {
        "format": 1,
        "plate": source.plate,
        "well": source.well,
        "compound": source.compound,
        "source_volume_uL": [tidy(sample.volume) for sample in samples],
        "error": [sample.error and _figure(sample.error) for sample in samples],
        "source_error": [sample.source_error and _figure(sample.source_error) for sample in samples],
        "destinations": [
            {"destination": destination.name}
            | {
                key: [_figure(sample.shares[index][:5][field]) if sample.shares else None for sample in samples]
                for field, key in enumerate(keys)
            }
            for index, destination in enumerate(source.request.uses)
        ],
    }


def _figure(value: float) -> float:
    return tidy(round(value, 12))
