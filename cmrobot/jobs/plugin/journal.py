"""The record of a run, one JSON object a line. Each line is on the disk before the robot does what comes next."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cmrobot.basics.errors import InputError

FORMAT = 1


class Journal:
    """A step is a cycle of a head, or a pause. Its moves are numbered from 0, and a pause counts as one move."""

    def __init__(self, path: Path | None, digest: str) -> None:
        """With no path, nothing is stored: that is the journal of a dry run."""
        self._path, self._digest = path, digest
        self._whole_bytes = 0
        self.done: dict[int, set[int]] = defaultdict(set)
        self.begun: dict[int, set[int]] = defaultdict(set)  # moves that were drawn for, and not seen to arrive
        self.taken: set[tuple[str, str]] = set()  # tips, by rack and spot
        if path is not None and path.exists():
            self._read(path)

    @property
    def resumed(self) -> bool:
        return any(self.done.values()) or any(self.begun.values())

    def rehearsal(self) -> "Journal":
        """A copy that is not stored."""
        copy = Journal(None, self._digest)
        copy.done.update({step: set(moves) for step, moves in self.done.items()})
        copy.taken.update(self.taken)
        return copy

    def take(self, rack: str, spots: Iterable[str]) -> None:
        self._write({"event": "tips", "rack": rack, "spots": list(spots)})

    def record(self, event: str, step: int, moves: Iterable[int]) -> None:
        """`event` is "begun", "done", or "undone" where the operator says that nothing happened."""
        self._write({"event": event, "step": step, "moves": list(moves)})

    def _apply(self, entry: dict[str, Any]) -> None:
        if entry["event"] == "tips":
            self.taken.update((entry["rack"], spot) for spot in entry["spots"])
        elif entry["event"] == "begun":
            self.begun[entry["step"]].update(entry["moves"])
        elif entry["event"] in ("done", "undone"):
            self.begun[entry["step"]].difference_update(entry["moves"])
            self.done[entry["step"]].update(entry["moves"] if entry["event"] == "done" else ())
        else:
            raise ValueError(entry["event"])

    def _read(self, path: Path) -> None:
        try:
            data = path.read_bytes()
            # A last line with no end was cut off by the fault. What it announced had not begun, or is still in doubt.
            whole = data[: data.rfind(b"\n") + 1]
            if not whole and self._header().startswith(data):
                return
            header, *entries = map(json.loads, whole.splitlines())
            version, digest = header["format"], header["run"]
            for entry in entries if (version, digest) == (FORMAT, self._digest) else ():
                self._apply(entry)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: this is not a whole journal. Name another file for a new run.") from None
        if (version, digest) != (FORMAT, self._digest):
            raise InputError(
                f"{path}: this is the journal of another run. To resume it, use the same order, table, kinds of tip "
                "and version of cmrobot. For a new run, name a new file."
            )
        self._whole_bytes = len(whole)

    def _header(self) -> bytes:
        return (json.dumps({"format": FORMAT, "run": self._digest}) + "\n").encode()

    def _write(self, entry: dict[str, Any]) -> None:
        if self._path is not None:
            data = (b"" if self._whole_bytes else self._header()) + (json.dumps(entry) + "\n").encode()
            try:
                with self._path.open("ab") as file:
                    file.truncate(self._whole_bytes)
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise InputError(
                    f"{self._path}: the journal cannot be written ({error.strerror}), so the run stops here. "
                    "Mend that, and call again."
                ) from None
            self._whole_bytes += len(data)
        self._apply(entry)
