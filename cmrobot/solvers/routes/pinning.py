"""The fixed values that are tried for a range, for levels or for the contents, where one step will not do."""

import math
from dataclasses import replace
from itertools import product

from cmrobot.basics.text import tidy
from cmrobot.basics.tolerances import RELATIVE
from cmrobot.order.data import Span, Use

_RUNGS = 8
_MOST = 32
_SHARES_OF_A_WELL = (0.05, 0.1, 0.25, 0.5, 0.9)  # where nothing says how much of a concentration is wanted


def is_measured(use: Use) -> bool:
    """Whether what each of its wells gets is known beforehand."""
    return bool(use.amount and use.amount.fixed and (use.concentration is None or use.concentration.fixed))


def error(use: Use, received: float, total: float) -> float:
    """As the optimiser weighs a well. A series has no error once it is made."""
    from cmrobot.solvers.distribution.wells import Well

    limits = use.min_volume, use.initial_amount, use.initial_volume
    wishes = use.weight, use.amount, use.concentration, use.volume
    well = Well(0.0, math.inf, use.max_volume, 0.0, math.inf, *wishes, *limits)
    return 0.0 if use.series else well.error(received, total)


def pinned(use: Use, stock: float, available: float) -> list[Use]:
    """The use with fixed values, the least error first. Each well can have the amount `available` at most."""
    if is_measured(use):
        return [use]
    held, strengths = use.initial_amount, _ladder(use.concentration, stock) if use.concentration else []
    if use.contents:
        amounts = [available]
    elif use.volume and strengths:
        amounts = [*_ladder(use.amount, available)] if use.amount else []
        amounts += [each * use.volume - held for each in strengths]
    elif use.amount:
        amounts = _ladder(use.amount, available)
    else:
        least = max(use.min_transfer, use.min_volume - use.initial_volume)
        totals = [share * use.max_volume for share in _SHARES_OF_A_WELL if use.max_volume < math.inf]
        amounts = [least * stock, *(total * each - held for total in totals for each in strengths[:1])]

    options: dict[tuple[float, float | None], float] = {}
    tried: list[float | None] = [*strengths] if strengths and not use.volume else [None]
    for amount, strength in product(amounts, tried):
        strength = (held + amount) / use.volume if use.volume else strength
        if amount > 0 and _allows(use.amount, amount) and (strength is None or _allows(use.concentration, strength)):
            total = (held + amount) / strength if strength else use.initial_volume + amount / stock
            options[tidy(amount), strength and tidy(strength)] = error(use, amount, total)
    ranked = sorted(options, key=options.__getitem__)
    return [
        replace(
            use,
            amount=Span(amount, amount),
            concentration=Span(strength, strength) if strength else None,
            volume=use.volume or (tidy((held + amount) / strength) if strength else None),
            contents=False,
        )
        for amount, strength in dict.fromkeys([*ranked[:: len(ranked) // _MOST + 1], *ranked[-1:]])
    ]


def _ladder(span: Span, most: float) -> list[float]:
    """Its target first, then steps of equal ratio across it, and the `most` that can be had."""
    low = span.low or span.high / 1000
    steps = [span.high * (low / span.high) ** (rung / _RUNGS) for rung in range(_RUNGS + 1)]
    values = [span.target or span.high, span.high, *(float(f"{each:.2g}") for each in steps), low, most]
    return list(span.levels) or [each for each in dict.fromkeys(values) if _allows(span, each)]


def _allows(span: Span | None, value: float) -> bool:
    if span and span.levels:
        return any(math.isclose(value, level, rel_tol=RELATIVE) for level in span.levels)
    return span is None or span.low * (1 - RELATIVE) <= value <= span.high * (1 + RELATIVE)
