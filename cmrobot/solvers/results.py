"""What the solvers find: numbers, which `report` puts into words. Volumes are the rounded ones."""

from typing import Any, NamedTuple

from cmrobot.order.data import Source, Use

SOURCE = -1  # in place of a vessel's parent
INTERMEDIATE = -1  # in place of its use


class Reason(NamedTuple):
    rule: str
    cause: str  # which sentence tells it
    facts: tuple[tuple[str, Any], ...]

    @property
    def of_a_mixture(self) -> bool:
        """Whether it says why a well that several compounds share cannot be made up."""
        return self.cause.startswith("mixture_")


def reason(rule: str, cause: str = "", /, **facts: Any) -> Reason:
    return Reason(rule, cause or rule, tuple(facts.items()))


class Fill(NamedTuple):
    """What goes into one well of a route, and what it holds before anything is drawn from it."""

    volume: float  # of the liquid with the compound
    solvent: float
    diluent: float
    premix: float  # of solvent in diluent, where neat solvent would be too little to pipette
    total: float
    amount: float  # of compound, earlier contents included
    share: float  # of solvent
    cv: float | None = None  # of the concentration; None where the deck states none

    @property
    def concentration(self) -> float:
        return self.amount / self.total

    @property
    def top_off(self) -> float:
        return self.solvent + self.diluent + self.premix


class Vessel(NamedTuple):
    """Wells that a route fills alike. For a use that stays in the source, it is what that claims."""

    use: int  # of the source's request
    point: int
    repeats: range  # which of the use's
    parent: int  # the earlier vessel of the route that it is made from
    fill: Fill
    diluent: str | None
    left: float  # its volume at the end
    discard: float = 0.0  # goes to waste at the end


class Skipped(NamedTuple):
    use: int
    reason: Reason
    more: float | None = None  # the further compound with which it fits beside those that were made


class Purchase(NamedTuple):
    more: float
    made: frozenset[int]  # the uses that are made with so much more compound


class Optimum(NamedTuple):
    """The account of a source that had something left to choose. Errors are weighted."""

    errors: tuple[float, ...]  # of each use
    source_error: float
    continuous_error: float | None = None  # before rounding, where the optimiser had the whole request
    continuous_volume: float | None = None
    gap: float = 0.0
    stamping_error: float = 0.0
    surplus: float | None = None  # beyond what stays in the source as a claim
    skipped: tuple[Skipped, ...] = ()
    purchase: Purchase | None = None

    @property
    def error(self) -> float:
        return sum(self.errors) + self.source_error


class Volumes(NamedTuple):
    """Dilute, transfer and top off, as either of the papers' solvers gives them."""

    dilution: float
    top_off: float
    transfers: tuple[tuple[float, float], ...]  # for each use, its volume and its top-off
    range: tuple[float, float] | None = None
    optimum: Optimum | None = None


class Route(NamedTuple):
    """How a well of stock serves its uses. Equal wells share one."""

    concentration: float  # after dilution
    dilution: float
    top_off: float  # solvent added to the source after its transfers, an `in_source` use's included
    drawn: float
    vessels: tuple[Vessel, ...]
    range: tuple[float, float] | None = None  # of concentration, before rounding, for fixed values in one step
    optimum: Optimum | None = None
    for_stamping: bool = False  # it is diluted only so that the 96 head can stamp it

    def strongest(self) -> dict[int, Vessel]:
        """The first vessel of each use that is made."""
        return {vessel.use: vessel for vessel in reversed(self.vessels) if vessel.use != INTERMEDIATE}

    def received(self, vessel: Vessel) -> float:
        supply = self.concentration if vessel.parent == SOURCE else self.vessels[vessel.parent].fill.concentration
        return vessel.fill.volume * supply


class Blend(NamedTuple):
    """What the wells of one destination have in common."""

    share: float | None = None  # of solvent, where they are backfilled
    premix: Fill | None = None  # one well of it
    vehicle: Fill | None = None
    vehicle_volume: float | None = None  # as it was ordered for the samples
    no_vehicle: Reason | None = None  # why it cannot be made


class Mixture(NamedTuple):
    """A well that several compounds share. Its fill has the volume of all their transfers."""

    use: Use  # of one of them
    fill: Fill | None
    own: float  # the solvent that it would have straight from the stocks, in µL
    why_not: Reason | None


class Remedy(NamedTuple):
    """A line with which the order has been solved again."""

    table: str  # where in the order it goes: "" for the top, "sources" or "destinations"
    destination: str
    key: str
    value: str  # as TOML

    @property
    def line(self) -> str:
        return f"{self.key} = {self.value}"


class Restock(NamedTuple):
    """Other stock with which the order has been solved again."""

    key: str  # "volume", "concentration" or, for a powder, "amount"
    value: float


class Advice(NamedTuple):
    lines: tuple[Remedy, ...] = ()  # each will do alone
    restock: Restock | None = None
    searched: bool = True  # or else only lines that help other samples were tried


class SourceResult(NamedTuple):
    """A well of stock with all that it serves, or a sample that is left out."""

    source: Source  # its request has all these uses
    samples: tuple[int, ...]  # for each use, which of the order's sources it serves; or the one sample, or none
    route: Route | None
    reasons: tuple[Reason, ...] = ()
    advice: Advice = Advice()
    wells: tuple[str, ...] = ()  # that are not made for want of it, where a destination lists its own compounds

    @property
    def feasible(self) -> bool:
        return self.route is not None
