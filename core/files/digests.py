"""Digests of the parts of a recording that an analysis read."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from spikeloom.model.arrays import LazyArray
from spikeloom.model.digest import digest
from spikeloom.model.events import Events, IntervalTable, Trials
from spikeloom.model.intervals import Intervals
from spikeloom.model.pose import Pose
from spikeloom.model.recording import PARTS, Recording
from spikeloom.model.series import Series
from spikeloom.model.signals import Channel, Segment, Signal
from spikeloom.model.spikes import SpikeGroup, Unit
from spikeloom.model.tracking import PER_FRAME, RawTracking, Tracking

FILE = "file:"
_LABELS = ("name", "metadata")
_SAMPLED_ROWS = 256
# Listed rather than discovered, so that a field added later does not make every stored result look out of date.
_FIELDS: dict[type, tuple[str, ...]] = {
    Intervals: ("starts_s", "stops_s"),
    Unit: ("name", "times_s", "support", "group", "cluster", "region"),
    SpikeGroup: ("name", "times_s", "clusters", "support", "waveforms", "channels", "rate_hz"),
    Signal: ("name", "samples", "rate_hz", "channels", "segments"),
    Channel: ("name", "volts_per_step", "inverted", "region"),
    Tracking: ("times_s", *PER_FRAME, "support"),
    RawTracking: ("times_s", "positions", "heading_deg"),
    Events: ("times_s", "columns"),
    Trials: ("starts_s", "stops_s", "columns"),
    IntervalTable: ("starts_s", "stops_s", "columns"),
    Series: ("times_s", "values", "unit", "support", "columns", "circular"),
    Pose: ("times_s", "positions", "points", "confidences", "unit", "y_down"),
}


def parts_read(recording: Recording) -> list[str]:
    return sorted({*recording._loaded, "support"}.difference(_LABELS))


def input_digests(recording: Recording, parts: Iterable[str]) -> dict[str, str]:
    """A part is one of the recording's, or ``FILE`` and the path of a file that a parameter named."""
    return {
        part: file_digest(Path(part.removeprefix(FILE)))
        if part.startswith(FILE)
        else digest_of(getattr(recording, part))
        for part in parts
    }


def digest_of(part: object) -> str:
    """Of a part of a recording, or of an item in one."""
    return digest(_plain(part))


def content_digests(recording: Recording) -> dict[str, str]:
    """Of every part that an analysis could compute from."""
    return input_digests(recording, [part for part in PARTS if part not in _LABELS])


def file_digest(path: Path) -> str:
    """Empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _unit_extras(value: object) -> list[object]:
    """Only where there are any, so that the digests in released files hold."""
    if not isinstance(value, Unit) or (not value.columns and value.mean_waveform_v is None):
        return []
    return [value.columns, value.mean_waveform_v, value.waveform_rate_hz]


def _plain(value: Any) -> Any:
    if type(value) in _FIELDS:
        return [_plain(getattr(value, name)) for name in _FIELDS[type(value)]] + _unit_extras(value)
    if isinstance(value, LazyArray):
        # Raw samples can be gigabytes. The checksums of the source files stand for what lies between these.
        return [value.shape, value[:_SAMPLED_ROWS], value[-_SAMPLED_ROWS:]]
    if isinstance(value, Segment):
        return [value.start_s, value.rows.start, value.rows.stop]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value
