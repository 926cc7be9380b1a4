"""NeuroChaT's own HDF5 files, which it calls NWB but which follow a layout of its own."""

from typing import Any

import spikeloom
from spikeloom.formats.neurochat import _find, _session


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "neurochat",
            version=1,
            description="NeuroChaT's .hdf5 files: spikes, LFP, position and stored results",
            confidence=_find.confidence,
            sessions=_find.sessions,
            read=_session.read,
            options=_session.Options,
        )
    ]
