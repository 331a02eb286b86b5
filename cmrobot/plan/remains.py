"""Wells as a run leaves them, for the plan of the next."""

from math import isnan

from cmrobot.basics.tolerances import LEDGER_VOLUME
from cmrobot.plan.data import Address, Stock
from cmrobot.plan.ledger import UNMEASURED, Ledger


def as_stocks(ledger: Ledger, address: Address, compound: str) -> list[Stock]:
    """A row for each compound and each liquid of a well. One with no compound yet is named after this one."""
    well, first = ledger.well(address), ledger.plan.liquids[0].name
    volume, held = ledger.volume[well], ledger.liquids.of(well)
    amounts = [(name, None if isnan(amount) else amount) for name, amount in ledger.compounds.of(well).items()]
    amounts = amounts or [(compound, 0.0)]
    names = [name for name in sorted(held, key=lambda name: name != first) if not name.startswith(UNMEASURED)]
    shares = [(held[name] / volume, name * (name != first)) for name in names if volume > 0]
    shares = shares or [(0.0 if volume > LEDGER_VOLUME else 1.0, "")]
    amounts += [(amounts[0][0], 0.0)] * (len(shares) - len(amounts))
    shares += [(0.0, "")] * (len(amounts) - len(shares))
    return [
        Stock(*address, name, volume, amount, *share) for (name, amount), share in zip(amounts, shares, strict=True)
    ]
