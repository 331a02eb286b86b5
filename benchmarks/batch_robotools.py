"""robotools' side of `batch.py gwl`, for robotools' own environment: python batch_robotools.py TABLE BATCH OUT [keep]

It is given the volumes that cmrobot chose, and writes the same runs. The transfers between two plates go to it in one
call. Each run's plates are dropped before the next run's are made, unless it is told to keep them to the end, as a
script that reports on the whole library would.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import robotools


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.DictReader(file)


def write_run(run, stock, target):
    calls = defaultdict(list)
    for row in read(run / "transfers.csv"):
        calls[row["kind"], row["source_plate"], row["destination_plate"]].append(row)
    labware = {
        name: robotools.Trough(name, 8, 1, min_volume=0, max_volume=1e6, initial_volumes=1e6)
        if name.startswith("solvent")
        else robotools.Labware(name, 8, 12, min_volume=10, max_volume=1000, initial_volumes=stock.get(name, 0))
        for name in {name for _, *names in calls for name in names}
    }
    with robotools.EvoWorklist(target) as worklist:
        for (_, source, destination), rows in calls.items():
            worklist.transfer(
                labware[source],
                [padded(row["source_well"]) for row in rows],
                labware[destination],
                [padded(row["destination_well"]) for row in rows],
                [float(row["volume_uL"]) for row in rows],
            )
    return labware


def padded(well):
    return f"{well[0]}{int(well[1:]):02}"


def main(table, batch, out, keep=None):
    stock = defaultdict(lambda: np.zeros((8, 12)))
    for row in read(table):
        stock[row["plate"]][ord(row["well"][0]) - ord("A"), int(row["well"][1:]) - 1] = float(row["volume_uL"])
    out.mkdir(exist_ok=True)
    kept = []
    for run in sorted(batch.glob("run-*")):
        kept = [*(kept if keep else ()), write_run(run, stock, out / f"{run.name}.gwl")]


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
