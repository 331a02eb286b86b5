"""Plates and racks as SVG that needs no script."""

from collections.abc import Iterable, Mapping

from cmrobot.basics.wells import position, row_name, well_name
from cmrobot.hardware.labware import HEAD_COLUMNS, HEAD_ROWS
from cmrobot.report.page.markup import Content, Html, tag

CELL = 10
EMPTY, INK, FAINT, BAD = "#eceff2", "#1c2530", "#5b6673", "#b3261e"
# Viridis (van der Walt and Smith, CC0) keeps its order in grey and for any colour vision. Its yellow end is
# left off, since on paper that is hard to tell from an empty well.
VIRIDIS = ("#addc30", "#5ec962", "#28ae80", "#21918c", "#2c728e", "#3b528b", "#472d7b", "#440154")


def dots(wells: Iterable[str], colour: str, size: float = 8.0) -> Html:
    """Any number of wells in one colour are one path."""
    path = "".join(f"M{column * CELL + 5} {row * CELL + 5}h0" for row, column in map(position, wells))
    return tag("path", d=path, stroke=colour, stroke_width=size, stroke_linecap="round")


def crosses(wells: Iterable[str]) -> Html:
    path = "".join(f"M{column * CELL + 2} {row * CELL + 2}l6 6m0 -6l-6 6" for row, column in map(position, wells))
    return tag("path", d=path, stroke=BAD, stroke_width=1.5)


def plate_svg(rows: int, columns: int, label: str, *marks: Content, width: int | None = None) -> Html:
    """An empty plate with lettered rows and numbered columns, under `marks`."""
    size, every = max(columns * CELL / 26, 3.0), 2 if columns > 24 else 1
    margin = round(size * 2, 1)
    letters = (tag("text", row_name(row), x=-margin / 2, y=row * CELL + 5) for row in range(0, rows, every))
    numbers = (tag("text", str(column + 1), x=column * CELL + 5, y=-margin / 2) for column in range(0, columns, every))
    wells = (well_name(row, column) for column in range(columns) for row in range(rows))
    text = {"text-anchor": "middle", "dominant-baseline": "central", "font-size": f"{min(size, 10):.1f}"}
    return tag(
        "svg",
        tag("g", letters, numbers, fill=FAINT, **text),
        dots(wells, EMPTY),
        *marks,
        viewBox=f"{-margin} {-margin} {columns * CELL + margin} {rows * CELL + margin}",
        width=width,
        role="img",
        aria_label=label,
    )


def tip_pattern(spots: Iterable[str], label: str) -> Html:
    return plate_svg(HEAD_ROWS, HEAD_COLUMNS, label, dots(spots, INK, 7))


def hover_texts(texts: Mapping[str, str]) -> Html:
    """A tooltip for each well, by the browser's own means."""
    squares = (
        tag("rect", tag("title", text), x=position(well)[1] * CELL, y=position(well)[0] * CELL, width=CELL, height=CELL)
        for well, text in texts.items()
    )
    return tag("g", squares, fill="transparent")
