"""Tuning curves, their scores and fields, and shift tests."""

from spikeloom.toolbox.shifts import draw_shifts_s, shifted
from spikeloom.toolbox.significance import sequential_p

__all__ = ["draw_shifts_s", "sequential_p", "shifted"]
