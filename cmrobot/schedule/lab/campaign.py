"""The runs of a batch, in a lab, become a network: thaw, spin, run and seal, with hotel places in between."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from cmrobot.basics.documents import Seconds, Section, validate
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.schedule.model.clock import steps_down, steps_up
from cmrobot.schedule.model.network import Demand, Equipment, Flow, Material, Mode, Process, Task, Use
from cmrobot.schedule.process_file.keys import Duration, Name

MAX_RUNS = 2000

_Count = Annotated[int, Field(strict=True, ge=1, le=10_000)]


def _time_of_day(text: Any) -> int:
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", str(text))):
        raise ValueError('this must be a time of day, like "08:30"')
    return 3600 * int(match[1]) + 60 * int(match[2])


class _Plate(BaseModel):
    name: str
    role: Literal["source", "destination", "intermediate"]


class _Run(BaseModel):
    name: Name
    deck: str
    status: Literal["passed"]
    seconds: Annotated[float, Field(ge=0, le=1e8)]
    plates: list[_Plate]
    reloads: Annotated[int, Field(ge=0)] = 0


class _Batch(BaseModel):
    format: Literal[1]
    # A run that failed may lack a time, and is not read. Nor is one that has been made.
    runs: list[Annotated[_Run | None, BeforeValidator(lambda run: None if _is_over(run) else run)]]


def _is_over(run: Any) -> bool:
    return isinstance(run, Mapping) and (run.get("status", "passed") != "passed" or run.get("recorded") is True)


class _Robot(Section):
    deck: Name
    load: Seconds = 0.0
    unload: Seconds = 0.0


class _Sealer(Section):
    count: _Count = 1
    duration: Duration
    attended: bool = True


class _Centrifuge(_Sealer):
    plates: _Count = 2


class _Lab(Section):
    format: Literal[1] = 1
    name: Name | None = None
    start: Annotated[int, BeforeValidator(_time_of_day)] = 0
    time_step: Duration = 60.0
    operators: _Count | None = None
    hotel: Annotated[int, Field(strict=True, ge=0, le=10**6)] | None = None
    thaw: Seconds = 0.0
    max_wait: Seconds = 1800.0
    max_open: Seconds | None = None
    robots: dict[Name, _Robot]
    sealer: _Sealer | None = None
    centrifuge: _Centrifuge | None = None


def load_campaign(batch: Mapping[str, Any], batch_origin: str, lab: Mapping[str, Any], lab_origin: str) -> Process:
    listed, keys = validate(_Batch, batch, batch_origin).runs, validate(_Lab, lab, lab_origin)
    runs = [run for run in listed if run]
    if not 0 < len(runs) <= MAX_RUNS:
        raise InputError(
            f"{batch_origin}: {count(len(runs), 'run')} passed, and from 1 to {MAX_RUNS} can be scheduled. "
            "A run that has been recorded does not count."
        )
    if twice := [name for name, times in Counter(run.name for run in runs).items() if times > 1]:
        raise InputError(f"{batch_origin}: two runs are called {twice[0]}. Write the batch again.")
    if keys.max_open is not None and keys.sealer is None:
        raise InputError(f"{lab_origin}: max_open is the wait for the sealer, but there is no [sealer]. Add one.")
    if taken := [name for name in keys.robots if re.fullmatch(r"(sealer|centrifuge)( \d+)?|operators|hotel", name)]:
        raise InputError(f"{lab_origin}: robots.{taken[0]}: this name is kept for the rest of the lab. Choose another.")
    decks = {robot.deck for robot in keys.robots.values()}
    if stray := next((run for run in runs if run.deck not in decks), None):
        raise InputError(
            f"{lab_origin}: {stray.name} is written for the deck '{stray.deck}', which no robot has. Add a robot with "
            f'deck = "{stray.deck}" to [robots].'
        )
    if keys.max_open is not None and keys.sealer:
        fullest = max(runs, key=lambda run: len(_plates(run)))
        if (last := (len(_plates(fullest)) - 1) * keys.sealer.duration) > keys.max_open:
            raise InputError(
                f"{lab_origin}: max_open: the last of the {len(_plates(fullest))} plates of {fullest.name} stands open "
                f'for {last:g} s while the others are sealed. Allow at least max_open = "{math.ceil(last / 60)} min".'
            )
    network = _Network(keys, runs)
    notes = [f"Left out: {count(len(listed) - len(runs), 'run')} that did not pass."] * (len(listed) > len(runs))
    if network.returned:
        returns = count(network.returned, "return")
        notes.append(f"The hotel is too small to keep every plate out between its runs: {returns} to the store.")
    if reloads := sum(run.reloads for run in runs):
        notes.append(f"No time and no operator is set aside for {count(reloads, 'reload')} of tips or solvent.")
    return Process(
        keys.name or Path(lab_origin).stem,
        keys.time_step,
        network.equipment,
        network.materials,
        network.tasks,
        {name: amount for name in ("operators", "hotel") if (amount := getattr(keys, name)) is not None},
        tuple(Demand(f"{run.name} done", 1) for run in runs),
        notes=tuple(notes),
        clock_seconds=keys.start,
    )


class _Network:
    """Each material is one run's plates at one stage, or those that one run hands to another."""

    def __init__(self, lab: _Lab, runs: list[_Run]) -> None:
        self.lab = lab
        self.equipment = {name: Equipment(name) for name in lab.robots}
        self.materials: dict[str, Material] = {}
        self.tasks: dict[str, Task] = {}
        self.returned = 0
        plates = [_plates(run) for run in runs]
        following = _next_uses(plates)
        kept = _kept_out(plates, following, lab.hotel)
        arriving: dict[int, list[tuple[str, bool, list[str]]]] = defaultdict(list)
        for index, run in enumerate(runs):
            last = self._run(run, plates[index], arriving[index])
            handed: dict[tuple[int, bool], list[str]] = defaultdict(list)
            for plate, later in following[index].items():
                handed[later, (index, plate) in kept].append(plate)
            outputs = [self._material(f"{run.name} done", [])]
            for (later, stays_out), names in handed.items():
                name = f"{run.name} to {runs[later].name}{'' if stays_out else ' by the store'}"
                outputs.append(self._material(name, names if stays_out else []))
                arriving[later].append((name, stays_out, names))
                self.returned += len(names) * (not stays_out)
            words = last.instruction
            if leaving := [plate for plate in plates[index] if (index, plate) not in kept]:
                words += f". Then put away {'all' if leaving == plates[index] else _names(leaving)}"
            self.tasks[last.name] = replace(last, outputs=tuple(outputs), instruction=words)

    def _run(self, run: _Run, plates: list[str], arriving: list[tuple[str, bool, list[str]]]) -> Task:
        """Add a run's tasks, and return the last of them."""
        lab = self.lab
        warm = {plate for _, stays_out, names in arriving if stays_out for plate in names}
        stored = {plate.name for plate in run.plates if plate.role == "source"}
        stored.update(plate for _, _, names in arriving for plate in names)
        cold = [plate for plate in plates if plate in stored - warm]
        inputs = [Flow(name) for name, stays_out, _ in arriving if not stays_out]
        wait = steps_down(lab.max_wait, lab.time_step)
        if cold and lab.thaw:
            thaw = Mode("", self._steps(lab.thaw), 1, 1)
            thawed = self._material(f"{run.name} thawed", cold, wait)
            self._task(run, "thaw", [thaw], inputs, [thawed], f"Take {_names(cold)} from the store to thaw")
            inputs = [thawed]
        if cold and lab.centrifuge:
            spins = math.ceil(len(cold) / lab.centrifuge.plates)
            modes = self._stations("centrifuge", lab.centrifuge, spins)
            spun = self._material(f"{run.name} spun", cold, wait)
            self._task(run, "spin", modes, inputs, [spun], f"Spin {_names(cold)}")
            inputs = [spun]
        inputs += [Flow(name) for name, stays_out, _ in arriving if stays_out]
        modes = [self._on_robot(name, robot, run) for name, robot in lab.robots.items() if robot.deck == run.deck]
        words = f"Load and run with {_names(plates)}"
        words += f". It stops for {count(run.reloads, 'reload')} of tips or solvent" if run.reloads else ""
        if not (lab.sealer and plates):
            return self._task(run, "", modes, inputs, [], words)
        opened = self._material(f"{run.name} open", plates, self._open_time(len(plates), lab.sealer))
        self._task(run, "", modes, inputs, [opened], words)
        modes = self._stations("sealer", lab.sealer, len(plates))
        return self._task(run, "seal", modes, [opened], [], f"Seal {_names(plates)}")

    def _open_time(self, plates: int, sealer: _Sealer) -> int | None:
        """How long a run's plates may queue for the sealer, so that the last of them is under it in time."""
        if self.lab.max_open is None:
            return None
        return steps_down(self.lab.max_open - (plates - 1) * sealer.duration, self.lab.time_step)

    def _steps(self, seconds: float) -> int:
        return steps_up(seconds, self.lab.time_step)

    def _on_robot(self, name: str, robot: _Robot, run: _Run) -> Mode:
        load, work, unload = self._steps(robot.load), max(1, self._steps(run.seconds)), self._steps(robot.unload)
        tended = [Use("operators", 1, 0, load), Use("operators", 1, load + work, unload)] if self.lab.operators else []
        return Mode(name, load + work + unload, 1, 1, tuple(use for use in tended if use.length))

    def _stations(self, kind: str, keys: _Sealer, cycles: int) -> list[Mode]:
        names = [kind] if keys.count == 1 else [f"{kind} {number + 1}" for number in range(keys.count)]
        self.equipment |= {name: Equipment(name) for name in names}
        uses = (Use("operators", 1),) if keys.attended and self.lab.operators else ()
        return [Mode(name, self._steps(cycles * keys.duration), 1, 1, uses) for name in names]

    def _material(self, name: str, plates: list[str], hold: int | None = None) -> Flow:
        uses = (Use("hotel", len(plates)),) if plates and self.lab.hotel is not None else ()
        self.materials[name] = Material(
            name, max_hold=hold, uses=uses, product="plates", instruction=f"Keep {_names(plates)}"
        )
        return Flow(name)

    def _task(self, run: _Run, verb: str, modes: list[Mode], takes: list[Flow], makes: list[Flow], words: str) -> Task:
        name = f"{verb} {run.name}".strip()
        self.tasks[name] = Task(
            name, tuple(modes), tuple(takes), tuple(makes), product=verb or "run", instruction=words
        )
        return self.tasks[name]


