"""How the time and memory of reading a table grow with its rows. Run: python benchmarks/tables.py

Each size is read in a fresh process. Every row has its own compound, volume and molecular weight, so that no cache
helps. Times are CPU seconds; memory is the growth of the peak resident size, so this needs Linux or macOS.
"""

import csv
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from cmrobot.basics.wells import well_name
from cmrobot.order.tables import TableSpec, read_stock

SIZES = (100_000, 1_000_000)


def write_table(path: Path, rows: int) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Plate_ID", "Well", "Compound", "Volume (µL)", "Conc (mM)", "MW"])
        for n in range(rows):
            well = well_name(n % 16, n // 16 % 24)
            writer.writerow([f"P{n // 384}", well, f"Z{n:09}", f"{20 + n / 1e5:.5f}", 10, f"{200 + n / 1e4:.4f}"])


def peak_mib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(path: Path) -> tuple[int, float, float, float]:
    before, start = peak_mib(), time.process_time()
    rows = len(read_stock(TableSpec(table=path.name), path.parent, "benchmark").rows)
    seconds, memory = time.process_time() - start, peak_mib() - before
    start = time.process_time()
    with path.open(encoding="utf-8", newline="") as file:
        list(csv.DictReader(file))
    return rows, seconds, memory, time.process_time() - start


def main() -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            path = Path(folder, f"{size}.csv")
            write_table(path, size)
            with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
                rows, seconds, memory, floor = pool.submit(measure, path).result()
            print(f"{rows:>9,} rows: {seconds:5.1f} s, {memory:5.0f} MiB, {seconds / floor:.1f} x csv.DictReader")
            results.append((seconds, memory))
    (small_time, small_memory), (large_time, large_memory) = results
    print(f"10 x the rows: {large_time / small_time:.1f} x the time, {large_memory / small_memory:.1f} x the memory")


if __name__ == "__main__":
    main()
