"""Other tools' NWB files. They need converting only to be given a scale, a table or a choice of series."""

from pathlib import Path
from typing import Any

import spikeloom
from spikeloom import Field


class _Options(spikeloom.Params):
    position_series: str | None = Field(None, description="Name or path of the SpatialSeries with the position")
    heading_series: str | None = Field(None, description="Name or path of the SpatialSeries with the head direction")


def _sessions(path: Path) -> list[Path]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return [file for file in files if file.suffix.lower() == ".nwb" and not file.name.startswith(".")]


def _read(path: Path, options: _Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    stored = spikeloom.open(context.source(path), **options.model_dump())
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
    context.warn(f"Only the recording of {path.name} was carried over. Keep that file for whatever else it holds.")
    return recording


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "nwb",
            version=1,
            description="An NWB file of another tool, to give it options; analyses also run on it as it is",
            # In a folder of raw files, an NWB file is what they were converted to.
            confidence=lambda path: (0.08 if path.is_dir() else 1.0) if _sessions(path) else 0.0,
            sessions=_sessions,
            read=_read,
            options=_Options,
        )
    ]
