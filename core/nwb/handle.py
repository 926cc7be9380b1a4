"""A reference to one NWB file that keeps nothing open."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np

from spikeloom.errors import SpikeloomError
from spikeloom.nwb.datasets import text
from spikeloom.nwb.diagnosis import Unreadable
from spikeloom.nwb.layout import SESSION_RECORD
from spikeloom.nwb.links import holds
from spikeloom.nwb.transaction import changing, reading, state_of
from spikeloom.nwb.zarr_stores import require_hdf5

_DATES = "file_create_date"


class Handle:
    """Each use locks the file briefly, so a long analysis or an idle notebook never stands in a writer's way."""

    def __init__(self, path: Path) -> None:
        if path.is_dir():
            require_hdf5(path)
            raise SpikeloomError(f"{path} is a folder, not an NWB file. For raw files, use 'spikeloom convert' first.")
        self.path = path.absolute()
        with reading(self.path) as file:
            if "nwb_version" not in file.attrs or "identifier" not in file:
                raise Unreadable(f"{path} is HDF5 but not NWB 2. Convert the session's raw files instead.")
            self.identifier = text(file["identifier"][()])
            self._revision = _revision(file)
            self._checked_state = state_of(self.path)

    @contextmanager
    def read(self) -> Iterator[h5py.File]:
        with reading(self.path) as file:
            if (state := state_of(self.path)) != self._checked_state:
                self._same(file)
                self._checked_state = state
            yield file

    def require_same(self) -> None:
        """Raises as ``read`` would, but opens the file only if it was written to."""
        if state_of(self.path) != self._checked_state:
            with self.read():
                pass

    @contextmanager
    def change(self) -> Iterator[h5py.File]:
        with changing(self.path) as file:
            yield self._same(file)
            _note_change(file)

    def _same(self, file: h5py.File) -> h5py.File:
        if text(file["identifier"][()]) != self.identifier:
            raise SpikeloomError(f"{self.path} was replaced by another file while it was in use. Start again.")
        if _revision(file) != self._revision:
            raise SpikeloomError(f"'spikeloom add' changed {self.path} while it was in use. Open it again.")
        return file


def _note_change(file: h5py.File) -> None:
    """NWB wants the date of each modification after that of the file's creation."""
    if not holds(file, _DATES):
        return
    dates = file[_DATES]
    if dates.maxshape != (None,) or dates.dtype.kind != "O":
        earlier, attributes = [text(date).encode() for date in np.ravel(dates[()])], dict(dates.attrs)
        del file[_DATES]
        dates = file.create_dataset(
            _DATES, data=earlier, dtype=h5py.string_dtype("ascii"), maxshape=(None,), chunks=(64,)
        )
        dates.attrs.update(attributes)
    dates.resize((len(dates) + 1,))
    dates[-1] = datetime.now(UTC).isoformat()


def _revision(file: h5py.File) -> object:
    """Each addition writes the session's record anew."""
    return file[SESSION_RECORD].attrs.get("object_id") if holds(file, SESSION_RECORD) else None
