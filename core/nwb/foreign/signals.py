"""Continuous signals from any tool's ElectricalSeries."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.arrays import Floats, LazyArray
from spikeloom.model.signals import Channel, Segment, Signal
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.objects import Objects, short_names
from spikeloom.nwb.layout import UNKNOWN_REGION

_WIDEBAND_HZ = 10_000
_BLOCK_ROWS = 2**21
_MOST_SEGMENTS = 100_000


def continuous(objects: Objects) -> list[str]:
    """Band-passed copies are left out: they would pass for the LFP."""
    return [
        path
        for path in objects.of_type("ElectricalSeries")
        if not objects.is_a(path, "SpikeEventSeries") and not objects.is_in(path, "FilteredEphys")
    ]


def signals(
    file: h5py.File, objects: Objects, lazy: Callable[[h5py.File, str], LazyArray], warn: Callable[[str], None]
) -> list[Signal]:
    found = []
    for path, name in short_names(continuous(objects)).items():
        series = file[path]
        if fault := datasets.series_fault(series) or _shape_fault(series):
            warn(f"{path} is not read: {fault}.")
        elif (timing := _timing(series)) is None:
            warn(f"{path} is not read: its timestamps are not evenly spaced and in order.")
        else:
            rate_hz, segments = timing
            conversion, offset = datasets.scale_of(series["data"])
            n_channels = len(series["electrodes"])
            scales = conversion * np.asarray(series.get("channel_conversion", np.ones(n_channels)), dtype=np.float64)
            found.append(
                Signal(
                    name,
                    _steps(lazy(file, f"{path}/data"), offset / scales if offset else None),
                    rate_hz,
                    channels=_channels(file, series, name, scales),
                    segments=segments,
                    kind="wideband" if rate_hz >= _WIDEBAND_HZ and not objects.is_in(path, "LFP") else "lfp",
                )
            )
    return found


def _shape_fault(series: h5py.Group) -> str:
    shape, n_channels = series["data"].shape, len(series.get("electrodes", ()))
    fits = len(shape) <= 2 and (*shape, 1)[1] == n_channels == len(series.get("channel_conversion", range(n_channels)))
    return "" if fits else f"its data are shaped {shape}, not (samples, {n_channels} electrodes)"


def _steps(stored: LazyArray, offsets: Floats | None) -> LazyArray:
    """Two-dimensional, and with any offset added, so that volts are the steps times a factor."""

    def read(start: int, stop: int) -> NDArray[Any]:
        block = stored[start:stop].reshape(stop - start, -1)
        return block if offsets is None else block + offsets

    return LazyArray((len(stored), (*stored.shape, 1)[1]), stored.dtype if offsets is None else np.float64, read)


def _channels(file: h5py.File, series: h5py.Group, name: str, scales: Floats) -> list[Channel]:
    electrodes = datasets.plain_columns(file[series["electrodes"].attrs["table"]])
    rows = datasets.values(series["electrodes"]).tolist()

    def cell(column: str, row: int) -> str:
        return str(electrodes[column][row]) if column in electrodes else ""

    labels = [cell("channel_name", row) or cell("label", row) for row in rows]
    if "" in labels or len(set(labels)) < len(rows):
        labels = list(map(str, rows if len(set(rows)) == len(rows) else range(len(rows))))
    return [
        Channel(
            f"{name}.{label}",
            volts_per_step=float(scale),
            group=cell("group_name", row),
            region=cell("location", row).replace(UNKNOWN_REGION, ""),
        )
        for row, label, scale in zip(rows, labels, scales, strict=True)
    ]


def _timing(series: h5py.Group) -> tuple[float, list[Segment]] | None:
    n_samples = len(series["data"])
    if "timestamps" not in series:
        start = series["starting_time"]
        return float(start.attrs["rate"]), [Segment(float(start[()]), slice(0, n_samples))]
    timestamps = series["timestamps"]
    steps_s = np.diff(np.asarray(timestamps[:_BLOCK_ROWS], dtype=np.float64))
    if not (usual_s := np.median(steps_s)) > 0:
        return None
    # The mean undoes the rounding of the timestamps, which the median keeps.
    period_s = float(np.mean(steps_s[np.abs(steps_s - usual_s) <= usual_s / 2]))
    starts = [(float(timestamps[0]), 0)]
    for first in range(0, n_samples, _BLOCK_ROWS):
        block = np.asarray(timestamps[first : first + _BLOCK_ROWS], dtype=np.float64)
        lags_s = block - (first + np.arange(len(block))) * period_s
        row, reach = 0, 1024
        while row < len(block):  # a new segment wherever a sample is half a period from where the rate puts it
            is_off = ~(np.abs(lags_s[row : row + reach] - (starts[-1][0] - starts[-1][1] * period_s)) <= period_s / 2)
            if not is_off.any():
                row, reach = row + reach, reach * 2
                continue
            row, reach = row + int(np.argmax(is_off)), 1024
            if not starts[-1][0] < block[row] < np.inf or len(starts) > _MOST_SEGMENTS:
                return None
            starts.append((float(block[row]), first + row))
    stops = [row for _, row in starts[1:]] + [n_samples]
    return 1 / period_s, [Segment(time_s, slice(row, stop)) for (time_s, row), stop in zip(starts, stops, strict=True)]
