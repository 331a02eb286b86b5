"""The files beside the runs. The long ones are written a little at a time."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from cmrobot.basics.quantities import MOLAR_UNITS
from cmrobot.basics.text import cell
from cmrobot.dryrun.verdict import dump_json
from cmrobot.export.tables import Row, platemap_header, write_csv
from cmrobot.jobs.batch.inventory import Inventory
from cmrobot.plan.data import LeftOut
from cmrobot.report.page import batch_page

_ROWS_AT_A_TIME = 5000
_ADDED = ("order", "run")


class PlateMap(NamedTuple):
    """The platemap.csv of a run that passed."""

    folder: Path
    order: str
    plates: list[str]


def write_summary(
    into: Path,
    document: Mapping[str, Any],
    exceptions: Sequence[tuple[LeftOut, str]],
    maps: Sequence[PlateMap],
    stock: Inventory,
) -> None:
    """`exceptions` pairs each with its order's name."""
    (into / "batch.json").write_bytes(dump_json(document))
    (into / "report.html").write_bytes(batch_page(document, [entry for entry, _ in exceptions]))
    _write_table(into / "inventory.csv", stock.table())
    _write_table(into / "exceptions.csv", [(*LeftOut._fields, "order"), *((*e, order) for e, order in exceptions)])
    with (into / "platemap.csv").open("w", encoding="utf-8", newline="") as file:
        _write_platemap(file, maps)


def _write_table(path: Path, rows: Iterable[Row]) -> None:
    remaining = iter(rows)
    with path.open("wb") as file:
        while data := write_csv(islice(remaining, _ROWS_AT_A_TIME)):
            file.write(data)


def _read(item: PlateMap) -> Iterator[list[str]]:
    with (item.folder / "platemap.csv").open(encoding="utf-8-sig", newline="") as file:
        yield from csv.reader(file)


def _write_platemap(file: TextIO, maps: Sequence[PlateMap]) -> None:
    """Each well once, as the last run that has it leaves it. Only plates that a later run has are kept in memory."""
    header = list(dict.fromkeys(name for item in maps for name in next(_read(item)))) or platemap_header(MOLAR_UNITS)
    writer = csv.writer(file, lineterminator="\r\n")
    writer.writerow([*header, *(f"batch_{name}" if name in header else name for name in _ADDED)])
    last = {cell(plate): number for number, item in enumerate(maps) for plate in item.plates}
    held: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for number, item in enumerate(maps):
        rows, added = _read(item), [cell(item.order), item.folder.name]
        own = next(rows)
        if own == header and not held and all(last[cell(plate)] == number for plate in item.plates):
            # There is nothing to merge. Where no cell is quoted, a line is a row, and it need not be taken apart.
            text = (item.folder / "platemap.csv").read_bytes().decode()
            if '"' not in text:
                lines = text.partition("\r\n")[2]
                file.write(lines.replace("\r\n", "," + write_csv([(item.order, item.folder.name)]).decode()))
                continue
        places = [own.index(name) if name in own else -1 for name in header]
        for row in rows:
            held[row[0]][row[1]] = (row if own == header else [row[at] if at >= 0 else "" for at in places]) + added
        for plate in [plate for plate in held if last[plate] == number]:
            writer.writerows(held.pop(plate).values())
