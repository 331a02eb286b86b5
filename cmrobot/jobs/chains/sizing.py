"""The volume of a mother that states none: enough for all that is drawn from it, above its dead volume."""

from collections import defaultdict
from collections.abc import Sequence

from cmrobot.advice.lines import pasted
from cmrobot.basics.rounding import round_step, up
from cmrobot.basics.text import exact
from cmrobot.hardware.usable import hand_spare
from cmrobot.order.amend import amended
from cmrobot.order.data import Order
from cmrobot.plan.data import Address
from cmrobot.solvers.ranking import rank, total
from cmrobot.solvers.results import Remedy
from cmrobot.solvers.solution import without_reasons

_SPARE = 1.1  # its wells end a little off their strength, which moves what is drawn from them
_LARGER = (1, 1.5, 2, 3, 5, 10, 20)  # a mother may need more than its daughters do, for its own transfers to be made


def volume_line(name: str, volume: float) -> Remedy:
    return Remedy("destinations", name, "volume", f'"{exact(volume)} µL"')


def sized(stages: Sequence[Order]) -> list[Order]:
    """Daughters are sized first, from mothers that are taken to be full."""
    found = list(stages)
    for at in reversed(range(len(found))):
        for name in sorted(found[at].sized):
            found[at] = _with_volume(found[at], name, needed([each for each in found if each.parent == name]))
    return found


def needed(daughters: Sequence[Order]) -> float:
    """What the fullest well of their mother must hold."""
    drawn, dead = defaultdict[Address, float](float), 0.0
    for stage in daughters:
        for rules in stage.rules.values():
            spare = hand_spare(rules.labware) if rules.labware and stage.handler.acoustic else 0.0
            dead = max(dead, rules.min_volume + spare)
        for source, _, route, *_ in without_reasons(stage)[0]:
            drawn[source[:2]] += route.drawn if route else 0.0
    return (dead + _SPARE * max(drawn.values(), default=0.0)) / (1 - daughters[0].tolerance)


def _with_volume(stage: Order, name: str, least: float) -> Order:
    """The smallest round volume with which it is made as well as with any."""
    destination = next(each for each in stage.destinations if each.name == name)
    options: list[tuple[tuple[float, float], int, Order]] = []
    least, full = max(least, destination.initial_volume + 1.0), destination.max_volume
    for volume in dict.fromkeys(min(up(least * times, round_step(least * times)), full) for times in _LARGER):
        order = amended(stage, pasted(stage.document, volume_line(name, volume)))
        merit = total((rank(order, each.source, each.route), 1) for each in without_reasons(order)[0])
        options.append((merit.faults[:2], len(options), order))
        if not any(merit.faults[:2]):
            break
    return min(options)[2]
