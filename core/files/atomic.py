"""Atomic writes: a file appears whole or not at all."""

import errno
import hashlib
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import BinaryIO

from spikeloom.errors import SpikeloomError
from spikeloom.files.locks import is_still_at, try_lock

_POSIX = os.name == "posix"


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Yield a temporary file beside ``path``, to be filled and given to ``publish``. Otherwise it is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    remove_abandoned_drafts(path)
    while True:
        draft = path.with_name(f"{_draft_prefix(path)}{secrets.token_hex(4)}.tmp")
        try:
            with FileIO(draft, "x") as guard:
                if not _POSIX:
                    guard.close()  # Windows renames no open file, and removes none, which protects the draft
                # The lock tells a live draft from one whose writer was killed.
                elif not (_held(guard) and is_still_at(draft, guard)):
                    continue
                yield draft
                return
        finally:
            draft.unlink(missing_ok=True)


def publish(draft: Path, path: Path, *, replace: bool = True) -> None:
    """Rename a finished draft to ``path``. Without ``replace``, raise FileExistsError if the name is taken."""
    with FileIO(draft, "r+") as file:
        os.fsync(file.fileno())
    if replace:
        with suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(path.stat().st_mode))
        os.replace(draft, path)
    else:
        try:
            os.link(draft, path)
        except OSError:  # the name is taken, or this file system has no hard links
            if path.exists():
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path)) from None
            os.replace(draft, path)
    sync_folder(path.parent)


def write_file(path: Path, data: bytes) -> None:
    with writing(path) as file:
        file.write(data)


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file for writing, and rename it to ``path`` when the block ends."""
    with explained_write_errors(path):
        target = path.resolve()
        require_writable(target)
        with draft_of(target) as draft:
            with draft.open("wb") as file:
                yield file
            publish(draft, target)


def remove_abandoned_drafts(path: Path) -> None:
    with suppress(OSError):
        for draft in path.parent.glob(f"{_draft_prefix(path)}*.tmp"):
            # A draft that was published through a hard link shares the lock of the file that it became.
            if not _POSIX or (path.exists() and draft.samefile(path)):
                draft.unlink()
                continue
            with suppress(OSError, SpikeloomError), FileIO(draft, "r+") as file:
                if try_lock(file, write=True):
                    draft.unlink()


def require_writable(path: Path) -> None:
    """Refuse a read-only file, even where a rename or the superuser would get past the mark."""
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise SpikeloomError(f"{path} is read-only. Make it writable, or work on a copy.")


def sync_folder(folder: Path) -> None:
    """Makes a new name, or a removal, survive a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_at(file: FileIO, offset: int, data: bytes | bytearray) -> None:
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(file.fileno(), rest) :]


@contextmanager
def explained_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "The disk or your quota is full: free some space and try again. Nothing was changed"
        elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            remedy = "Both the file and its folder must be writable, and the file closed in other programs"
        else:
            remedy = "Check the path and the disk"
        cause = os.strerror(error.errno) if error.errno else error
        raise SpikeloomError(f"Cannot write {path}: {cause}. {remedy}.") from error


def _held(guard: FileIO) -> bool:
    try:
        return try_lock(guard, write=True)
    except SpikeloomError:  # no locks on this file system, so nobody sweeps drafts away either
        return True


def _draft_prefix(path: Path) -> str:
    # A hash keeps the name short, and free of characters that mean something to glob.
    return f".spikeloom-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]}-"
