"""A batch's folder. The runs in sight are always whole, and always the first runs of one and the same batch.

Nothing is touched while the runs that are there are the right ones. At the first that is not, the summary goes, and
that run and all after it are put on a hidden shelf, from which those that are still right are taken back. A run
that is recorded as made is never touched, and its number is given to no other.
"""

import filecmp
import json
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cmrobot.actual.account import is_recorded
from cmrobot.basics import ownership
from cmrobot.basics.errors import Caution, InputError
from cmrobot.basics.files import SCRATCH_PREFIX, protect_inputs, scratch_in
from cmrobot.dryrun.verdict import digests
from cmrobot.export import analysis
from cmrobot.jobs.batch.lock import locked
from cmrobot.jobs.batch.task import Outcome, Record
from cmrobot.jobs.run import BATCH_FILE, PAGE_FILE, PLAN_FILE, RECORD_FILE, output_names, parts_in, run_name, runs_in
from cmrobot.plan.data import LeftOut
from cmrobot.report.page import coming_after

# batch.json is the first to go and the last to come, so a folder that has it is finished.
SUMMARY_FILES = (BATCH_FILE, analysis.INVENTORY, "platemap.csv", "exceptions.csv", "report.html")
FURTHER_FILES = (analysis.SAMPLES, analysis.WORKBOOK, analysis.MADE)  # which get other names where an input has theirs

_SHELF = ".earlier"
_LITTER = (".DS_Store", "Thumbs.db", "__pycache__")


@contextmanager
def open_folder(path: Path, inputs: Collection[Path]) -> Iterator["Folder"]:
    try:
        _check(path, inputs)
        path.mkdir(parents=True, exist_ok=True)
        with locked(path):
            yield Folder(path, inputs)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write here ({error.strerror or error}). Make room, or close any program that has one of "
            "its files open. The same command then goes on from the last whole run."
        ) from None


def _check(path: Path, inputs: Collection[Path]) -> None:
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: this is a file. Name a folder to write into.")
    protect_inputs([path / name for name in SUMMARY_FILES], inputs)
    runs = runs_in(path).values() if path.is_dir() else []
    for folder in (path, *runs):
        if (folder / PLAN_FILE).exists() and not (folder / RECORD_FILE).exists():
            raise InputError(f"{folder}: this holds a run that no batch wrote. Move it, or choose another folder.")
    places = {run.resolve() for run in runs if not is_recorded(run)}
    if inside := next((file for file in inputs if places.intersection(file.resolve().parents)), None):
        raise InputError(f"{inside}: this input is inside a run's folder, which may be replaced. Move it out.")


