"""The .eeg and .egf files: one channel of LFP each."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import spikeloom
from spikeloom.formats.axona._container import Container
from spikeloom.formats.axona._header import Header, Unusable
from spikeloom.formats.axona._set import channel

_BLOCK = 2**20


@dataclass(frozen=True)
class Eeg:
    header: Header
    signal: spikeloom.Signal
    end_s: float  # without the padding


def read_eeg(path: Path, slot: int, settings: Header, correct_polarity: bool, context: spikeloom.ReadContext) -> Eeg:
    name = path.suffix[1:].lower()
    kind = name[:3]
    container = Container(path)
    rate_hz = container.header.required("sample_rate", 1, 1e5)
    container.header.required("num_chans", 1, 1, absent=1)
    width = int(container.header.required("bytes_per_sample", 1, 2, absent=1 if kind == "eeg" else 2))
    # A converter may give an .egf the key of an .eeg.
    count_key = "num_EGF_samples" if container.header.text("num_EGF_samples") else "num_EEG_samples"
    samples = container.records(np.dtype((f"<i{width}", (1,))), count_key, "samples", context).rows
    if not len(samples):
        raise Unusable("it holds no samples")
    source = settings.whole(f"EEG_ch_{slot}")  # counted from 1, unlike the gains
    described = channel(settings, name, kind, source - 1 if source else None, width, correct_polarity)
    # dacqUSB fills the end with zeros, usually for a second.
    recorded = _up_to_last_nonzero(samples)
    end = recorded if len(samples) - recorded >= rate_hz / 2 else len(samples)
    return Eeg(container.header, spikeloom.Signal(name, samples, rate_hz, channels=[described]), end / rate_hz)


def _up_to_last_nonzero(samples: spikeloom.LazyArray) -> int:
    for start in reversed(range(0, len(samples), _BLOCK)):
        if len(nonzero := np.flatnonzero(samples[start : start + _BLOCK])):
            return start + int(nonzero[-1]) + 1
    return 0
