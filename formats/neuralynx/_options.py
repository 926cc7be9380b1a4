"""What a user can say about a Neuralynx session."""

from typing import Annotated, Literal

import spikeloom
from spikeloom import Field


class Options(spikeloom.Params):
    clock_origin_s: float | None = Field(
        None, ge=0, le=5e9, description="The hardware time that becomes 0; by default the session's first whole second"
    )
    clusters_from: Literal["auto", "mclust", "cells", "clu"] = Field(
        "auto", description="Units come from .t files, the spike files' cell numbers or .clu files; auto tries each"
    )
    doubtful_units: Annotated[bool, spikeloom.OnlyWith(clusters_from=("auto", "mclust"))] = Field(
        True, description="Whether MClust's ._t files, which mark doubtful units, are read"
    )
    tracker: str | None = Field(None, description="The .nvt file to read, by its name, if there are several")
    head_angle: Literal["clockwise", "counterclockwise", "none"] = Field(
        "clockwise", description="How the tracker's angle runs, from the top of the image; none ignores it"
    )
    gap_tolerance_samples: float = Field(
        0.5, ge=0.1, le=512, description="An .ncs record that is further than this from its due time starts a segment"
    )
    correct_filter_delay: bool = Field(
        False, description="Move signals and spikes earlier by any filter delay that the system did not compensate"
    )
