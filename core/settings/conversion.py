"""The options of a conversion that every format takes."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from spikeloom.model.tracking_options import TrackingOptions
from spikeloom.settings.metadata import Zone

TABLE_OPTIONS = ("position", "trials", "events", "epochs", "regions", "unit_columns")
FILE_OPTIONS = (*TABLE_OPTIONS, "metadata")


class SharedOptions(TrackingOptions):
    timezone: Zone | None = Field(None, description="Where it was recorded, as in Europe/London; UTC if not given")
    session_start: datetime | None = Field(None, description="Start time, as in 2024-05-17T14:30; overrides the files")
    metadata: Path | dict[str, Any] | None = Field(
        None, description="File with the subject, lab, time zone and regions; 'spikeloom metadata' prints a template"
    )
    position: Path | None = Field(None, description="Table of time_s, x_cm, y_cm and, optionally, heading_deg")
    trials: Path | None = Field(None, description="Table of start_s, stop_s and any columns of your own")
    events: Path | None = Field(None, description="Table of time_s, optionally name, and any columns of your own")
    epochs: Path | None = Field(None, description="Table of name, start_s, stop_s and any columns of your own")
    regions: Path | None = Field(None, description="Table of region, and one of group, unit or channel")
    unit_columns: Path | None = Field(None, description="Table of unit and any columns of your own, such as depth_um")
    exclude_channels: tuple[str, ...] | None = Field(
        None, description="Continuous channels to leave out; 'EMG*' matches several"
    )
    rename_channels: tuple[str, ...] | None = Field(None, description="New names of continuous channels, as OLD:NEW")

    @field_validator("rename_channels")
    @classmethod
    def _pairs(cls, pairs: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if not all(re.fullmatch(r".+:[^:]+", pair) for pair in pairs or ()):
            raise ValueError("give each as OLD:NEW, with commas between them")
        return pairs
