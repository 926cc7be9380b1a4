"""Writes a recording as a new NWB file."""

import uuid
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from math import prod
from pathlib import Path

from pynwb import NWBHDF5IO, NWBFile

from spikeloom.files.text import storable
from spikeloom.model.conversion import Conversion
from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import Recording, span_of
from spikeloom.nwb.containers import intervals_table, record_table
from spikeloom.nwb.layout import OWN_MODULE, Contents
from spikeloom.nwb.transaction import creating
from spikeloom.nwb.write_behavior import add_raw_tracking, add_times, add_tracking
from spikeloom.nwb.write_ephys import EphysWriter

# NWB demands a start time. This one cannot be mistaken for a real one, and loads as None.
_UNKNOWN_START = datetime(1970, 1, 1, tzinfo=UTC)


def raw_bytes(recording: Recording) -> int:
    arrays = [signal.samples for signal in recording.signals] + [group.waveforms for group in recording.groups]
    return sum(prod(array.shape) * array.dtype.itemsize for array in arrays if array is not None)


def write_recording(
    recording: Recording, conversion: Conversion, path: Path, *, replace: bool, advance: Callable[[int], None]
) -> None:
    """``advance`` is told of each block of raw data, in bytes."""
    with creating(path, replace=replace) as (file, check):

        def on_block(size: int) -> None:
            check()
            advance(size)

        with NWBHDF5IO(file=file, mode="w") as io:
            io.write(_build(recording, conversion, on_block))


def _build(recording: Recording, conversion: Conversion, on_block: Callable[[int], None]) -> NWBFile:
    metadata = recording.metadata
    nwb = NWBFile(
        session_description=storable(metadata.description or f"Session {recording.name}"),
        identifier=str(uuid.uuid4()),
        session_id=storable(recording.name),
        session_start_time=metadata.start_time or _UNKNOWN_START,
        file_create_date=datetime.now(UTC),
        experimenter=storable(metadata.experimenter) or None,
        was_generated_by=[list(package) for package in conversion.packages.items()],
    )
    raw_tracking = add_raw_tracking(nwb, recording.raw_tracking) if recording.raw_tracking else None
    if recording.tracking:
        add_tracking(nwb, recording.tracking)
    ephys = EphysWriter(nwb, recording, on_block)
    groups = [ephys.add_group(group) for group in recording.groups]
    signals = [ephys.add_signal(signal) for signal in recording.signals]
    ephys.add_units()
    add_times(nwb, recording)

    spans = [recording.support, *(signal.support for signal in recording.signals)]
    span = span_of([group.times_s for group in recording.groups], spans, None)
    invalid: Intervals = span.subtract(recording.support)
    if invalid:
        nwb.invalid_times = intervals_table("invalid_times", "Gaps and padding, which analyses leave out", invalid)
    contents = Contents(span_s=next(iter(span), None), signals=signals, groups=groups, raw_tracking=raw_tracking)
    start_time = metadata.start_time and metadata.start_time.isoformat()
    record = {
        "metadata": {**asdict(metadata), "start_time": start_time},
        **conversion.model_dump(mode="json"),
        "contents": contents.model_dump(mode="json"),
    }
    module = nwb.create_processing_module(OWN_MODULE, "How spikeloom made this file")
    module.add(record_table("session", "Source files, options, warnings, and an index of the recording", record))
    return nwb
