"""What is asked of CP-SAT: the whole of a small process, and then windows of any."""

from dataclasses import replace

from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.relaxed import has_upkeep
from cmrobot.schedule.check import violations
from cmrobot.schedule.core.cp_sat import Limits
from cmrobot.schedule.core.intervals import solve_intervals
from cmrobot.schedule.model.answers import Finding
from cmrobot.schedule.model.layout import Layout
from cmrobot.schedule.outer.forced import fewest_batches, is_forced, storage_is_exact
from cmrobot.schedule.outer.layouts import layout_of
from cmrobot.schedule.outer.windows import improve
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.progress import Search

# Past this many batches it seldom proves anything, and windows do more with the same work.
_PROVABLE_BATCHES = 300
WHOLE_BATCHES = 60
_MOST_BATCHES = 3000  # where placement has found nothing

# For a minute's search.
_DEAD_ENDS = 600_000
_DETERMINISTIC_TIME = 10.0
_WINDOW_WORK = 28.0


def whole(found: Search, needs: Needs, budget: Budget) -> bool:
    """Says whether the model allowed every schedule, so that the time grid has nothing to add."""
    process = found.process
    work = fewest_batches(process)
    forced = work is not None and is_forced(work, needs)
    exact = work is not None and forced and storage_is_exact(work)
    if work is None or (found.layout and not forced):
        layout = found.layout
    else:
        layout = layout_of(work)
        if found.timeline:
            layout.follow(found.timeline)
    if layout is None:
        return False
    size = len(layout.steps)
    # Proofs come for small shops. Elsewhere the first improvements are most of what there is to gain.
    provable = exact and size <= _PROVABLE_BATCHES and not (process.is_lab or has_upkeep(process))
    if size > (WHOLE_BATCHES if has_upkeep(process) or (found.timeline and not provable) else _MOST_BATCHES):
        return exact
    dead_ends = None if provable or (exact and not found.timeline) else budget.effort(_DEAD_ENDS / max(50, size))

    def solve(layout: Layout, known: int | None, share: float) -> Finding:
        limits = Limits(budget.until(share), dead_ends, budget.most(share * _DETERMINISTIC_TIME))
        return solve_intervals(layout, int(found.bound), known, limits, in_order=forced)

    restore = layout.saved()
    share = 0.4 if not exact else 0.7 if found.timeline else 1
    finding = solve(layout, found.timeline.end if found.timeline else None, share)
    if finding.timeline and not exact and violations(process, finding.timeline):
        finding = finding._replace(timeline=None)
    before = found.timeline
    found.offer(finding, "CP-SAT", layout, binding=exact)
    if found.timeline is before:
        restore()
    found.cut_short = exact and not finding.proved
    if forced and not exact and not found.proved:
        # The same batches with all the room they could want give a bound.
        roomy = {name: replace(m, storage=None) if m.storage else m for name, m in process.materials.items()}
        if work := fewest_batches(replace(process, materials=roomy)):
            found.offer(Finding(None, solve(layout_of(work), None, 0.3).bound), "", binding=True)
    return exact


def in_windows(found: Search, budget: Budget) -> None:
    if (layout := found.layout) and len(layout.steps) > WHOLE_BATCHES // 2:
        improve(layout, int(found.bound), budget.until(0.9), budget.most(_WINDOW_WORK))
        found.offer(Finding(layout.timeline(), 0), "CP-SAT", layout)
