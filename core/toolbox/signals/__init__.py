"""Filtering, phase and circular statistics."""

from spikeloom.model.runs import flags_to_runs, runs_to_flags
from spikeloom.toolbox.circular import (
    CircularStatistics,
    circular_statistics,
    direction_deg,
    unit_vectors,
    von_mises_concentration,
    wrapped_deg,
)
from spikeloom.toolbox.signals.blocks import BlockReader
from spikeloom.toolbox.signals.circular_linear import CircularLinearFit, circular_linear_regression
from spikeloom.toolbox.signals.filtering import band_pass, phase_at
from spikeloom.toolbox.signals.stretches import Stretches
from spikeloom.toolbox.signals.trace import AnalyticSignal, Trace

__all__ = [
    "AnalyticSignal",
    "BlockReader",
    "CircularLinearFit",
    "CircularStatistics",
    "Stretches",
    "Trace",
    "band_pass",
    "circular_linear_regression",
    "circular_statistics",
    "direction_deg",
    "flags_to_runs",
    "phase_at",
    "runs_to_flags",
    "unit_vectors",
    "von_mises_concentration",
    "wrapped_deg",
]
