"""How much more compound would have bought the next distribution.

That a distribution fits does not mean that it is made: the further compound may do more good elsewhere. So the figure
comes from solving the order again with more.
"""

from math import floor, log2

from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Source
from cmrobot.solvers.distribution.model import Model
from cmrobot.solvers.results import Purchase

# Amounts are tried on one ladder, 0.27% a rung, so that the sources of a rack ask the same questions.
_RUNGS_TO_DOUBLE, _FIRST_STRIDE = 256, 32
_FURTHEST = 4  # times the amount with which it first fits
_WORK = 250_000


class MoreCompound:
    """What one request's optimum makes from other amounts than the sources hold."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._made: dict[object, frozenset[int] | None] = {}

    def next_purchase(self, source: Source, made: frozenset[int], fits_with: float) -> Purchase | None:
        """An amount with which the optimum makes more distributions than `made`, while with a little less it does not.

        `fits_with` is the least further compound with which any skipped distribution fits. None if no amount is found.
        """
        amount = source.amount

        def buys(total: float) -> frozenset[int]:
            then = self._made_from(total, source)
            return then if then is not None and len(then) > len(made) else frozenset()

        enough = tidy((amount + fits_with) * (1 + RELATIVE))
        bought = buys(enough) if fits_with else frozenset()
        below = floor(log2(amount) * _RUNGS_TO_DOUBLE)
        just_short = floor(log2(enough) * _RUNGS_TO_DOUBLE - 0.01)
        if bought and (just_short <= below or not buys(_rung(just_short))):
            return Purchase(enough - amount, bought)
        above, stride = just_short, _FIRST_STRIDE
        if not bought:
            above = below
            while True:
                below, above = above, (above // stride + 1) * stride
                if buys(_rung(above)):
                    break
                if _rung(above) > _FURTHEST * enough or self._made_from(_rung(above), source) is None:
                    return None
                stride = min(2 * stride, _RUNGS_TO_DOUBLE // 2)
        while above - below > 1:
            # The roundest rung between the two, which other sources are likeliest to have tried.
            coarseness = (below ^ (above - 1)).bit_length() - 1 if below >= 0 or above <= 0 else abs(above).bit_length()
            middle = (above - 1) >> coarseness << coarseness
            below, above = (below, middle) if buys(_rung(middle)) else (middle, above)
        return Purchase(_rung(above) - amount, buys(_rung(above)))

    def _made_from(self, amount: float, source: Source) -> frozenset[int] | None:
        """None where the search did not finish."""
        ranges = tuple(self.model.volume_ranges(source._replace(amount=amount)))
        if (amount, ranges) not in self._made:
            best, least = self.model.solve(amount, ranges, work=_WORK)
            made = self.model.made_in(best) if best else frozenset()
            self._made[amount, ranges] = made if best is None or least >= best.error else None
        return self._made[amount, ranges]


def _rung(number: int) -> float:
    return float(2 ** (number / _RUNGS_TO_DOUBLE))
