"""Where tasks are carried out: in this process, or in processes of this machine.

`multiprocessing` would import the caller's script again in each worker, lose every task when one worker dies, and
leave its workers behind when the batch is killed. These are plain child processes that end when their input does.
"""

from __future__ import annotations

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Protocol

from cmrobot.basics.collector import seldom_collecting

if TYPE_CHECKING:
    from cmrobot.jobs.batch.task import Load, Outcome

ATTEMPTS = 2
EARLY = 2  # processes that start before the batch knows how much work it has
DIED = "The process that worked on this run died, perhaps for lack of memory. Run the same command again."


class Workers(Protocol):
    def room(self) -> int:
        """How many loads to have under way: enough that no worker waits, and few enough to bound memory."""

    def start(self, load: Load) -> Callable[[], Outcome]:
        """Start a load, and return the function that waits for it."""

    def close(self) -> None:
        """Stop at once."""


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class InProcess:
    def room(self) -> int:
        return 1

    def start(self, load: Load) -> Callable[[], Outcome]:
        from cmrobot.jobs.batch.task import carry_out

        return lambda: carry_out(load)

    def close(self) -> None:
        pass


class Processes:
    """Each of `jobs` threads feeds one process. All but the early ones start only when there is work for them."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._early = [_spawn() for _ in range(min(jobs, EARLY))]
        self._lock = threading.Lock()
        self._closed = False

    def room(self) -> int:
        return 2 * self._jobs + 1

    def start(self, load: Load) -> Callable[[], Outcome]:
        future = self._threads.submit(self._ask, load)

        def wait() -> Outcome:
            # On Windows, Ctrl-C does not end a wait that has no timeout.
            while True:
                with suppress(TimeoutError):
                    return future.result(0.25)

        return wait

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in (*self._early, *self._children.values()):
                child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in (*self._early, *self._children.values()):
            _bury(child)

    def _ask(self, load: Load) -> Outcome:
        from cmrobot.jobs.batch.task import failed

        thread = threading.get_ident()
        for _ in range(ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                if thread not in self._children:
                    self._children[thread] = self._early.pop() if self._early else _spawn()
                child = self._children[thread]
            assert child.stdin and child.stdout
            try:
                _send(child.stdin, load)
                outcome: Outcome = pickle.load(child.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._lock:
                    _bury(self._children.pop(thread))
            else:
                return outcome
        return failed(load, DIED)


def _spawn() -> subprocess.Popen[bytes]:
    # The child finds what this process finds, and leaves the cores to the other children.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        # Out of the terminal's process group, so that only the batch hears a Ctrl-C.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _bury(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), child:
        child.kill()


def _send(pipe: IO[bytes], value: object) -> None:
    pipe.write(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _serve() -> None:
    # A solver that prints must not write into the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from cmrobot.jobs.batch.task import carry_out

    gc.freeze()
    loads: queue.SimpleQueue[Load] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                loads.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            _send(answers, carry_out(loads.get()))
    finally:
        os._exit(1)


if __name__ == "__main__":
    with seldom_collecting():
        _serve()
