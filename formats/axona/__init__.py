"""Axona (dacqUSB, TINT): .set, tetrode, .cut, .pos and .eeg files."""

from typing import Any

import spikeloom
from spikeloom.formats.axona import _session, _trial


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "axona",
            version=2,
            description="Axona dacqUSB trials: .set, tetrode, .cut, .pos and .eeg files",
            confidence=lambda path: 0.9 if _trial.find(path) else 0.0,
            sessions=_trial.find,
            read=_session.read,
            options=_session.Options,
        )
    ]
