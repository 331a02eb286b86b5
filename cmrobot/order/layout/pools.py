"""Which samples share a well."""

from collections.abc import Sequence

from cmrobot.basics.errors import InputError
from cmrobot.order.samples import Sample
from cmrobot.order.tables.fields.headers import squash
from cmrobot.order.tables.findings import some


def pooled(samples: Sequence[Sample], rule: bool | int | str, origin: str, notes: list[str]) -> list[int | None]:
    """The number of each sample's pool, in the order in which they first appear. None is in no pool."""
    if not isinstance(rule, str):
        return [0 if rule is True else at // rule for at in range(len(samples))]
    names, numbers = [_group(sample, rule) for sample in samples], dict[str, int]()
    if not any(names):
        raise InputError(f"{origin}: pool: no sample has a '{rule}'. Fill that column in, or name another.")
    if others := [sample.wells[0].compound for sample, name in zip(samples, names, strict=True) if not name]:
        notes.append(f"{origin}: these have no '{rule}', and are in no pool: {some(others)}.")
    return [numbers.setdefault(name.casefold(), len(numbers)) if name else None for name in names]


def _group(sample: Sample, header: str) -> str:
    """The hit list's column goes before the stock's."""
    row = sample.wells[0]
    for cells in (sample.pick and sample.pick.carried, row.carried):
        if cells and header in cells:
            return cells[header].strip()
    return row.plate if squash(header) == "plate" else ""
