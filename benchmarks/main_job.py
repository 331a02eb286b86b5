"""`cmrobot generate` on a rack of 96 different stocks, dry run included, as whole processes.

The baseline is the written protocol run by itself, on PyLabRobot's simulator with no checks of ours. Best of three.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent / "protocols"


def seconds(*arguments):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    for name in ("rack-96-head", "rack-single-channel"):
        with tempfile.TemporaryDirectory() as folder:
            whole = seconds("-m", "cmrobot", "generate", EXAMPLES / name / "order.toml", "--out", folder)
            alone = seconds(Path(folder, "protocol.py"))
        print(f"{name}: generate {whole:.2f} s, the protocol alone {alone:.2f} s, ratio {whole / alone:.2f}")
