"""What a header says: which field its column holds, how surely, and in which unit."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from cmrobot.basics.quantities import Kind, find_unit, plain
from cmrobot.order.tables.fields import vocabulary as words

KINDS = {
    "volume": (Kind.VOLUME,),
    "concentration": (Kind.MOLAR, Kind.MASS_PER_VOLUME),
    "amount": (Kind.MOLES, Kind.MASS),
    "mass": (Kind.MASS,),
}
PLACES = ("plate", "well", "row", "column")
FIELDS = (
    *(*PLACES, "compound", "barcode", *KINDS),
    *("molecular_weight", "purity", "length", "labware", "solvent"),
)
# What a sample is to get, each with the field whose cells it is written like.
WISHES = {
    **{f"target_{name}": name for name in ("concentration", "volume", "amount")},
    **{f"{name}_volume": "volume" for name in ("transfer", "diluent")},
    **{f"destination_{name}": name for name in PLACES},
}
FURTHER = ("formulation", "dilution", "include", "exclude")
ALL_KINDS = (Kind.VOLUME, Kind.MOLES, Kind.MASS, Kind.MOLAR, Kind.MASS_PER_VOLUME)
FIELD_OF = {kind: field for field, kinds in KINDS.items() for kind in kinds}
LAST_RESORT = 1000  # the rank of a header that only mentions a plate, a well or a compound

_PREFIX = r"(?:micro ?|milli ?|nano ?|pico ?|mc|u ?|[mnpf])"
_LITRES = rf"{_PREFIX}?(?:lit(?:er|re)s?|l)"
_ATOM = rf"(?:{_LITRES}|{_PREFIX}?(?:grams?|g|mol|m)|{_PREFIX}(?:moles?|molar))"
# Only after a space or punctuation: the L of "?L" is what is left of a µL that lost its encoding.
_UNIT = re.compile(
    rf"(?<![^\s(\[{{,;_:./-])({_ATOM})(?:(?:\s*/\s*|[ _-]?per[ _-]?|[ _.·*-])({_LITRES})(?:\^?[-−]1)?)?"
    r"(?![^\s)\]},;_:.*])",
    re.IGNORECASE,
)
_GLUED = re.compile(rf"(volume|vol(?!um)|concentration|conc|amount|mass)(?={_ATOM}\b)", re.IGNORECASE)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_DALTONS = re.compile(r"\b(?:(k?)g ?(?:/|per)? ?mole?(?:\^?-1)?|(k?)da(?:ltons?)?|amu)\b")
_PREPOSITIONS = ("in", "on", "of", "within")


class Fit(IntEnum):
    """How well the header of a quantity describes what is in the source."""

    PLAIN = 0
    UNSURE = 1  # it has words that are not known
    RESERVE = 2  # powder that the vendor may still hold, or the weight of a salt
    FOREIGN = 3  # a dead volume, a target, a tare
    UNIT_ONLY = 4  # nothing but its unit suggests it


class Header(NamedTuple):
    field: str | None = None
    rank: int = 0  # the lowest wins; a Fit for a quantity
    unit: str = ""
    name: str = ""  # its words without the unit
    unit_of: str | None = None  # for a column of units: their field, or "" for that of the column before


def squash(text: str) -> str:
    """Text without case, spaces, accents or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", plain(text).casefold())))


def split_unit(text: str) -> tuple[list[str], str]:
    """The words of a header, and its unit."""
    text = re.sub(r"(?i) ?(/|\bper )(well|tube|vial)\b", "", plain(text))
    text = _CAMEL.sub(" ", _GLUED.sub(r"\1 ", text))
    unit = ""
    if len(found := list(_UNIT.finditer(text))) == 1:
        unit = "/".join(filter(None, found[0].groups()))
        text = f"{text[: found[0].start()]} {text[found[0].end() :]}"
    return [squash(word) for word in re.findall(r"[^\W_]+", text)], unit


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header:
    if len(text) > 120 or not (key := squash(text.replace("#", " no"))):
        return Header()
    if key in words.NAMES:
        return Header(*words.NAMES[key], name=key)
    if key in words.ECHO_VOLUMES:
        return Header("volume", Fit.PLAIN, "uL", key)
    if length := words.LENGTH.fullmatch(key):
        return Header("length", Fit.PLAIN, "bp" if length[1] else "nt", key)
    if weight := _molecular_weight(text):
        return weight
    tokens, unit = split_unit(text)
    head = next((words.QUANTITIES[token] for token in tokens if token in words.QUANTITIES), None)
    if head is None and len(tokens) == 1 and unit:
        head = words.SYMBOLS.get(tokens[0])
    if not unit and words.UNITS.intersection(tokens[:1] + tokens[-1:]) and (head or tokens[0] in words.UNITS):
        return Header(unit_of=head or "")
    if head or unit:
        return _quantity(head, tokens, unit)
    return _mention(tokens)


