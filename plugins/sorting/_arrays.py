"""Names for the arrays that this plugin passes around, and how it samples their rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Whole = NDArray[np.integer[Any]]


def thinned(rows: Whole, most: int) -> Whole:
    """At most this many of the rows, evenly spread."""
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]
