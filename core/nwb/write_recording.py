"""Writes a recording as a new NWB file."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from hdmf.utils import get_docval
from pynwb import NWBHDF5IO, NWBFile
from pynwb.file import Subject

from spikeloom.errors import unknown
from spikeloom.model.columns import RESERVED_COLUMNS
from spikeloom.model.conversion import Conversion
from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import Metadata, Recording, span_of
from spikeloom.model.text import storable
from spikeloom.nwb.containers import built
from spikeloom.nwb.layout import KEPT_MODULE, OWN_MODULE, Contents
from spikeloom.nwb.names import TABLE_ATTRIBUTES, free_name
from spikeloom.nwb.streaming import Streams
from spikeloom.nwb.tables import (
    Column,
    Table,
    column,
    intervals_table,
    ragged_column,
    record_table,
)
from spikeloom.nwb.timestamps import prefer_rates
from spikeloom.nwb.transaction import creating
from spikeloom.nwb.units import units_entry
from spikeloom.nwb.write_behavior import add_pose, add_raw_tracking, add_series, add_tracking
from spikeloom.nwb.write_ephys import EphysWriter
from spikeloom.nwb.write_marks import add_epochs, add_events, add_interval_tables, add_trials
from spikeloom.registry.readers import KeptTable

# NWB demands a start time. This one cannot be mistaken for a real one, and loads as None.
_UNKNOWN_START = datetime(1970, 1, 1, tzinfo=UTC)
_SUBJECT_FIELDS = tuple(argument["name"] for argument in get_docval(Subject.__init__))
_STUDY_FIELDS = (
    *("experimenter", "experiment_description", "institution", "lab", "keywords", "notes", "pharmacology", "protocol"),
    *("related_publications", "slices", "source_script", "source_script_file_name", "data_collection", "surgery"),
    *("virus", "stimulus_notes"),
)


def raw_bytes(recording: Recording) -> int:
    arrays = [signal.samples for signal in recording.signals]
    arrays += [part for group in recording.groups for part in (group.waveforms, group.features) if part is not None]
    return sum(prod(array.shape) * array.dtype.itemsize for array in arrays)


def write_recording(
    recording: Recording,
    conversion: Conversion,
    path: Path,
    *,
    replace: bool,
    advance: Callable[[int], None],
    kept: Mapping[str, KeptTable] | None = None,
    threads: int = 1,
    exact: bool = False,
) -> None:
    """``advance`` is told of each block of raw data, in bytes.

    With ``exact``, the index also keeps empty parts, and the names of events and of their and the trials' columns that
    NWB refuses. Otherwise those load as they are stored, as in ``id_``, which scripts on converted files rely on.
    """
    with creating(path, replace=replace) as (file, check):

        def on_block(size: int) -> None:
            check()
            advance(size)

        with NWBHDF5IO(file=file, mode="w") as io:
            nwb, contents = build(recording, conversion, streams := Streams(), exact=exact)
            module = nwb.create_processing_module(OWN_MODULE, "How spikeloom made this file")
            module.add(built(session_record(recording.metadata, conversion, contents)))
            _add_kept(nwb, kept or {})
            io.write(nwb)
            prefer_rates(file)
            streams.fill(threads, on_block)


def build(recording: Recording, conversion: Conversion, streams: Streams, *, exact: bool) -> tuple[NWBFile, Contents]:
    metadata = recording.metadata
    _require_fields("study", metadata.study, _STUDY_FIELDS)
    _require_fields("subject", metadata.subject, _SUBJECT_FIELDS)
    nwb = NWBFile(
        session_description=storable(metadata.description or f"Session {recording.name}"),
        identifier=str(uuid.uuid4()),
        session_id=storable(recording.name),
        session_start_time=metadata.start_time or _UNKNOWN_START,
        file_create_date=datetime.now(UTC),
        subject=_subject(metadata),
        was_generated_by=[list(package) for package in conversion.packages.items()],
        **{"experimenter": storable(metadata.experimenter) or None, **_storable(metadata.study)},
    )
    raw_tracking = add_raw_tracking(nwb, recording.raw_tracking) if recording.raw_tracking else None
    if recording.tracking:
        add_tracking(nwb, recording.tracking)
    pose = add_pose(nwb, recording.pose) if recording.pose else None
    series = [add_series(nwb, name, one) for name, one in recording.series.items()]
    ephys = EphysWriter(nwb, recording, streams)
    groups = [ephys.add_group(group) for group in recording.groups]
    signals = [ephys.add_signal(signal) for signal in recording.signals]
    ephys.add_units()
    avoided = TABLE_ATTRIBUTES if exact else ()
    events = add_events(nwb, recording.events, avoided)
    trials = None if recording.trials is None else add_trials(nwb, recording.trials, avoided)
    add_epochs(nwb, recording.epochs)

    spans = [recording.support, *(signal.support for signal in recording.signals)]
    span = span_of([group.times_s for group in recording.groups], spans, None)
    invalid: Intervals = span.subtract(recording.support)
    if invalid:
        nwb.invalid_times = built(
            intervals_table("invalid_times", "Gaps and padding, which analyses leave out", invalid)
        )
    tracking = recording.tracking
    return nwb, Contents(
        span_s=next(iter(span), None),
        signals=signals,
        groups=groups,
        raw_tracking=raw_tracking,
        units=units_entry(recording.units),
        series=series,
        interval_tables=add_interval_tables(nwb, recording.interval_tables),
        pose=pose,
        bounds_cm=tracking.bounds_cm if tracking and np.isfinite(tracking.bounds_cm).all() else None,
        support=list(recording.support) if exact and span.subtract(invalid) != recording.support else None,
        events=events if exact else [],
        trials=trials if exact else None,
        empty_epochs=[storable(name) for name, spans in recording.epochs.items() if exact and not spans],
    )


def session_record(metadata: Metadata, conversion: Conversion, contents: Contents) -> Table:
    start_time = metadata.start_time and metadata.start_time.isoformat()
    record = {
        "metadata": {**asdict(metadata), "start_time": start_time},
        **conversion.model_dump(mode="json"),
        "contents": contents.model_dump(mode="json"),
    }
    return record_table("session", "Source files, options, warnings, and an index of the recording", record)


def _require_fields(what: str, given: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for name in given:
        if name not in known:
            raise unknown("NWB field", name, known, f" for the {what} in the metadata")


def _subject(metadata: Metadata) -> Subject | None:
    fields = _storable(metadata.subject)
    if born := fields.get("date_of_birth"):
        moment = datetime.fromisoformat(born)
        fields["date_of_birth"] = moment.replace(tzinfo=moment.tzinfo or (metadata.start_time or _UNKNOWN_START).tzinfo)
    return Subject(**fields) if fields else None


def _storable(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: storable(value) if isinstance(value, str) else list(map(storable, value))
        for name, value in fields.items()
    }


def _add_kept(nwb: NWBFile, kept: Mapping[str, KeptTable]) -> None:
    for name, (description, content) in kept.items():
        if not (n_rows := len(next(iter(content.values())))):
            continue
        if KEPT_MODULE not in nwb.processing:
            nwb.create_processing_module(KEPT_MODULE, "Tables of the source files, carried over as they were")
        columns: list[Column] = []
        for heading, values in content.items():
            heading = free_name(heading, [*RESERVED_COLUMNS, *(known.name for known in columns)])
            if np.ndim(values[0]):
                columns.append(ragged_column(heading, "As in the source files", [np.asarray(row) for row in values]))
            else:
                columns.append(column(heading, "As in the source files", values))
        module = nwb.processing[KEPT_MODULE]
        module.add(built(Table(free_name(name, module.data_interfaces), description, n_rows, columns)))
