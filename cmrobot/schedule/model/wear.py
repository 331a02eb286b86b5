"""How soiled and how worn a piece of equipment is, and the chores that follow from that."""

from collections.abc import Collection, Sequence
from typing import Protocol

from cmrobot.schedule.model.network import ROUNDING, ChoreKind, Equipment


class Turn(Protocol):
    """A task, a stay or a chore on one piece of equipment."""

    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def kind(self) -> str: ...
    @property
    def product(self) -> str: ...
    @property
    def wear(self) -> float: ...


class Wear:
    """The state after the first `index` turns of a lane. A service is neither a cleaning nor a use."""

    def __init__(self, equipment: Equipment, lane: Sequence[Turn], index: int) -> None:
        self.cleaning, self.service = equipment.cleaning, equipment.service
        self.product, self.batches, self.wear, self.idle_since = "", 0, 0.0, 0
        used, cleaned, serviced = False, not (self.cleaning and self.cleaning.after_batches), not self.service
        while index and not (used and cleaned and serviced):
            index -= 1
            turn = lane[index]
            if turn.kind == "service":
                serviced = True
                continue
            if not used:
                used, self.product, self.idle_since = True, turn.product, turn.end
            cleaned = cleaned or turn.kind == "cleaning"
            self.batches += not cleaned and turn.kind == "task"
            self.wear += 0.0 if serviced else turn.wear

    def add(self, turn: Turn) -> None:
        if turn.kind == "service":
            self.wear = 0.0
            return
        self.idle_since = turn.end
        if turn.kind == "cleaning":
            self.product, self.batches = "", 0
        else:
            self.product = turn.product
            self.batches += turn.kind == "task"
            self.wear += turn.wear

    def due(self, turn: Turn, early: Collection[str] = ()) -> list[ChoreKind]:
        """The chores that must come before a turn, and those wanted `early` that would do any good."""
        chores: list[ChoreKind] = []
        rule, is_task = self.cleaning, turn.kind == "task"
        worn_out = self.service and is_task and self.wear + turn.wear > self.service.limit * (1 + ROUNDING)
        if worn_out or ("service" in early and self.wear):
            chores.append("service")
        if rule and (
            ("cleaning" in early and (self.batches or self.product))
            or (rule.between_products and turn.product and self.product not in ("", turn.product))
            or (is_task and rule.after_batches and self.batches >= rule.after_batches)
            or (is_task and rule.after_idle is not None and turn.start - self.idle_since > rule.after_idle)
        ):
            chores.append("cleaning")
        return chores


def is_kept_up(unit: Equipment, lane: Sequence[Turn], first: int, last: int, turns: Sequence[Turn] = ()) -> bool:
    """Whether no chore is missing once `turns` take the place of those from `first` to `last`."""
    wear = Wear(unit, lane, first)
    for turn in (*turns, *lane[last:]):
        if wear.due(turn):
            return False
        wear.add(turn)
    return True
