"""The samples of an order: the picks or the whole stock, and then the reference controls."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from cmrobot.basics.errors import InputError
from cmrobot.order.models import OrderFile
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import Pick

# Comparing every missing pick with every name of a large library would take minutes.
_COMPARISONS = 200_000


class Sample(NamedTuple):
    wells: Sequence[StockRow]  # that may serve it
    pick: Pick | None = None
    control: str = ""
    similar: str = ""  # the nearest name in stock, for a pick that is not


class Catalogue:
    """The stock by compound. A name that differs only in case or outer spaces is the same, if it is the only one."""

    def __init__(self, rows: Iterable[StockRow]) -> None:
        self.rows: dict[str, list[StockRow]] = {}
        for row in rows:
            self.rows.setdefault(row.compound, []).append(row)
        self._folded: dict[str, list[str]] = {}
        for name in self.rows:
            self._folded.setdefault(name.strip().casefold(), []).append(name)
        self._comparisons = _COMPARISONS

    def name(self, written: str) -> str:
        alike = self._folded.get(written.strip().casefold(), [])
        return alike[0] if len(alike) == 1 else written

    def similar(self, written: str) -> str:
        if self._comparisons <= 0:
            return ""
        self._comparisons -= len(self._folded)
        close = get_close_matches(written.casefold()[:200], self._folded, 1)
        return self._folded[close[0]][0] if close else ""


def choose_samples(
    file: OrderFile, rows: Sequence[StockRow], picks: Sequence[Pick] | None, stock: Catalogue, origin: str
) -> list[Sample]:
    controls = []
    for section in file.destinations:
        for control in section.controls:
            if control.compound and (name := stock.name(control.compound)) not in stock.rows:
                advice = (similar := stock.similar(name)) and f"Did you mean '{similar}'?"
                raise InputError(
                    f"{origin}: destination '{section.name}': controls: '{name}' is not in stock. "
                    + (advice or "Correct the name, or add it to the stock.")
                )
            controls += [Sample(stock.rows[name], control=control.label)] if control.compound else []
    if picks is not None:
        return [*(_picked(pick, stock) for pick in picks), *controls]
    references = {control.wells[0].compound for control in controls}
    if samples := [Sample((row,)) for row in rows if row.compound not in references]:
        return samples + controls
    raise InputError(f"{origin}: every source is a reference control. Add the samples to the table.")


def _picked(pick: Pick, stock: Catalogue) -> Sample:
    if wells := stock.rows.get(stock.name(pick.compound)):
        return Sample(wells, pick)
    missing = StockRow("", "", pick.compound, 0.0, 0.0, 0.0, 1.0, pick.origin)
    return Sample([missing], pick, "", stock.similar(pick.compound))
