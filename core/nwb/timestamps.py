"""Gives an evenly sampled series a start and a rate, as NWB recommends, and still reads its times back to the bit."""

import h5py
import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.nwb import datasets

# NWB leaves a series' group "sync" to its writer, for times as the hardware gave them.
_EXACT = "sync/timestamps"
_STEP_TOLERANCE_S = 1e-9


def exact_times(series: h5py.Group) -> Floats:
    return datasets.values(series[_EXACT]) if _EXACT in series else datasets.times(series)


def prefer_rates(home: h5py.Group) -> None:
    """Rewrites the timing of each series below ``home`` whose timestamps are even. Series of spikes keep theirs."""
    found: list[tuple[h5py.Group, Floats]] = []

    def note(name: str) -> None:
        if name.endswith("/data") and "timestamps" in (series := home[name].parent) and _is_sampled(series):
            times_s = series["timestamps"][()]
            if len(times_s) > 2 and np.ptp(np.diff(times_s)) <= _STEP_TOLERANCE_S < times_s[1] - times_s[0]:
                found.append((series, times_s))

    home.visit(note)
    for series, times_s in found:
        link = series.get("timestamps", getlink=True)
        if isinstance(link, h5py.SoftLink):
            series[_EXACT] = h5py.SoftLink(link.path.removesuffix("timestamps") + _EXACT)
        else:
            series[_EXACT] = series["timestamps"]
        del series["timestamps"]
        rate_hz = (len(times_s) - 1) / (times_s[-1] - times_s[0])
        series.create_dataset("starting_time", data=times_s[0]).attrs.update(rate=rate_hz, unit="seconds")


def _is_sampled(series: h5py.Group) -> bool:
    return series.attrs.get("neurodata_type") in ("TimeSeries", "SpatialSeries")
