"""Which files in a folder are cmrobot's own. Any other that is in the way is set aside, and never destroyed."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from cmrobot.basics.files import is_among, write_folder

REPLACED, WRITTEN = "replaced", "written.json"
_IN_PAGE = b"<!-- sha256 "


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
    return {name for name, path in files if _digest_of(path) == digests[name]}


def _digest_of(path: Path) -> str | None:
    with suppress(OSError):
        return digest(path) if path.is_file() else None
    return None


def aside(folder: Path, name: str) -> Path:
    """A place under `replaced/` that was never used, and whose ending no program runs."""
    places = (folder / REPLACED / f"{name}.{number}.bak" for number in count(1))
    return next(place for place in places if not os.path.lexists(place))


def set_aside_note(path: Path, place: Path) -> str:
    return f"{path} was not written by cmrobot, or was edited since. It is kept as {place}."


def write_keeping(
    folder: Path, files: Mapping[str, bytes], replaces: Sequence[str] = (), ours: Collection[str] = ()
) -> list[str]:
    """`write_folder`, with whatever is in the way and not `ours` set aside. Gives a note for each such file."""
    names = (name for name in dict.fromkeys([*replaces, *files]) if name not in ours and os.path.lexists(folder / name))
    kept = {name: aside(folder, name) for name in names if not _holds(folder / name, files.get(name))}
    write_folder(folder, files, replaces, kept)
    return [set_aside_note(folder / name, place) for name, place in kept.items()]


def write_with_page(folder: Path, files: Mapping[str, bytes], page: str, replaces: Sequence[str] = ()) -> list[str]:
    """For files that may share a folder with a run's. Their digests stand in a comment at the end of their `page`."""

    def comment(digests: Mapping[str, object]) -> bytes:
        return _IN_PAGE + json.dumps(digests).encode() + b" -->\n"

    ours = set()
    with suppress(OSError, ValueError, TypeError):
        body, mark, rest = (folder / page).read_bytes().rpartition(_IN_PAGE)
        digests = dict(json.loads(rest.partition(b" -->")[0]))
        ours = with_digests(folder, digests)
        ours |= {page} if digests.get(page) == digest(body) and mark + rest == comment(digests) else set()
    sealed = files[page] + comment({name: digest(data) for name, data in files.items()})
    return write_keeping(folder, {**files, page: sealed}, replaces, ours)


def _holds(path: Path, data: bytes | None) -> bool:
    with suppress(OSError):
        return data is not None and path.stat().st_size == len(data) and path.read_bytes() == data
    return False


def free_names(folder: Path, names: Iterable[str], inputs: Collection[Path], notes: list[str]) -> dict[str, str]:
    """Each name, or another where a file of that name is one of the inputs."""
    found = {}
    for name in names:
        others = (f"{Path(name).stem}-{number}{Path(name).suffix}" for number in count(2))
        found[name] = next(each for each in chain([name], others) if not is_among(folder / each, inputs))
        if found[name] != name:
            notes.append(f"{folder / name} is one of the inputs, so the output of that name is {found[name]}.")
    return found
