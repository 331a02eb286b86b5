"""Which files in a folder are cmrobot's own. Any other that is in the way is set aside, and never destroyed."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping
from itertools import chain, count
from pathlib import Path

from cmrobot.basics.files import is_among

REPLACED, WRITTEN = "replaced", "written.json"


def digest(data: bytes | Path) -> str:
    if isinstance(data, bytes):
        return hashlib.sha256(data).hexdigest()
    with data.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record(digests: Mapping[str, str]) -> bytes:
    """The text of written.json."""
    return (json.dumps({"format": 1, "sha256": digests}, indent=2) + "\n").encode()


def unchanged(folder: Path) -> set[str]:
    """The files that are as the folder's written.json has them, and that one itself."""
    try:
        text = (folder / WRITTEN).read_bytes()
        digests = dict(json.loads(text)["sha256"])
    except (OSError, ValueError, LookupError, TypeError):
        return set()
    return with_digests(folder, digests) | ({WRITTEN} if text == record(digests) else set())


def with_digests(folder: Path, digests: Mapping[str, object]) -> set[str]:
    files = ((name, folder / name) for name in digests if Path(name).name == name)
    return {name for name, path in files if path.is_file() and digest(path) == digests[name]}


def aside(folder: Path, name: str) -> Path:
    """A place under `replaced/` that was never used, and whose ending no program runs."""
    places = (folder / REPLACED / f"{name}.{number}.bak" for number in count(1))
    return next(place for place in places if not os.path.lexists(place))


def set_aside_note(path: Path, place: Path) -> str:
    return f"{path} was not written by cmrobot, or was edited since. It is kept as {place}."


def free_names(folder: Path, names: Iterable[str], inputs: Collection[Path], notes: list[str]) -> dict[str, str]:
    """Each name, or another where a file of that name is one of the inputs."""
    found = {}
    for name in names:
        others = (f"{Path(name).stem}-{number}{Path(name).suffix}" for number in count(2))
        found[name] = next(each for each in chain([name], others) if not is_among(folder / each, inputs))
        if found[name] != name:
            notes.append(f"{folder / name} is one of the inputs, so the output of that name is {found[name]}.")
    return found
