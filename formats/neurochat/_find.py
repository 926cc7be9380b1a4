"""Which HDF5 files are NeuroChaT's, and which of them are sessions."""

from collections.abc import Iterator
from pathlib import Path

import spikeloom
from spikeloom.formats.neurochat._file import LFPS, POSITION, SHANKS, opened

_OWN_GROUPS = {"acquisition", "analysis", "epochs", "general", "processing", "stimulus"}
_OTHER, _DAMAGED, _NO_NEURONS, _SESSION = range(4)


def confidence(path: Path) -> float:
    """Raw files beside it win a folder, as they hold more. A file that the user names wins over the raw files."""
    best = _OTHER
    for file in candidates(path):
        if (best := max(best, _kind(file))) > _DAMAGED:
            break
    return (0.0, 0.1, 0.5, 0.5)[best] if path.is_dir() else (0.0, 0.1, 0.95, 0.95)[best]


def sessions(path: Path) -> list[Path]:
    """A file with nothing but position is only a session if the folder holds no other."""
    kinds = {file: _kind(file) for file in candidates(path)}
    wanted = (_SESSION, _DAMAGED) if _SESSION in kinds.values() else (_NO_NEURONS, _DAMAGED)
    return [file for file, kind in kinds.items() if kind in wanted]


def candidates(path: Path) -> Iterator[Path]:
    # The position can land in a file named just ".hdf5", which has no suffix.
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        if file.name.lower().endswith((".hdf5", ".h5")) and not file.name.startswith("._") and file.is_file():
            yield file


def _kind(path: Path) -> int:
    try:
        with opened(path) as root:
            if root.text("nwb_version") or "nwb_version" in root.names():
                return _OTHER
            if any((part := root.get(inner)) and part.names() for inner in (SHANKS, LFPS)):
                return _SESSION
            return _NO_NEURONS if root.get(POSITION) or set(root.names()) == _OWN_GROUPS else _OTHER
    except spikeloom.SpikeloomError:
        return _DAMAGED if path.name.lower().endswith(".hdf5") else _OTHER
