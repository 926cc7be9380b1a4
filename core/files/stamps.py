"""The size and time of change of files, which tell at little cost that they are as they were."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

Stamps = dict[str, tuple[int, int] | None]


def stamps(paths: Iterable[str | Path], folder: Path = Path()) -> Stamps:
    """Return each file's size and time of change, or None if it is missing. Relative paths start at ``folder``."""
    found: Stamps = {}
    for path in paths:
        found[str(path)] = None
        with suppress(OSError):
            status = (folder / path).stat()
            found[str(path)] = status.st_size, status.st_mtime_ns
    return found
