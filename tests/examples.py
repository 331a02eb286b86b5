"""The shipped examples. `python -m tests.examples [NAME...]` generates them again.

Each `protocols/NAME/order.toml` has its runnable files beside it, and its dry run in `simulator_runs/NAME/`.
"""

import sys
import tempfile
from pathlib import Path

import cmrobot
from cmrobot.jobs.formats import known_formats

ROOT = Path(__file__).resolve().parent.parent
NAMES = sorted(path.parent.name for path in ROOT.glob("protocols/*/order.toml"))
RECORDS = {"dry_run.json", "transfers.csv", "platemap.csv", "exceptions.csv"}


def current_files(name):
    """What the example's files should hold, by their paths."""
    runnable = {item.file for item in known_formats().values()}
    with tempfile.TemporaryDirectory() as folder:
        result = cmrobot.generate(cmrobot.load_order(ROOT / "protocols" / name / "order.toml"), folder)
        assert result.dry_run.faults == []
        return {
            ROOT / ("protocols" if path.name in runnable else "simulator_runs") / name / path.name: path.read_bytes()
            for path in result.files
            if path.name in runnable | RECORDS
        }


if __name__ == "__main__":
    for example in sys.argv[1:] or NAMES:
        for file, data in current_files(example).items():
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(data)
        print(example)
