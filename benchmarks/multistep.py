"""How long orders of more than one step take to load, solve and plan: `python -m benchmarks.multistep`.

Each is 32 compounds x 10 points on a 384-well plate. CPU time is the least of five runs, and the ratio is to a plain
order that fills as many wells, in the same run. No dry run is included.
"""

import time
from typing import Any

import cmrobot
from cmrobot.basics.wells import well_name
from cmrobot.plan.build import build_plan

RUNS = 5
DEEP, DENSE = "eppendorf_96_wellplate_500ul_Vb", "biorad_384_wellplate_50uL_Vb"


def order(deck: str, alike: bool, destination: dict[str, Any], intermediates: bool = False) -> dict[str, Any]:
    labware = "echo_384pp" if deck == "echo" else DEEP
    rows = [
        {
            "plate": "S1",
            "well": well_name(index % 8, index // 8),
            "compound": f"C{index}",
            "volume": "60 uL",
            "concentration": f"{10 if alike else 8 + index / 8} mM",
        }
        for index in range(32)
    ]
    mapping = {"deck": deck, "sources": {"rows": rows, "labware": labware}}
    mapping |= {"destinations": [{"name": "dose", "labware": DENSE, **destination}]}
    return mapping | ({"intermediates": {"labware": labware}} if intermediates else {})


def seconds(mapping: dict[str, Any]) -> float:
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        solution = cmrobot.solve(cmrobot.load_order(mapping))
        build_plan(solution)
        times.append(time.process_time() - start)
    if not solution.feasible:
        raise SystemExit("A benchmark order is infeasible.")
    return min(times)


def main() -> None:
    serial = {"volume": "20 uL", "series": {"top": "3 mM", "factor": 3, "points": 10}}
    buffered = {"volume": "40 uL", "series": {"top": "50 uM", "factor": 3, "points": 10}, "diluent": "buffer"}
    buffered |= {"max_solvent_fraction": 0.01, "backfill": True}
    plain = seconds(order("star", False, {"volume": "20 uL", "concentration": "1 mM", "copies": 10}))
    print(f"{'plain, 10 copies':<52}{plain:7.3f} s")
    for name, deck, destination, intermediates in [
        ("STAR, serial in DMSO", "star", serial, False),
        ("STAR, backfilled in buffer", "star", buffered, True),
        ("Echo, backfilled in buffer", "echo", buffered, True),
    ]:
        for alike in (True, False):
            taken = seconds(order(deck, alike, destination, intermediates))
            label = f"{name}, {'equal' if alike else '32 different'} stocks"
            print(f"{label:<52}{taken:7.3f} s {taken / plain:6.1f} x")


if __name__ == "__main__":
    main()
