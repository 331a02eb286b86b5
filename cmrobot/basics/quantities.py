"""Quantities with units. Inside the program they are µL, nmol, mM, ng, ng/µL, mm and seconds."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

# In the inner units: far outside any lab's work, and far inside what floats can multiply and square.
SMALLEST, LARGEST = 1e-15, 1e15


class Kind(Enum):
    """What a quantity measures. The value is an example, for messages."""

    VOLUME = "25 uL"
    MOLES = "100 nmol"
    MASS = "1.2 mg"
    MOLAR = "10 mM"
    MASS_PER_VOLUME = "2 mg/mL"
    LENGTH = "9 mm"
    TIME = "30 s"

    # Enum's own hash is written in Python, and a long table looks up kinds millions of times.
    __hash__ = object.__hash__


class Quantity(NamedTuple):
    value: float
    kind: Kind


@dataclass(frozen=True)
class Units:
    """The units that one order is worked and reported in. In both sets, amount = volume x concentration."""

    amount: str
    concentration: str
    concentration_key: str  # as it is spelled in a JSON key or a CSV header


MOLAR_UNITS = Units("nmol", "mM", "mM")
MASS_UNITS = Units("ng", "ng/µL", "ng_per_uL")

_PREFIXES = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}


def _prefixed(symbol: str, inner_exponent: int) -> dict[str, Decimal]:
    return {prefix + symbol: Decimal(10) ** (exponent - inner_exponent) for prefix, exponent in _PREFIXES.items()}


def _per_volume(amounts: dict[str, Decimal]) -> dict[str, Decimal]:
    return {f"{top}/{bottom}": a / v for top, a in amounts.items() for bottom, v in _prefixed("l", -6).items()}


_MOLES = _prefixed("mol", -9) | _prefixed("mole", -9) | _prefixed("moles", -9)
_FACTORS = {
    Kind.VOLUME: _prefixed("l", -6),
    Kind.MOLES: _MOLES,
    Kind.MASS: _prefixed("g", -9),
    Kind.MOLAR: _prefixed("m", -3) | _per_volume(_MOLES),
    Kind.MASS_PER_VOLUME: _per_volume(_prefixed("g", -9)),
    Kind.LENGTH: {"mm": Decimal(1), "cm": Decimal(10)},
    Kind.TIME: {
        name: Decimal(seconds)
        for seconds, names in [
            (1, "s sec second seconds"),
            (60, "min minute minutes"),
            (3600, "h hr hour hours"),
            (86400, "d day days"),
            (604800, "week weeks"),
        ]
        for name in names.split()
    },
}

_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*([^0-9.,]*)")

_SPELLED = {"micro": "u", "mc": "u", "milli": "m", "nano": "n", "pico": "p", "molar": "m", "gram": "g"}
_SPELLED |= {"liter": "l", "litre": "l", "per": "/"}
_SPELLING = re.compile(r"(micro|mc(?=[lg])|milli|nano|pico|molar|per)|(gram|liter|litre)s?")

# What a µ becomes when a file is opened in the wrong encoding, or put in capitals. No other prefix is outside ASCII.
_GARBLED_MICRO = re.compile(
    r"(?:Ã\u201aÂµ|Âµ|Î¼|¬µ|Œº|(?<![^\W\d_])(?:[?\ufffd]{1,2}|(?:ï¿½){1,2}|[æÁ\uff75\u039c])(?=(?:[MLlGg]|(?i:mol(?:es?)?))(?![^\W_])))"
)


def plain(text: str) -> str:
    """Text with every form of µ as u, and full-width and no-break characters as their ordinary selves."""
    if text.isascii() and "?" not in text:
        return text
    text = _GARBLED_MICRO.sub("u", text)
    # A superscript is a power or a footnote, and must not become one more digit.
    text = re.sub("(?=[²³¹⁰-⁹①-⑳])", "^", text.replace("⁻¹", "-1"))
    return unicodedata.normalize("NFKC", text).replace("μ", "u")


@lru_cache(maxsize=1024)
def find_unit(text: str, *kinds: Kind) -> tuple[Decimal, Kind] | None:
    """The factor from a unit to the inner unit of its kind, if it is a unit of one of `kinds`.

    Case is ignored: the kinds that one field accepts never hold two units that differ only by it.
    """
    key = _SPELLING.sub(lambda word: _SPELLED[word[1] or word[2]], "".join(plain(plain(text).lower()).split()))
    return next(((_FACTORS[kind][key], kind) for kind in kinds if key in _FACTORS[kind]), None)


def parse_quantity(text: object, *kinds: Kind) -> Quantity:
    """Read a string such as "25 uL". Raises ValueError with the cause and an example."""
    example = " or ".join(f'"{kind.value}"' for kind in kinds)
    if not isinstance(text, str):
        number = isinstance(text, int | float) and not isinstance(text, bool)
        raise ValueError(f"{f'{text} has no unit' if number else 'this is not a quantity'}. Write it like {example}")
    shown = f'"{text[:40]}"'
    match = _QUANTITY.fullmatch(plain(text).strip()) if len(text) < 100 else None
    if match is None:
        advice = "Use a decimal point and no thousands separator," if "," in text else "Write it"
        raise ValueError(f"{shown} is not a number with a unit. {advice} like {example}")
    unit = find_unit(match[2], *kinds)
    if unit is None:
        raise ValueError(f"{shown} has {'the wrong' if match[2] else 'no'} unit. Write it like {example}")
    value = Decimal(match[1]) * unit[0]
    if value < 0:
        raise ValueError(f"{shown} is negative. Give zero or more")
    if value and not SMALLEST <= value <= LARGEST:
        raise ValueError(f"{shown} is too {'large' if value > 1 else 'small'} to be real. Check its unit")
    return Quantity(float(value) + 0.0, unit[1])


def in_unit_of(value: float, inner: str, written: object) -> tuple[float, str] | None:
    """A value of an inner unit in the unit of a quantity as a user `written` it, if that measures the same."""
    match = _QUANTITY.fullmatch(plain(written).strip()) if isinstance(written, str) and len(written) < 100 else None
    own = find_unit(inner, Kind.VOLUME, Kind.MOLES, Kind.MASS, Kind.MOLAR, Kind.MASS_PER_VOLUME)
    unit = find_unit(match[2], own[1]) if match and own else None
    return (value / float(unit[0]), re.sub(r"\bu", "µ", match[2])) if match and unit else None
