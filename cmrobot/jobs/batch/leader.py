"""The process that leads a batch: loads go out to the workers, and their runs come back into the folder in order."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from cmrobot.basics.errors import Caution, InputError
from cmrobot.jobs.batch.folder import Folder
from cmrobot.jobs.batch.loads import Cutter, Loads
from cmrobot.jobs.batch.orders import Entry
from cmrobot.jobs.batch.result import Batch
from cmrobot.jobs.batch.summary import PlateMap, Summary
from cmrobot.jobs.batch.task import Load, Outcome, Record, failed
from cmrobot.jobs.batch.workers import Workers
from cmrobot.jobs.formats import choose_formats
from cmrobot.jobs.inventory import Inventory
from cmrobot.jobs.run import run_name
from cmrobot.jobs.saving import note_on_tips
from cmrobot.jobs.single import require_deck
from cmrobot.order.data import Order
from cmrobot.plan.data import Address, LeftOut, Plan
from cmrobot.report.warnings import first_of_each_kind

if TYPE_CHECKING:
    from cmrobot.jobs.batch.recorded import RecordedRuns


class _Started(NamedTuple):
    load: Load
    key: str
    answer: Record | Callable[[], Outcome]  # a run that the folder has already, or the wait for a new one
    done: float  # the share of the batch that is done with it


class Leader:
    def __init__(
        self,
        folder: Folder,
        workers: Workers,
        inventory: Inventory,
        progress: Callable[[str, float], None],
        made: "RecordedRuns | None",
    ) -> None:
        self._made, self._last_number = made, 0
        self._folder, self._workers, self._inventory, self._progress = folder, workers, inventory, progress
        self._under_way: deque[_Started] = deque()
        self._runs: list[dict[str, Any]] = []
        self._exceptions: dict[tuple[str, ...], tuple[LeftOut, str]] = {}
        self._skipped: dict[tuple[str, ...], tuple[LeftOut, str]] = {}
        self._notes: dict[str, None] = {}
        self._warnings: dict[Caution, None] = {}
        self._reused, self._advised = 0, set[str]()
        self._mapped: dict[str, list[str]] = {}  # the plates in each passed run's platemap.csv
        self._shapes: dict[str, tuple[int, int]] = {}
        self._last_use: dict[str, str] = {}  # the latest passed run of each plate
        self._spoilt: dict[tuple[str, Address], str] = {}  # by order and well, the failed run that it waits for

    def lead(self, entries: Sequence[Entry], cutter: Cutter, first: Loads | None) -> Batch:
        """`first` has the first order's loads, if they need not wait for the inventory."""
        for number, run in self._made.runs.items() if self._made else ():
            self._list(run_name(number), run.plan, run.deck.name, self._folder.as_recorded(number))
            self._runs[-1]["recorded"], self._reused = True, self._reused + 1
        total, before = sum(entry.size for entry in entries), 0
        promised: set[str] = set()  # the compounds that the loads under way may draw
        for number, entry in enumerate(entries):
            self._notes |= dict.fromkeys(entry.order.notes)
            self._warnings |= dict.fromkeys(entry.order.warnings)
            self._skipped |= {
                (entry.order.name, *each): (LeftOut(*each[:4], f"Skipped. {each.message}"), entry.order.name)
                for each in entry.order.skipped
            }
            if number:
                promised.update(row.compound for row in entries[number - 1].rows)
                if any(row.compound in promised for row in entry.rows):
                    self._settle(0)
                    promised.clear()
            if self._made:
                self._settle(0)
                self._made.begin(entry.order.name, self._inventory)
            for load, share in self._later_loads(number, entry, cutter) if number or first is None else first:
                self._start(self._made.still_to_do(load) if self._made else load, (before + share * entry.size) / total)
            before += entry.size
        self._settle(0)
        if self._made:
            self._made.update(self._inventory)
            self._warnings |= dict.fromkeys(self._made.warnings())
        self._progress("Summary", 1.0)
        return self._finish()

    def _later_loads(self, number: int, entry: Entry, cutter: Cutter) -> Loads:
        """An order that was sound against its table may not be against what is left. The others go on."""
        try:
            return cutter.cut(number, entry.against(self._inventory), entry.formats)
        except InputError as error:
            self._settle(0)
            self._leave_out(entry.order, "order_failed", " ".join(error.problems))
            return iter(())

    def _start(self, load: Load, done: float) -> None:
        key = load.key()
        self._under_way.append(_Started(load, key, self._folder.recall(key) or self._workers.start(load), done))
        self._settle(self._workers.room() - 1)

    def _settle(self, leave: int) -> None:
        while len(self._under_way) > leave:
            started = self._under_way.popleft()
            self._commit(started)
            self._progress("Runs", started.done)

    def _commit(self, started: _Started) -> None:
        load, key, answer, _ = started
        order, number = load.order, next(n for n in count(self._last_number + 1) if n not in self._folder.recorded)
        name = run_name(number)
        if cause := self._waits_for(load):
            record, files = failed(load, f"It goes on from {cause}, which failed. Mend that run first.")
            self._folder.write(number, key, (record, files))
        elif isinstance(answer, Record):
            record = answer
            self._folder.keep(number, key, record, self._after(record))
            self._reused += 1
        else:
            record, files = answer()
            if record.status != "idle":
                self._folder.write(number, key, (record, files), self._after(record))

        for entry in record.exceptions:
            self._exceptions[order.name, *entry] = entry, order.name
        if self._made:
            self._made.settle(load, passed=record.status != "failed")
        if record.status == "idle":
            return
        self._last_number = number
        self._list(name, load.plan, require_deck(order).name, record)
        if record.status == "passed":
            self._inventory.take(record.left, load.plan.units)
            if order.name not in self._advised:
                self._advised.add(order.name)
                formats = choose_formats(load.formats, deck := require_deck(order))
                self._notes |= dict.fromkeys(note_on_tips(load.plan, deck, formats, name))
        else:
            self._spoilt |= {(order.name, well): cause or name for well in load.wells()}
            message = f"{name} failed: {record.problems[0]}"
            self._runs[-1]["left_out"] += self._leave_out(order, "run_failed", message, record.exceptions)

    def _list(self, name: str, plan: Plan, deck: str, record: Record) -> None:
        plates, after = [plate["name"] for plate in record.plates], self._after(record)
        if record.status == "passed":
            self._mapped[name] = [*plates, *record.unused]
            self._shapes |= {each.name: (each.labware.rows, each.labware.columns) for each in plan.plates}
            self._last_use |= dict.fromkeys(plates, name)
            self._warnings |= dict.fromkeys(record.warnings)
        self._runs.append(
            {
                "name": name,
                "order": plan.name,
                "deck": deck,
                "status": record.status,
                "seconds": record.seconds,
                "plates": record.plates,
                "after": after,
                "counts": record.counts,
                "reloads": record.reloads,
                "stops": record.stops,
                "left_out": len(record.exceptions),
                "problems": record.problems,
            }
        )

    def _after(self, record: Record) -> list[str]:
        """The runs that last used this one's plates."""
        runs = {self._last_use[plate["name"]] for plate in record.plates if plate["name"] in self._last_use}
        return sorted(runs, key=lambda run: (len(run), run))

    def _waits_for(self, load: Load) -> str:
        """The failed run that should have left one of this load's wells as the load expects to find it."""
        keys = ((load.order.name, well) for well in (load.wells() if self._spoilt else ()))
        return min((self._spoilt[key] for key in keys if key in self._spoilt), default="")

    def _leave_out(self, order: Order, rule: str, message: str, known: Iterable[LeftOut] = ()) -> int:
        """List the order's sources as left out, but for those that are listed already. Returns how many it added."""
        listed, before = {entry[:3] for entry in known}, len(self._exceptions)
        for source in order.sources:
            if source[:3] not in listed:
                entry = LeftOut(source.plate, source.well, source.compound, rule, message)
                self._exceptions.setdefault((order.name, *entry[:4]), (entry, order.name))
        if order.transfers:
            self._exceptions[order.name, rule] = LeftOut("", "", order.name, rule, message), order.name
        return len(self._exceptions) - before

    def _finish(self) -> Batch:
        folder, exceptions = self._folder, list(dict.fromkeys([*self._exceptions.values(), *self._skipped.values()]))
        document = {
            "format": 1,
            "warnings": [each._asdict() for each in self._warnings],
            "runs": sorted(self._runs, key=lambda run: (len(run["name"]), run["name"])),
        }
        passed = [run for run in self._runs if run["status"] == "passed"]
        maps = [PlateMap(folder.path / run["name"], run["order"], self._mapped[run["name"]]) for run in passed]
        maps = [each for each in maps if each.is_whole]
        summary = Summary(document, exceptions, maps, self._shapes, self._inventory, folder.notes)
        folder.finish(self._last_number, summary.write)
        edited = [f"{name} had been edited or damaged, and was made again." for name in folder.edited]
        return Batch(
            passed=tuple(folder.path / run["name"] for run in passed),
            failed=tuple(folder.path / run["name"] for run in self._runs if run["status"] != "passed"),
            left_out=len(exceptions),
            reused=self._reused,
            notes=(
                *self._notes,
                *(each.message for each in first_of_each_kind(list(self._warnings))),
                *edited,
                *folder.notes,
            ),
            _document=document,
            _exceptions=tuple(entry for entry, _ in exceptions),
        )
