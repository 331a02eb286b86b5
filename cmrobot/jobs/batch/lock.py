"""One batch at a time in a folder. The system holds the lock, so it ends with the process, however that ends."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cmrobot.basics.errors import InputError

# It stays, and stays empty: were it deleted, two batches could each lock a different file of this name.
LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    with (folder / LOCK_FILE).open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(f"{folder}: another batch is writing here. Wait, or choose another folder.") from None
            raise InputError(f"{folder}: cannot be locked ({error.strerror}). Choose one on a local disk.") from None
        yield
