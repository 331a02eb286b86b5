"""Tasks on a Dask cluster. A load travels with all that it needs and its files travel back, so no disk is shared."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from cmrobot.basics.errors import InputError
from cmrobot.jobs.batch.task import Load, Outcome, failed
from cmrobot.jobs.batch.workers import DIED

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 120  # a queueing system may take this long to replace a worker
_POLL_SECONDS = 1


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A scheduler needs Dask. Install it with: pip install 'cmrobot[cluster]'") from None
        self._dask: Any = distributed
        self._address = address
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"{address}: no Dask scheduler answers here ({error}). Give the address that `dask scheduler` prints."
            ) from None
        self._threads = self._count_threads()

    def room(self) -> int:
        return 2 * self._threads + 1

    def start(self, load: Load) -> Callable[[], Outcome]:
        # As bytes, so that Dask does not search the load for futures, and the scheduler need not have cmrobot.
        try:
            future = self._client.submit(_remote(), pickle.dumps(load), pure=False)
        except Exception as error:
            raise self._lost() from error
        return lambda: self._wait(load, future)

    def close(self) -> None:
        self._client.close()

    def _wait(self, load: Load, future: Any) -> Outcome:
        workerless = 0
        while workerless < WORKERLESS_SECONDS:
            try:
                outcome: Outcome = pickle.loads(future.result(_POLL_SECONDS))
            except TimeoutError:
                self._threads = self._count_threads()
                workerless = 0 if self._threads else workerless + _POLL_SECONDS
            except self._dask.KilledWorker:
                return failed(load, DIED)
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"{self._address}: a worker cannot load the task ({error}). Install cmrobot {load.version} on each."
                ) from None
            except (CancelledError, OSError) as error:
                raise self._lost() from error
            else:
                return outcome
        raise InputError(f"{self._address}: the scheduler has no workers. Start some, and run the same command again.")

    def _count_threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost() from error

    def _lost(self) -> InputError:
        return InputError(f"{self._address}: the scheduler is gone. The same command goes on from the last whole run.")


def _remote() -> Callable[[bytes], bytes]:
    """A nested function is sent by value."""

    def cmrobot_run(data: bytes) -> bytes:
        from cmrobot.jobs.batch.task import carry_out

        return pickle.dumps(carry_out(pickle.loads(data)))

    return cmrobot_run
