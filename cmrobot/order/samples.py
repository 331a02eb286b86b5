"""The samples of an order: the picks or the whole stock, and then the reference controls."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from cmrobot.basics.errors import Caution, InputError
from cmrobot.order.models import OrderFile
from cmrobot.order.stock import StockRow
from cmrobot.order.tables import Pick
from cmrobot.order.tables.fields.headers import words_of
from cmrobot.order.tables.fields.vocabulary import IDENTITIES
from cmrobot.order.tables.findings import some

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
    wells = stock.rows.get(stock.name(pick.compound), []) if not pick.fault else []
    if pick.plate or pick.well:
        wells = [row for row in wells if pick.plate in ("", row.plate) and pick.well in ("", row.well)]
    if wells:
        return Sample(wells, pick)
    missing = StockRow("", "", pick.compound, 0.0, 0.0, 0.0, 1.0, pick.origin)
    return Sample([missing], pick, "", "" if pick.fault else stock.similar(pick.compound))


def in_place(samples: Sequence[Sample]) -> Sequence[Sample]:
    """With no destination, a pick's own concentration is what its first well is brought to."""
    if not any(sample.pick and sample.pick.concentration for sample in samples):
        return samples
    firsts: dict[object, Sample] = {}
    for sample in samples:
        row, pick = sample.wells[0], sample.pick
        first = firsts.setdefault(row[:3], sample._replace(wells=[row])).pick
        if pick and first and row.well and pick.concentration != first.concentration:
            raise InputError(
                f"{pick.origin}: {row.plate} {row.well} is to end at another concentration by {first.origin}. Keep one "
                "of the rows, or add a destination."
            )
    return list(firsts.values())


def by_compound(rows: Sequence[StockRow], stock: Catalogue) -> list[Sample]:
    """Each well is a sample, but for those of a compound that is in stock in several strengths, which are one."""
    gathered = {name for name, wells in stock.rows.items() if len(wells) > 1 and _differ(wells)}
    return [
        Sample(stock.rows[row.compound], gathered=True) if row.compound in gathered else Sample((row,))
        for row in rows
        if row.compound not in gathered or row is stock.rows[row.compound][0]
    ]


def namesakes(samples: Iterable[Sample]) -> Iterator[Caution]:
    """Wells of one name stand in for each other, which is wrong where they are of two subjects."""
    found = {}
    for first, *others in (sample.wells for sample in samples if sample.wells[0].traits):
        for header in identities(first):
            if told := next(filter(None, (difference(first, other, header) for other in others)), ""):
                found[first.compound] = told
    if found:
        yield Caution(
            "samples_differ",
            f"Give these their own names, or pick them by 'Source plate' and 'Source well'. Each name is taken as one "
            f"sample, whose wells may stand in for each other or be mixed: {some(list(found.values()), shown=3)}.",
        )


def identities(row: StockRow) -> list[str]:
    """The headers of those of its traits that tell two samples apart, and not only two vials."""
    return [header for header, _ in row.traits if words_of(header) & IDENTITIES]


def difference(one: StockRow, other: StockRow, header: str) -> str:
    """In words, how the `other` differs in one of the traits of `one`. Empty if it does not."""
    if dict(other.traits).get(header) in (None, dict(one.traits)[header]):
        return ""
    first, second = (f"{row.plate} {row.well} ('{header}' is {dict(row.traits)[header]})" for row in (one, other))
    return f"{one.compound} is in {first} and in {second}"


def _differ(wells: Sequence[StockRow]) -> bool:
    strengths = [amount / row.volume for row in wells if row.volume and (amount := row.nmol or row.ng)]
    return max(strengths, default=0.0) >= ANOTHER_STRENGTH * min(strengths, default=1.0)
