"""Continuous signals from any tool's ElectricalSeries."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.arrays import Floats, LazyArray
from spikeloom.model.signals import Channel, Signal
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.electrodes import electrodes_of
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.objects import Objects, short_names
from spikeloom.nwb.foreign.timing import Timing, timing_of

_WIDEBAND_HZ = 10_000
Lazy = Callable[[h5py.File, str], LazyArray]


def continuous(objects: Objects) -> list[str]:
    """Band-passed copies are left out: they would pass for the LFP."""
    return [
        path
        for path in objects.of_type("ElectricalSeries")
        if not objects.is_a(path, "SpikeEventSeries") and not objects.is_in(path, "FilteredEphys")
    ]


def signals(file: h5py.File, objects: Objects, lazy: Lazy, findings: Findings) -> list[Signal]:
    found = []
    for path, name in short_names(continuous(objects)).items():
        with findings.reading(path):
            series = file[path]
            if fault := datasets.series_fault(series) or _shape_fault(series):
                findings.refuse(path, fault)
            elif (timing := timing_of(series)) is None:
                findings.refuse(path, "its timestamps are not evenly spaced and in order")
            else:
                samples, channels = scaled(series, lazy(file, f"{path}/data"), name, path, findings)
                is_wideband = timing.rate_hz >= _WIDEBAND_HZ and not objects.is_in(path, "LFP")
                found.append(
                    Signal(
                        name,
                        samples,
                        timing.rate_hz,
                        channels=channels,
                        segments=timing.segments,
                        kind="wideband" if is_wideband else "lfp",
                    )
                )
                _tell_of_bad_timestamps(path, timing, findings)
    return found


def scaled(
    series: h5py.Group, stored: LazyArray, name: str, path: str, findings: Findings, *, axes: int = 2
) -> tuple[LazyArray, list[Channel]]:
    """The steps, with channels on the second axis and any offset added, and the channels with their scales."""
    conversion, offset = datasets.scale_of(series["data"])
    if np.isnan(conversion):
        findings.warn(f"{path} has no usable conversion to volts, so its volts are unknown (NaN).")
    shape = stored.shape if len(stored.shape) == axes else (len(stored), 1, *stored.shape[1:])
    factors = datasets.values(series["channel_conversion"]) if "channel_conversion" in series else np.ones(shape[1])
    scales = conversion * factors.astype(np.float64)
    offsets = (offset / scales).reshape(-1, *[1] * (axes - 2)) if offset else None

    def read(start: int, stop: int) -> NDArray[Any]:
        block = stored[start:stop].reshape(stop - start, *shape[1:])
        return block if offsets is None else block + offsets

    return LazyArray(shape, stored.dtype if offsets is None else np.float64, read), _channels(series, name, scales)


def _tell_of_bad_timestamps(path: str, timing: Timing, findings: Findings) -> None:
    fault = f"The timestamps of {path} go back, stray or are missing at"
    if timing.retimed:
        findings.warn(f"{fault} {timing.retimed:,} of its samples. Those are timed from their neighbours and the rate.")
    if timing.dropped:
        findings.warn(
            f"{fault} {timing.dropped:,} of its samples ({timing.dropped / timing.rate_hz:,.4g} s) that have no place "
            "among the others. Those are left out. If the clock restarted, correct the timestamps in the file."
        )


def _shape_fault(series: h5py.Group) -> str:
    shape, n_channels = series["data"].shape, len(series.get("electrodes", ()))
    fits = len(shape) <= 2 and (*shape, 1)[1] == n_channels == len(series.get("channel_conversion", range(n_channels)))
    return "" if fits else f"its data are shaped {shape}, not (samples, {n_channels} electrodes)"


def _channels(series: h5py.Group, name: str, scales: Floats) -> list[Channel]:
    electrodes = electrodes_of(series["electrodes"])
    rows, labels = [one.row for one in electrodes], [one.label for one in electrodes]
    if "" in labels or len(set(labels)) < len(rows):
        labels = list(map(str, rows if len(set(rows)) == len(rows) else range(len(rows))))
    return [
        Channel(f"{name}.{label}", volts_per_step=float(scale), group=electrode.group, region=electrode.region)
        for electrode, label, scale in zip(electrodes, labels, scales, strict=True)
    ]
