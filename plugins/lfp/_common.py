"""Parameters and types that every analysis of this plugin shares."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

import spikeloom
from spikeloom import Field
from spikeloom.toolbox import BlockReader

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]

# The highest usable frequency, as a share of the sampling rate.
USABLE = BlockReader.PASSBAND
NO_SCALE = "No amplitudes: the files give no scale"


def _ascending(band: tuple[float, float]) -> tuple[float, float]:
    if not 0.01 <= band[0] < band[1] <= 1e5:
        raise ValueError("Give two frequencies from 0.01 to 100,000 Hz, the lower first")
    return band


Band = Annotated[tuple[float, float], AfterValidator(_ascending)]


class LfpParams(spikeloom.Params):
    channel: str | None = Field(None, description="Name of the channel; by default, the one with the clearest theta")
    min_clipped_s: float = Field(
        0.02, gt=0, le=10, description="A stay this long at the channel's extreme values is clipped, and is left out"
    )
