"""Events and epochs in the types that other tools use for them."""

from collections.abc import Callable

import h5py
import numpy as np

from spikeloom.model.events import Events
from spikeloom.model.intervals import Intervals
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.objects import Objects, short_names
from spikeloom.nwb.layout import STANDARD_INTERVALS

_STANDARD = tuple(f"/intervals/{name}" for name in STANDARD_INTERVALS)


def events(file: h5py.File, objects: Objects, warn: Callable[[str], None]) -> dict[str, Events]:
    """Events and LabeledEvents are those of the extension ndx-events."""
    paths = objects.of_type("EventsTable", "AnnotationSeries", "Events", "LabeledEvents")
    paths += [path for path in objects.of_type("TimeSeries") if objects.is_in(path, "BehavioralEvents")]
    found = {}
    for path, name in short_names(paths).items():
        group = file[path]
        if "timestamp" in group and "colnames" in group.attrs:
            times_s, columns = datasets.values(group["timestamp"]), datasets.plain_columns(group, "timestamp")
        elif group.get("timestamps") is not None:
            times_s, data = datasets.values(group["timestamps"]), group.get("data")
            columns = {"value": datasets.values(data)} if data is not None and data.shape == times_s.shape else {}
            if columns and "labels" in data.attrs:
                columns["label"] = np.array([datasets.text(label) for label in data.attrs["labels"]])[columns["value"]]
        else:
            continue
        if not (timed := np.isfinite(times_s)).all():
            warn(f"{np.sum(~timed):,} events of {path} have no time, and are left out.")
        found[name] = Events(times_s[timed], {heading: values[timed] for heading, values in columns.items()})
    return found


def epochs(file: h5py.File, objects: Objects) -> dict[str, Intervals]:
    """A table with a label per row, such as one of sleep states, also gives ``table/label``."""
    paths = [path for path in objects.of_type("TimeIntervals", "IntervalSeries") if path not in _STANDARD]
    found = {}
    for path, name in short_names(paths).items():
        group = file[path]
        if "start_time" in group:
            found[name] = datasets.intervals(group)
            columns, sound = datasets.plain_columns(group), datasets.sound_rows(group)
            labels = next((columns[key] for key in ("label", "state") if key in columns), np.array([]))
            for label in dict.fromkeys(labels.tolist()):
                rows = sound & (labels == label)
                found[f"{name}/{label}"] = Intervals(columns["start_time"][rows], columns["stop_time"][rows])
        elif not datasets.series_fault(group):
            signs, times_s = datasets.values(group["data"]), datasets.times(group)
            closed = (signs[:-1] > 0) & (signs[1:] == -signs[:-1]) & (np.diff(times_s) > 0)
            found[name] = Intervals(times_s[:-1][closed], times_s[1:][closed])
    return found
