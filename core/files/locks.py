"""Locks on a file itself. HDF5 takes the same kind, so these also keep clear of every other NWB program."""

import errno
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

import portalocker

from spikeloom.errors import SpikeloomError, UsageError

_log = logging.getLogger(__name__)
_WAIT_VARIABLE = "SPIKELOOM_LOCK_WAIT_S"
_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, 524)  # the last is Linux's own ENOTSUPP


@contextmanager
def locked(path: Path, *, write: bool) -> Iterator[FileIO]:
    """Open and lock a file: exclusively for a writer, shared for readers. The lock ends with the process."""
    started = time.monotonic()
    announced = False
    while True:
        with FileIO(path, "r+" if write else "r") as file:
            if try_lock(file, write=write) and is_still_at(path, file):
                yield file
                return
        waited_s = time.monotonic() - started
        if waited_s >= _timeout_s():
            raise SpikeloomError(
                f"{path} is open in another program, or in this one through pynwb or h5py (waited {waited_s:.0f} s). "
                "Close it there and try again."
            )
        if waited_s > 1 and not announced:
            announced = True
            _log.info("Waiting for another program to close %s", path)
        time.sleep(0.02)


def try_lock(file: FileIO, *, write: bool) -> bool:
    mode = portalocker.LockFlags.EXCLUSIVE if write else portalocker.LockFlags.SHARED
    try:
        portalocker.lock(file, mode | portalocker.LockFlags.NON_BLOCKING)
    except portalocker.AlreadyLocked:
        return False
    except portalocker.LockException as error:
        unsupported = getattr(error.__cause__, "errno", None) in _NO_LOCKS_HERE
        waived = os.environ.get("HDF5_USE_FILE_LOCKING", "").upper() in ("FALSE", "0")
        if not waived and (write or not unsupported):
            raise SpikeloomError(
                f"Cannot lock {file.name!s}: {error.__cause__ or error}. Work on a local disk or, if only one program "
                "uses the file at a time, set HDF5_USE_FILE_LOCKING=FALSE."
            ) from error
    return True


def is_still_at(path: Path, file: FileIO) -> bool:
    """Whether the open file is still the one at ``path``. It may have been replaced or removed before the lock."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _timeout_s() -> float:
    try:
        return float(os.environ.get(_WAIT_VARIABLE, "20"))
    except ValueError:
        raise UsageError(f"{_WAIT_VARIABLE} must be a number of seconds, not {os.environ[_WAIT_VARIABLE]!r}.") from None
