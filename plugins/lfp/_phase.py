"""The phase of one band of one channel, in the cycles that are strong enough to have one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spikeloom import CannotCompute, Context, Field, Intervals, Recording
from spikeloom.plugins.lfp._choice import choose
from spikeloom.plugins.lfp._common import USABLE, Band, Floats, LfpParams
from spikeloom.plugins.lfp._trace import load_trace, require_analytic, source_table
from spikeloom.toolbox import AnalyticSignal, Flags, Integers, Trace, runs_to_flags

# The surroundings against which a cycle's power is judged: 1.5-40 Hz for a band of 6-12 Hz.
_BELOW, _ABOVE = 1 / 4, 10 / 3


class PhaseParams(LfpParams):
    band_hz: Band = Field((6.0, 12.0), description="The band whose phase is taken")
    filter_order: int = Field(3, ge=1, le=8, description="Order of the Butterworth filter, which is run both ways")
    min_amplitude_ratio: float = Field(
        0.5, ge=0, description="A cycle is weak below this multiple of the mean amplitude; 0 keeps all"
    )
    min_power_share: float = Field(
        0.1, ge=0, lt=1, description="A cycle is weak if the band has a smaller share of its power; 0 keeps all"
    )


def phase_methods(params: PhaseParams) -> str:
    low, high = params.band_hz
    return (
        f"The LFP was band-passed at {low:g}-{high:g} Hz (Butterworth, order {params.filter_order}, forward and "
        "backward) within each unbroken, unclipped stretch. The phase of a spike is the angle of the interpolated "
        "analytic signal, with 0° at the peak. Cycles were left out if their amplitude was under "
        f"{params.min_amplitude_ratio:g} times the mean, or if the band held under {params.min_power_share:.0%} of "
        f"their power at {low * _BELOW:.3g}-{high * _ABOVE:.3g} Hz."
    )


@dataclass(frozen=True)
class Phase:
    """``strong`` marks each sample from which the step to the next lies in a strong cycle."""

    trace: Trace
    analytic: AnalyticSignal
    strong: Flags
    tables: dict[str, Any]

    def locate(self, sorted_times_s: Floats) -> tuple[Integers, Floats]:
        """Which of the times have a phase, and their positions among the samples."""
        positions = self.analytic.stretches.positions(sorted_times_s)
        inside = np.flatnonzero(~np.isnan(positions))
        kept = inside[self.strong[positions[inside].astype(np.int64)]]
        return kept, positions[kept]

    def samples_in(self, support: Intervals) -> Integers:
        """The strong samples whose step lies, at least in part, within the support."""
        stretches = self.analytic.stretches
        shared = stretches.support.intersect(support)
        firsts = stretches.positions(shared.starts_s)
        lasts = firsts + (shared.stops_s - shared.starts_s) * stretches.rate_hz
        known = ~np.isnan(firsts)
        stops = np.ceil(lasts[known]).astype(np.int64)
        starts = np.maximum(firsts[known].astype(np.int64), np.r_[0, stops[:-1]])
        return np.flatnonzero(self.strong & runs_to_flags(starts, stops, len(self.strong)))


def load_phase(recording: Recording, params: PhaseParams, context: Context) -> Phase:
    low, high = params.band_hz
    choice = choose(recording, params.channel, high)
    trace = load_trace(choice, high * _ABOVE, params.min_clipped_s, context)
    band = require_analytic(trace, params.band_hz, params.filter_order)
    analytic, stretches = band.values, band.stretches
    usable = runs_to_flags(stretches.firsts, stretches.lasts - 1, len(analytic))

    # Cycles run from trough to trough, so that dropping one favours no phase.
    troughs = 1 + np.flatnonzero((analytic.imag[:-1] > 0) & (analytic.imag[1:] <= 0) & (analytic.real[1:] < 0))
    cuts = np.unique(np.r_[0, troughs, stretches.firsts, stretches.lasts - 1])
    lengths, amplitude = np.diff(cuts, append=len(analytic)), np.abs(analytic)
    mean_amplitude = amplitude[usable].mean(dtype=np.float64)
    strong = np.add.reduceat(amplitude, cuts) > params.min_amplitude_ratio * mean_amplitude * lengths
    if params.min_power_share:
        surroundings = trace.filtered((low * _BELOW, min(high * _ABOVE, USABLE * trace.rate_hz)), 2)
        in_band, in_all = np.add.reduceat(analytic.real**2, cuts), np.add.reduceat(surroundings**2, cuts)
        strong &= in_band >= params.min_power_share * in_all
    if not (flags := usable & np.repeat(strong, lengths)).any():
        raise CannotCompute(f"The channel {trace.name} has no strong cycle at {low:g}-{high:g} Hz")
    return Phase(trace, band, flags, source_table(choice, trace))
