"""A first order for a table: labware that fits its wells, and a destination that its sources can fill."""

import json
import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from operator import itemgetter
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from cmrobot.basics.documents import validate
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import brief, exact, printable
from cmrobot.hardware.catalogue import find_labware
from cmrobot.hardware.labware import Labware
from cmrobot.order.load import load_order
from cmrobot.order.stock import Stock, StockRow, usually_soluble
from cmrobot.order.tables.columns import Columns
from cmrobot.order.tables.reader import examine
from cmrobot.order.tables.spec import TableSpec
from cmrobot.solvers.solution import solve

_DECK, _ECHO = "star", "echo"
_SAMPLE = 96
_TRIALS = 4
_SMALLEST, _EASY = 1.0, 2.5  # µL: what the deck can pipette, and what it can round to within the tolerance
_DROP = 0.0025  # µL
_COPIED, _COPIED_BY_ECHO = (10, 5, 2), 0.1  # µL of stocks whose strength is not known
_USUAL_STOCK = {"mM": 10.0, "ng/uL": 1000.0}

# Source labware from the smallest wells up, each with an assay plate of its format and the volumes to try in that.
_ASSAY_96 = ("cor_96_wellplate_360uL_Fb", (100, 50, 200))
_ASSAY_384 = ("plate_384x100uL", (50, 20, 100))
_LABWARE = [
    ("agilent_96_wellplate_150uL_Vb", _ASSAY_96),
    ("eppendorf_96_wellplate_500ul_Vb", _ASSAY_96),
    ("eppendorf_96_wellplate_1000ul_Vb", _ASSAY_96),
    ("eppendorf_96_wellplate_2000ul_vb", _ASSAY_96),
    ("biorad_384_wellplate_50uL_Vb", _ASSAY_384),
    ("plate_384x100uL", _ASSAY_384),
    ("vial_rack_24x4mL", _ASSAY_96),
    ("vial_rack_12x15mL", _ASSAY_96),
]
# Any well lies on a 1536-well plate, so these are tried only where no other fits.
_ASSAY_1536 = ("plate_1536x10uL", (5, 10))
_DENSE_LABWARE = [("echo_1536ldv", _ASSAY_1536), ("plate_1536x10uL", _ASSAY_1536)]
_ON_PAPER: Sequence[tuple[Labware | None, tuple[str | None, tuple[int, ...]]]] = [(None, (None, (10, 100)))]

Assay = tuple[str, tuple[int, ...]]
_Sample = Mapping[tuple[float, float], int]  # how many sources have each amount and volume


class Draft(NamedTuple):
    text: str
    deck: str | None
    stock: Stock
    notes: tuple[str, ...]


class _Choice(NamedTuple):
    source: Labware | None
    assay: str | None
    volume: float
    concentration: float
    unit: str

    @property
    def deck(self) -> str | None:
        return None if self.source is None else _ECHO if self.source.echo_source else _DECK

    @property
    def quantities(self) -> dict[str, str]:
        strength = {"concentration": f"{exact(self.concentration)} {self.unit}"} if self.concentration else {}
        return {"volume": f"{exact(self.volume)} uL", **strength}


def draft_order(keys: Mapping[str, Any], folder: Path) -> Draft:
    """An order to be saved in `folder`. `keys` are those of `[sources]`, with paths from the working directory."""
    tables, stock, problems = examine(validate(TableSpec, keys, keys["table"]), Path(), keys["table"], by_volume=True)
    if problems:
        raise InputError(*problems)
    rows = [row for row in stock.rows if row.measured]
    unit = "mM" if all(row.nmol is not None for row in rows) else "ng/uL"
    if unit != "mM" and (molar := next((row for row in rows if row.ng is None), None)):
        weighed = next(row for row in rows if row.nmol is None)
        raise InputError(
            f"{weighed.origin}: this row is in mass units and {molar.origin} is in molar units, so no one order fits "
            "both. Add their molecular weights."
        )
    racks = _powder_racks(rows, unit)
    choice, complete = _best([row for row in rows or stock.rows if row.plate not in racks], unit)
    if choice.deck != _DECK:
        racks, (choice, complete) = {}, _best(rows, unit) if racks else (choice, complete)
    notes = []
    if choice.source is None:
        notes.append(
            "None of the usual labware suits these wells, so the order names no deck. It can be solved as it is; name "
            "a deck and labware to generate a protocol."
        )
    heaviest = max((_amount(row, unit) for row in rows if not row.volume and row.plate not in racks), default=0.0)
    if choice.source and heaviest > usually_soluble(unit != "mM") * choice.source.max_volume:
        notes.append(
            f"In '{choice.source.name}' a dry source would reach {brief(heaviest / choice.source.max_volume)} {unit}, "
            "and may not dissolve. Name the vials that it is really in, as labware or under plates."
        )
    if not complete:
        notes.append("No one destination that was tried suits every source. Solving the order says which, and why.")
    sources = dict(keys) | {key: _relative(keys[key], folder) for key in ("table", "scan", "survey") if key in keys}
    text = _text(Path(keys["table"]).stem, sources, tables, choice, racks)
    return Draft(text, choice.deck, stock, tuple(notes))


