"""Neurosuite (NDManager, Klusters, NeuroScope): .xml, .res, .clu, .spk, .fet, .whl, .eeg, .lfp, .dat and .evt files."""

from typing import Any

import spikeloom
from spikeloom.formats.neurosuite import _files, _options, _session


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "neurosuite",
            version=1,
            description="Neurosuite sessions: .xml, .res, .clu, .spk, .fet, .whl, .eeg, .lfp, .dat and .evt files",
            confidence=_files.confidence,
            sessions=_files.find,
            session_name=lambda path: _files.led_by(path).stem,
            read=_session.read,
            options=_options.Options,
        )
    ]
