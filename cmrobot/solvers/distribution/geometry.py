"""One way of filling one well, as a convex region of the plane of volume v and amount x.

Every rule of the model is a straight line in that plane and every error term is a maximum of planes over it, whatever
the dilution. A source at concentration C can only supply points on the ray x = C v, so all that the optimiser needs is
where that ray meets the region's borders and creases: its edges.
"""

from collections.abc import Sequence
from itertools import combinations
from math import inf
from typing import NamedTuple

# Two concentrations this close are one. Far above float noise, and 0.1 pL in 10 mL.
SAME = 1e-11
# A difference this small beside its terms is zero on paper.
CANCELLED = 1e-12

Linear = tuple[float, float, float]  # p + a v + b x
NOTHING: Linear = (0.0, 0.0, 0.0)


class Edge(NamedTuple):
    """From concentration `low` to `high`, v = flat + scale / (C - pole) and the error is p + a v + b x."""

    low: float
    high: float
    flat: float
    scale: float
    pole: float
    p: float
    a: float
    b: float


class Way(NamedTuple):
    """A region in which nothing is left to decide but v. It takes `rate` v + `loss` from the source."""

    edges: tuple[Edge, ...]
    planes: tuple[Linear, ...]
    rate: float
    loss: float
    low: float  # the concentrations whose rays meet it
    high: float
    made: bool
    level: float | None


Item = tuple[Way, ...]  # exactly one of an item's ways is taken


def minus(first: Linear, second: Linear) -> Linear:
    p, a, b = first[0] - second[0], first[1] - second[1], first[2] - second[2]
    return (
        p if abs(p) > CANCELLED * abs(first[0]) else 0.0,
        a if abs(a) > CANCELLED * abs(first[1]) else 0.0,
        b if abs(b) > CANCELLED * abs(first[2]) else 0.0,
    )


def skipped(error: float) -> Way:
    edge = Edge(0.0, inf, 0.0, 0.0, 0.0, error, 0.0, 0.0)
    return Way((edge,), ((error, 0.0, 0.0),), 0.0, 0.0, 0.0, inf, False, None)


def way(
    rules: Sequence[Linear],
    planes: Sequence[Linear],
    rate: float = 1.0,
    loss: float = 0.0,
    *,
    made: bool = True,
    level: float | None = None,
) -> Item:
    """The region where no rule is negative, as an item of one way, or of none. The rules must bound v on both sides."""
    low, high = 0.0, inf
    borders: dict[Linear, None] = {}
    for p, a, b in rules:
        if p < 0 or (p == 0 and b == 0 and a > 0):
            borders[-p, a, b] = None
        elif p > 0:
            borders[p, -a, -b] = None
        elif b > 0:  # a line through the origin limits only the concentration
            low = max(low, -a / b)
        elif b < 0:
            high = min(high, -a / b)
        elif a < 0:
            borders[0.0, 1.0, 0.0] = None
    edges = []
    if len(planes) == 1:
        for border in borders:
            if span := _span(border, rules, low, high):
                edges.append(_edge(border, span, planes[0]))
    else:
        planes = list(dict.fromkeys(planes))
        leads = [[minus(plane, other) for other in planes if other is not plane] for plane in planes]
        for border in borders:
            if span := _span(border, rules, low, high):
                for plane, lead in zip(planes, leads, strict=True):
                    if part := _span(border, lead, *span):
                        edges.append(_edge(border, part, plane))
        for first, second in combinations(range(len(planes)), 2):
            p, a, b = leads[first][second - 1]
            crease = (-p, a, b) if p < 0 else (p, -a, -b)
            if p and (span := _span(crease, [*leads[first], *rules], low, high)):
                edges.append(_edge(crease, span, planes[first]))
    if not edges:
        return ()
    low, high = min([edge[0] for edge in edges]), max([edge[1] for edge in edges])
    return (Way(tuple(edges), tuple(planes), rate, loss, low, high, made, level),)


def _span(line: Linear, rules: Sequence[Linear], low: float, high: float) -> tuple[float, float] | None:
    """The concentrations at which v = n / (a + b C) keeps the rules. Multiplied out, each rule is linear in C."""
    n, a, b = line
    if a <= 0 and b <= 0:
        return None
    for rule_p, rule_a, rule_b in rules:
        left, right = rule_p * a, n * rule_a
        constant = left + right
        if left and -CANCELLED < constant / left < CANCELLED:
            constant = 0.0
        left, right = rule_p * b, n * rule_b
        slope = left + right
        if slope == 0 or (left and -CANCELLED < slope / left < CANCELLED):
            if constant < 0:
                return None
        elif slope > 0:
            if -constant > low * slope:
                low = -constant / slope
        elif constant < -high * slope:
            high = -constant / slope
    return (low, max(low, high)) if high > 0 and low <= high * (1 + SAME) else None


def _edge(line: Linear, span: tuple[float, float], plane: Linear) -> Edge:
    n, a, b = line
    return Edge(*span, 0.0, n / b, -a / b, *plane) if b else Edge(*span, n / a, 0.0, 0.0, *plane)


def reach(item: Item) -> tuple[float, float]:
    """The lowest and highest concentration at which any way of an item is open."""
    return min([way.low for way in item], default=inf), max([way.high for way in item], default=0.0)
