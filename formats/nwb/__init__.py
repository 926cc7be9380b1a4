"""Other tools' NWB files. They need converting only to be given a scale, a table or a choice of series."""

import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

import spikeloom
from spikeloom import Field

_Column = Annotated[str, Field(pattern=r"^([xyz]|[0-9]+)$", coerce_numbers_to_str=True)]


class _Options(spikeloom.Params):
    position_series: str | None = Field(None, description="Name or path of the series or pose with the position")
    position_columns: tuple[_Column, ...] | None = Field(
        None, min_length=1, max_length=2, description="Its columns that are x and y, as in x,z or 0,2; one for a track"
    )
    position_points: tuple[str, ...] | None = Field(
        None, min_length=1, description="The points of a pose that are averaged for position; by default the head's"
    )
    min_confidence: float | None = Field(
        None, ge=0, description="A point of a pose with a lower confidence is lost; 0.6 if not given"
    )
    heading_series: str | None = Field(None, description="Name or path of the series with the head direction")
    heading_unit: Literal["degrees", "radians"] | None = Field(
        None, description="The unit of that series; by default the file's, unless its values rule that out"
    )
    waveform_rate_hz: float | None = Field(
        None, gt=0, le=1e7, description="Sampling rate of the spike waveforms; overrides the file"
    )


def _sessions(path: Path) -> list[Path]:
    """A Zarr store counts where there is nothing else, so that its owner is told what to do."""
    files = [file for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if not file.name.startswith(".")]
    in_hdf5 = [file for file in files if file.suffix.lower() == ".nwb"]
    return in_hdf5 or [file for file in files if file.name.lower().endswith(".nwb.zarr")]


def _read(path: Path, options: _Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    with warnings.catch_warnings(action="ignore", category=spikeloom.SpikeloomWarning):  # they are passed on below
        stored = spikeloom.open(context.source(path), **options.model_dump(exclude_none=True))
    recording = spikeloom.Recording(
        name=stored.name,
        units=stored.units,
        tracking=stored.raw_tracking or stored.tracking,
        signals=stored.signals,
        groups=stored.groups,
        events=stored.events,
        epochs=stored.epochs,
        trials=stored.trials,
        support=stored.support,
        metadata=stored.metadata,
        series=stored.series,
        interval_tables=stored.interval_tables,
        pose=stored.pose,
    )
    for message in stored.reading_warnings:
        context.warn(message)
    return recording


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "nwb",
            version=2,
            description="An NWB file of another tool, to give it options; analyses also run on it as it is",
            # In a folder of raw files, an NWB file is what they were converted to.
            confidence=lambda path: (0.08 if path.is_dir() else 1.0) if _sessions(path) else 0.0,
            sessions=_sessions,
            read=_read,
            options=_Options,
        )
    ]
