"""Further variables over time, from the time series that are nothing else to a recording."""

from collections.abc import Collection

import h5py
import numpy as np

from spikeloom.model.arrays import Flags, Floats
from spikeloom.model.selectors.series import _TRACKED
from spikeloom.model.series import Series
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.heading import in_degrees
from spikeloom.nwb.foreign.objects import Objects, name_of, parent_of, short_names
from spikeloom.nwb.foreign.spatial import read, width

_TYPES = ("TimeSeries", "SpatialSeries", "OptogeneticSeries", "AbstractFeatureSeries")
_MOST_VALUES = 10_000_000
_MOST_COLUMNS = 64


def series(file: h5py.File, objects: Objects, taken: Collection[str], findings: Findings) -> dict[str, Series]:
    found = {}
    for path, name in short_names([path for path in objects.of_type(*_TYPES) if path not in taken]).items():
        with findings.reading(path):
            if fault := datasets.series_fault(file[path]) or _size_fault(file[path]):
                findings.refuse(path, fault)
                continue
            track = read(file, path, findings)
            kept = _in_order(track.times_s)
            if (np.diff(track.times_s[kept]) <= 0).any() or kept.sum() < 2:
                findings.refuse(path, "its timestamps go back")
                continue
            if dropped := int(np.sum(~kept)):
                findings.warn(f"{dropped:,} samples of {path} repeat a time or are out of order, and are left out.")
            is_angle = objects.is_in(path, "CompassDirection") and width(file[path]) == 1
            values = in_degrees(track, None, findings) if is_angle else track.values.reshape(len(kept), -1)
            # In a selector, "speed" stays the speed of the tracking, in cm/s.
            found[f"{name_of(parent_of(path))}.{name}" if name in _TRACKED else name] = Series(
                track.times_s[kept],
                values[kept].ravel() if width(file[path]) == 1 else values[kept],
                "degrees" if is_angle else track.unit,
                circular=is_angle,
                description=datasets.text(file[path].attrs.get("description", "")).replace("no description", ""),
            )
    return found


def _size_fault(group: h5py.Group) -> str:
    shape = group["data"].shape
    if len(shape) > 2 or width(group) > _MOST_COLUMNS or group["data"].size > _MOST_VALUES:
        return f"it is shaped {shape}, and a series has at most {_MOST_COLUMNS} columns and {_MOST_VALUES:,} values"
    return ""


def _in_order(times_s: Floats) -> Flags:
    """Without repeated times, and without the strays: those out of order with the times around them."""
    if len(times_s) < 2 or (np.diff(times_s) > 0).all():
        return np.ones(len(times_s), bool)
    from scipy.ndimage import median_filter

    # Rising times are their own running median, and strays shift that by no more rows than they number.
    around_s = median_filter(times_s, size=21, mode="nearest")
    reach = np.arange(len(times_s))
    kept = (times_s >= around_s[(reach - 10).clip(0)]) & (times_s <= around_s[(reach + 10).clip(max=reach[-1])])
    latest_s = np.maximum.accumulate(np.where(kept, times_s, -np.inf))
    rising = kept & (times_s > np.r_[-np.inf, latest_s[:-1]])
    is_restart = (latest_s - times_s)[kept].max(initial=0) > 20 * np.median(np.abs(np.diff(times_s)))
    return np.asarray(kept if is_restart else rising)