def _plates(run: _Run) -> list[str]:
    return list(dict.fromkeys(plate.name for plate in run.plates))


def _names(plates: list[str]) -> str:
    """Four or more that are numbered in a row are given by the first and the last."""
    rows: list[list[str]] = []
    for plate in plates:
        if rows and plate == _successor(rows[-1][-1]):
            rows[-1].append(plate)
        else:
            rows.append([plate])
    return ", ".join(f"{row[0]} to {row[-1]}" if len(row) > 3 else ", ".join(row) for row in rows) or "no plates"


def _successor(plate: str) -> str:
    return re.sub(r"[0-9]{1,18}$", lambda number: f"{int(number[0]) + 1:0{len(number[0])}}", plate)


def _next_uses(plates: list[list[str]]) -> list[dict[str, int]]:
    """For each run, the next run that uses each of its plates, if one does."""
    following: list[dict[str, int]] = [{} for _ in plates]
    last: dict[str, int] = {}
    for index, names in enumerate(plates):
        for name in names:
            if name in last:
                following[last[name]][name] = index
            last[name] = index
    return following


def _kept_out(plates: list[list[str]], following: list[dict[str, int]], hotel: int | None) -> set[tuple[int, str]]:
    """Which plates wait in the hotel after a run. When it fills, those wanted latest go back to the store."""
    # Places are set aside for the largest run that could wait at all. A larger one goes straight from step to step.
    places = math.inf if hotel is None else hotel - max((len(run) for run in plates if len(run) <= hotel), default=0)
    waiting: list[tuple[int, int, str]] = []
    kept: set[tuple[int, str]] = set()
    for index, uses in enumerate(following):
        kept.update((since, plate) for later, since, plate in waiting if later == index)
        waiting = [entry for entry in waiting if entry[0] > index]
        waiting = sorted(waiting + [(later, index, plate) for plate, later in uses.items()])
        # A plate that goes straight on to the next run may need no place at all.
        waiting = [entry for place, entry in enumerate(waiting) if place < places or entry[0] == entry[1] + 1]
    return kept
