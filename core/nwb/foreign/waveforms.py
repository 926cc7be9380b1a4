"""The mean and single waveforms in any tool's Units table."""

from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.arrays import Floats, Integers, LazyArray
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.spatial import factor

_VOLTS = {"v|volts?": 1.0, "mv|millivolts?": 1e-3, "[uµμ]v|microvolts?": 1e-6}
_LARGEST_SPIKE_V = 0.1
_LEAST_SPIKE_UV = 5.0
_MOST_CHANNELS = 64
_FEWEST_SAMPLES = 9


class Singles(NamedTuple):
    """``steps`` are (spike, channel, sample)."""

    steps: LazyArray
    volts_per_step: float


def rate_hz(table: h5py.Group) -> float | None:
    stored = [table.get(name) for name in ("waveforms", "waveform_mean", "waveform_sd")]
    rates = [datasets.number(data, "sampling_rate", 0) for data in stored if data is not None]
    return next((rate for rate in rates if 0 < rate < np.inf), None)


def means(table: h5py.Group, path: str, n_electrodes: list[int], findings: Findings) -> list[Floats | None]:
    """Each is (channel, sample), in volts, without the NaN that pad it."""
    data = datasets.readable(table["waveform_mean"])
    ends = datasets.values(table["waveform_mean_index"]).tolist() if "waveform_mean_index" in table else None
    found: list[Floats | None] = []
    for row, count in enumerate(n_electrodes):
        stored = data[row] if ends is None else data[[0, *ends][row] : ends[row]]
        mean = np.atleast_2d(np.asarray(stored, dtype=np.float64).T)
        # NWB says (sample, electrode), but many tools write the reverse.
        if mean.shape[0] != count and (mean.shape[1] == count > 1 or mean.shape[1] < _FEWEST_SAMPLES <= mean.shape[0]):
            mean = mean.T
        known = np.isfinite(mean)
        mean = mean[known.any(axis=1)][:, known.any(axis=0)]
        if len(mean) > _MOST_CHANNELS:
            findings.warn(
                f"Of each mean waveform in {path}, the {_MOST_CHANNELS} channels around the largest are read."
            )
            peak = int(np.argmax(np.nanmax(np.abs(mean), axis=1)))
            mean = mean[int(np.clip(peak - _MOST_CHANNELS // 2, 0, len(mean) - _MOST_CHANNELS)) :][
                :_MOST_CHANNELS
            ].copy()
        found.append(mean if mean.size else None)
    peaks = [np.nanmax(np.abs(mean)) for mean in found if mean is not None]
    scale = _volts_per_step(data, f"{path}/waveform_mean", peaks, findings)
    return [None if mean is None else mean * scale for mean in found]


def singles(
    table: h5py.Group, path: str, stored: LazyArray, n_spikes: list[int], findings: Findings
) -> list[Singles | None]:
    """NWB indexes the rows by spike, and the spikes by unit. Some tools swap the two, or index once."""
    inner = np.r_[0, datasets.values(table["waveforms_index"]).astype(np.int64)]
    is_nested = "waveforms_index_index" in table
    outer = np.r_[0, datasets.values(table["waveforms_index_index"]).astype(np.int64)] if is_nested else None
    sample = np.abs(stored[:2000].astype(np.float64))
    peaks = np.fmax.reduce(sample.reshape(len(sample), -1), axis=1).tolist() if sample.size else []
    scale = _volts_per_step(table["waveforms"], f"{path}/waveforms", peaks, findings)
    found: list[Singles | None] = []
    unfit = 0
    for row, count in enumerate(n_spikes):
        edges = inner[row : row + 2] if outer is None else inner[outer[row] : outer[row + 1] + 1]
        rows = _rows(edges, count)
        unfit += rows is None and edges[-1] > edges[0]
        found.append(None if rows is None else Singles(_gathered(stored, rows), scale))
    if unfit:
        findings.warn(f"The waveforms of {unfit:,} units in {path} are not one per spike, and are not read.")
    return found


def _rows(edges: Integers, n_spikes: int) -> Integers | None:
    """The stored row of each (spike, electrode)."""
    lengths = np.diff(edges)
    if not n_spikes or len(set(lengths.tolist())) != 1 or not lengths[0]:
        return None
    rows = np.arange(edges[0], edges[-1]).reshape(len(lengths), -1)
    return rows if len(rows) == n_spikes else rows.T if rows.shape[1] == n_spikes else None


def _gathered(stored: LazyArray, rows: Integers) -> LazyArray:
    *within, n_samples = stored.shape[1:]
    is_swapped = bool(within) and n_samples < _FEWEST_SAMPLES <= within[0]
    n_channels, n_samples = (n_samples, within[0]) if is_swapped else (int(np.prod(within)), n_samples)
    shape = (len(rows), rows.shape[1] * n_channels, n_samples)

    def read(start: int, stop: int) -> NDArray[Any]:
        block = stored[rows[start:stop].ravel()]
        return (block.swapaxes(1, 2) if is_swapped else block).reshape(stop - start, *shape[1:])

    return LazyArray(shape, stored.dtype, read)


def _volts_per_step(data: h5py.Dataset, path: str, peaks: list[float], findings: Findings) -> float:
    """NWB fixes the unit at volts, whatever the numbers are."""
    scale = (factor(datasets.text(data.attrs.get("unit", "volts")), _VOLTS) or 1.0) * datasets.scale_of(data)[0]
    peak = float(np.median(np.nan_to_num(peaks))) * scale if peaks else 0.0
    if not peak > _LARGEST_SPIKE_V:
        return scale
    is_micro = peak >= _LEAST_SPIKE_UV
    findings.warn(
        f"{path} is given in volts, but reaches {peak:,.3g}, which no spike does. "
        f"It is read as {'microvolts' if is_micro else 'it is'}, so do not trust the amplitudes."
    )
    return scale * 1e-6 if is_micro else scale
