"""NeuroChaT's HDF5 files, which it calls NWB but which have a layout of its own, its .ncfg files and its presets."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import spikeloom
from spikeloom.formats.neurochat import _configuration, _find, _presets, _session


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


@spikeloom.hookimpl
def spikeloom_presets() -> list[spikeloom.Preset]:
    return _presets.PRESETS


@spikeloom.hookimpl
def spikeloom_configuration(path: Path, read: Callable[[], Mapping[str, Any]]) -> Mapping[str, Any] | None:
    return _configuration.translate(path, read()) if path.suffix.lower() == ".ncfg" else None
