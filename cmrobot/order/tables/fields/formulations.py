"""What a catalogue says in words: "in 10mM DMSO", "10 mM * 100 uL in water", "100µM in 200µLWater" or "Powder"."""

import re
from functools import lru_cache

from cmrobot.basics.quantities import find_unit, plain
from cmrobot.order.tables.fields.headers import ALL_KINDS, FIELD_OF, read_header
from cmrobot.order.tables.fields.vocabulary import LIQUIDS

HEADER = re.compile(
    r"(?:stock|sample|product|compound)?(?:formulation|formulierung|format|form|physical(?:form|state)|state"
    r"|presentation|suppliedas|shippedas|solution|(?:pack|package|unit)?size|package)"
)

_QUANTITY = re.compile(r"(?<![\w.,-])(\d[\d.,]{0,12}) ?([munp]?(?:mol(?:es?)?|g)(?:/[mu]?[lL])?|[munp]?[lLM])(?![a-z])")
_GLUE = re.compile(r"(?i)[*×/()\[\];:@]|(?<=[a-z]),|\b(?:x|of|at|per|well|tube|stock|solution|(?:pre-?)?dissolved)\b")
_DRY = re.compile(r"(?i)(?:as )?(?:(?:dry|dried|lyophili[sz]ed|neat|powder|solid|film|oil|down) ?)+")
_IN = re.compile(r"(?i)(?:^|(?<=\s))in(?=\s|\d)")


@lru_cache(maxsize=4096)
def read_formulation(text: str) -> dict[str, str] | None:
    """Its concentration, volume, amount and solvent as far as it has them, and "dry". None if it says anything else.

    The strength in "20 mM Tris" is the buffer's, so one counts only before "in" or beside a plain solvent.
    """
    if len(text) > 100:
        return None
    spaced = re.sub(r"(?<=[a-zA-Z])[x*×](?=\d)", " ", plain(text))
    before, *after = _IN.split(spaced, maxsplit=1)
    parts: dict[str, str] = {}
    rest, liquid = _take(before, parts), _take("".join(after), parts, ("volume",) if parts else ())
    if rest is None or liquid is None:
        return None
    if _DRY.fullmatch(rest):
        return parts | {"dry": rest} if not after and parts.keys() <= {"amount"} else None
    is_named = bool(after) and bool(_QUANTITY.search(before) or not parts.get("concentration"))
    solvent = liquid or rest
    if (rest and liquid) or (solvent and not (LIQUIDS.fullmatch(solvent) or is_named)):
        return None
    return parts | ({"solvent": solvent} if solvent else {})


def _take(text: str, parts: dict[str, str], only: tuple[str, ...] = ()) -> str | None:
    """Move the quantities into `parts`, and give the other words. None where two measure the same."""
    for found in list(_QUANTITY.finditer(text)):
        unit = find_unit(found[2], *ALL_KINDS)
        field = FIELD_OF[unit[1]].replace("mass", "amount") if unit else ""
        if field and (field in only or not only):
            if field in parts:
                return None
            parts[field], text = f"{found[1]} {found[2]}", text.replace(found[0], " ", 1)
    return " ".join(_GLUE.sub(" ", text).split()).strip(" ,.")


def is_phrase(text: str) -> bool:
    """Whether it says two things or more."""
    return len(read_formulation(text) or ()) > 1


def part_of(text: str, field: str, header: str) -> str:
    """What a cell says of one field. Anything but a phrase is what its header says, which may name a solvent too."""
    parts = read_formulation(text) or {}
    if (own := read_header(header).field) and len(parts) < 2:
        return text if own == field else solvent_in(header) if field == "solvent" and text else ""
    return parts.get(field, "")


def solvent_in(header: str) -> str:
    """The water of "Concentration in water (mM)"."""
    found = re.search(r"(?i)[ _]in[ _]([^()\[\],_]{2,30})", header)
    return found[1].strip() if found and LIQUIDS.fullmatch(found[1].strip()) else ""
