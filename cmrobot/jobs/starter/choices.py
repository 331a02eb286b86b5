"""For a first order: labware that fits a table's wells, and a destination that its sources can fill."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from operator import itemgetter
from statistics import median
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.basics.text import exact
from cmrobot.hardware.catalogue import find_labware
from cmrobot.hardware.labware import Labware
from cmrobot.order.load import load_order
from cmrobot.order.stock import DENSEST, Stock, StockRow, usually_soluble
from cmrobot.report.words import quantity
from cmrobot.solvers.solution import solve, without_reasons

DECK, _ECHO = "star", "echo"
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
BETWEEN = _LABWARE[1][0]
_NORMALISED = (50, 20, 100, 10, 200)  # µL, where a sheet gives targets and no volume
# Any well lies on a 1536-well plate, so these are tried only where no other fits.
_ASSAY_1536 = ("plate_1536x10uL", (5, 10))
_DENSE_LABWARE = [("echo_1536ldv", _ASSAY_1536), ("plate_1536x10uL", _ASSAY_1536)]
_ON_PAPER: Sequence[tuple[Labware | None, tuple[str | None, tuple[int, ...]]]] = [(None, (None, (10, 100)))]

Assay = tuple[str, tuple[int, ...]]
_Sample = Mapping[tuple[float, float], int]  # how many sources have each amount and volume


class Choice(NamedTuple):
    source: Labware | None
    assay: str | None
    volume: float
    concentration: float
    unit: str

    @property
    def deck(self) -> str | None:
        return None if self.source is None else _ECHO if self.source.echo_source else DECK

    @property
    def quantities(self) -> dict[str, str]:
        strength = (
            quantity(self.concentration, "mM").replace("µ", "u")
            if self.unit == "mM"
            else f"{exact(self.concentration)} {self.unit}"
        )
        written = {"volume": f"{exact(self.volume)} uL", "concentration": strength}
        return {key: text for key, text in written.items() if getattr(self, key)}


def is_bulk(row: StockRow) -> bool:
    """Whether it is more powder than could at all be dissolved in the deepest well of a plate."""
    return not row.volume and (row.ng or 0.0) > 500 * DENSEST


def powder_racks(rows: Sequence[StockRow], unit: str) -> dict[str, str]:
    """Beside plates of solutions, the smallest labware in which each plate of powders dissolves."""
    wet, dry = {row.plate for row in rows if row.volume or row.labware}, defaultdict(list)
    for row in (row for row in rows if wet and row.plate and row.plate not in wet):
        dry[row.plate].append(row)
    racks: dict[str, str] = {}
    for plate, powders in dry.items():
        if fitting := _fitting(powders, _LABWARE, _room_to_dissolve(powders, unit)):
            racks[plate] = fitting[0][0].name
    return racks


def _room_to_dissolve(powders: Sequence[StockRow], unit: str) -> float:
    return 2 * max(amount_of(row, unit) / usually_soluble(unit != "mM", row.molar_mass) for row in powders)


def _fitting(
    rows: Sequence[StockRow], candidates: Sequence[tuple[str, Assay]], volume: float
) -> list[tuple[Labware, Assay]]:
    wells, found = (
        {row.well for row in rows if row.well},
        ((find_labware(name, None, name), assay) for name, assay in candidates),
    )
    return [pair for pair in found if volume <= pair[0].max_volume and all(map(pair[0].has, wells))]


def amount_of(row: StockRow, unit: str) -> float:
    return (row.nmol if unit == "mM" else row.ng) or 0.0


def _choices(rows: Sequence[StockRow], unit: str) -> Iterator[Choice]:
    """From the most usual to the least: the smallest labware that fits, and about a tenth of the stock's strength.

    An Echo's sources hold little, so there it is a hundredth.
    """
    strengths = [amount_of(row, unit) / row.volume for row in rows if row.volume and amount_of(row, unit)]
    tenth = math.log10(median(strengths) if strengths else _USUAL_STOCK[unit]) - 1
    rounded = [step * 10.0**power for power in range(round(tenth) - 3, round(tenth) + 3) for step in (1, 2, 5)]
    fullest = max(row.volume for row in rows)
    roomy = _fitting(rows, _LABWARE[:4], max(fullest, _room_to_dissolve(rows, unit))) if not fullest else []
    fitting = roomy or _fitting(rows, _LABWARE, fullest) or _fitting(rows, _DENSE_LABWARE, fullest)
    for source, (plate, sizes) in fitting or _ON_PAPER:
        usual = tenth - 1 if source and source.echo_source else tenth
        rounded.sort(key=lambda value: (round(abs(math.log10(value) - usual), 6), value))
        for volume in sizes:
            for value in rounded:
                yield Choice(source, plate, volume, value, unit)


def _promise(choice: Choice, sample: _Sample) -> tuple[int, int]:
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


def best_choice(rows: Sequence[StockRow], unit: str) -> tuple[Choice, bool]:
    """The most promising choice that the solver bears out, and whether it fulfils every source."""
    if all(map(is_bulk, rows)):
        return next(_choices(rows, unit)), False
    if not rows[0].measured:
        choice = next(_choices(rows, unit))
        spare = min(row.volume for row in rows) - (choice.source.min_volume if choice.source else 0.0)
        volume = next((each for each in _COPIED if each <= spare / 2), _COPIED[-1])
        return choice._replace(
            volume=_COPIED_BY_ECHO if choice.deck == _ECHO else volume, concentration=0.0
        ), volume < spare
    counts = Counter((amount_of(row, unit), row.volume) for row in rows)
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


def for_own_targets(rows: Sequence[StockRow], unit: str, solvent: str) -> tuple[Choice, bool]:
    """A plate that takes what the rows ask for, with a volume only if some leave that open."""
    usual, wants = next(_choices(rows, unit)), [row.wants for row in rows if row.wants]
    wells = [row._replace(well=row.wants.to_well or row.well) for row in rows if row.wants]
    largest = max(each.volume or each.transfer or 0.0 for each in wants)
    plates = [(name, _ASSAY_96) for name in (usual.assay, *(name for name, _ in (*_LABWARE, _ASSAY_1536))) if name]
    assay = next((labware.name for labware, _ in _fitting(wells, plates, largest)), usual.assay)
    choice, best = usual._replace(assay=assay, volume=0.0, concentration=0.0), -1
    some_rows = Stock(rows[:: math.ceil(len(rows) / _SAMPLE)])
    is_open = any(not (each.volume or each.transfer or each.amount) for each in wants)
    sizes = _NORMALISED if any(each.concentration for each in wants) else _COPIED
    for each in (choice._replace(volume=volume) for volume in (sizes if is_open else (0.0,))):
        sources = {"table": "given", "labware": each.source and each.source.name, "dilute": False}
        destination = {"name": "assay", "labware": each.assay, **each.quantities}
        order = {"deck": each.deck, "solvent": solvent, "sources": sources, "destinations": [destination]}
        try:
            served = sum(result.feasible for result in without_reasons(load_order(order, sources=some_rows))[0])
        except InputError:
            served = 0
        if served > best:
            choice, best = each, served
    return choice, best == sum(not (row.wants and row.wants.zero) for row in some_rows.rows)
