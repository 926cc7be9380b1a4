"""A recording in an NWB file, with its results."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

from spikeloom.errors import warn
from spikeloom.model.provenance import Provenance, result_name
from spikeloom.model.recording import PARTS, Recording
from spikeloom.model.result import Result
from spikeloom.nwb.handle import Handle
from spikeloom.nwb.load_recording import RecordingLoader
from spikeloom.nwb.store import Store

_FOREIGN = "Another tool wrote this file. spikeloom reads its units, events, epochs and trials, and nothing else."


class StoredRecording(Recording):
    """What ``spikeloom.open`` returns. Each part is read when first used, and the file is not kept open."""

    def __init__(self, path: Path) -> None:
        handle = Handle(path)
        loader = RecordingLoader(handle)
        self._start({part: getattr(loader, part) for part in PARTS})
        self._store = Store(handle)
        self._conversion = loader.conversion

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to close."""

    @property
    def path(self) -> Path:
        return self._store.path

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of the conversion."""
        return self._conversion.warnings if self._conversion else (_FOREIGN,)

    @property
    def results(self) -> Mapping[str, Provenance]:
        """The provenance of each stored result, by ``analysis`` or ``analysis@label``."""
        return self._store.catalogue()

    def result(self, name: str, label: str | None = None) -> Result:
        result = self._store.load(result_name(name, label))
        if result.provenance.out_of_date:
            warn(
                f"{result.provenance.name} in {self.path} is out of date: it rests on a replaced result. Run it again."
            )
        return result
