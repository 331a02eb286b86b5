"""The way in: a process file, or a batch and its lab, becomes a network."""

import os
from collections.abc import Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any

from cmrobot.basics.documents import MAX_PROBLEMS, read_document, validate
from cmrobot.basics.errors import InputError
from cmrobot.schedule.lab.campaign import load_campaign
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.process_file.builder import build_process
from cmrobot.schedule.process_file.contradictions import contradictions, unknown_names
from cmrobot.schedule.process_file.keys import ProcessKeys

Source = str | os.PathLike[str] | Mapping[str, Any]


def load_process(source: Source, *, lab: Source | None = None) -> Process:
    """Read a process from a TOML or JSON file, or from a mapping of the same shape.

    With `lab`, `source` is a folder that `cmrobot batch` wrote, and the process is that batch's runs in that lab.
    Raises InputError for anything that cannot be used.
    """
    if lab is not None:
        return load_campaign(*_batch(source), *_document(lab, "lab"))
    if not isinstance(source, Mapping) and Path(source).is_dir():
        raise InputError(f"{source}: this is a folder. Name a process file, or give a batch's lab with --lab LAB.toml.")
    data, origin = _document(source, "process")
    if "runs" in data and "tasks" not in data:
        raise InputError(f"{origin}: this is a batch, not a process. Give its lab with --lab LAB.toml.")
    keys = validate(ProcessKeys, data, origin)
    if problems := list(islice(chain(unknown_names(keys), contradictions(keys)), MAX_PROBLEMS)):
        raise InputError(*(f"{origin}: {problem}" for problem in problems))
    return build_process(keys, origin)


def _batch(source: Source) -> tuple[Mapping[str, Any], str]:
    """A run that was recorded after batch.json was written counts as made too."""
    if isinstance(source, Mapping):
        return source, "batch"
    path = Path(source, "batch.json") if Path(source).is_dir() else Path(source)
    batch = read_document(path)
    if isinstance(runs := batch.get("runs"), list) and (folders := list(path.parent.glob("run-*"))):
        from cmrobot.actual.account import is_recorded

        made = [folder.name for folder in folders if is_recorded(folder)]
        batch["runs"] = [r | {"recorded": True} if isinstance(r, dict) and r.get("name") in made else r for r in runs]
    return batch, str(path)


def _document(source: Source, kind: str) -> tuple[Mapping[str, Any], str]:
    return (source, kind) if isinstance(source, Mapping) else (read_document(Path(source)), str(source))
