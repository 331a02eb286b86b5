"""The columns that say what a sample is to get and where, beside those that say what its stock is."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from cmrobot.basics.quantities import find_unit
from cmrobot.order.tables.fields import vocabulary as words
from cmrobot.order.tables.fields.columns import Column, Columns, mostly
from cmrobot.order.tables.fields.headers import (
    ALL_KINDS,
    KINDS,
    PLACES,
    WISHES,
    Fit,
    is_dilution,
    read_header,
    split_unit,
    words_of,
)
from cmrobot.order.tables.files.cells import as_well
from cmrobot.order.tables.spec import Options

_TOWARDS = words.WANTED - {"final", "desired", "wanted", "goal"} | {"to", "new"}
_FILLER = frozenset(["to", "be", "for", "total", "value", "position"])
_LIMITS = frozenset(["min", "minimum", "max", "maximum", "dead", "actual", "measured", "type"])
_MEASURES = ("target_concentration", "target_amount")


class Wish(NamedTuple):
    role: str  # one of WISHES
    unit: str
    words: frozenset[str]  # that made it one


@lru_cache(maxsize=4096)
def read_wish(text: str) -> Wish | None:
    """What a header like "Target conc (uM)", "DNA to add (uL)" or "Destination well" asks for."""
    tokens, unit = split_unit(text[:120])
    own = frozenset(tokens)
    sides = own & (words.WANTED | words.ASKED | words.MOVED | words.DILUENTS | _TOWARDS)
    if not sides or own & (words.FINDINGS | words.UNITS | _LIMITS) or "%" in text:
        return None
    kept = " ".join(token for token in tokens if token not in sides | _FILLER)
    place = "plate" if kept in ("barcode", "name", "labware") else read_header(kept or "well").field
    if place in PLACES and not unit:
        is_ours = (
            sides & _TOWARDS
            and not own & (words.OF_THE_STOCK | words.ASKED)
            and not (kept == "name" and "target" in own)
        )
        return Wish(f"destination_{place}", "", sides) if is_ours else None
    field = read_header(f"{kept or 'value'} ({unit})" if unit else kept or "volume" * bool(own & words.MOVED)).field
    if field not in KINDS:
        return None
    if own & (words.DILUENTS | words.SOLVENTS) and not (own & words.SAMPLES or "in" in own):
        is_added = field == "volume" and bool(sides & (words.DILUENTS | words.MOVED))
        return Wish("diluent_volume", unit, sides) if is_added else None
    if field == "volume" and own & words.MOVED:
        # A bare "Volume to add" may as well be of solvent.
        return Wish("transfer_volume", unit, sides) if own & words.SAMPLES or "add" not in own else None
    if own & words.OF_THE_STOCK or not own & (words.WANTED | words.ASKED | words.MOVED):
        return None
    return Wish(f"target_{field.replace('mass', 'amount')}", unit, sides)


def choose_wishes(columns: Columns, options: Options, asking: bool) -> None:
    """A list that is `asking` for samples may use words that, in a stock list, are about something else."""
    table, found = columns.table, dict[str, list[tuple[Wish, Column]]]()
    free = {each.at for name, own in columns.taken.items() if name in options.columns for each in own}
    free = set(range(len(table.headers))) - free - columns.settled - {each.at for each in columns.wishes.values()}
    for at in sorted(free):
        wish = read_wish(table.headers[at])
        if wish and wish.role not in options.columns and (asking or not wish.words & words.ASKED):
            column = Column(WISHES[wish.role], at, table.headers[at], unit=wish.unit)
            if mostly(table, at, _TESTS.get(column.field, _is_number)):
                found.setdefault(wish.role, []).append((wish, column))
    # Of two columns that ask for one thing, neither is followed. A plate may have a name and a barcode.
    single = {role: own[0] for role, own in found.items() if len(own) == 1 or role == "destination_plate"}
    columns.settled.update(column.at for _, column in found.get("destination_plate", [])[1:])
    sure = {role: column for role, (wish, column) in single.items() if asking or wish.words != {"final"}}
    wishes = sure | columns.wishes
    for role in ("target_concentration", "target_volume"):
        if role in single and role not in wishes and _is_target(columns, single[role][1], wishes, options):
            wishes[role] = single[role][1]
    columns.wishes = _one_way(columns, wishes, options, asking)
    unfollowed = [column for own in found.values() for wish, column in own if asking or wish.words != {"final"}]
    gone = {
        each.at for each in (*wishes.values(), *unfollowed) if each != wishes.get("diluent_volume") or columns.wishes
    }
    for name, candidates in columns.taken.items():
        columns.taken[name] = [each for each in candidates if each.at not in gone]


def _is_number(text: str) -> bool:
    return bool(re.match(r"[-+]?[.,]?\d", text))


_TESTS: dict[str, Callable[[str], object]] = {"well": as_well, "plate": bool, "row": bool}


def _is_target(columns: Columns, column: Column, wishes: dict[str, Column], options: Options) -> bool:
    """An oligo's "Final volume" is what its well holds, and a "Final conc" may be worked out from a reading."""
    table = columns.table
    if column.field == "volume":
        return bool(wishes.keys() & {*_MEASURES, "transfer_volume"}) or "volume" in options.defaults
    others = [
        each for each in columns.taken.get("concentration", []) if each.at != column.at and each.rank <= Fit.UNSURE
    ]
    if not others:
        return False
    units = [find_unit(each.unit, *ALL_KINDS) for each in (column, others[0])]
    converted = units[0] and units[1] and units[0][1] != units[1][1]
    if converted or any(map(is_dilution, table.headers)):
        cells = table.sample(column.at)
        return len(set(cells)) < len(cells) / 2
    return True


def _one_way(columns: Columns, wishes: dict[str, Column], options: Options, asking: bool) -> dict[str, Column]:
    """A sheet may give targets and the volumes that someone worked out from them. Only one of those is followed."""
    wishes, named = dict(wishes), options.columns.keys()
    if "diluent_volume" in wishes and "transfer_volume" not in wishes:
        volumes = (
            each for each in columns.taken.get("volume", []) if "volume" not in named and each.rank <= Fit.UNSURE
        )
        is_added = (
            each for each in volumes if each != wishes.get("target_volume") and words_of(each.header) & words.SAMPLES
        )
        if sample := next(is_added, None):
            columns.drop(sample)
            wishes["transfer_volume"] = sample
    measured = wishes.keys() & set(_MEASURES)
    if measured and "transfer_volume" in wishes:
        complete = len(wishes.keys() & {*_MEASURES, "target_volume"}) > 1 or "target_amount" in wishes
        by_volume = "transfer_volume" in named or not (
            complete or measured & named or not (asking or "diluent_volume" in wishes)
        )
        for role in measured if by_volume else ["transfer_volume"]:
            del wishes[role]
    if "transfer_volume" not in wishes or "target_volume" in wishes:
        wishes.pop("diluent_volume", None)
    if not {"destination_row", "destination_column"} <= wishes.keys() or "destination_well" in wishes:
        wishes = {role: each for role, each in wishes.items() if each.field not in ("row", "column")}
    return wishes
