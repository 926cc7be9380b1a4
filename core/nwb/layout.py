"""Where things are in our NWB files, and the index that ties the standard types together."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from spikeloom.model.columns import Kind
from spikeloom.model.provenance import result_name
from spikeloom.model.signals import Channel

LAYOUT_VERSION = 2
OWN_MODULE = "spikeloom"
KEPT_MODULE = "imported"
SESSION_RECORD = f"processing/{OWN_MODULE}/session"
STANDARD_INTERVALS = ("epochs", "trials", "invalid_times")
UNKNOWN_REGION = "unknown"
# Columns with these names, in any table of a result, get a link to the rows of the units that they name.
UNIT_COLUMNS = ("unit", "source", "target")
# The time series of processing/behavior, by the field of Tracking that each holds.
POSITION = "Position/position"
TRACKING_SERIES = {
    "speed_cm_s": "speed",
    "travel_deg": "travel_direction",
    "heading_deg": "CompassDirection/head_direction",
    "angular_velocity_deg_s": "angular_velocity",
}

TRACKING_OBJECTS = ("Position", "tracked_times", *(path.split("/")[0] for path in TRACKING_SERIES.values()))


class SignalEntry(BaseModel):
    name: str
    path: str | None  # None without samples: NWB has no place for an empty series
    kind: Literal["lfp", "wideband"]
    rate_hz: float
    electrodes: list[int]
    segments: list[tuple[float, int, int]]


class GroupEntry(BaseModel):
    name: str
    table: str | None
    waveforms: str | None
    electrodes: list[int]
    support: list[tuple[float, float]]
    rate_hz: float | None
    samples_before: int | None
    features: str | None = None
    n_file_rows: int | None = None
    # In place of ``waveforms`` where the wires differ in gain: the path of each series, and its wires.
    waveforms_by_gain: list[tuple[str, list[int]]] = []


class RawTrackingEntry(BaseModel):
    leds: list[str]
    heading: str | None
    unit: Literal["cm", "pixels"]
    cm_per_pixel: tuple[float, float] | None
    scale_warning: str
    y_down: bool
    frame_height: float | None
    led_bearing_deg: float


class SeriesEntry(BaseModel):
    name: str
    path: str | None  # None without samples
    support_path: str | None
    unit: str
    columns: list[str]
    circular: bool
    description: str


class ColumnEntry(BaseModel):
    name: str
    stored_as: str
    dtype: str


class RowsEntry(BaseModel):
    """An interval table or a set of events."""

    name: str
    path: str | None  # None without rows
    columns: list[ColumnEntry]


class UnitColumnEntry(BaseModel):
    name: str
    stored_as: str
    kinds: str  # a letter per unit: b(oolean), i(nteger), f(loat), t(ext), or - where it has no value


class UnitsEntry(BaseModel):
    """The lists have an item per unit, or none at all."""

    columns: list[UnitColumnEntry] = []
    waveform_shapes: list[list[int] | None] = []
    waveform_rates_hz: list[float | None] = []


class PoseEntry(BaseModel):
    points: list[str]
    paths: list[str]
    confidences: str | None
    unit: Literal["cm", "pixels"]
    y_down: bool


class Contents(BaseModel):
    """The valid time is ``span_s`` less the file's invalid times."""

    span_s: tuple[float, float] | None
    signals: list[SignalEntry]
    groups: list[GroupEntry]
    raw_tracking: RawTrackingEntry | None
    units: UnitsEntry = UnitsEntry()
    series: list[SeriesEntry] = []
    interval_tables: list[RowsEntry] = []
    pose: PoseEntry | None = None
    # What the standard types cannot hold: the edges between touching intervals, the arena of a selection's whole
    # session, users' own names where NWB refuses them, and parts without rows.
    support: list[tuple[float, float]] | None = None
    bounds_cm: tuple[float, float, float, float] | None = None
    events: list[RowsEntry] = []
    trials: RowsEntry | None = None
    empty_epochs: list[str] = []


class TableEntry(BaseModel):
    name: str
    n_rows: int
    kinds: dict[str, Kind]
    descriptions: dict[str, str]


class ArrayEntry(BaseModel):
    name: str
    axes: list[str]
    shape: list[int]
    dtype: str
    unit: str
    description: str
    ragged: bool
    digest: str | None = None  # of the values of a large array, which can then be read and checked alone


class DetectedEntry(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="strings")

    name: str
    n_spikes: int
    support: list[tuple[float, float]]
    channels: list[Channel]
    rate_hz: float | None
    samples_before: int | None


class ResultContents(BaseModel):
    """Everything that a result has, including the empty parts, which get no table."""

    tables: list[TableEntry]
    arrays: list[ArrayEntry]
    intervals: dict[str, int]
    n_units: int | None
    clusters: dict[str, int]
    detected: list[DetectedEntry] = []
    units: UnitsEntry = UnitsEntry()
    series: list[SeriesEntry] = []
    interval_tables: list[RowsEntry] = []
    digest_of_rest: str | None = None  # of all but the values of the arrays that have their own


def object_name(analysis: str, label: str | None, *parts: str) -> str:
    """As in ``rate-map.rate_hz@label``. The label comes last because only it can contain dots."""
    return result_name(".".join(filter(None, (analysis, *parts))), label)
