"""Lay the grids of one plate (compounds, volumes, concentrations) over each other, to make a table of it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.quantities import find_unit
from cmrobot.basics.wells import column_order
from cmrobot.order.tables.fields import vocabulary
from cmrobot.order.tables.fields.headers import (
    ALL_KINDS,
    FIELD_OF,
    KINDS,
    Fit,
    is_dilution,
    read_header,
    split_unit,
    squash,
)
from cmrobot.order.tables.fields.wishes import read_wish
from cmrobot.order.tables.findings import Findings
from cmrobot.order.tables.numbers import read_number
from cmrobot.order.tables.shapes.grids import Grid
from cmrobot.order.tables.shapes.lists import plate_title, sheet_title
from cmrobot.order.tables.shapes.table import Table
from cmrobot.order.tables.spec import Options

_CONTENTS = {"compound", "compounds", "content", "contents", "sample", "samples", "name", "names", "id", "ids"}
_FILLER = (
    _CONTENTS
    | vocabulary.HARMLESS
    | vocabulary.WANTED
    | {"map", "layout", "platemap", "row", "rows", "col", "column", "columns"}
)
_FILLER |= vocabulary.MOVED | {"dilution", "factor"}
_UNREAD = re.compile(r"(?i)\b(notes?|comments?|smiles|legend|status|lots?|batch(es)?|dest(ination)?s?)\b")
_OTHER = "other"  # the field of a grid that is left to be judged by its title, as a column of a list would be


class Layer(NamedTuple):
    grid: Grid
    field: str  # "" where nothing says what its numbers are
    header: str
    plate: str


def stack(grids: list[Grid], options: Options, findings: Findings) -> list[Table]:
    """One table a plate. The order's `columns` may name the title or the sheet of a field's grid."""
    layers = []
    for grid in grids:
        if not grid.cells:
            continue
        if (layer := describe(grid, options.columns)) is None:
            findings.note(f"{grid.where}: this grid was not read, since its title names nothing that a source needs.")
        else:
            layers += [layer, *_lines_under(layer, findings)]
    if not any(layer.field == "compound" for layer in layers):
        layers = [
            layer._replace(field="compound", header="compound") if not layer.field and _are_names(layer.grid) else layer
            for layer in layers
        ]
    bare, units = [layer for layer in layers if not layer.field], options.units.keys() - {each.field for each in layers}
    if bare and len(units) == 1:
        layers = [each if each.field else each._replace(field=min(units), header=min(units)) for each in layers]
    elif bare:
        raise InputError(
            f'{bare[0].grid.where}: nothing says what these numbers are. Put a title like "Volume (uL)", '
            '"Concentration (ng/uL)" or "Compound" above them, or say it under [sources], like '
            'units = { concentration = "ng/uL" }.'
        )
    plates = _group(layers)
    names = [plate[0].plate for plate in plates]
    for plate, name in zip(plates, names, strict=True):
        if len(plates) > 1 and (not name or names.count(name) > 1):
            raise InputError(
                f"{plate[0].grid.where}: this plate has no name of its own. "
                'Put a title like "Plate 2" above each grid of compounds, or choose one sheet with sheet = "...".'
            )
    return [_table(plate) for plate in plates]


def _lines_under(layer: Layer, findings: Findings) -> Iterator[Layer]:
    """A well's further lines are read where their units say what they are. Others give its name once more."""
    for number, cells in enumerate(layer.grid.further, start=2):
        grid = replace(layer.grid, cells=cells)
        if (content := content_of(grid)) in KINDS or (not content and not _are_names(grid)):
            yield Layer(grid, content, content, layer.plate)
        else:
            findings.note(f"{grid.sheet.where}: the first line of each well was read, and not line {number}.")