def header_score(row: Sequence[str], named: Collection[str] = ()) -> int:
    """How many different fields a row would name if it were the header."""
    wanted = {squash(name) for name in named if name}
    fields = set()
    for text in filter(None, row[:500]):
        header = read_header(text)
        if wanted and squash(text[:200]) in wanted:
            fields.add(text)
        elif header.field and not (header.field in KINDS and _is_value(header, text)):
            fields.add(header.field)
        elif not header.field and header.rank == Fit.FOREIGN and header.name:
            fields.add(header.name)
    return len(fields)


def words_of(text: str) -> frozenset[str]:
    return frozenset(split_unit(text[:120])[0])


def is_dilution(text: str) -> bool:
    """Whether a header is that of a dilution's factor."""
    own = words_of(text)
    known = {
        "factor",
        "fold",
        "x",
        "1",
        "n",
        "ratio",
        "sample",
        "measurement",
        "reading",
        "qpcr",
        "assay",
        "pre",
        "used",
    }
    return bool(own & {"dilution", "dil", "df", "diluted", "verdunnung", "verdunnungsfaktor"}) and len(own - known) == 1


def _is_value(header: Header, text: str) -> bool:
    return header.rank == Fit.UNIT_ONLY or not header.name or text[0].isdigit()


def _molecular_weight(text: str) -> Header | None:
    spaced = _CAMEL.sub(" ", plain(text)).casefold().replace("_", " ")
    unit = _DALTONS.search(spaced)
    rest = " ".join(re.findall(r"[^\W_]+", _DALTONS.sub(" ", spaced)))
    rest, mentions = words.MOLECULAR_WEIGHT.subn(" ", rest)
    if not mentions and not unit:
        return None
    others = set(rest.split()) - words.HARMLESS - {"mass", "weight", "m", "average", "avg"}
    fit = Fit.UNSURE if others else Fit.PLAIN
    if others & {"exact", "monoisotopic", "found", "observed", "solvate", "counterion"}:
        fit = Fit.FOREIGN
    elif others == {"salt"}:
        fit = Fit.RESERVE
    return Header("molecular_weight", fit, "kDa" if unit and (unit[1] or unit[2]) else "g/mol", squash(text))


def _quantity(head: str | None, tokens: list[str], unit: str) -> Header:
    others = {token for token in tokens if token not in words.QUANTITIES and token not in words.SYMBOLS}
    unknown = others - words.HARMLESS - words.RESERVE
    # A number may be a multiplier ("10^-6 L"), and a lone letter may be the start of a word or the end of a unit.
    if any(re.fullmatch(r"x|x?\d+(e\d*)?x?", token) for token in others) or (len(unit) == 1 and (unknown or not head)):
        unit = ""
    found = find_unit(unit, *ALL_KINDS)
    field = FIELD_OF[found[1]] if found else head
    if field is None or (head is None and unit in ("mm", "nm", "um", "mol")):
        return _mention(tokens)
    if head and field != head and not (head == "amount" and field != "concentration"):
        if head == "mass" and field == "concentration" and "/" in unit:
            head = field
        else:
            field, unit = head, ""
    # "Volume for 100 µM" is what a dry oligo would be dissolved in.
    if others & words.FOREIGN or (field == "volume" and others & {"for", "to"} and any(w[0].isdigit() for w in others)):
        fit = Fit.FOREIGN
    elif unknown or (not head and field == "concentration" and others & words.SOLVENTS):
        # Catalogues head a solubility "DMSO (mM)".
        fit = Fit.UNSURE if head else Fit.UNIT_ONLY
    else:
        fit = Fit.RESERVE if field == "mass" and others & words.RESERVE else Fit.PLAIN
    return Header(field, fit, unit, " ".join(tokens))


def _mention(tokens: list[str]) -> Header:
    """A header such as "Mother plate no" or "Acme compound ID"."""
    if len(tokens) > 2 and tokens[0] in ("location", "position", "pos", "well") and tokens[1] in _PREPOSITIONS:
        tokens = [*tokens[2:], "well"]
    if set(tokens) & words.FOREIGN or any(char.isdigit() for char in "".join(tokens[1:])):
        is_place = len(tokens) > 1 and tokens[0] in words.WANTED and tokens[-1] in ("plate", "well")
        return Header(rank=Fit.FOREIGN, name=f"destination {tokens[-1]}" * is_place)
    if "purity" in tokens:
        return Header("purity", Fit.UNSURE, name="purity")
    nouns = [token for token in tokens if token not in words.LABELS]
    if nouns and nouns[-1] in words.NOUNS and len(tokens) <= 4:
        field = "barcode" if "barcode" in tokens and words.NOUNS[nouns[-1]] == "compound" else words.NOUNS[nouns[-1]]
        return Header(field, LAST_RESORT, name="".join(tokens))
    return Header(name="".join(tokens))
