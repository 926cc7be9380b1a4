"""Loads the parts of a recording from another tool's file, each on request."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from spikeloom.errors import listed
from spikeloom.model.arrays import FrozenMap, LazyArray
from spikeloom.model.events import Events, IntervalTable, Trials
from spikeloom.model.intervals import Intervals
from spikeloom.model.pose import Pose
from spikeloom.model.recording import PARTS, Metadata, inferred_support, observed_during, span_of
from spikeloom.model.series import Series
from spikeloom.model.signals import Signal
from spikeloom.model.spikes import ALWAYS, SpikeGroup, Unit
from spikeloom.model.tracking import RawTracking, Tracking
from spikeloom.model.tracking_options import TrackingOptions
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign import marks, series, signals, timing, units
from spikeloom.nwb.foreign.findings import Choices, Findings
from spikeloom.nwb.foreign.objects import Objects
from spikeloom.nwb.foreign.spike_groups import Sorted
from spikeloom.nwb.foreign.tracking import Tracked, tracked
from spikeloom.nwb.handle import Handle
from spikeloom.nwb.links import broken_links
from spikeloom.nwb.load_recording import SharedLoader
from spikeloom.toolbox.cleaning.pipeline import Cleaned, clean

_SUBJECT = ("subject_id", "species", "sex", "age", "date_of_birth", "strain", "genotype", "weight", "description")
_STUDY = ("lab", "institution", "experiment_description", "notes", "protocol", "pharmacology", "surgery", "virus")
_STUDY_LISTS = ("experimenter", "keywords", "related_publications")


class ForeignLoader(SharedLoader):
    conversion = None

    def __init__(self, handle: Handle, position_series: str | None, heading_series: str | None) -> None:
        super().__init__(handle)
        self.findings = Findings(Choices(position_series=position_series, heading_series=heading_series))

    def warnings(self) -> list[str]:
        """Reads every part. They name all that the file holds and the recording does not."""
        for part in PARTS:
            if part != "tracking":
                getattr(self, part)()
        with self._handle.read() as file:
            messages = [*broken_links(file), *self.findings.warnings]
        if left := self._objects.besides({*self.findings.used, *self._tracked.paths}):
            named = listed((f"{path} ({kind})" for path, kind in left.items()), 30)
            messages.append(f"spikeloom has no use for these objects, and does not read them: {named}.")
        return list(dict.fromkeys(messages))

    def cleaning_warnings(self) -> list[str]:
        return self._cleaned.warnings if self._cleaned else []

    def name(self) -> str:
        return self._handle.path.stem

    def metadata(self) -> Metadata:
        with self._handle.read() as file:
            study: dict[str, Any] = {name: "; ".join(texts) for name, texts in _texts(file, "general", _STUDY).items()}
            study |= _texts(file, "general", _STUDY_LISTS)
            start_time = None
            # Times count from the reference, which is nearly always the start.
            start = "timestamps_reference_time" if "timestamps_reference_time" in file else "session_start_time"
            with self.findings.reading(f"/{start}"):
                start_time = datetime.fromisoformat(_texts(file, "", (start,))[start][0])
            spikes = file.get("units/spike_times")
            resolution_s = 0 if spikes is None else np.ravel(spikes.attrs.get("resolution", 0))[0]
            return Metadata(
                start_time=start_time,
                description="; ".join(_texts(file, "", ("session_description",)).get("session_description", ())),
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
        return tuple(observed_during(group, self._support) for group in self._sorted.groups)

    def signals(self) -> tuple[Signal, ...]:
        return self._signals

    def raw_tracking(self) -> RawTracking | None:
        return self._tracked.raw

    def tracking(self) -> Tracking | None:
        return self._cleaned.tracking if self._cleaned else None

    def pose(self) -> Pose | None:
        return self._tracked.pose

    def series(self) -> Mapping[str, Series]:
        return self._series

    def events(self) -> Mapping[str, Events]:
        return self._events

    def interval_tables(self) -> Mapping[str, IntervalTable]:
        return self._tables

    def epochs(self) -> Mapping[str, Intervals]:
        """The rows of the epochs table are epochs by their tags."""
        found: dict[str, Intervals] = {}
        for name, table in self._tables.items():
            found |= {} if name == "epochs" else marks.epochs_of(name, table)
        return FrozenMap(found | dict(super().epochs()))

    def trials(self) -> Trials | None:
        with self._handle.read() as file:
            if (table := file.get("intervals/trials")) is not None:
                with self.findings.reading("/intervals/trials"):
                    return Trials(*marks.rows_of(table, "/intervals/trials", self.findings))
        return None

    def _lazy(self, file: h5py.File, path: str) -> LazyArray:
        datasets.readable(file[path])
        return super()._lazy(file, path)

    @cached_property
    def _objects(self) -> Objects:
        with self._handle.read() as file:
            return Objects(file)

    @cached_property
    def _sorted(self) -> Sorted:
        with self._handle.read() as file:
            return units.sorted_spikes(file, self._objects, self._lazy, self.findings)

    @property
    def _units(self) -> list[Unit]:
        return self._sorted.units

    @cached_property
    def _signals(self) -> tuple[Signal, ...]:
        with self._handle.read() as file:
            return tuple(signals.signals(file, self._objects, self._lazy, self.findings))

    @cached_property
    def _tracked(self) -> Tracked:
        with self._handle.read() as file:
            return tracked(file, self._objects, self.findings)

    @cached_property
    def _event_paths(self) -> list[str]:
        taken = self._tracked.paths
        with self._handle.read() as file:
            return [path for path in marks.event_paths(file, self._objects) if path not in taken]

    @cached_property
    def _events(self) -> Mapping[str, Events]:
        paths = self._event_paths
        with self._handle.read() as file:
            return FrozenMap(marks.events(file, paths, self.findings))

    @cached_property
    def _series(self) -> Mapping[str, Series]:
        taken = {*self._tracked.paths, *self._event_paths}
        with self._handle.read() as file:
            return FrozenMap(series.series(file, self._objects, taken, self.findings))

    @cached_property
    def _tables(self) -> Mapping[str, IntervalTable]:
        with self._handle.read() as file:
            return FrozenMap(marks.interval_tables(file, self._objects, self.findings))

    @cached_property
    def _cleaned(self) -> Cleaned | None:
        return clean(raw, TrackingOptions.model_validate({})) if (raw := self._tracked.raw) else None

    @cached_property
    def _support(self) -> Intervals:
        stated = [unit.support for unit in self._units if unit.support is not ALWAYS]
        span = span_of([part.times_s for part in self._units or self._sorted.groups], stated, None)
        marked = [*self.epochs().values(), *([trials.intervals] if (trials := self.trials()) else [])]
        with self._handle.read() as file:
            sampled = [timing.span(file[path]) for path in signals.continuous(self._objects)]
            invalid = datasets.intervals(file.get("intervals/invalid_times"))
        return inferred_support(span, self._tracked.raw, sampled, marked).subtract(invalid)


def _texts(file: h5py.File, group: str, names: tuple[str, ...]) -> dict[str, list[str]]:
    stored = {name: file.get(f"{group}/{name}") for name in names}
    found = {name: np.ravel(datasets.values(data)) for name, data in stored.items() if isinstance(data, h5py.Dataset)}
    return {name: texts for name, values in found.items() if (texts := list(filter(None, map(datasets.text, values))))}
