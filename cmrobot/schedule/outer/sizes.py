"""Batch sizes that suit each other, so that nothing is left over where there is little room or time for it."""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

from cmrobot.schedule.bounds.needs import Needs
from cmrobot.schedule.model.network import ROUNDING, Process

# How many batches take what one batch makes. Below 1, several are pooled.
_RATIOS = (1, 2, 1 / 2, 3, 1 / 3, 4, 1 / 4, 6, 1 / 6, 8, 1 / 8)


@dataclass
class _Train:
    """Tasks whose batches are tied together. Each is its `share` of one size, which lies from `least` to `most`."""

    shares: dict[str, float]
    least: float
    most: float


def matched(process: Process, tries: int) -> Iterator[Process]:
    """The process with its batch sizes fixed in different ways, the most obvious first."""
    totals, dice = Needs(process).totals, random.Random(0)
    seen: list[dict[str, float]] = [{}]
    for number in range(tries):
        sizes: dict[str, float] = {}
        for train in _trains(process, dice if number else None):
            size = _size(train, totals, dice.choice((1, 1, 1, 2, 3)) if number else 1)
            sizes |= {name: share * size for name, share in train.shares.items() if 0 < size < math.inf}
        sizes = {n: size for n, size in sizes.items() if any(m.min_batch < m.max_batch for m in process.tasks[n].modes)}
        if sizes not in seen:
            seen.append(sizes)
            yield _fixed(process, sizes)


def _trains(process: Process, dice: random.Random | None) -> list[_Train]:
    trains = {}
    for name, task in process.tasks.items():
        mode = dice.choice(task.modes) if dice else max(task.modes, key=lambda mode: mode.max_batch)
        trains[name] = _Train({name: 1.0}, mode.min_batch, mode.max_batch)
    links = [
        pair
        for name, material in process.materials.items()
        if material.confined and not material.unlimited
        for pair in product(process.makers[name], process.takers[name])
    ]
    for (maker, output), (taker, feed) in dice.sample(links, len(links)) if dice else links:
        before, after = trains[maker.name], trains[taker.name]
        if before is after:
            continue
        whole = before.shares[maker.name] * output.fraction / feed.fraction / after.shares[taker.name]
        scales = [whole / ratio for ratio in _RATIOS]
        scales = [s for s in scales if max(before.least, after.least / s) <= min(before.most, after.most / s)]
        if scales:
            scale = scales[min(len(scales) - 1, dice.choice((0, 0, 0, 1, 2))) if dice else 0]
            before.least, before.most = max(before.least, after.least / scale), min(before.most, after.most / scale)
            before.shares |= {name: share * scale for name, share in after.shares.items()}
            trains |= dict.fromkeys(after.shares, before)
    return list({id(train): train for train in trains.values() if len(train.shares) > 1}.values())


def _size(train: _Train, totals: Mapping[str, float], parts: int) -> float:
    """The size that makes what is needed in even batches, each at most one of so many `parts` of the largest."""
    needed = max(totals.get(name, 0.0) / share for name, share in train.shares.items())
    if not needed:
        return max(train.least, train.most / parts)
    return max(train.least, needed / max(1, math.ceil(needed * parts / train.most * (1 - ROUNDING))))


def _fixed(process: Process, sizes: Mapping[str, float]) -> Process:
    tasks = dict(process.tasks)
    for name, size in sizes.items():
        modes = tuple(replace(mode, min_batch=size, max_batch=size) for mode in tasks[name].modes if mode.admits(size))
        tasks[name] = replace(tasks[name], modes=modes or tasks[name].modes)
    return replace(process, tasks=tasks)
