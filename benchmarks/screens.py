"""How long screening plates take to load, solve and plan, one and ten of them: `python -m benchmarks.screens`.

Each plate has 384 wells, and every stock differs a little in strength and in volume, so none shares a route. CPU time
is the least of three runs, and the ratio is of ten plates to one. No dry run is included.
"""

import random
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cmrobot
from cmrobot.basics.wells import well_name
from cmrobot.plan.chain import by_robot

RUNS = 3
PLATE, ECHO, TUBES = "plate_384x100uL", "echo_384pp", "tube_rack_96x500uL"
ASSAY = {"name": "assay", "labware": PLATE, "assay_volume": "50 uL", "max_solvent_fraction": 0.005, "backfill": True}
SERIES = {"top": "30 uM", "factor": 3, "points": 12}

Order = dict[str, Any]


def order(deck: str, compounds: int, *destinations: Order, strengths: tuple[float, ...] = (10,)) -> Order:
    chance, (height, size) = random.Random(0), (16, 384) if deck == "echo" else (8, 96)
    stocks = [(number, strength) for strength in strengths for number in range(compounds)]
    rows = [
        {
            "plate": f"S{at // size + 1}",
            "well": well_name(at % height, at % size // height),
            "compound": f"C{number}",
            "volume": f"{chance.uniform(50, 60) * (1 if deck == 'echo' else 3):.2f} uL",
            "concentration": f"{strength * chance.uniform(0.96, 1.04):.4g} mM",
        }
        for at, (number, strength) in enumerate(stocks)
    ]
    sources = {"rows": rows, "labware": ECHO if deck == "echo" else TUBES}
    between = {"labware": ECHO if deck == "echo" else "eppendorf_96_wellplate_500ul_Vb"}
    return {"deck": deck, "intermediates": between, "sources": sources, "destinations": list(destinations)}


def dose_response(plates: int, _: Path) -> Order:
    return order("echo", 32 * plates, ASSAY | {"series": SERIES}, strengths=(10, 0.1))


def across_plates(plates: int, _: Path) -> Order:
    series = {"top": "30 uM", "factor": 3, "points": 4, "across": "plates"}
    return order("echo", 96 * plates, ASSAY | {"series": series, "layout": {"order": "columns"}})


def synergy(plates: int, _: Path) -> Order:
    """Every partner is crossed with one of a few anchors."""
    points = {"concentrations": [f"{value} uM" for value in (10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0)]}
    lines = [[f"C{number % 3}", f"C{3 + number}"] for number in range(6 * plates)]
    return order("echo", 3 + 6 * plates, ASSAY | {"series": points, "combinations": lines})


def pools(plates: int, _: Path) -> Order:
    """384 libraries, each of its own strength, into a pool."""
    pool = {"name": "pool", "labware": "tube_rack_24x1500uL", "pool": 384, "amount": "20 nmol"}
    made, chance = order("star", 384 * plates, pool), random.Random(1)
    for row in made["sources"]["rows"]:
        row["concentration"] = f"{chance.uniform(5, 30):.3f} mM"
    return made | {"tolerance": 0.05}


def table(plates: int, folder: Path) -> Order:
    chance, lines = random.Random(2), ["plate,well,compound,concentration (uM)"]
    for plate in range(plates):
        for well in (well_name(row, column) for row in range(16) for column in range(24)):
            for number in chance.sample(range(32), chance.choice([1, 1, 2])):
                lines.append(f"P{plate},{well},C{32 * plate + number},{chance.choice([10, 3, 1, 0.3, 0.1, 0.03])}")
    (folder / "layout.csv").write_text("\n".join(lines), "utf-8")
    return order("echo", 32 * plates, ASSAY | {"layout": {"table": str(folder / "layout.csv")}})


def chain(plates: int, _: Path) -> Order:
    mother = {"name": "mother", "labware": ECHO, "series": {"concentrations": ["8 mM", "0.8 mM", "0.08 mM"]}}
    return order("star", 32 * plates, mother, ASSAY | {"from": "mother", "deck": "echo", "series": SERIES})


def seconds(mapping: Order) -> float:
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        solution = cmrobot.solve(cmrobot.load_order(mapping))
        list(by_robot(solution, lambda _: ()))
        times.append(time.process_time() - start)
    if not solution.feasible:
        raise SystemExit("A benchmark order is infeasible.")
    return min(times)


def main() -> None:
    jobs: list[Callable[[int, Path], Order]] = [dose_response, across_plates, synergy, pools, table, chain]
    with tempfile.TemporaryDirectory() as folder:
        for job in (job for job in jobs if job.__name__ in sys.argv or len(sys.argv) == 1):
            one, ten = (seconds(job(plates, Path(folder))) for plates in (1, 10))
            print(f"{job.__name__:<16}{one:7.2f} s {ten:7.2f} s {ten / one:6.1f} x", flush=True)


if __name__ == "__main__":
    main()
