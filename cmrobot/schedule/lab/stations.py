"""How long each piece of work takes in a lab, and when it needs an operator."""

import math
from collections.abc import Sequence
from itertools import accumulate

from cmrobot.schedule.lab.keys import LabKeys, RobotKeys, SealerKeys
from cmrobot.schedule.lab.plate_names import plate_names
from cmrobot.schedule.lab.runs import Run
from cmrobot.schedule.model.hours import Hours
from cmrobot.schedule.model.network import Equipment, Mode, Use

OPERATORS, HOTEL = "operators", "hotel"


class Stations:
    def __init__(self, lab: LabKeys, hours: Hours | None) -> None:
        self.lab, self.hours = lab, hours
        self.equipment = {name: Equipment(name) for name in lab.robots}

    def thaw(self) -> list[Mode]:
        """The time counts from when the operator goes to the store."""
        trip = self.lab.trip
        fetch = (Use(OPERATORS, 1, 0, trip, "fetch", "Take the plates from the store"),) if trip else ()
        return [Mode("", max(trip, self.lab.steps(self.lab.thaw)), 1, 1, fetch)] if self.lab.thaw else []

    def spin(self, plates: int) -> list[Mode]:
        keys = self.lab.centrifuge
        return self._machines("centrifuge", keys, math.ceil(plates / keys.plates)) if keys and plates else []

    def seal(self, plates: int) -> list[Mode]:
        return self._machines("sealer", self.lab.sealer, plates) if self.lab.sealer and plates else []

    def put_away(self) -> list[Mode]:
        return [Mode("", self.lab.trip, 1, 1, (Use(OPERATORS, 1),))] if self.lab.trip else []

    def robots(self, run: Run) -> list[Mode]:
        return [self._robot(name, robot, run) for name, robot in self.lab.robots.items() if robot.deck == run.deck]

    def _machines(self, kind: str, keys: SealerKeys, cycles: int) -> list[Mode]:
        names = [kind] if keys.count == 1 else [f"{kind} {number + 1}" for number in range(keys.count)]
        self.equipment |= {name: Equipment(name) for name in names}
        uses = (Use(OPERATORS, 1),) if keys.attended else ()
        return [Mode(name, self.lab.steps(cycles * keys.duration), 1, 1, uses) for name in names]

    def _robot(self, name: str, robot: RobotKeys, run: Run) -> Mode:
        lab = self.lab
        by_hand = [(0.0, lab.handling(robot.load), "load", f"Load {plate_names(run.names)}")]
        by_hand += [(s.at, lab.steps(getattr(lab.manual, s.kind)), s.kind, s.note) for s in run.all_stops()]
        by_hand.append((math.inf, lab.handling(robot.unload), "unload", f"Unload {plate_names(run.names)}"))
        work, stood, uses = max(1, lab.steps(run.work)), 0, []
        for at, length, kind, words in by_hand:
            if length:
                uses.append(Use(OPERATORS, 1, stood + (work if at >= run.work else lab.steps(at)), length, kind, words))
            stood += length
        return Mode(name, work + stood, 1, 1, tuple(uses), waits=bool(lab.operators or self.hours))

    def open_time(self, plates: int) -> int | None:
        """How long a run's plates may stand and queue, so that the last of them is under the sealer in time."""
        lab = self.lab
        if lab.max_open is None or lab.sealer is None:
            return None
        return lab.limit(lab.max_open - (plates - 1) * lab.sealer.duration)

    def fits_the_hours(self, modes: Sequence[Mode], most_waiting: int) -> bool:
        """Whether work can be done in a row, from some time of the week, with at most so much waiting for a shift."""
        hours, begins = self.hours, list(accumulate((mode.duration for mode in modes), initial=0))
        if hours is None or begins[-1] <= hours.longest:
            return True
        spans = [
            span[1:] for mode, at in zip(modes, begins, strict=False) for span in mode.spans(at, at + mode.duration)
        ]

        def waiting(start: int) -> float:
            at = start
            for first, last in spans:
                if (fit := hours.fit(at + first, last - first)) is None:
                    return math.inf
                at = fit - first
            return at - start

        # A start that waits least has some step by hand at the very beginning or end of a shift.
        starts = {
            edge - time for shift in hours.shifts for span in spans for edge, time in zip(shift, span, strict=True)
        }
        return not spans or any(waiting(start) <= most_waiting for start in starts)