class Folder:
    def __init__(self, path: Path, inputs: Collection[Path]) -> None:
        self.path, self.notes = path, list[str]()
        self._names = ownership.free_names(path, FURTHER_FILES, inputs, self.notes)
        self._summary = [*SUMMARY_FILES, *self._names.values(), ownership.WRITTEN]
        self.edited: list[str] = []  # the runs whose files were no longer as a batch had written them
        self._shelf = path / _SHELF
        self._cleared = False
        for scratch in path.glob(f"{SCRATCH_PREFIX}*"):
            shutil.rmtree(scratch)
        shelved = sorted(self._shelf.iterdir()) if self._shelf.is_dir() else []
        self.recorded = {number: run for number, run in sorted(runs_in(path).items()) if is_recorded(run)}
        self._earlier = {key: run for run in (*shelved, *self._unrecorded().values()) if (key := _key_of(run))}

    def as_recorded(self, number: int) -> Record:
        """Whatever has become of its files."""
        path = self.recorded[number] / RECORD_FILE
        try:
            return _record_of(json.loads(path.read_bytes()))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            raise InputError(
                f"{path}: this run is recorded as made, and the file cannot be read. Put it back."
            ) from None

    def recall(self, key: str) -> Record | None:
        """The record of a passed run with this key, if it lists its stops and its files are as they were written."""
        if key not in self._earlier:
            return None
        record = _read_whole(self._earlier[key])
        if record is None:
            self.edited.append(self._earlier.pop(key).name.partition(".")[0])
        return record if record and record.status == "passed" and record.stops is not None else None

    def keep(self, number: int, key: str, record: Record, after: Sequence[str]) -> None:
        """Make a recalled run the next one. Its page names the runs that it comes `after`, whose numbers may change."""
        run = self._earlier[key]
        page = (run / PAGE_FILE).read_bytes()
        if coming_after(page, after) != page:
            names = json.loads((run / RECORD_FILE).read_bytes())["files"]
            return self.write(number, key, (record, {name: (run / name).read_bytes() for name in names}), after)
        target = self.path / run_name(number)
        if self._earlier[key] != target:
            self._clear_from(number)
            self._earlier[key].rename(target)
        del self._earlier[key]

    def write(self, number: int, key: str, outcome: Outcome, after: Sequence[str] = ()) -> None:
        """Write the next run, which appears in one rename."""
        record, files = outcome
        if PAGE_FILE in files:
            files = files | {PAGE_FILE: coming_after(files[PAGE_FILE], after)}
        target, text = self.path / run_name(number), _dump(key, record, files)
        if self._earlier.pop(key, None) == target and (target / RECORD_FILE).read_bytes() == text:
            return
        self._clear_from(number)
        with scratch_in(self.path) as scratch:
            new = scratch / "new"
            new.mkdir()
            for name, data in {**files, RECORD_FILE: text}.items():
                (new / name).write_bytes(data)
            new.rename(target)

    def finish(self, last: int, summarise: Callable[[Path, Mapping[str, str]], None]) -> None:
        """Drop what is left of earlier batches, and put in place the summary that `summarise` writes to a folder."""
        if any(number > last for number in self._unrecorded()):
            self._clear_from(last + 1)
        if self._shelf.exists():
            for run in sorted(self._shelf.iterdir()):
                self._discard(run)
            self._shelf.rmdir()
        with scratch_in(self.path) as scratch:
            summarise(scratch, self._names)
            if len(filecmp.cmpfiles(scratch, self.path, self._summary, shallow=False)[0]) < len(self._summary):
                self._remove_summary()
                for name in reversed(self._summary):
                    (scratch / name).rename(self.path / name)

    def _unrecorded(self) -> dict[int, Path]:
        return {number: run for number, run in runs_in(self.path).items() if number not in self.recorded}

    def _remove_summary(self) -> None:
        """written.json is the last to go and the first to come, so it knows every file of ours that is there."""
        ours = ownership.unchanged(self.path)
        for name in (name for name in self._summary if os.path.lexists(self.path / name)):
            if name in ours:
                (self.path / name).unlink()
            else:
                self._set_aside(self.path / name, name)

    def _set_aside(self, path: Path, name: str) -> None:
        """`name` is where it stood in the batch's folder."""
        (place := ownership.aside(self.path, name.replace("/", "-"))).parent.mkdir(exist_ok=True)
        self.notes.append(ownership.set_aside_note(self.path / name, path.rename(place)))

    def _clear_from(self, first: int) -> None:
        if self._cleared:
            return
        self._remove_summary()
        keys = {run: key for key, run in self._earlier.items()}
        for number, run in sorted(self._unrecorded().items(), reverse=True):
            if number >= first:
                if not run.is_dir() or run.is_symlink():
                    raise InputError(f"{run}: this stands where a run's folder must go. Move it.")
                self._shelf.mkdir(exist_ok=True)
                shelved = run.rename(_unused(self._shelf / run.name))
                if run in keys:
                    self._earlier[keys[run]] = shelved
        self._cleared = True

    def _discard(self, run: Path) -> None:
        """Delete what is as a batch wrote it. A file of another name, like a robot's log, goes back where it was."""
        if run.name in _LITTER:
            return run.unlink()
        home, ours = self.path / run.name.partition(".")[0], _unchanged(run)
        for name in (name for name in (*_files_of(run), RECORD_FILE) if os.path.lexists(run / name)):
            if name in ours:
                (run / name).unlink()
            else:
                self._set_aside(run / name, f"{home.name}/{name}")
        for entry in sorted(run.iterdir()):
            if entry.name not in _LITTER:
                home.mkdir(exist_ok=True)
                entry.rename(_unused(home / entry.name))
        shutil.rmtree(run)


def _unused(path: Path) -> Path:
    candidate, number = path, 1
    while os.path.lexists(candidate):
        candidate = path.with_name(f"{path.name}.{(number := number + 1)}")
    return candidate


def _seal(body: bytes) -> bytes:
    return body + b'  "sha256": "%s"\n}\n' % ownership.digest(body).encode()


def _dump(key: str, record: Record, files: dict[str, bytes]) -> bytes:
    """run.json has one key a line, and ends with a digest of the lines above."""
    document = {"format": 1, "key": key, **vars(record), "files": digests(files)}
    lines = "".join(f'  "{name}": {json.dumps(value)},\n' for name, value in document.items())
    return _seal(f"{{\n{lines}".encode())


def _key_of(run: Path) -> str | None:
    try:
        with (run / RECORD_FILE).open("rb") as file:
            found = re.search(rb'"key": "([0-9a-f]{64})"', file.read(128))
    except OSError:
        return None
    return found[1].decode() if found else None


def _files_of(run: Path) -> list[str]:
    return [*parts_in(run), *output_names()]


def _sealed(run: Path) -> dict[str, Any] | None:
    try:
        text = (run / RECORD_FILE).read_bytes()
    except OSError:
        return None
    return dict(json.loads(text)) if _seal(text.rpartition(b'  "sha256"')[0]) == text else None


def _unchanged(run: Path) -> set[str]:
    with suppress(OSError, ValueError, LookupError, TypeError):
        files = ownership.with_digests(run, dict(json.loads((run / RECORD_FILE).read_bytes())["files"]))
        return files | ({RECORD_FILE} if _sealed(run) else set())
    return set()


def _read_whole(run: Path) -> Record | None:
    document, present = _sealed(run), {name for name in _files_of(run) if (run / name).exists()}
    if not (document and present == document["files"].keys() == ownership.with_digests(run, document["files"])):
        return None
    return _record_of(document)


def _record_of(document: dict[str, Any]) -> Record:
    document["exceptions"] = [LeftOut(*entry) for entry in document["exceptions"]]
    document["warnings"] = [
        Caution(*entry) if isinstance(entry, list) else Caution("", entry) for entry in document["warnings"]
    ]
    return Record(**{name: document.get(name, default) for name, default in vars(Record("")).items()})
