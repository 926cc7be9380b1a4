"""Helpers for figures, and one palette. The names in ``__all__`` are public. None of them imports Matplotlib early."""

from spikeloom.drawing.layout import panels
from spikeloom.drawing.maps import draw_array, extent_of, image
from spikeloom.drawing.palette import BLUE, GREEN, GREY, ORANGE, RED, colour_of
from spikeloom.drawing.plots import bar_chart, histogram, null_histogram, unit_scatter
from spikeloom.drawing.values import known_rows, unit_values

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "RED",
    "bar_chart",
    "colour_of",
    "draw_array",
    "extent_of",
    "histogram",
    "image",
    "known_rows",
    "null_histogram",
    "panels",
    "unit_scatter",
    "unit_values",
]