def _are_names(grid: Grid) -> bool:
    """Whether bare numbers are identifiers, which are long or padded or run in sequence, and not readings."""
    texts = [text for text in grid.cells.values() if re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", text) and text != "0"]
    if not all(text.isascii() and text.isdigit() for text in texts):
        return False
    numbers = {int(text[:30]) for text in texts}
    long = len(set(map(len, texts))) == 1 and len(texts[0]) > 3
    padded = any(text.startswith("0") for text in texts)
    return not texts or long or padded or min(numbers) > 9999 or len(numbers) > 0.8 * (max(numbers) - min(numbers) + 1)


def describe(grid: Grid, columns: Mapping[str, str]) -> Layer | None:
    """What a grid holds and which plate it is of, from its titles, its sheet's name and its cells."""
    titles = [title[:120] for title in (*grid.titles, sheet_title(grid.sheet)) if title]
    plate = plate_title([(title,) for title in reversed(titles)]) or next(filter(None, map(_plate_name, titles)), "")
    for field, name in columns.items():
        if name and squash(name) in map(squash, titles):
            return Layer(grid, field, name, "" if squash(plate) == squash(name) else plate)
    content = content_of(grid)
    for title in titles:
        header = read_header(_without(title, plate))
        if header.field == "solvent" or is_dilution(title) or (not header.field and read_wish(title)):
            return Layer(grid, _OTHER, _without(title, plate), plate)
        if header.field in (*KINDS, "molecular_weight", "purity") and content != "compound":
            if header.field in columns:
                return None
            if header.rank == Fit.FOREIGN:
                return Layer(grid, _OTHER, _without(title, plate), plate)
            return Layer(grid, header.field, _without(title, plate), plate)
        if _CONTENTS & set(split_unit(title)[0]):
            return Layer(grid, "compound", "compound", plate)
        if _UNREAD.fullmatch(title) or header.field == "barcode":
            return None
    return Layer(grid, content, content, plate)


def content_of(grid: Grid) -> str:
    """What most of the cells are: names, quantities with their unit, or ("") bare numbers."""
    fields = []
    for text in grid.cells.values():
        try:
            unit = read_number(text.replace(",", ""), ".")[1]
        except ValueError:
            fields += ["compound"] if any(char.isalnum() for char in text) and text.lower() != "empty" else []
            continue
        found = find_unit(unit, *ALL_KINDS)
        if text != "0":
            fields.append(FIELD_OF[found[1]] if found else "compound" if unit not in ("", "%") else "")
    return max(dict.fromkeys(fields), key=fields.count, default="")


def _without(title: str, plate: str) -> str:
    return re.sub(rf"(?<![^\W_]){re.escape(plate)}(?![^\W_])", "", title).strip(" :-_,") if plate else title


def _plate_name(title: str) -> str:
    """What is left of a title without the words for what the grid holds: "P1" of "P1 volume (uL)"."""
    title = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", title)
    parts = re.split(r"([\s_:,]+)", title)
    kept = [index for index in range(0, len(parts), 2) if _is_name(parts[index])]
    name = "".join(parts[kept[0] : kept[-1] + 1]) if kept else ""
    return "" if squash(name) in ("plate", "rack") or read_header(name).field == "molecular_weight" else name


def _is_name(word: str) -> bool:
    tokens = split_unit(word)[0]
    return any(token not in _FILLER and token not in vocabulary.QUANTITIES and token != "purity" for token in tokens)


def _group(layers: list[Layer]) -> list[list[Layer]]:
    """Each plate's layers, compounds first. A layer goes by its plate's name, or else follows its compounds."""
    plates = [[layer] for layer in layers if layer.field == "compound"]
    if not plates:
        return [layers] if layers else []
    by_name = {squash(plate[0].plate): plate for plate in plates if plate[0].plate}
    upcoming = iter(plates)
    latest = plates[0] if len(plates) == 1 else None
    for layer in layers:
        if layer.field == "compound":
            latest = next(upcoming)
            continue
        plate = by_name.get(squash(layer.plate))
        if plate is None and latest and not (re.search(r"\d", layer.plate) and re.search(r"\d", latest[0].plate)):
            plate = latest if len(plates) == 1 or latest[0].grid.sheet is layer.grid.sheet else None
        if plate is None or any(other.header == layer.header for other in plate):
            raise InputError(
                f"{layer.grid.where}: it is not clear which plate this grid belongs to. "
                'Name the plate in its title, like "Plate 1 volume (uL)".'
            )
        plate.append(layer)
    fields = {layer.field for layer in layers} & KINDS.keys()
    for plate in plates:
        if missing := sorted(fields - {layer.field for layer in plate}):
            raise InputError(
                f"{plate[0].grid.where}: other plates have a grid of {missing[0]}, and this one has none. "
                'Add it, or choose the sheets to read with sheet = ["..."].'
            )
    return plates


def _table(plate: list[Layer]) -> Table:
    sheet = plate[0].grid.sheet
    wells = sorted({well for layer in plate for well in layer.grid.cells}, key=column_order)
    columns = [[layer.grid.cells.get(well, "") for well in wells] for layer in plate]
    if plate[0].field == "compound":
        columns[0] = ["" if text == "0" else text for text in columns[0]]
    name = next((layer.plate for layer in plate if layer.plate), "")
    sheets = list(dict.fromkeys(layer.grid.sheet.name for layer in plate))
    rows, width = plate[0].grid.size
    return Table(
        sheet.where if len(sheets) == 1 else f"{sheet.file}, sheets {', '.join(map(repr, sheets))}",
        sheet.container,
        f"a plate drawn as {'a grid' if len(plate) == 1 else f'{len(plate)} grids'} of {rows} x {width}",
        ("well", *(layer.header for layer in plate)),
        list(zip(wells, *columns, strict=True)),
        [f"{name} well {well}".lstrip() for well in wells],
        plate=name or sheet.stem,
        titled=bool(name),
        semicolons=sheet.separator == ";",
        exact=True,
    )
