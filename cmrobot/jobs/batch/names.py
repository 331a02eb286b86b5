"""One name for one plate, across all the orders of a batch."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from cmrobot.basics.errors import InputError
from cmrobot.order.data import Order
from cmrobot.plan.data import Plan, Step

LONGEST_LABEL = 32  # that a Tecan takes


class PlateNames:
    """The names that are in use. One that a user chose is never changed; a default gets its order's name in front."""

    def __init__(self, sources: Iterable[str]) -> None:
        self._owners = dict.fromkeys(sources, "a source table")
        self._chosen: set[tuple[str, str]] = set()

    def reserve(self, order: Order, planned: Mapping[str, list[str]]) -> None:
        """Take those of the destinations' `planned` names that come from barcodes or a pattern."""
        for destination in order.destinations:
            for name in planned.get(destination.name, ()) if destination.barcodes or destination.plate_name else ():
                if name in self._owners:
                    raise InputError(
                        f"{order.origin}: destination '{destination.name}': {self._owners[name]} has a plate named "
                        f"'{name}' too. Give each order its own barcodes or plate_name."
                    )
                self._owners[name] = order.origin
                self._chosen.add((order.name, name))

    def claim(self, order: Order, number: int, names: list[str]) -> dict[str, str]:
        """Take the default names of the batch's order `number`. If any is in use, all are renamed alike."""
        defaults = [name for name in names if (order.name, name) not in self._chosen]
        prefix = ""
        if any(name in self._owners for name in defaults):
            prefix = f"{order.name}-"
            if not re.fullmatch(r"[\w .-]+", prefix, re.ASCII) or len(prefix) + max(map(len, defaults)) > LONGEST_LABEL:
                prefix = f"o{number}-"
            while any(prefix + name in self._owners for name in defaults):
                prefix = f"o{number}-{prefix}"
        self._owners |= dict.fromkeys((prefix + name for name in defaults), order.origin)
        return {name: prefix + name for name in defaults} if prefix else {}


def rename_plates(plan: Plan, names: Mapping[str, str]) -> Plan:
    if not names:
        return plan

    def new(name: str) -> str:
        return names.get(name, name)

    def renamed(step: Step) -> Step:
        moves = step.moves.with_columns(source_plate=each(step.moves["source_plate"]), plate=each(step.moves["plate"]))
        return retitled(replace(step, moves=moves, mix=tuple((new(plate), well) for plate, well in step.mix)), step)

    def each(plates: Iterable[str]) -> list[str]:
        return list(map(new, plates))

    return replace(
        plan,
        plates=tuple(replace(plate, name=new(plate.name)) for plate in plan.plates),
        stocks=plan.stocks.with_columns(plate=each(plan.stocks["plate"])),
        steps=tuple(map(renamed, plan.steps)),
        targets=plan.targets.with_columns(plate=each(plan.targets["plate"])),
    )


def retitled(step: Step, original: Step) -> Step:
    """A pause tells the operator which plates to shake, so its title must list those of the changed step."""
    if step.kind != "dissolve":
        return step
    before, after = (", ".join(dict.fromkeys(plate for plate, _ in each.mix)) for each in (original, step))
    return replace(step, title=step.title.replace(f" {before} ", f" {after} ", 1))