def _powder_racks(rows: Sequence[StockRow], unit: str) -> dict[str, str]:
    """Beside plates of solutions, the smallest labware in which each plate of powders dissolves."""
    wet, dry = {row.plate for row in rows if row.volume or row.labware}, defaultdict(list)
    for row in (row for row in rows if wet and row.plate and row.plate not in wet):
        dry[row.plate].append(row)
    racks: dict[str, str] = {}
    for plate, powders in dry.items():
        needed = max(_amount(row, unit) / usually_soluble(unit != "mM", row.molar_mass) for row in powders)
        if fitting := _fitting(powders, _LABWARE, 2 * needed):
            racks[plate] = fitting[0][0].name
    return racks


def _fitting(
    rows: Sequence[StockRow], candidates: Sequence[tuple[str, Assay]], volume: float
) -> list[tuple[Labware, Assay]]:
    wells, found = (
        {row.well for row in rows if row.well},
        ((find_labware(name, None, name), assay) for name, assay in candidates),
    )
    return [pair for pair in found if volume <= pair[0].max_volume and all(map(pair[0].has, wells))]


def _amount(row: StockRow, unit: str) -> float:
    return (row.nmol if unit == "mM" else row.ng) or 0.0


def _choices(rows: Sequence[StockRow], unit: str) -> Iterator[_Choice]:
    """From the most usual to the least: the smallest labware that fits, and about a tenth of the stock's strength.

    An Echo's sources hold little, so there it is a hundredth.
    """
    strengths = [_amount(row, unit) / row.volume for row in rows if row.volume and _amount(row, unit)]
    tenth = math.log10(median(strengths) if strengths else _USUAL_STOCK[unit]) - 1
    rounded = [step * 10.0**power for power in range(round(tenth) - 3, round(tenth) + 3) for step in (1, 2, 5)]
    fullest = max(row.volume for row in rows)
    fitting = _fitting(rows, _LABWARE, fullest) or _fitting(rows, _DENSE_LABWARE, fullest)
    for source, (plate, sizes) in fitting or _ON_PAPER:
        usual = tenth - 1 if source and source.echo_source else tenth
        rounded.sort(key=lambda value: (round(abs(math.log10(value) - usual), 6), value))
        for volume in sizes:
            for value in rounded:
                yield _Choice(source, plate, volume, value, unit)


def _promise(choice: _Choice, sample: _Sample) -> tuple[int, int]:
    """How many sources a choice looks able to serve, and how many of those as they are or at a usual strength.

    The solver has the last word, but it explains every failure, which is too slow for hundreds of choices.
    """
    wanted = choice.volume * choice.concentration
    dead, working = (choice.source.min_volume, choice.source.max_volume) if choice.source else (0.0, math.inf)
    smallest, easy = (_DROP, _DROP) if choice.deck == _ECHO else (_SMALLEST, _EASY)
    served = usual = 0
    for (amount, volume), number in sample.items():
        if amount > wanted:
            least = max(volume, amount * dead / (amount - wanted), amount * smallest / wanted)
            most = min(working, amount * (choice.volume - smallest) / wanted)
            if least <= most:
                served += number
                as_it_is = least == volume if volume else amount / most <= usually_soluble(choice.unit != "mM")
                usual += number * (as_it_is and wanted * (volume or most) / amount >= easy)
    return served, usual


