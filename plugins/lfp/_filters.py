"""Zero-phase band-pass filters, piece by piece."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from spikeloom import CannotCompute
from spikeloom.plugins.lfp._common import Complexes, Floats
from spikeloom.plugins.lfp._trace import Pieces, Trace

_BLOCK = 2**17
_RINGING = 10  # settling times after which the filter has died away


def settling_s(band_hz: tuple[float, float]) -> float:
    """Nearer than this to the end of a piece, the filtered signal cannot be trusted."""
    return max(1.5 / (band_hz[1] - band_hz[0]), 1 / band_hz[0])


def settled(trace: Trace, band_hz: tuple[float, float]) -> Pieces:
    edge = ceil(settling_s(band_hz) * trace.rate_hz)
    if not len(pieces := trace.pieces.trimmed(edge, edge)):
        raise CannotCompute(
            f"The channel {trace.name} has no unbroken stretch of over {2 * settling_s(band_hz):.2g} s, which a filter "
            f"for {band_hz[0]:g}-{band_hz[1]:g} Hz needs"
        )
    return pieces


def band_passed(trace: Trace, band_hz: tuple[float, float], order: int) -> Floats:
    filtered = np.zeros(len(trace.steps), np.float32)
    for place, padded, own in _blocks(trace, band_hz, order):
        filtered[place] = padded[own]
    return filtered


def analytic_signal(trace: Trace, band_hz: tuple[float, float], order: int) -> Complexes:
    """Its angle is 0 at the peaks of the band. It is 0 outside the pieces."""
    from scipy.fft import next_fast_len
    from scipy.signal import hilbert

    analytic = np.zeros(len(trace.steps), np.complex64)
    for place, padded, own in _blocks(trace, band_hz, order):
        analytic[place] = hilbert(padded.astype(np.float32), next_fast_len(len(padded), real=True))[own]
    return analytic


def _blocks(trace: Trace, band_hz: tuple[float, float], order: int) -> Iterator[tuple[slice, Floats, slice]]:
    """Where each block belongs, the block with its margins after filtering, and its own part of that."""
    from scipy.signal import butter, sosfilt

    sections = butter(order, band_hz, "bandpass", fs=trace.rate_hz, output="sos")
    margin = min(ceil(_RINGING * settling_s(band_hz) * trace.rate_hz), len(trace.steps))
    step = max(_BLOCK, 4 * margin)
    for start, stop in zip(trace.pieces.firsts.tolist(), trace.pieces.lasts.tolist(), strict=True):
        for first in range(start, stop, step):
            last = min(first + step, stop)
            low, high = max(start, first - margin), min(stop, last + margin)
            # Beyond a piece its end values are held, so the filter starts at rest and meets no step.
            steps = trace.steps[low:high].astype(np.float64)
            padded = np.pad(steps - steps[0], (margin - (first - low), margin - (high - last)), mode="edge")
            both_ways = sosfilt(sections, sosfilt(sections, padded)[::-1])[::-1]
            yield slice(first, last), both_ways, slice(margin, margin + last - first)
