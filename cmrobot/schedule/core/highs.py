"""A mixed-integer linear program, written row by row and solved by HiGHS."""

import contextlib
import ctypes
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

Terms = Iterable[tuple[int, float]]

_SMALL = 5000  # terms; below this, starting a process costs more than presolve saves
_GRACE_SECONDS = 6.0
# HiGHS counts nodes, but not the work on the first one, which on a very large model may never end.
_HUNG_SECONDS = 300.0
_AT_NODE_LIMIT = "HiGHS Status 16"  # SciPy gives this the status of an error
_CHILD = """
import os, pathlib, pickle, sys, threading
problem = pickle.load(sys.stdin.buffer)
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
from scipy.optimize import milp
pathlib.Path(sys.argv[1]).write_bytes(pickle.dumps(milp(**problem)))
os._exit(0)
"""


class Solved(NamedTuple):
    status: Literal["optimal", "stopped", "infeasible", "unbounded"]
    values: list[float] | None
    cost: float
    bound: float


class Program:
    """Every variable is an index, and is at least zero."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.whole: list[bool] = []
        self._columns: list[int] = []
        self._factors: list[float] = []
        self._row_starts = [0]
        self._limits: tuple[list[float], list[float]] = ([], [])

    def variable(self, upper: float = math.inf, *, whole: bool = False) -> int:
        self.lower.append(0.0)
        self.upper.append(upper)
        self.whole.append(whole)
        return len(self.upper) - 1

    def switch(self) -> int:
        return self.variable(1, whole=True)

    def row(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> None:
        for column, factor in terms:
            self._columns.append(column)
            self._factors.append(factor)
        self._row_starts.append(len(self._columns))
        self._limits[0].append(lower)
        self._limits[1].append(upper)

    def minimise(self, cost: Terms, seconds: float, nodes: int | None = None, gap: float = 1e-8) -> Solved:
        import numpy as np
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        if not self.upper:
            self.variable(0)
        costs = np.zeros(len(self.upper))
        for column, factor in cost:
            costs[column] += factor
        matrix = csr_array(
            (np.array(self._factors, float), np.array(self._columns, np.int32), np.array(self._row_starts, np.int32)),
            shape=(len(self._row_starts) - 1, len(self.upper)),
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        seconds = _HUNG_SECONDS if seconds == math.inf else seconds
        options = {"time_limit": max(seconds, 0.01), "mip_rel_gap": gap, "node_limit": nodes}
        problem = {
            "c": costs,
            "integrality": self.whole,
            "bounds": Bounds(self.lower, self.upper),
            "constraints": LinearConstraint(matrix, *self._limits),
        }
        # The presolve of HiGHS 1.12 crashes, or loops past its time limit, on about one of these models in 300. Small
        # models do without it. Large ones need it, and get a process of their own that can be lost or stopped.
        found = None
        if matrix.nnz > _SMALL:
            try:
                found = _apart({**problem, "options": options}, seconds + _GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                return Solved("stopped", None, math.inf, -math.inf)
        if found is None or (found.status == 4 and found.x is None and _AT_NODE_LIMIT not in found.message):
            with _silence():
                found = milp(**problem, options={**options, "presolve": False})
        if found.status in (2, 3):
            return Solved("infeasible" if found.status == 2 else "unbounded", None, math.inf, -math.inf)
        values = None if found.x is None else found.x.tolist()
        if found.status == 0:
            return Solved("optimal", values, found.fun, found.fun)
        bound = found.get("mip_dual_bound")
        return Solved(
            "stopped", values, math.inf if values is None else found.fun, -math.inf if bound is None else bound
        )


def _apart(problem: dict[str, Any], seconds: float) -> Any:
    """What `milp` returns in another process, or None if that process fails. It ends when its input is closed."""
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory() as folder:
        path, nowhere = Path(folder, "solved"), subprocess.DEVNULL
        command = [sys.executable, "-P", "-c", _CHILD, str(path)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere) as child:
            try:
                assert child.stdin
                pickle.dump(problem, child.stdin)
                child.stdin.flush()
                return None if child.wait(min(seconds, 1e6)) else pickle.loads(path.read_bytes())
            finally:
                child.kill()
    return None


_STDOUT = threading.Lock()


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """HiGHS prints some lines from C whatever its log settings, and they would land in the middle of --json."""
    with _STDOUT, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        try:
            sys.stdout.flush()
            saved = os.dup(1)
        except (AttributeError, OSError, ValueError):
            saved = None
        if saved is None:
            yield
            return
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            with contextlib.suppress(OSError, AttributeError):
                ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)
