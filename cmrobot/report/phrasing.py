"""Sentences filled in with numbers, in the units that the user wrote."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from string import Formatter
from typing import Any

from cmrobot.basics.quantities import Kind, in_unit_of, parse_quantity
from cmrobot.basics.text import brief, count
from cmrobot.order.data import Order
from cmrobot.report.words import quantity

_KEYS = (
    "amount",
    "concentration",
    "volume",
    "assay_volume",
    "series",
    "controls",
    "final_concentration",
    "max_concentration",
    "keep",
)
_USUAL = 0.01, 1000  # a figure in the user's own unit reads well between these


class Phrasing(Formatter):
    """In a template, `:v`, `:a` and `:c` mark a volume, an amount and a concentration, and `:%` a share."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self._units = {"v": "µL", "a": order.units.amount, "c": order.units.concentration}
        sections = (
            order.document["sources"],
            *(each for stage in order.stages for each in stage.document.get("destinations", ())),
        )
        self._written = list(
            dict.fromkeys(text for each in sections for key in _KEYS for text in _quantities(each.get(key)))
        )

    def __call__(self, template: str, **facts: Any) -> str:
        return self.format(template, solvent=self.order.solvent, **facts)

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in self._units:
            return self._figure(value, self._units[format_spec])
        if format_spec == "%":
            return f"{brief(100 * value, 3)}%"
        if format_spec.startswith("#"):
            return count(value, format_spec[1:])
        return brief(value, 3) if isinstance(value, float) else str(value)

    def _figure(self, value: float, inner: str) -> str:
        """Just as the user wrote it, or else in a unit of theirs, or else in the one that suits its size."""
        own = [(text, *found) for text in self._written if (found := in_unit_of(value, inner, text))]
        same = ((number, unit) for text, number, unit in own if text.startswith(f"{brief(number)} "))
        usual = ((number, unit) for _, number, unit in own if _USUAL[0] <= number < _USUAL[1] and inner != "µL")
        if found := next(same, None) or next(usual, None):
            return f"{brief(found[0])} {found[1]}"
        return f"{brief(value)} µL" if inner == "µL" and value >= 0.1 else quantity(round(value, 15), inner)


def _quantities(value: object) -> Iterator[str]:
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _quantities(item)
    elif isinstance(value, str):
        with suppress(ValueError):
            parse_quantity(value, Kind.VOLUME, Kind.MOLES, Kind.MASS, Kind.MOLAR, Kind.MASS_PER_VOLUME)
            yield value
