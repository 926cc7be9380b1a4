"""Parameters and types that every analysis of this plugin shares."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

import spikeloom
from spikeloom import Field
from spikeloom.numerics import Flags, Integers

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]

BLUE, RED = "C0", "C3"
# The highest usable frequency, as a share of the sampling rate. The low-pass filter is flat up to it.
USABLE = 0.4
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


def runs_of(flags: Flags) -> tuple[Integers, Integers]:
    """The first index of each run of true flags, and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def flags_of(firsts: Integers, lasts: Integers, size: int) -> Flags:
    """The reverse of ``runs_of``, for runs in order that do not overlap."""
    edges = np.r_[0, np.column_stack([firsts, lasts]).ravel(), size]
    return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))
