"""Lists of plates, short enough for a line of the timetable."""

import re
from collections.abc import Sequence


def plate_names(plates: Sequence[str]) -> str:
    """Four or more that are numbered in a row are given by the first and the last."""
    rows: list[list[str]] = []
    for plate in plates:
        if rows and plate == _successor(rows[-1][-1]):
            rows[-1].append(plate)
        else:
            rows.append([plate])
    return ", ".join(f"{row[0]} to {row[-1]}" if len(row) > 3 else ", ".join(row) for row in rows) or "no plates"


def _successor(plate: str) -> str:
    return re.sub(r"[0-9]{1,18}$", lambda number: f"{int(number[0]) + 1:0{len(number[0])}}", plate)
