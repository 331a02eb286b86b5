"""The shipped examples. `python -m tests.examples [NAME...]` generates them again.

Each `protocols/NAME/order.toml` has its runnable files beside it, and its dry run in `simulator_runs/NAME/`.
"""

import sys
import tempfile
from pathlib import Path

import cmrobot

ROOT = Path(__file__).resolve().parent.parent
NAMES = sorted(path.parent.name for path in ROOT.glob("protocols/*/order.toml"))
RECORDS = {"dry_run.json", "transfers.csv", "platemap.csv", "exceptions.csv"}
LEFT_OUT = {"plan.json", "report.html"}


def current_files(name):
    """What the example's files should hold, by their paths."""
    with tempfile.TemporaryDirectory() as folder:
        result = cmrobot.generate(cmrobot.load_order(ROOT / "protocols" / name / "order.toml"), folder)
        assert result.dry_run.faults == []
        return {
            ROOT / ("simulator_runs" if path.name in RECORDS else "protocols") / name / path.name: path.read_bytes()
            for path in result.files
            if path.name not in LEFT_OUT
        }


if __name__ == "__main__":
    for example in sys.argv[1:] or NAMES:
        for file, data in current_files(example).items():
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(data)
        print(example)
