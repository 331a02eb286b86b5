"""Echo surveys: the volume that was measured in each well. The table says what the wells hold."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import Quantity
from cmrobot.order.tables import kinds
from cmrobot.order.tables.fields.columns import Columns, find_header
from cmrobot.order.tables.fields.headers import read_header, squash
from cmrobot.order.tables.fields.matching import choose_columns
from cmrobot.order.tables.fields.vocabulary import ECHO_VOLUMES
from cmrobot.order.tables.files.cells import Sheet, quoted
from cmrobot.order.tables.files.containers import choose_sheets, open_file
from cmrobot.order.tables.findings import Findings, some
from cmrobot.order.tables.rows.positions import read_positions
from cmrobot.order.tables.rows.values import Fault, Numbers
from cmrobot.order.tables.shapes.grids import find_grids
from cmrobot.order.tables.shapes.lists import find_lists, plate_title
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import Options

# What the Echo's software calls a plate that nobody has named.
_UNNAMED = re.compile(r"|source(plate)?\d*|unknown(barcode)?|none|na")
_STATUS = ("surveystatus", "transferstatus", "status")
_PASSED = ("", "ok", "pass", "passed", "good", "success")


@dataclass
class Survey:
    where: str
    names: tuple[str, ...]  # the plate's name and barcode, as far as they are given
    stem: str
    volumes: dict[str, float | str] = field(default_factory=dict)  # µL, or the words for why there is none


def read_surveys(paths: Sequence[Path], findings: Findings) -> list[Survey]:
    """One survey for each plate in the files."""
    surveys = []
    for path in paths:
        sheets = choose_sheets(open_file(path, findings), (), findings)
        kinds.refuse(sheets, *kinds.NO_TABLES, kinds.SCAN, kinds.NAMES, kinds.TRANSFERS)
        tables = [columns for sheet in sheets for columns in _tables(sheet, findings)]
        if not tables:
            raise InputError(f"{path}: this is not a survey. It needs a well and a volume in each row, or a grid.")
        if kinds.kind_of(sheets[0]) == kinds.REPORT:
            surveys += _after_the_run(tables, path.stem, findings)
            continue
        for columns in tables:
            surveys += _plates(columns, path.stem, findings)
    return surveys


def match_plates(surveys: list[Survey], plates: Collection[str], named: bool, findings: Findings) -> dict[str, Survey]:
    """The survey of each plate. `named` says whether the table itself gave the plates their names."""
    matched: dict[str, Survey] = {}
    for survey in surveys:
        plate = next((name for name in (*survey.names, survey.stem) if name in plates), None)
        if plate is None and len(plates) == len(surveys) == 1 and not (named and survey.names):
            (plate,) = plates
        if plate is None:
            subject = f"the plate '{survey.names[0]}'" if survey.names else "a plate with no name"
            findings.problem(
                f"{survey.where}: this is a survey of {subject}, but the table has {some(list(plates))}. "
                "Give the plate the same name in both, or name the survey's file after it."
            )
        elif matched.setdefault(plate, survey) is not survey:
            findings.problem(f"{survey.where}: {matched[plate].where} also surveys '{plate}'. Keep the later one.")
    if matched and (rest := [plate for plate in plates if plate not in matched]):
        findings.note(f"No survey covers {some(rest)}, so the table's volumes were used there.")
    return matched


def _tables(sheet: Sheet, findings: Findings) -> Iterator[Columns]:
    listed = False
    for table in find_lists(sheet, (), findings):
        # The current volume is the surveyed one less whatever has been transferred since.
        echo = (table.headers[at] for name in ECHO_VOLUMES if (at := find_header(table, name)) is not None)
        volume = next((header for header in echo if any(table.column(table.headers.index(header)))), None)
        columns = choose_columns(table, Options(columns={"volume": volume} if volume else {}))
        if columns.placed and columns.has("volume"):
            listed = True
            yield columns
    for grid in [] if listed else find_grids(sheet, findings):
        name = plate_title([(title,) for title in grid.titles])
        unit = next(filter(None, (read_header(title).unit for title in (*grid.titles, sheet.name))), "uL")
        headers, places = ("well", f"volume ({unit})"), [f"well {well}" for well in grid.cells]
        table = Table(grid.where, "", "", headers, list(grid.cells.items()), places, name or sheet.stem, bool(name))
        if grid.cells and (columns := choose_columns(table, Options())).has("volume"):
            yield columns


def _after_the_run(sections: Sequence[Columns], stem: str, findings: Findings) -> list[Survey]:
    """A transfer report has a source's volume once for each transfer. The last that was made leaves the least."""
    plates: dict[tuple[str, ...], Survey] = {}
    for survey in (each for columns in sections for each in _plates(columns, stem, findings, repeated=True)):
        known = plates.setdefault(survey.names, survey).volumes
        known |= {well: _less(known.get(well, volume), volume) for well, volume in survey.volumes.items()}
    return list(plates.values())


def _less(one: float | str, other: float | str) -> float | str:
    return min((each for each in (one, other) if isinstance(each, float)), default=one)


def _plates(columns: Columns, stem: str, findings: Findings, repeated: bool = False) -> list[Survey]:
    table = columns.table
    volumes, *others = (
        values for values in Numbers(columns, Options()).quantities() if values.column.field == "volume"
    )
    if others:
        raise InputError(
            f"{table.where}: both '{volumes.column.header}' and '{others[0].column.header}' could be the surveyed "
            "volume. Delete one of them."
        )
    status = next((at for at, text in enumerate(table.headers) if squash(text) in _STATUS), None)
    plates: dict[tuple[str, ...], Survey] = {}
    for row, position in enumerate(read_positions(columns, stem, findings)):
        if position is None:
            continue
        cells, volume = table.rows[row], volumes.cells[row]
        labels = (*(cells[column.at] for column in columns.taken.get("plate", [])), table.plate if table.titled else "")
        if labels not in plates:
            plates[labels] = Survey(table.where, tuple(n for n in labels if not _UNNAMED.fullmatch(squash(n))), stem)
        measured = plates[labels].volumes
        earlier = measured.get(position[1])
        if earlier is not None and not repeated:
            findings.bad_row(table, row, "", f"well {position[1]}", "is surveyed twice. Keep the later row", False)
        elif status is not None and cells[status].lower() not in _PASSED:
            measured[position[1]] = f"failed with {quoted(cells[status])}"
        elif isinstance(volume, Fault):
            findings.bad_row(table, row, *volume)
        else:
            measured[position[1]] = volume.value if isinstance(volume, Quantity) and volume.value else "found no liquid"
        if earlier is not None and repeated:
            measured[position[1]] = _less(earlier, measured[position[1]])
    return list(plates.values())
