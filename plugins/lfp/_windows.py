"""Windows of the LFP around spikes or events, and their spectra."""

from collections.abc import Iterator

import numpy as np

from spikeloom import Intervals
from spikeloom.plugins.lfp._common import Complexes, Floats
from spikeloom.toolbox import Integers, Trace

_CHUNK_VALUES = 2**20
_SHORT_GAP_S = 1.0
_MARGIN_SAMPLES = 2  # beside a gap, where a missing sample is no sign of clipping


def fitting(trace: Trace, times_s: Floats, before: int, after: int) -> Floats:
    """The positions of those times that have so many unbroken samples on each side."""
    positions = trace.stretches.trimmed(before, after).positions(times_s)
    return np.asarray(positions[~np.isnan(positions)])


def chunks(positions: Floats, size: int) -> Iterator[Floats]:
    step = max(1, _CHUNK_VALUES // size)
    return (positions[first : first + step] for first in range(0, len(positions), step))


def windows(trace: Trace, positions: Floats, before: int, after: int) -> Floats:
    """(position, sample), around the nearest samples."""
    view = np.lib.stride_tricks.sliding_window_view(trace.steps, before + after + 1)
    return np.asarray(view[np.rint(positions).astype(np.int64) - before])


def interrupted(trace: Trace, observed: Intervals, times_s: Floats, before: int, after: int) -> Floats:
    """Those of the times whose windows have gaps of the recording in them, all of them short, and no clipping."""
    lags_s, joined = np.arange(-before, after + 1) / trace.rate_hz, observed.merge(_SHORT_GAP_S)
    first, last = joined.index_of(times_s + lags_s[0]), joined.index_of(times_s + lags_s[-1])
    broken = np.isnan(trace.stretches.trimmed(before, after).positions(times_s))
    margin_s = _MARGIN_SAMPLES / trace.rate_hz
    inner = Intervals(
        observed.starts_s + margin_s, np.maximum(observed.starts_s + margin_s, observed.stops_s - margin_s)
    )
    kept: list[Floats] = [np.empty(0)]
    for chunk in chunks(times_s[broken & (first >= 0) & (first == last)], len(lags_s)):
        missing = np.isnan(trace.stretches.positions(samples_s := np.add.outer(chunk, lags_s)))
        kept.append(chunk[~(missing & inner.contains(samples_s)).any(axis=1) & ~missing.all(axis=1)])
    return np.concatenate(kept)


def mean_and_sem(
    trace: Trace, positions: Floats, before: int, after: int, interrupted_s: Floats | None = None
) -> tuple[Floats, Floats]:
    """Of the windows, each less its own mean. Those around ``interrupted_s`` count where they have samples."""
    counts, sums, squares = np.zeros((3, before + after + 1))
    counts += len(positions)

    def add(values: Floats) -> None:
        sums[:] += values.sum(axis=0, dtype=np.float64)
        squares[:] += np.einsum("ij,ij->j", values, values, dtype=np.float64)

    for chunk in chunks(positions, len(sums)):
        values = windows(trace, chunk, before, after)
        values -= values.mean(axis=1, keepdims=True)
        add(values)
    for chunk in () if interrupted_s is None else chunks(interrupted_s, len(sums)):
        places = trace.stretches.positions(np.add.outer(chunk, np.arange(-before, after + 1) / trace.rate_hz))
        known = ~np.isnan(places)
        values = trace.steps[np.rint(np.nan_to_num(places)).astype(np.int64)]
        add((values - values.mean(axis=1, keepdims=True, where=known)) * known)
        counts += known.sum(axis=0)
    counts[counts == 0] = np.nan
    variance = (squares - sums**2 / counts).clip(min=0) / np.where(counts > 1, counts - 1, np.nan)
    return sums / counts, np.sqrt(variance / counts)


class Wavelets:
    """Hann-tapered waves. A cosine of amplitude a gives a at its own frequency, and its phase at the centre."""

    def __init__(self, rate_hz: float, frequencies_hz: Floats, lengths_s: Floats | float) -> None:
        self.reach = int(np.max(lengths_s) * rate_hz / 2)
        lags_s = np.arange(-self.reach, self.reach + 1)[:, None] / rate_hz
        tapers = np.cos(np.pi * np.clip(lags_s / lengths_s, -0.5, 0.5)) ** 2
        tapers /= tapers.sum(axis=0)
        waves = np.exp(-2j * np.pi * frequencies_hz * lags_s)
        # Without its mean, a wavelet is blind to an offset of the signal.
        kernels = 2 * tapers * (waves - np.sum(tapers * waves, axis=0))
        self._kernels = kernels.astype(np.complex64).view(np.float32)
        self._turns_rad = (2 * np.pi * frequencies_hz / rate_hz).astype(np.float32)

    def spectra(self, trace: Trace, positions: Floats, lags: Integers) -> Iterator[Complexes]:
        """(position, frequency) for each lag in samples, turned from the nearest sample to the exact position."""
        late_rad = np.outer((positions - np.rint(positions)).astype(np.float32), self._turns_rad)
        turn = np.cos(late_rad) + 1j * np.sin(late_rad)
        values = windows(trace, positions, self.reach - int(lags[0]), self.reach + int(lags[-1]))
        for first in lags - lags[0]:
            yield (values[:, first : first + len(self._kernels)] @ self._kernels).view(np.complex64) * turn

    def means(self, trace: Trace, positions: Floats, lags: Integers) -> Complexes:
        """The mean of ``moments``, as (moment, lag, frequency)."""
        sums = np.zeros((3, len(lags), len(self._turns_rad)), np.complex128)
        for chunk in chunks(positions, max(len(self._kernels) + int(lags[-1] - lags[0]), len(self._turns_rad))):
            for index, spectra in enumerate(self.spectra(trace, chunk, lags)):
                sums[:, index] += [moment.sum(axis=0) for moment in moments(spectra)]
        return sums / len(positions)


def moments(spectra: Complexes) -> tuple[Complexes, Floats, Complexes]:
    """The spectra themselves, their squared amplitudes, and their directions."""
    squared = spectra.real**2 + spectra.imag**2
    return spectra, squared, spectra * (1 / np.sqrt(squared.clip(min=np.finfo(np.float32).tiny)))