def _best(rows: Sequence[StockRow], unit: str) -> tuple[_Choice, bool]:
    """The most promising choice that the solver bears out, and whether it fulfils every source."""
    if not rows[0].measured:
        choice = next(_choices(rows, unit))
        spare = min(row.volume for row in rows) - (choice.source.min_volume if choice.source else 0.0)
        volume = next((each for each in _COPIED if each <= spare / 2), _COPIED[-1])
        return choice._replace(
            volume=_COPIED_BY_ECHO if choice.deck == _ECHO else volume, concentration=0.0
        ), volume < spare
    counts = Counter((_amount(row, unit), row.volume) for row in rows)
    distinct = sorted(counts)
    ends = [min(distinct, key=itemgetter(1)), max(distinct, key=itemgetter(1)), distinct[-1]]
    sample = {pair: counts[pair] for pair in (*distinct[:: math.ceil(len(distinct) / _SAMPLE)], *ends)}
    label = "nmol" if unit == "mM" else "ng"
    inline = [
        {"plate": f"S{n}", "well": "A1", "compound": "C", "amount": f"{amount} {label}", "volume": f"{volume} uL"}
        for n, (amount, volume) in enumerate(sample)
    ]
    ranked = sorted(_choices(rows, unit), key=lambda choice: _promise(choice, sample), reverse=True)
    best, most = ranked[0], -1
    for choice in ranked[:_TRIALS]:
        if most >= _promise(choice, sample)[0]:
            break
        order = {
            "deck": choice.deck,
            "sources": {"rows": inline, "labware": choice.source and choice.source.name},
            "destinations": [{"name": "assay", "labware": choice.assay, **choice.quantities}],
        }
        fulfilled = sum(compress(sample.values(), (each.feasible for each in solve(load_order(order)).sources)))
        if fulfilled > most:
            best, most = choice, fulfilled
    return best, most == sum(sample.values())


def _relative(names: str | Sequence[str], folder: Path) -> str | list[str]:
    """A path that still holds when the order and its table are moved together."""
    if not isinstance(names, str):
        return [str(_relative(name, folder)) for name in names]
    path = Path(names).parent.resolve() / Path(names).name
    try:
        relative = Path(os.path.relpath(path, folder.resolve()))
    except ValueError:  # on another drive
        return path.as_posix()
    return (path if Path(names).is_absolute() and ".." in relative.parts else relative).as_posix()


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f").replace("\xa0", "\\u00a0")


def _line(key: str, value: object, comment: str = "", active: bool = True) -> str:
    line = f"{'' if active else '# '}{key} = {_toml(value)}"
    return f"{line:<46} # {printable(comment)}" if comment else line


def _text(
    name: str, sources: Mapping[str, Any], tables: list[Columns], choice: _Choice, racks: Mapping[str, str]
) -> str:
    columns = tables[0]
    spare = [text for at, text in enumerate(columns.table.headers) if text and at not in {c.at for c in columns.used}]
    compound = columns.first("compound")
    on_deck = choice.source is not None
    lines = [
        "# A first order. The labware and the destination are examples that fit the table: put in your own.",
        _line("name", name[:200] or "order"),
        _line("deck", choice.deck or _DECK, "the robot: a shipped deck's name, or a deck file", on_deck),
        _line("solvent", "DMSO", "what sources are diluted and wells are topped off with"),
        *[_line("intermediates", {"labware": _LABWARE[1][0]}, "used only where a stock is too strong")] * bool(racks),
        "",
        "[sources]",
        "# `cmrobot inspect` on this order shows which column and unit each field is read from.",
        *(_line(key, value) for key, value in sources.items()),
    ]
    if compound and "columns" not in sources and not columns.table.exact:
        lines.append(_line("columns", {"compound": compound.header}, "to take a field from another column", False))
    if spare:
        lines.append(_line("carry", spare[:2], "columns to copy into platemap.csv", False))
    lines += [
        _line(
            "labware",
            choice.source.name if choice.source else "...",
            "a guess from the wells and volumes: check it",
            on_deck,
        ),
        *(_line(f"plates.{_toml(plate)}.labware", rack, "a guess, for its powders") for plate, rack in racks.items()),
        _line("min_volume", "10 uL", "the dead volume, in place of the labware's", False),
        "",
        "# One block for each plate to make. Any two of amount, concentration and volume give the third.",
        "[[destinations]]",
        _line("name", "assay"),
        _line("labware", choice.assay or "...", active=on_deck),
        *(_line(key, value, "of the finished well") for key, value in choice.quantities.items()),
        _line("copies", 1),
    ]
    return "\n".join(lines) + "\n"
