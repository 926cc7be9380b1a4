"""Axona (dacqUSB, TINT): spikes and their cuts, tracking, LFP, events and raw data."""

from typing import Any

import spikeloom
from spikeloom.formats.axona import _options, _session, _trial


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "axona",
            version=2,
            description="Axona dacqUSB trials: .set, tetrode, .cut, .clu, .pos, .eeg, .egf, .inp, .stm and .bin files",
            confidence=_trial.confidence,
            sessions=_trial.find,
            read=_session.read,
            options=_options.Options,
        )
    ]
