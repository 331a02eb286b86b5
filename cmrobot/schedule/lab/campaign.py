"""A batch and a lab file are read, held against each other, and become a process."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from cmrobot.basics.documents import validate
from cmrobot.basics.errors import InputError
from cmrobot.basics.text import count
from cmrobot.schedule.lab.keys import LabKeys
from cmrobot.schedule.lab.network import Network
from cmrobot.schedule.lab.plate_names import plate_names
from cmrobot.schedule.lab.runs import Run, read_runs
from cmrobot.schedule.lab.stations import HOTEL, OPERATORS, Stations
from cmrobot.schedule.lab.storing import Kept, kept_out, next_uses, shortest
from cmrobot.schedule.model.network import Choices, Demand, Process
from cmrobot.schedule.process_file.working_hours import first_day

# Up to so many plates that pass from one run to another, among so many runs, every choice of where they wait is tried.
_FEW_PLATES, _FEW_RUNS = 6, 8


def load_campaign(batch: Mapping[str, Any], batch_origin: str, keys: Mapping[str, Any], lab_origin: str) -> Process:
    (runs, notes), lab = read_runs(batch, batch_origin), validate(LabKeys, keys, lab_origin)
    start = first_day(lab.start, [lab])
    stations = Stations(lab, lab.on_the_grid(start, lab.time_step, lab_origin))
    if problem := next(_contradictions(runs, stations), None):
        raise InputError(f"{lab_origin}: {problem}")

    def process(kept: Kept) -> Process:
        network = Network(runs, stations, kept)
        return Process(
            lab.name or Path(lab_origin).stem,
            lab.time_step,
            stations.equipment,
            network.materials,
            network.tasks,
            {OPERATORS: lab.operators or math.inf} | ({} if lab.hotel is None else {HOTEL: lab.hotel}),
            tuple(Demand(f"{run.name} done", 1) for run in runs),
            notes=(*notes, *_notes(network)),
            start=start,
            calendars={OPERATORS: stations.hours} if stations.hours else {},
            lags=tuple(network.lags),
            is_lab=True,
            outings=tuple(network.outings),
        )

    if not (possible := {(index, plate) for index, later in enumerate(next_uses(runs)) for plate in later}):
        return process(set())
    kept, complete = kept_out(runs, stations), len(possible) <= _FEW_PLATES and len(runs) <= _FEW_RUNS
    sizes = range(len(possible), -1, -1) if complete else [0]
    every = (set(some) for size in sizes for some in combinations(sorted(possible), size))
    first, others = process(kept), tuple(process(each) for each in every if each != kept)
    loosest = _loosened(first if kept == possible else process(possible))
    return replace(first, choices=Choices(others, complete, loosest))


def _loosened(process: Process) -> Process:
    """Without the limits that a plate could get round by going back to the store."""
    materials = {
        name: replace(each, uses=(), max_hold=None if each.hold_key == "max_wait" else each.max_hold)
        for name, each in process.materials.items()
    }
    return replace(process, materials=materials, lags=tuple(lag for lag in process.lags if lag.rule != "max_out"))


def _contradictions(runs: Sequence[Run], stations: Stations) -> Iterator[str]:
    lab = stations.lab
    if lab.max_open is not None and lab.sealer is None:
        yield "max_open is the wait for the sealer, but there is no [sealer]. Add one."
    for name in lab.robots:
        if re.fullmatch(r"(sealer|centrifuge)( \d+)?|operators|hotel", name):
            yield f"robots.{name}: this name is kept for the rest of the lab. Choose another."
    decks = {robot.deck for robot in lab.robots.values()}
    for run in (run for run in runs if run.deck not in decks):
        yield (
            f"{run.name} is written for the deck '{run.deck}', which no robot has. Add a robot with "
            f'deck = "{run.deck}" to [robots].'
        )
    if lab.max_open is not None and lab.sealer:
        fullest = max(runs, key=lambda run: len(run.names))
        if (last := (len(fullest.names) - 1) * lab.sealer.duration) > lab.max_open:
            yield (
                f"max_open: the last of the {len(fullest.names)} plates of {fullest.name} stands open for {last:g} s "
                f'while the others are sealed. Allow at least max_open = "{math.ceil(last / 60)} min".'
            )
    if lab.max_out is not None:
        steps, name = max((_time_out(run, stations), run.name) for run in runs)
        if steps > lab.limit(lab.max_out):
            minutes = math.ceil(steps * lab.time_step / 60)
            yield (
                f"max_out: the plates of {name} are out of the store for {minutes} min even if they never wait. Allow "
                f'at least max_out = "{minutes} min".'
            )


def _time_out(run: Run, stations: Stations) -> int:
    cold = len({plate.name for plate in run.plates if plate.role == "source"})
    work = [stations.spin(cold), stations.robots(run), stations.seal(len(run.names)), stations.put_away()]
    return sum(map(shortest, [stations.thaw() if cold else [], *work])) if run.names else 0


def _notes(network: Network) -> Iterator[str]:
    if network.returned:
        yield f"Plates go back to the store between their runs {count(network.returned, 'time')}."
    if standing := network.left_standing:
        yield (
            f"Too long for the working hours, so the plates stand open on the deck until someone comes, and max_open "
            f"counts from unloading: {plate_names(standing)}."
        )
