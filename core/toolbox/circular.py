"""Angles in degrees, on the circle."""

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.arrays import Floats


def direction_deg(vectors: Floats) -> Floats:
    """The direction of each (x, y) vector, from 0 up to 360. A vector of no length has none."""
    x, y = vectors[..., 0], vectors[..., 1]
    # The second % catches tiny negative angles, which the first rounds to 360.
    return np.where((x == 0) & (y == 0), np.nan, np.degrees(np.arctan2(y, x)) % 360 % 360)


def unit_vectors(angles_deg: ArrayLike) -> Floats:
    radians = np.radians(np.asarray(angles_deg, dtype=np.float64))
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1)


def wrapped_deg(angles_deg: ArrayLike) -> Floats:
    """The same angles, from -180 up to 180."""
    return (np.asarray(angles_deg, dtype=np.float64) + 180) % 360 - 180
