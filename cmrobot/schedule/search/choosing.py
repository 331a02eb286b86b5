"""A lab is one network for each choice of the plates that stay out between runs. The best of them is taken."""

import math
from dataclasses import replace

from cmrobot.schedule.bounds.makespan import least_makespan
from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.model.network import Process
from cmrobot.schedule.search.budget import Budget
from cmrobot.schedule.search.methods import search
from cmrobot.schedule.search.progress import Search

_SHARE_OF_EACH = 0.05  # of the budget


def best_choice(process: Process, budget: Budget) -> tuple[Process, Search]:
    """The network that was taken and its schedule, with a bound that holds for every choice."""
    found = search(process, budget)
    if (choices := process.choices) is None:
        return process, found
    floor, bounds = _counted(choices.loosest), [found.bound]
    if found.proved and _end(found) > floor:
        floor = _better_than(_end(found), choices.loosest, budget).bound
    for other in choices.others:
        # In a large lab, plates are thawed again only where that is sure to be quicker.
        to_beat = _end(found) if choices.complete or found.timeline is None else found.bound
        bounds.append(_counted(other))
        if max(floor, bounds[-1]) < to_beat:
            result = _better_than(to_beat, other, budget) if choices.complete else search(other, budget.share(0.5))
            bounds[-1] = result.bound
            if _end(result) < to_beat or not (found.timeline or choices.complete):
                process, found = other, result
    # A large lab that has no schedule with every plate going back is taken to have none at all.
    bound = max(floor, min(bounds)) if choices.complete or found.timeline is None else floor
    return process, replace(found, bound=min(bound, _end(found)), proved=bound >= _end(found))


def _better_than(end: float, process: Process, budget: Budget) -> Search:
    """A brief search for a schedule that ends sooner. Where there is none, `end` is the bound."""
    sooner = process if end == math.inf else replace(process, horizon=int(end) - 1)
    found = search(sooner, budget.briefly(_SHARE_OF_EACH * budget.seconds))
    return replace(found, bound=min(found.bound, end))


def _end(found: Search) -> float:
    return found.timeline.end if found.timeline else math.inf


def _counted(process: Process) -> float:
    able, blocked = runnable(process)
    return math.inf if blocked else least_makespan(Needs(able))[0]
