"""The shipped examples. `python -m tests.examples [NAME...]` generates them again.

Each `protocols/NAME/order.toml` has its runnable files beside it, and its dry run in `simulator_runs/NAME/`.
A `chain.toml` has those of each of its runs in a folder of that run's name.
"""

import sys
import tempfile
from pathlib import Path

import cmrobot

ROOT = Path(__file__).resolve().parent.parent
NAMES = sorted(path.parent.name for path in ROOT.glob("protocols/*/order.toml"))
CHAINS = sorted(path.parent.name for path in ROOT.glob("protocols/*/chain.toml"))
RECORDS = {"dry_run.json", "transfers.csv", "platemap.csv", "exceptions.csv", "samples.csv"}
LEFT_OUT = {"plan.json", "report.html", "run.json", "plates.xlsx", "inventory.csv", "made.csv", "written.json"}


def current_files(name):
    """What the example's files should hold, by their paths."""
    with tempfile.TemporaryDirectory() as folder:
        if name in CHAINS:
            done = cmrobot.batch(ROOT / "protocols" / name / "chain.toml", folder, jobs=1)
            assert done.ok
            files = [path for run in done.passed for path in run.iterdir()]
        else:
            result = cmrobot.generate(cmrobot.load_order(ROOT / "protocols" / name / "order.toml"), folder)
            assert result.dry_run.faults == []
            files = result.files
        homes = {path: "simulator_runs" if path.name in RECORDS else "protocols" for path in files}
        return {
            ROOT / home / name / path.relative_to(folder): path.read_bytes()
            for path, home in homes.items()
            if path.name not in LEFT_OUT
        }


if __name__ == "__main__":
    for example in sys.argv[1:] or NAMES + CHAINS:
        for file, data in current_files(example).items():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        print(example)
