"""Numerical routines on plain arrays. ``__all__`` is public; ``spikeloom.toolbox`` has these and more."""

import numpy as np

from spikeloom.model.arrays import Flags, Floats, Integers
from spikeloom.toolbox import shifts
from spikeloom.toolbox.circular import direction_deg, unit_vectors, wrapped_deg
from spikeloom.toolbox.compiling import compiled
from spikeloom.toolbox.shifts import shifted
from spikeloom.toolbox.significance import adjusted_p, monte_carlo_p

__all__ = [
    "Flags",
    "Floats",
    "Integers",
    "adjusted_p",
    "compiled",
    "direction_deg",
    "draw_shifts_s",
    "monte_carlo_p",
    "shifted",
    "unit_vectors",
    "wrapped_deg",
]


def draw_shifts_s(rng: np.random.Generator, duration_s: float, count: int, min_shift_s: float = 20.0) -> Floats:
    """Random circular shifts in seconds, as from ``spikeloom.toolbox.draw_shifts_s`` but by default of 20 s or more.

    Args:
        rng: The source of randomness.
        duration_s: The length of the circle in seconds.
        count: How many shifts to draw.
        min_shift_s: The least shift in seconds, either way round. 20 s is the convention, but calls too many
            drifting units tuned; the toolbox's default is 2 s.

    Example:
        >>> bool(draw_shifts_s(rng, 600, 1000).min() >= 20)
        True
    """
    return shifts.draw_shifts_s(rng, duration_s, count, min_shift_s)
