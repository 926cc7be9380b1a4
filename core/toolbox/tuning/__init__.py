"""Tuning curves, their scores and fields, and shift tests."""

from spikeloom.toolbox.shifts import draw_shifts_s, shifted
from spikeloom.toolbox.significance import sequential_p
from spikeloom.toolbox.tuning.bins import SampleBins
from spikeloom.toolbox.tuning.curves import occupancy, tuning_curve
from spikeloom.toolbox.tuning.fields import find_fields
from spikeloom.toolbox.tuning.neighbours import connected_bins, smooth_bins
from spikeloom.toolbox.tuning.ring import ShiftRing
from spikeloom.toolbox.tuning.scores import coherence, curve_correlation, information, sparsity
from spikeloom.toolbox.tuning.surrogates import ShiftTest, shift_test

__all__ = [
    "SampleBins",
    "ShiftRing",
    "ShiftTest",
    "coherence",
    "connected_bins",
    "curve_correlation",
    "draw_shifts_s",
    "find_fields",
    "information",
    "occupancy",
    "sequential_p",
    "shift_test",
    "shifted",
    "smooth_bins",
    "sparsity",
    "tuning_curve",
]
