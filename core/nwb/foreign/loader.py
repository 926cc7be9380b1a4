"""Loads the parts of a recording from another tool's file, each on request."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from spikeloom.model.arrays import FrozenMap
from spikeloom.model.events import Events
from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import Metadata, inferred_support, observed_during, span_of
from spikeloom.model.signals import Signal
from spikeloom.model.spikes import ALWAYS, SpikeGroup, Unit
from spikeloom.model.tracking import RawTracking, Tracking
from spikeloom.model.tracking_options import TrackingOptions
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign import marks, signals, tracking, units
from spikeloom.nwb.foreign.objects import Objects
from spikeloom.nwb.handle import Handle
from spikeloom.nwb.load_recording import SharedLoader
from spikeloom.toolbox.cleaning.pipeline import Cleaned, clean

_SUBJECT = ("subject_id", "species", "sex", "age", "date_of_birth", "strain", "genotype", "weight", "description")
_STUDY = ("lab", "institution", "experiment_description", "notes")
_STUDY_LISTS = ("experimenter", "keywords", "related_publications")


class ForeignLoader(SharedLoader):
    conversion = None

    def __init__(self, handle: Handle, position_series: str | None, heading_series: str | None) -> None:
        super().__init__(handle)
        self._series = position_series, heading_series
        self._warnings: list[str] = []

    def warnings(self) -> list[str]:
        """Those of the parts that were read so far."""
        with self._handle.read() as file:
            for name, table in file.get("intervals", {}).items():
                if "start_time" in table and (unsound := int(np.sum(~datasets.sound_rows(table)))):
                    self._warnings.append(f"{unsound:,} rows of {name} lack a start or a later stop, and are left out.")
        return list(dict.fromkeys(self._warnings))

    def cleaning_warnings(self) -> list[str]:
        return self._cleaned.warnings if self._cleaned else []

    def name(self) -> str:
        return self._handle.path.stem

    def metadata(self) -> Metadata:
        with self._handle.read() as file:
            study: dict[str, Any] = {name: "; ".join(texts) for name, texts in _texts(file, "general", _STUDY).items()}
            study |= _texts(file, "general", _STUDY_LISTS)
            # Times count from the reference, which is nearly always the start.
            start = file.get("timestamps_reference_time", file["session_start_time"])
            resolution_s = file["units/spike_times"].attrs.get("resolution", 0) if "units/spike_times" in file else 0
            return Metadata(
                start_time=datetime.fromisoformat(datasets.text(start[()])),
                description=datasets.text(file["session_description"][()]),
                experimenter="; ".join(study.get("experimenter", ())),
                time_resolution_s=float(resolution_s) if resolution_s > 0 else None,
                subject={name: texts[0] for name, texts in _texts(file, "general/subject", _SUBJECT).items()},
                study=study,
            )

    def support(self) -> Intervals:
        return self._support

    def units(self) -> tuple[Unit, ...]:
        return tuple(observed_during(unit, self._support) for unit in self._units)

    def groups(self) -> tuple[SpikeGroup, ...]:
        return ()

    def signals(self) -> tuple[Signal, ...]:
        with self._handle.read() as file:
            return tuple(signals.signals(file, self._objects, self._lazy, self._warnings.append))

    def raw_tracking(self) -> RawTracking | None:
        return self._raw_tracking

    def tracking(self) -> Tracking | None:
        return self._cleaned.tracking if self._cleaned else None

    def events(self) -> Mapping[str, Events]:
        with self._handle.read() as file:
            return FrozenMap(marks.events(file, self._objects, self._warnings.append))

    def epochs(self) -> Mapping[str, Intervals]:
        with self._handle.read() as file:
            return FrozenMap(marks.epochs(file, self._objects) | dict(super().epochs()))

    @cached_property
    def _objects(self) -> Objects:
        with self._handle.read() as file:
            return Objects(file)

    @cached_property
    def _units(self) -> list[Unit]:
        with self._handle.read() as file:
            return units.units(file[path], self._warnings.append) if (path := units.units_path(file)) else []

    @cached_property
    def _raw_tracking(self) -> RawTracking | None:
        with self._handle.read() as file:
            return tracking.raw_tracking(file, self._objects, *self._series, self._warnings.append)

    @cached_property
    def _cleaned(self) -> Cleaned | None:
        return clean(self._raw_tracking, TrackingOptions.model_validate({})) if self._raw_tracking else None

    @cached_property
    def _support(self) -> Intervals:
        stated = [unit.support for unit in self._units if unit.support is not ALWAYS]
        span = span_of([unit.times_s for unit in self._units], stated, None)
        marked = [*self.epochs().values(), *([trials.intervals] if (trials := self.trials()) else [])]
        with self._handle.read() as file:
            sampled = [_span(file[path]) for path in signals.continuous(self._objects)]
            invalid = datasets.intervals(file.get("intervals/invalid_times"))
        return inferred_support(span, self._raw_tracking, sampled, marked).subtract(invalid)


def _span(series: h5py.Group) -> Intervals:
    if datasets.series_fault(series):
        return Intervals()
    if "timestamps" in series:
        ends_s = np.array([series["timestamps"][0], series["timestamps"][-1]], dtype=np.float64)
        return span_of([ends_s[np.isfinite(ends_s)]], [], None)
    start_s = float(series["starting_time"][()])
    return Intervals(start_s, start_s + len(series["data"]) / float(series["starting_time"].attrs["rate"]))


def _texts(file: h5py.File, group: str, names: tuple[str, ...]) -> dict[str, list[str]]:
    found = {name: np.ravel(file[f"{group}/{name}"][()]) for name in names if f"{group}/{name}" in file}
    return {name: texts for name, values in found.items() if (texts := list(filter(None, map(datasets.text, values))))}
