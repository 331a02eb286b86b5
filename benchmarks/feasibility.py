"""The ranges of a million sources, beside a plain loop over the rules. Run: python benchmarks/feasibility.py

Each side runs in a process of its own, on the same seeded sources, and their answers must agree. The first ratio is
of the CPU time from sources in memory to ranges in memory. The second is of the whole processes, which also start
Python, import, make the sources and save the ranges.
"""

import math
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

SOURCES = 1_000_000
REPEATS = 3

SMALLEST, LARGEST, LOSS, LOSS_FRACTION = 1.0, 300.0, 0.5, 0.01
DEAD, WORKING, FINAL = 10.0, 900.0, 2.0
# nmol, mM, the least and the most µL, and the nmol and µL that are there already
DESTINATIONS = [
    (100.0, 1.0, 5.0, 300.0, 0.0, 0.0),
    (40.0, 0.5, 0.0, 200.0, 10.0, 20.0),
    (250.0, 2.0, 0.0, 300.0, 0.0, 0.0),
]


def sources():
    random = np.random.default_rng(7)
    volumes = random.uniform(20, 200, SOURCES)
    return volumes * random.uniform(1, 20, SOURCES), volumes


def range_of(amount, volume):
    spare = amount - sum(wanted for wanted, *_ in DESTINATIONS) * (1 + LOSS_FRACTION)
    lost = LOSS * len(DESTINATIONS)
    lows = [amount / WORKING, FINAL, (spare - FINAL * WORKING) / lost]
    highs = [amount / DEAD, amount / volume, spare / (DEAD + lost)]
    for wanted, concentration, least, most, held, held_volume in DESTINATIONS:
        total = (held + wanted) / concentration
        if total > most or total <= held_volume:
            return math.nan, math.nan
        lows += [wanted / LARGEST, wanted / (total - held_volume), wanted / (most - held_volume)]
        highs.append(wanted / SMALLEST)
        if held_volume < least:
            highs.append(wanted / (least - held_volume))
    low, high = max(lows), min(highs)
    return (low, high) if low <= high else (math.nan, math.nan)


def by_loop():
    amounts, volumes = (column.tolist() for column in sources())
    start = time.process_time()
    found = [range_of(amount, volume) for amount, volume in zip(amounts, volumes, strict=True)]
    return time.process_time() - start, np.array(found)


def by_cmrobot():
    import cmrobot
    from cmrobot.solvers.feasibility.problem import pose
    from cmrobot.solvers.feasibility.rules import ranges

    keys = ("amount", "concentration", "min_volume", "max_volume", "initial_amount", "initial_volume")
    units = ("nmol", "mM", "uL", "uL", "nmol", "uL")
    order = cmrobot.load_order(
        {
            "handler": {
                "min_volume": f"{SMALLEST} uL",
                "max_volume": f"{LARGEST} uL",
                "loss": f"{LOSS} uL",
                "loss_fraction": LOSS_FRACTION,
            },
            "sources": {
                "rows": [{"plate": "S", "well": "A1", "compound": "C", "amount": "1 nmol", "volume": "1 uL"}],
                "min_volume": f"{DEAD} uL",
                "max_volume": f"{WORKING} uL",
                "final_concentration": f"{FINAL} mM",
            },
            "destinations": [
                {"name": f"d{number}"} | {key: f"{v} {unit}" for key, v, unit in zip(keys, values, units, strict=True)}
                for number, values in enumerate(DESTINATIONS)
            ],
        }
    )
    amounts, volumes = sources()
    problem = replace(pose(order, order.sources), amount=amounts[:, None], volume=volumes[:, None])
    start = time.process_time()
    found = ranges(problem)
    return time.process_time() - start, np.hstack(found)


def run(side, path):
    start = time.perf_counter()
    done = subprocess.run([sys.executable, __file__, side, path], check=True, capture_output=True, text=True)
    return float(done.stdout), time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths = {side: Path(folder, f"{side}.npy") for side in ("loop", "cmrobot")}
        rounds = [[run(side, path) for side, path in paths.items()] for _ in range(REPEATS)]
        theirs, ours = map(np.load, paths.values())
    if not np.allclose(theirs, ours, rtol=1e-9, equal_nan=True):
        sys.exit("The two sides disagree.")
    (loop, whole_loop), (arrays, whole_arrays) = np.min(rounds, axis=0)
    print(f"{SOURCES:,} sources, of which {np.isfinite(ours[:, 0]).mean():.0%} are feasible; the best of {REPEATS}")
    print(f"  the ranges: loop {loop:.2f} s, cmrobot {arrays:.3f} s: {loop / arrays:.0f} times (to reach: 50)")
    print(f"  processes:  loop {whole_loop:.2f} s, cmrobot {whole_arrays:.2f} s: {whole_loop / whole_arrays:.1f} times")


if __name__ == "__main__":
    if sys.argv[1:]:
        seconds, answer = {"loop": by_loop, "cmrobot": by_cmrobot}[sys.argv[1]]()
        np.save(sys.argv[2], answer)
        print(seconds)
    else:
        main()
