"""Numerical routines that plugins share. The names in ``__all__`` are public."""

from spikeloom.model.arrays import Flags, Floats, Integers
from spikeloom.toolbox.circular import direction_deg, unit_vectors, wrapped_deg
from spikeloom.toolbox.compiling import compiled
from spikeloom.toolbox.shifts import draw_shifts_s, shifted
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
