"""Spike trains in time: bins, intervals, correlograms and alignment to events."""

from spikeloom.toolbox.trains.alignment import align_spikes, count_aligned_spikes, peri_event_histogram
from spikeloom.toolbox.trains.basis import cosine_basis
from spikeloom.toolbox.trains.binning import TimeBins, count_spikes, rounding_error_s
from spikeloom.toolbox.trains.clock import clock_tick_s, even_bin_s, spike_intervals, uneven_bins_warning
from spikeloom.toolbox.trains.lags import correlogram, count_lags

__all__ = [
    "TimeBins",
    "align_spikes",
    "clock_tick_s",
    "correlogram",
    "cosine_basis",
    "count_aligned_spikes",
    "count_lags",
    "count_spikes",
    "even_bin_s",
    "peri_event_histogram",
    "rounding_error_s",
    "spike_intervals",
    "uneven_bins_warning",
]
