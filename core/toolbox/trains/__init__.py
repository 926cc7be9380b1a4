"""Spike trains in time: bins, intervals, correlograms and alignment to events."""

__all__: list[str] = []
