"""Which HDF5 files are NeuroChaT's, and which of them are sessions.

The names of a file's top groups stand in its first bytes, so none has to be opened as HDF5.
"""

from collections.abc import Iterator
from pathlib import Path

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAD_BYTES = 2**16
_OTHER, _DAMAGED, _POSITION_ONLY, _SESSION = range(4)


def confidence(path: Path) -> float:
    """Raw files beside it win a folder, as they hold more. A file that the user names wins over the raw files."""
    best = _OTHER
    for file in candidates(path):
        if (best := max(best, _kind(file))) > _DAMAGED:
            return 0.5 if path.is_dir() else 0.95
    return 0.1 if best == _DAMAGED else 0.0


def sessions(path: Path) -> list[Path]:
    """A file with nothing but position is only a session if the folder holds no other."""
    if not path.is_dir():
        return [path]
    kinds = {file: _kind(file) for file in candidates(path)}
    wanted = (_SESSION if _SESSION in kinds.values() else _POSITION_ONLY, _DAMAGED)
    return [file for file, kind in kinds.items() if kind in wanted]


def candidates(path: Path) -> Iterator[Path]:
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        # The position can land in a file named just ".hdf5", which has no suffix.
        if file.name.lower().endswith((".hdf5", ".h5")) and not file.name.startswith("._") and file.is_file():
            yield file


def _kind(path: Path) -> int:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head.startswith(_SIGNATURE):
        return _DAMAGED if path.name.lower().endswith(".hdf5") else _OTHER
    if b"processing" not in head or b"nwb_version" in head:
        return _OTHER
    if b"Shank" in head or b"Neural Continuous" in head:
        return _SESSION
    if b"Behavioural" in head:
        return _POSITION_ONLY
    return _SESSION if b"epochs" in head and b"stimulus" in head else _OTHER
