"""Filtering, phase and circular statistics."""

from spikeloom.toolbox.circular import (
    CircularStatistics,
    circular_statistics,
    direction_deg,
    unit_vectors,
    von_mises_concentration,
    wrapped_deg,
)

__all__ = [
    "CircularStatistics",
    "circular_statistics",
    "direction_deg",
    "unit_vectors",
    "von_mises_concentration",
    "wrapped_deg",
]
