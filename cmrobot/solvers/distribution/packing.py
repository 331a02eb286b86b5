"""A second lower bound, for many items: the best that whole ways can do with the compound that is left.

Prices alone let the last distribution be made in part, and so cannot tell apart the many sets of like distributions
that nearly fit. This bound comes from a staircase of error against amount, for the items still to be decided.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from cmrobot.solvers.distribution.bounds import FORGIVEN, Bounds, Floats, Indices


class Packing:
    """The staircases of one cell, each with at most `steps` steps, at the first two prices and both ends."""

    def __init__(self, bounds: Bounds, groups: Sequence[slice], cell: int, steps: int) -> None:
        self.amounts = amounts = bounds.least_amounts[cell]
        charged = bounds.charged[cell, :, :, :2].reshape(-1, 4)
        floors = [amounts[group].min() for group in groups]
        self.slack = FORGIVEN * float(np.abs(floors).sum())
        drawn, error = np.zeros(1), np.zeros((1, 4))
        self.stairs = [(drawn, np.vstack((np.full(4, inf), error)))]
        for depth in reversed(range(len(groups))):
            drawn = (amounts[groups[depth], None] + drawn).ravel()
            error = (charged[groups[depth], None] + error).reshape(-1, 4)
            (fitting,) = (drawn <= self.slack - sum(floors[:depth])).nonzero()
            fitting = fitting[drawn[fitting].argsort(kind="stable")]
            drawn, error = drawn[fitting], np.minimum.accumulate(error[fitting])
            better = np.ones(len(drawn), bool)
            better[1:] = (error[1:] < error[:-1]).any(axis=1)
            drawn, error = drawn[better], error[better]
            if len(drawn) > steps:  # near steps become one with the best of each, which keeps it a lower bound
                starts = np.unique(drawn.searchsorted(np.linspace(drawn[0], drawn[-1], steps, endpoint=False)))
                drawn, error = drawn[starts], error[np.append(starts[1:], len(drawn)) - 1]
            self.stairs.insert(0, (drawn, np.vstack((np.full(4, inf), error))))

    def bound(self, picks: Indices, charged: Floats) -> Floats:
        """For partial choices, given as their ways so far and those ways' charged error."""
        drawn, error = self.stairs[picks.shape[1]]
        rest = error[drawn.searchsorted(self.slack - self.amounts[picks].sum(axis=1), side="right")]
        bound: Floats = (charged[:, :, :2] + rest.reshape(-1, 2, 2)).min(axis=1).max(axis=1)
        return bound
