"""One plan: the jobs that are under way go on, and new ones are placed until nothing is owed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from cmrobot.schedule.model.lots import Lot, Step
from cmrobot.schedule.model.network import FOREVER
from cmrobot.schedule.outer.bookings import Bookings
from cmrobot.schedule.outer.breakdown import Breakdown, Style
from cmrobot.schedule.outer.placing import Placer


@dataclass(frozen=True)
class Policy:
    """`order` lists the demands by index. Each is finished before the next, unless they `take_turns`."""

    order: tuple[int, ...]
    style: Style = "push"
    take_turns: bool = False


@dataclass
class Situation:
    """What a plan sets out from. A job is one pass down a recipe, and `jobs` has the material that each is for."""

    bookings: Bookings
    stock: list[Lot]
    owed: list[float]
    jobs: list[str] = field(default_factory=list)
    gambles: dict[int, Step] = field(default_factory=dict)  # each job's last uncertain batch to have begun
    undecided: list[Step] = field(default_factory=list)  # the uncertain batches that are running


class Plan:
    def __init__(self, situation: Situation, work: Breakdown, placer: Placer, policy: Policy) -> None:
        self.situation, self.work, self.placer, self.policy = situation, work, placer, policy
        self.recipes, self.demands, self.owed = work.recipes, work.process.demands, list(situation.owed)
        self._by_material: dict[str, list[int]] = defaultdict(list)
        for index in sorted(policy.order, key=lambda index: self.demands[index].latest):
            self._by_material[self.demands[index].material].append(index)
        self._lots: dict[int | None, list[Lot]] = defaultdict(list)
        for lot in sorted(situation.stock, key=lambda lot: lot.made):
            self._lots[job_of(lot)].append(lot)

    def make(self, *, by_chance: bool) -> None:
        """Raises Stuck if the policy leads nowhere."""
        self.work.release(self._lots.pop(None, []))
        self._deliver(*self._by_material)
        self._clean_what_is_empty()
        self._go_on()
        self._start_jobs(look_ahead=by_chance)
        self._deliver(*self._by_material)
        if by_chance and not any(self.owed):
            self._stand_by()
        for lots in self._lots.values():
            self.work.release(lots)

    def _go_on(self) -> None:
        """Jobs that are past their uncertain batch go first, stage by stage, so that none blocks another's vessel."""
        gambles, jobs = self.situation.gambles, [job for job in self._lots if job is not None]
        steps: list[Step] = []
        for job in sorted((job for job in jobs if job in gambles), key=lambda job: (gambles[job].end, job)):
            steps += self._resumed(job) if self._is_owed(job) else []
        stage: dict[Step, int] = {}
        for step in reversed(steps):
            # What only supplies others, as a buffer does, goes with the first that it supplies.
            own = stage.setdefault(step, self.recipes.stage[step.task.name])
            for maker in (lot.maker for lot in step.takes if lot.maker):
                stage[maker] = min(stage.get(maker, own), own, self.recipes.stage[maker.task.name] or own)
        self._place(sorted(steps, key=stage.__getitem__))
        for job in sorted(job for job in jobs if job not in gambles):
            if self._is_owed(job):
                self._place(self._resumed(job))

    def _start_jobs(self, *, look_ahead: bool) -> None:
        # Planning on past the next news would be wasted, for all that follows on the same equipment.
        news, deferred = min((step.end for step in self._undecided()), default=FOREVER), set[str]()
        for index in self._turns(deferred):
            self._deliver(material := self.demands[index].material)
            steps = self._new(material, self.owed[index]) if self.owed[index] else []
            self._place(steps)
            if look_ahead and steps and min(step.start for step in steps) >= news:
                shared = self.recipes.equipment(material)
                deferred |= {
                    material,
                    *(other for other in self._by_material if self.recipes.equipment(other) & shared),
                }
            news = min([news, *(step.end for step in steps if step.task.uncertain)])

    def _stand_by(self) -> None:
        """Any of the last batches may fall short, so a job is got ready for the end of each.

        Its own uncertain batch is planned for no sooner, and so never begins unless a later plan needs it.
        """
        jobs, last = self.situation.jobs, sorted(self._undecided(), key=lambda step: step.end)
        for step in last[-len(last[-1].task.units) :] if last else ():
            if step.task.name in self.recipes.with_spares:
                material = jobs[step.job]
                waiting = (job for job in self._lots if job is not None and job not in self.situation.gambles)
                job = min((job for job in waiting if jobs[job] == material), default=None)
                amount = self.work.process.demanded[material]
                self._place(self._new(material, amount) if job is None else self._resumed(job), step.end)

    def _turns(self, deferred: set[str]) -> Iterator[int]:
        def wanted(index: int) -> bool:
            return bool(self.owed[index]) and self.demands[index].material not in deferred

        if self.policy.take_turns:
            while waiting := [index for index in self.policy.order if wanted(index)]:
                yield min(waiting, key=lambda i: (self.demands[i].latest, -self.owed[i] / self.demands[i].amount))
        for index in self.policy.order:
            while wanted(index):
                yield index

    def _new(self, material: str, wanted: float) -> list[Step]:
        self.situation.jobs.append(material)
        return self._broken_down(len(self.situation.jobs) - 1, wanted)

    def _resumed(self, job: int) -> list[Step]:
        self.work.release(self._lots.pop(job))
        return self._broken_down(job, 0.0)

    def _broken_down(self, job: int, wanted: float) -> list[Step]:
        first, material = len(self.work.steps), self.situation.jobs[job]
        self.work.run_job(job, material, wanted)
        self._deliver(material)
        return self.work.steps[first:]

    def _place(self, steps: list[Step], gambles_from: int = 0) -> None:
        """A bottleneck is cleaned as soon as it is empty, before other work takes what the cleaning needs."""
        bottlenecks, first = self.recipes.cleaned_first, 0
        lots = (lot for step in steps for lot in step.takes) if bottlenecks else ()
        emptied = {lot.maker: lot.taker for lot in lots if lot.maker and lot.maker.task.units & bottlenecks}
        left = {lot.maker for lot in self.work.spare} if emptied else set()
        for index, step in enumerate(steps, start=1):
            makers = [maker for maker, taker in emptied.items() if taker is step and maker not in left]
            if makers or index == len(steps):
                self.placer.place(steps[first:index], gambles_from)
                first = index
            for maker in makers:
                self.situation.bookings.clean_after(maker)

    def _clean_what_is_empty(self) -> None:
        full = {lot.maker for lot in self.situation.stock}
        for unit in sorted(self.recipes.cleaned_first):
            last = next((slot.step for slot in reversed(self.situation.bookings.lanes[unit]) if slot.step), None)
            if last and last not in full:
                self.situation.bookings.clean_after(last)

    def _deliver(self, *materials: str) -> None:
        for index in (index for material in materials for index in self._by_material[material]):
            if self.owed[index]:
                self.owed[index] = self.work.deliver(self.demands[index], self.owed[index])

    def _is_owed(self, job: int) -> bool:
        return any(self.owed[index] for index in self._by_material[self.situation.jobs[job]])

    def _undecided(self) -> list[Step]:
        return [*self.situation.undecided, *(step for step in self.work.steps if step.task.uncertain)]


def job_of(lot: Lot) -> int | None:
    """The job that must see to a lot, or None if the lot can wait for anyone."""
    return lot.maker.job if lot.maker and lot.material.confined else None
