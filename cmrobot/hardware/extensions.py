"""The decks and formats that other packages add through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from cmrobot.basics.errors import InputError

DECKS, FORMATS = "cmrobot.decks", "cmrobot.formats"


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=group)}


def names(group: str) -> set[str]:
    return set(_entries(group))


def load(group: str, name: str) -> object:
    entry = _entries(group)[name]
    try:
        return entry.load()
    except Exception as error:
        raise InputError(
            f"'{name}' comes from {entry.value}, which fails to load ({type(error).__name__}: {error}). "
            "Upgrade or uninstall that package."
        ) from None
