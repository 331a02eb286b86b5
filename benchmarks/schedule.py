"""How long the scheduler takes, and how near its bound it ends.

python benchmarks/schedule.py              the known cases and the shipped examples
python benchmarks/schedule.py --seeds 20   the plant's gap to its bound, under so many draws
python benchmarks/schedule.py --methods    CP-SAT against the time grid, on one job shop
python benchmarks/schedule.py --brute 200  so many small random processes against trying every schedule
"""

import argparse
import random
import statistics
import sys
import time
import tomllib
from pathlib import Path

from cmrobot.schedule.bounds.runnable import runnable
from cmrobot.schedule.core import grid, intervals
from cmrobot.schedule.core.cp_sat import Limits
from cmrobot.schedule.loading import load_process
from cmrobot.schedule.outer.forced import fewest_batches
from cmrobot.schedule.outer.layouts import layout_of
from cmrobot.schedule.search.methods import search

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from cmrobot.schedule.check import violations
from cmrobot.schedule.solving import solve_process
from tests.schedule import brute_force
from tests.schedule.processes import CASES, EXAMPLES, job_shop, small_process

# The 10 x 10 job shop of Fisher and Thompson (1963), as machine and minutes. Its optimum is 930.
FT10 = """
0 29 1 78 2  9 3 36 4 49 5 11 6 62 7 56 8 44 9 21
0 43 2 90 4 75 9 11 3 69 1 28 6 46 5 46 7 72 8 30
1 91 0 85 3 39 2 74 8 90 5 10 7 12 6 89 9 45 4 33
1 81 2 95 0 71 4 99 6  9 8 52 7 85 3 98 9 22 5 43
2 14 0  6 1 22 5 61 3 26 4 69 8 21 7 49 9 72 6 53
2 84 1  2 5 52 3 95 8 48 9 72 0 47 6 65 4  6 7 25
1 46 0 37 3 61 2 13 6 32 5 21 9 32 8 89 7 30 4 55
2 31 0 86 1 46 5 74 4 32 6 88 8 19 9 48 7 36 3 79
0 76 1 69 3 76 5 51 2 85 9 11 6 40 7 89 4 26 8 74
1 85 0 13 2 61 6  7 8 64 9 76 5 47 3 52 4 90 7 45
"""


def known_cases():
    rows = [list(map(int, line.split())) for line in FT10.strip().splitlines()]
    processes = {path.stem: load_process(path) for path in sorted(CASES.glob("*.toml"))}
    processes["ft10"] = load_process(job_shop([list(zip(row[::2], row[1::2], strict=True)) for row in rows]))
    processes["plate-campaign"] = load_process(EXAMPLES / "plate-campaign", lab=EXAMPLES / "plate-campaign/lab.toml")
    processes["plate-campaign by day"] = load_process(
        EXAMPLES / "plate-campaign", lab=EXAMPLES / "plate-campaign/day-shift.toml"
    )
    plant = tomllib.loads((EXAMPLES / "biologics-plant.toml").read_text(encoding="utf-8"))
    for task in plant["tasks"].values():
        task.update(failure=0, variants=[])
    processes["biologics-plant, no chance"] = load_process(plant)
    processes["biologics-plant"] = load_process(EXAMPLES / "biologics-plant.toml")
    for name in ("kondili", "ft06"):
        solve_process(processes[name])  # so that importing the solvers is not timed
    print(f"{'case':30} {'status':9} {'method':10} {'tasks':>5} {'result':>10} {'gap':>6} {'CPU s':>6}")
    for name, process in processes.items():
        start = time.process_time()
        found = solve_process(process).to_dict()
        print(
            f"{name:30} {found['status']:9} {found['method']:10} {len(found['tasks']):5} "
            f"{found['value'] or found['makespan_h']:10.3f} {found['gap']:6.1%} {time.process_time() - start:6.2f}"
        )
    for name in ("plate-campaign", "biologics-plant"):
        start = time.process_time()
        found = solve_process(processes[name], time_limit=0.01).to_dict()
        print(f"{name}: the first schedule has a gap of {found['gap']:.1%}, after {time.process_time() - start:.2f} s")


def plant_gaps(seeds):
    process = load_process(EXAMPLES / "biologics-plant.toml")
    gaps = sorted(solve_process(process, seed=seed).to_dict()["gap"] for seed in range(seeds))
    print(f"Gap: least {gaps[0]:.1%}, median {statistics.median(gaps):.1%}, greatest {gaps[-1]:.1%}.", end=" ")
    print(f"{sum(gap <= 0.05 for gap in gaps)} of {seeds} are within 5%.")


def methods():
    process, _ = runnable(load_process(CASES / "ft06.toml"))
    intervals.solve_intervals(layout_of(fewest_batches(process)), 0, None, Limits(), in_order=True)
    start = time.perf_counter()
    by_intervals = intervals.solve_intervals(layout_of(fewest_batches(process)), 0, None, Limits(), in_order=True)
    middle = time.perf_counter()
    on_grid = grid.solve_on_grid(process, 60, 0, time.monotonic() + 30)
    times = middle - start, time.perf_counter() - middle
    print(f"ft06: CP-SAT {times[0]:.3f} s (proved: {by_intervals.proved}), HiGHS {times[1]:.1f} s", end=" ")
    print(f"(proved: {on_grid.proved}), ratio {times[1] / times[0]:.0f}")


def against_brute_force(count):
    tried, wrong = 0, []
    for seed in range(count):
        for_value = seed % 4 == 3
        spec = small_process(random.Random(seed), objective="value" if for_value else "makespan")
        try:
            expected = brute_force.best(spec, most_states=1500)
        except OverflowError:
            continue
        process = load_process(spec)
        found, tried = search(process), tried + 1
        reached = round(found.bound, 6) if found.timeline else None
        if reached != expected or not found.proved or (found.timeline and violations(process, found.timeline)):
            wrong.append(seed)
    print(f"{tried} were small enough to try in full. Seeds that disagree: {wrong}")
    return bool(wrong)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--methods", action="store_true")
    parser.add_argument("--brute", type=int, metavar="N")
    parser.add_argument("--seeds", type=int, metavar="N")
    options = parser.parse_args()
    if options.seeds:
        sys.exit(plant_gaps(options.seeds))
    sys.exit(against_brute_force(options.brute) if options.brute else methods() if options.methods else known_cases())
