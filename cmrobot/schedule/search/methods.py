"""Which method to use on a process, and in what order. Each hands its schedule and its bound on to the next."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

from cmrobot.basics.errors import InputError
from cmrobot.schedule.bounds.infeasibility import plain_reasons
from cmrobot.schedule.bounds.makespan import least_makespan
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.relaxed import core_of, undated, without_upkeep
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.core import grid, intervals
from cmrobot.schedule.core.grid_upkeep import is_exact
from cmrobot.schedule.core.totals import least_work
from cmrobot.schedule.model.answers import Finding, Reason
from cmrobot.schedule.model.clock import span
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.model.timeline import Timeline
from cmrobot.schedule.outer.breakdown import MAX_BATCHES, Breakdown
from cmrobot.schedule.outer.forced import fewest_batches, is_forced, storage_is_exact
from cmrobot.schedule.outer.planner import Policy
from cmrobot.schedule.outer.policies import best_policy

# Past these sizes a solver seldom proves anything, so it is not left to run on for as long as it may.
_PROVABLE_BATCHES = 300
_PROVABLE_TERMS = 150_000
_PROVABLE_TERMS_WITH_UPKEEP = 6000
_IMPROVABLE_BATCHES = 3000

# Searches that cannot finish are stopped by a count and not by the clock, so that they end the same way every time.
_PLACEMENTS = 40_000
_DEAD_ENDS = 600_000
_NODES = 200

# With no time limit, every other search is stopped by a count too. Each takes roughly a minute to reach.
USUAL_SECONDS = 60.0
MOST_PLACEMENTS = 400_000
_MOST_DETERMINISTIC_TIME = 10.0
_MOST_NODES = 1e9  # to be divided by the terms to the power of 1.5, which is how the cost of a node grows


@dataclass
class Search:
    """The best schedule so far, and a bound on its makespan in steps or on its value."""

    process: Process
    seconds: float
    deadline: float
    timeline: Timeline | None = None
    bound: float = 0
    method: str = ""
    proved: bool = False
    policy: Policy | None = None
    reasons: list[Reason] = field(default_factory=list)
    searched_to: int | None = None  # with no horizon, how far the search went before calling it infeasible
    cut_short: bool = False  # a solver that could have settled it was stopped

    def offer(self, finding: Finding, method: str, *, binding: bool) -> None:
        """Take a better schedule, and the bound too if it is `binding` on every schedule."""
        if finding.timeline and (self.timeline is None or finding.timeline.end < self.timeline.end):
            self.timeline, self.method = finding.timeline, method
        if binding:
            self.bound = max(self.bound, finding.bound)
        if self.timeline:
            self.bound = min(self.bound, self.timeline.end)
        self.proved = self.bound >= (self.timeline.end if self.timeline else math.inf)

    def share(self, fraction: float) -> float:
        """A deadline that leaves the rest of the time to later methods."""
        now = time.monotonic()
        return now + fraction * (self.deadline - now)

    def effort(self, for_a_minute: float) -> int:
        return math.ceil(for_a_minute * min(10, max(0.25, self.seconds / 60)))

    def most(self, for_a_minute: float) -> float:
        """The work that stands in for the clock where there is no deadline."""
        return for_a_minute * self.seconds / 60 if self.deadline == math.inf else math.inf

    def nodes(self, terms: int) -> int | None:
        return math.ceil(self.most(_MOST_NODES) / max(100, terms) ** 1.5) if self.deadline == math.inf else None

    @property
    def open(self) -> bool:
        return not self.proved and time.monotonic() < self.deadline


def search(whole: Process, seconds: float = math.inf, nominal: float = USUAL_SECONDS) -> Search:
    """Stops after `seconds`. Searches that are stopped by a count are given one that suits `nominal` seconds."""
    deadline = time.monotonic() + seconds
    process, blocked = runnable(whole)
    found, needs = Search(process, nominal, deadline), Needs(core_of(process))
    if reasons := plain_reasons(needs if not process.uncertain else Needs(undated(needs.process)), whole, blocked):
        return replace(found, reasons=reasons, proved=True, bound=math.inf)
    if process.objective == "value":
        return _most_value(found)
    if (count := sum(needs.batches.values())) > MAX_BATCHES:
        raise InputError(
            f"{process.name}: the demands take at least {count:,} batches, and the limit is {MAX_BATCHES:,}. Check the "
            "amounts against max_batch, or schedule a part at a time."
        )
    found.bound = least_makespan(needs)[0]
    outer_only = needs.process is not process
    effort = found.effort(_PLACEMENTS) if outer_only or count > 150 else 1500
    # However many processes share the minute, each may take long enough to find a first schedule.
    most = max(found.most(MOST_PLACEMENTS), MOST_PLACEMENTS / 4)
    placed = best_policy(process, int(found.bound), effort, found.share(0.6), most)
    if placed and (process.uncertain or not placed.score[0]):
        found.policy = placed.policy
        if process.uncertain:
            return found
        found.offer(Finding(placed.timeline, 0), "placement", binding=False)
    if not outer_only:
        _with_intervals(found, needs, placed.work if placed else None)
        _on_the_grid(found)
    elif found.open and count <= 50 and not process.uncertain:
        relaxed = search_briefly(without_upkeep(needs.process), nominal / 10, deadline)
        found.offer(Finding(None, relaxed.bound), "", binding=True)
        found.reasons, found.searched_to = relaxed.reasons, relaxed.searched_to
        # The grid is a second chance here, so a process that is too large for it is not refused.
        with suppress(InputError):
            _on_the_grid(found, upkeep=True)
    return found


def search_briefly(process: Process, seconds: float, deadline: float) -> Search:
    """A search of about `seconds`, which are taken by the clock only where there is a `deadline`."""
    if deadline == math.inf:
        return search(process, nominal=seconds)
    return search(process, min(seconds, deadline - time.monotonic()), seconds)


def _most_value(found: Search) -> Search:
    process, horizon = found.process, found.process.horizon or 0
    if (terms := grid.terms_per_step(process) * horizon) > grid.MAX_TERMS:
        raise _too_large(process, horizon)
    timeline, bound, proved = grid.solve_on_grid(process, horizon, 0, found.deadline, found.nodes(terms))
    return replace(found, timeline=timeline, bound=bound, proved=proved, method="HiGHS", cut_short=not proved)


def _with_intervals(found: Search, needs: Needs, placed: Breakdown | None) -> None:
    work = fewest_batches(found.process) if found.open else None
    forced = work is not None and is_forced(work, needs)
    work = work if forced else placed or work
    if work is None or not found.open or len(work.steps) > _IMPROVABLE_BATCHES:
        return
    exact = forced and storage_is_exact(work)
    if found.timeline and len(work.steps) > _PROVABLE_BATCHES and (found.process.resources or _stores(found.process)):
        return
    # Proofs come for small shops. Elsewhere the first improvements are most of what there is to gain.
    provable = exact and len(work.steps) <= _PROVABLE_BATCHES and found.process.clock_seconds is None
    effort = None if provable or (exact and not found.timeline) else found.effort(_DEAD_ENDS / max(50, len(work.steps)))

    def solve(work: Breakdown, known: Timeline | None, share: float) -> Finding:
        deadline, most = found.share(share), found.most(share * _MOST_DETERMINISTIC_TIME)
        return intervals.solve_intervals(work, int(found.bound), known, deadline, effort, forced=forced, most=most)

    finding = solve(work, found.timeline, 1 if exact else 0.4)
    found.offer(finding, "CP-SAT", binding=exact)
    if exact:
        found.deadline, found.cut_short = 0, not finding.proved
    elif forced and found.open:
        # The same batches with all the room they could want give a bound.
        roomy = {name: replace(m, storage=None) if m.storage else m for name, m in found.process.materials.items()}
        if work := fewest_batches(replace(found.process, materials=roomy)):
            found.offer(Finding(None, solve(work, None, 0.3).bound), "", binding=True)


def _stores(process: Process) -> bool:
    return any(material.storage for material in process.materials.values())


def _on_the_grid(found: Search, *, upkeep: bool = False) -> None:
    if not found.open:
        return
    process, terms = found.process, grid.terms_per_step(found.process)
    exact, nodes = is_exact(process), found.effort(_NODES) if upkeep and found.timeline else None
    if found.timeline:
        horizon = last = found.timeline.end - 1
        # No count can stop HiGHS in its first node, so a share of the minute allows only a share of the size.
        provable = min(_PROVABLE_TERMS_WITH_UPKEEP if upkeep else _PROVABLE_TERMS, found.most(_PROVABLE_TERMS))
        if terms * horizon > provable:
            return
    else:
        if (work := least_work(process)) is None:
            found.offer(Finding(None, math.inf), "", binding=exact)
            return
        rules = [rule for unit in process.equipment.values() for rule in (unit.cleaning, unit.service) if rule]
        work += sum(rule.duration for rule in rules) * math.ceil(work / min(t.shortest for t in process.tasks.values()))
        latest_due = max((demand.due or 0 for demand in process.demands), default=0)
        last = max(4 * work + latest_due, 2 * int(found.bound), 32) if process.horizon is None else process.horizon
        horizon = min(last, int(found.bound) + max(8, int(found.bound) // 2))
    while found.open:
        if terms * horizon > grid.MAX_TERMS:
            raise _too_large(process, horizon)
        most = nodes or found.nodes(terms * horizon)
        timeline, bound, proved = grid.solve_on_grid(process, horizon, int(found.bound), found.deadline, most)
        found.cut_short = not proved
        exhausted = horizon == last and bound > horizon and not found.timeline
        found.offer(Finding(timeline, math.inf if exhausted else min(bound, horizon + 1)), "HiGHS", binding=exact)
        if exhausted and exact and process.horizon is None:
            found.searched_to = last
        if bound <= horizon or horizon == last:
            return
        horizon = min(last, 2 * horizon, max(horizon + 1, grid.MAX_TERMS // terms))


def _too_large(process: Process, horizon: int) -> InputError:
    most = grid.MAX_TERMS // grid.terms_per_step(process)
    outer = "" if process.objective == "value" else "placing the demands one by one found no schedule, and "
    return InputError(
        f"{process.name}: {outer}{span(process, horizon)} in steps of {span(process, 1)} is too large for the time "
        f"grid: {horizon:,} steps, where this process allows {most:,}. Set a longer time_step or a shorter horizon."
    )
