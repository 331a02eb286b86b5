"""Figures as people read them."""

from collections.abc import Collection, Iterable, Sequence

from cmrobot.basics.text import brief

# For each inner unit, the units that it is shown in, largest first, with their sizes.
LADDERS = {
    "µL": (("µL", 1.0), ("nL", 1e-3)),
    "nmol": (("nmol", 1.0), ("pmol", 1e-3), ("fmol", 1e-6)),
    "ng": (("mg", 1e6), ("µg", 1e3), ("ng", 1.0), ("pg", 1e-3)),
    "mM": (("mM", 1.0), ("µM", 1e-3), ("nM", 1e-6), ("pM", 1e-9)),
    "ng/µL": (("mg/mL", 1e3), ("ng/µL", 1.0), ("ng/mL", 1e-3)),
}


def quantity(value: float, unit: str, digits: int = 4) -> str:
    """A value in the unit that suits its size: 0.0025 µL is 2.5 nL."""
    ladder = LADDERS[unit]
    shown = float(brief(abs(value), digits))
    name, size = next((rung for rung in ladder if shown >= rung[1]), ladder[-1]) if value else (unit, 1.0)
    return f"{brief(value / size, digits)} {name}"


def spread(values: Collection[float], unit: str, digits: int = 4) -> str:
    """The least and the greatest of some values, or one figure if they read alike."""
    if not values:
        return "–"
    low, high = quantity(min(values), unit, digits), quantity(max(values), unit, digits)
    return high if low == high else f"{low.removesuffix(' ' + high.partition(' ')[2])} to {high}"


def bulk(volume: float) -> str:
    """A volume of solvent."""
    if volume >= 1e6:
        return f"{brief(volume / 1e6, 3)} L"
    return f"{brief(volume / 1000, 3)} mL" if volume >= 1000 else quantity(volume, "µL")


def duration(seconds: float) -> str:
    hours, minutes = divmod(max(round(seconds / 60), 1 if seconds else 0), 60)
    return f"{hours:,} h {minutes} min" if hours and minutes else f"{hours:,} h" if hours else f"{minutes} min"


def listed(names: Iterable[str], most: int) -> str:
    every: Sequence[str] = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def joined(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
