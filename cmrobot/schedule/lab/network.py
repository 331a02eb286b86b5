"""Each run is up to five tasks in a row: thaw, spin, run, seal and put away.

A material is one run's plates at one stage, or those that one run hands to another.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from cmrobot.basics.text import count
from cmrobot.schedule.lab.plate_names import plate_names
from cmrobot.schedule.lab.runs import Run
from cmrobot.schedule.lab.stations import HOTEL, Stations
from cmrobot.schedule.lab.storing import Kept, next_uses
from cmrobot.schedule.model.network import Flow, Lag, Material, Mode, Outing, Task, Use


class _HandOver(NamedTuple):
    flow: Flow
    plates: list[str]
    stays_out: bool


class Network:
    def __init__(self, runs: Sequence[Run], stations: Stations, kept: Kept) -> None:
        self.lab, self.stations = stations.lab, stations
        self.materials: dict[str, Material] = {}
        self.tasks: dict[str, Task] = {}
        self.lags: list[Lag] = []
        self.outings: list[Outing] = []
        self.returned = 0  # plates that go back to the store between two runs
        self.left_standing: list[str] = []  # runs that are too long to be tended within max_open
        self._out_since: dict[str, str] = {}
        arriving: dict[int, list[_HandOver]] = defaultdict(list)
        for index, (run, following) in enumerate(zip(runs, next_uses(runs), strict=True)):
            leaving = [plate for plate in run.names if (index, plate) not in kept]
            sealed = self._up_to_the_seal(run, arriving[index])
            last = self._put_away(run, sealed, leaving)
            self._add_output(last, self._material(f"{run.name} done"))
            handed: dict[tuple[int, bool], list[str]] = defaultdict(list)
            for plate, later in following.items():
                handed[later, (index, plate) in kept].append(plate)
            for (later, stays_out), plates in handed.items():
                name = f"{run.name} to {runs[later].name}{'' if stays_out else ' by the store'}"
                flow = self._material(name, plates if stays_out else ())
                self._add_output(sealed if stays_out else last, flow)
                arriving[later].append(_HandOver(flow, plates, stays_out))
                if stays_out and (most := self.lab.in_the_hotel) is not None:
                    self.lags.append(Lag(sealed, runs[later].name, most, "max_out", idle=True))
                self.returned += len(plates) * (not stays_out)

    def _up_to_the_seal(self, run: Run, arriving: list[_HandOver]) -> str:
        """Add these tasks, and name the last of them."""
        stations, plates = self.stations, run.names
        stored = {plate.name for plate in run.plates if plate.role == "source"}
        stored.update(plate for each in arriving for plate in each.plates)
        cold = [plate for plate in plates if plate in stored and plate not in self._out_since]
        inputs, ahead = [each.flow for each in arriving if not each.stays_out], []
        for verb, state, modes, words in (
            ("thaw", "thawed", stations.thaw(), "Take {} from the store to thaw"),
            ("spin", "spun", stations.spin(len(cold)), "Spin {}"),
        ):
            if cold and modes:
                name = self._task(run, verb, modes, inputs, words.format(plate_names(cold)), "late")
                inputs = [self._material(f"{run.name} {state}", cold, self.lab.limit(self.lab.max_wait), "max_wait")]
                self._add_output(name, inputs[0])
                self._take_out(cold, name)
                ahead.append(modes[0])
        inputs += [each.flow for each in arriving if each.stays_out]
        words = f"Load and run with {plate_names(plates)}"
        words += f". It stops for {count(run.reloads, 'reload')} of tips or solvent" if run.reloads else ""
        robots = stations.robots(run)
        self._take_out(plates, self._task(run, "", robots, inputs, words, "early"))
        if not (sealers := stations.seal(len(plates))):
            return run.name
        hold = stations.open_time(len(plates))
        opened = self._material(f"{run.name} open", plates, hold, "max_open")
        self._add_output(run.name, opened)
        seal = self._task(run, "seal", sealers, [opened], f"Seal {plate_names(plates)}", "early")
        if hold is not None and robots[0].waits:
            if any(
                stations.fits_the_hours([*ahead, robot, sealers[0], *stations.put_away()], hold) for robot in robots
            ):
                self.lags.append(Lag(run.name, seal, hold, "max_open", idle=True))
            else:
                self.left_standing.append(run.name)
        return seal

    def _put_away(self, run: Run, sealed: str, leaving: list[str]) -> str:
        """Name the task that ends with these plates in the store."""
        last, lab = sealed, self.lab
        if leaving and (modes := self.stations.put_away()):
            # Where a robot unloads itself, a run can end at night, and its plates must be able to wait for the morning.
            alone = self.stations.hours and not all(lab.handling(robot.unload) for robot in lab.robots.values())
            done = self._material(
                f"{run.name} finished", leaving, None if alone else lab.limit(lab.max_wait), "max_wait"
            )
            self._add_output(sealed, done)
            last = self._task(run, "put away", modes, [done], f"Put away {plate_names(leaving)}", "early")
        elif leaving:
            words = f". Then put away {'all' if leaving == run.names else plate_names(leaving)}"
            self.tasks[last] = replace(self.tasks[last], instruction=self.tasks[last].instruction + words)
        by_first: dict[str, list[str]] = defaultdict(list)
        for plate in leaving:
            by_first[self._out_since.pop(plate)].append(plate)
        for first, plates in by_first.items():
            self.outings.append(Outing(first, last, tuple(plates)))
            if lab.max_out is not None:
                self.lags.append(Lag(first, last, lab.limit(lab.max_out), "max_out"))
        return last

    def _take_out(self, plates: Iterable[str], task: str) -> None:
        for plate in plates:
            self._out_since.setdefault(plate, task)

    def _material(self, name: str, plates: Sequence[str] = (), hold: int | None = None, key: str = "") -> Flow:
        uses = (Use(HOTEL, len(plates)),) if plates and self.lab.hotel is not None else ()
        words = f"Keep {plate_names(plates)}"
        self.materials[name] = Material(
            name, max_hold=hold, uses=uses, product="plates", instruction=words, hold_key=key
        )
        return Flow(name)

    def _task(
        self,
        run: Run,
        verb: str,
        modes: list[Mode],
        takes: list[Flow],
        words: str,
        timing: Literal["", "early", "late"] = "",
    ) -> str:
        name = f"{verb} {run.name}".strip()
        self.tasks[name] = Task(
            name, tuple(modes), tuple(takes), product=verb or "run", instruction=words, timing=timing
        )
        return name

    def _add_output(self, task: str, flow: Flow) -> None:
        self.tasks[task] = replace(self.tasks[task], outputs=(*self.tasks[task].outputs, flow))
