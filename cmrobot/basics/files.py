"""Outputs that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from cmrobot.basics.errors import InputError

SCRATCH_PREFIX = ".cmrobot-"


def shipped(folder: str) -> Path:
    """A data folder: at the top of a checkout, or inside the installed package."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


def is_among(path: Path, others: Collection[Path]) -> bool:
    """Whether it is one of these files, by whatever name."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def by_name(text: str, paths: Collection[Path]) -> str:
    """Without the folders of these files. What is written must not depend on where the order was run from."""
    for path in paths:
        text = text.replace(str(path), path.name)
    return text


def protect_inputs(outputs: Collection[Path], inputs: Collection[Path]) -> None:
    """Refuse to write over a file that was read."""
    for output in outputs:
        if is_among(output, inputs):
            raise InputError(f"{output}: this is one of the inputs, and would be overwritten. Write somewhere else.")


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A folder for files that are then moved into place.

    One from `tempfile` would not do: on Windows its files stay private to their owner wherever they are moved.
    """
    scratch = folder / f"{SCRATCH_PREFIX}{uuid.uuid4().hex[:12]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_folder(
    folder: Path, files: Mapping[str, bytes], replaces: Sequence[str] = (), kept: Mapping[str, Path] | None = None
) -> None:
    """Put `files` in `folder`, and take out any earlier files named in `replaces`. Other files are left alone.

    Those that are to be `kept` go to those places, and the rest are deleted.

    A new folder appears in one rename. In an existing one, the earlier files leave in the order of `replaces` and
    the new ones arrive in the reverse order, so a name at the head of `replaces` (a runnable file) never stands
    beside files of another run, even after a kill. Any other failure puts the earlier files back.
    """
    try:
        exists = folder.is_dir()
        if folder.exists() and not exists:
            raise InputError(f"{folder}: this is a file. Name a folder to write into.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        with scratch_in(folder if exists else folder.parent) as scratch:
            new = scratch / "new"
            new.mkdir()
            for name, data in files.items():
                (new / name).write_bytes(data)
            if exists:
                _swap(folder, new, list(dict.fromkeys([*replaces, *files])), kept or {})
            else:
                new.rename(folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror or error}). Close any program that has one of its files "
            "open, or choose another folder."
        ) from None


def _swap(folder: Path, new: Path, names: Sequence[str], kept: Mapping[str, Path]) -> None:
    if blocked := [name for name in names if (folder / name).is_dir()]:
        raise InputError(f"{folder / blocked[0]}: a folder stands where this file must go. Move it.")
    if len(names) == 1 and not kept and (new / names[0]).exists():
        (new / names[0]).replace(folder / names[0])
        return
    old = new.with_name("old")
    old.mkdir()
    for place in kept.values():
        place.parent.mkdir(exist_ok=True)
    moves = [(folder / name, kept.get(name, old / name)) for name in names if os.path.lexists(folder / name)]
    moves += [(new / name, folder / name) for name in reversed(names) if (new / name).exists()]
    done = []
    try:
        for source, target in moves:
            done.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                shutil.move(target, source)
        raise
