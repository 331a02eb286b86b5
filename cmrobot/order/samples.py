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
ANOTHER_STRENGTH = 1.9  # times: two batches that were meant to be alike differ by less, and a twofold dilution by more


class Sample(NamedTuple):
    wells: Sequence[StockRow]  # that may serve it
    pick: Pick | None = None
    control: str = ""
    similar: str = ""  # the nearest name in stock, for a pick that is not
    listed: bool = False  # by one destination, and for that alone
    gathered: bool = False  # its wells are one compound in several strengths
    kept: bool = False  # it is copied even where its compound is a reference control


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
    file: OrderFile,
    common: Sequence[Sample],
    listed: Iterable[Pick],
    stock: Catalogue,
    origin: str,
    place: str = "in stock",
) -> list[Sample]:
    """The `common` samples that are no reference, then those that single destinations list, and then the references."""
    controls = []
    for section in file.destinations:
        for control in section.controls:
            if control.compound and (name := stock.name(control.compound)) not in stock.rows:
                advice = (similar := stock.similar(name)) and f"Did you mean '{similar}'?"
                raise InputError(
                    f"{origin}: destination '{section.name}': controls: '{name}' is not {place}. "
                    + (
                        advice
                        or f"Correct the name, or {'add it to the stock' if place == 'in stock' else 'pick it too'}."
                    )
                )
            controls += [Sample(stock.rows[name], control=control.label)] if control.compound else []
    references = {control.wells[0].compound for control in controls}
    samples = [each for each in common if each.pick or each.kept or each.wells[0].compound not in references]
    if common and not samples:
        raise InputError(f"{origin}: every source is a reference control. Add the samples to the table.")
    return [*samples, *(picked(pick, stock)._replace(listed=True) for pick in listed), *controls]


def picked(pick: Pick, stock: Catalogue) -> Sample:
    if wells := stock.rows.get(stock.name(pick.compound)):
        return Sample(wells, pick)
    missing = StockRow("", "", pick.compound, 0.0, 0.0, 0.0, 1.0, pick.origin)
    return Sample([missing], pick, "", stock.similar(pick.compound))


def by_compound(rows: Sequence[StockRow], stock: Catalogue) -> list[Sample]:
    """Each well is a sample, but for those of a compound that is in stock in several strengths, which are one."""
    gathered = {name for name, wells in stock.rows.items() if len(wells) > 1 and _differ(wells)}
    return [
        Sample(stock.rows[row.compound], gathered=True) if row.compound in gathered else Sample((row,))
        for row in rows
        if row.compound not in gathered or row is stock.rows[row.compound][0]
    ]


def _differ(wells: Sequence[StockRow]) -> bool:
    strengths = [amount / row.volume for row in wells if row.volume and (amount := row.nmol or row.ng)]
    return max(strengths, default=0.0) >= ANOTHER_STRENGTH * min(strengths, default=1.0)
