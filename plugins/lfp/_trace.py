"""The channel that an analysis works on, and the table that says which it was."""

from typing import Any

import numpy as np

from spikeloom import CannotCompute, Context
from spikeloom.plugins.lfp._choice import Choice
from spikeloom.toolbox import AnalyticSignal, BlockReader, Trace

SOURCE_TABLE = {
    "source": {
        "channel": "Name of the channel used",
        "chosen_by": "Why this channel",
        "sampling_rate_hz": "Its sampling rate",
        "working_rate_hz": "The rate after decimation",
        "turned_upright": "Whether it was recorded upside down, and so was turned over",
        "usable_s": "Its time in the epoch, without the clipped stretches",
        "clipped_s": "Time for which it was clipped, stuck at one value or missing",
        "n_clipped": "Number of such stretches",
    }
}
_BYTES_PER_SAMPLE = 64  # with what the analyses derive from it
_NOTABLE_CLIPPING = 0.01


def load_trace(choice: Choice, highest_hz: float, min_clipped_s: float, context: Context) -> Trace:
    n_samples = BlockReader(choice.signal, [choice.name], highest_hz=highest_hz).n_samples
    if not n_samples:
        raise CannotCompute(f"The channel {choice.name} has no samples in the time analysed")
    context.require_memory(_BYTES_PER_SAMPLE * n_samples, "Analyse a part at a time, with --epoch.")
    trace = Trace(choice.signal, choice.name, highest_hz=highest_hz, min_clipped_s=min_clipped_s)
    if trace.is_flat:
        raise CannotCompute(f"The channel {choice.name} is flat")
    if not len(trace.stretches):
        raise CannotCompute(f"The channel {choice.name} is clipped or stuck throughout")
    if trace.clipped_s > _NOTABLE_CLIPPING * n_samples / trace.rate_hz:
        context.warn(
            f"The channel {choice.name} is clipped or stuck for {trace.clipped_s:.1f} s, in {trace.n_clipped:,} "
            "stretches. These were left out."
        )
    return trace


def require_analytic(trace: Trace, band_hz: tuple[float, float], order: int) -> AnalyticSignal:
    analytic = trace.analytic(band_hz, order)
    if not len(analytic.stretches):
        raise CannotCompute(
            f"The channel {trace.name} has no unbroken stretch of over {2 * trace.settling_s(band_hz):.2g} s, which a "
            f"filter for {band_hz[0]:g}-{band_hz[1]:g} Hz needs"
        )
    return analytic


def source_table(choice: Choice, trace: Trace) -> dict[str, Any]:
    row = {
        "channel": choice.name,
        "chosen_by": choice.chosen_by,
        "sampling_rate_hz": choice.signal.rate_hz,
        "working_rate_hz": trace.rate_hz,
        "turned_upright": choice.signal.channels[choice.column].inverted,
        "usable_s": np.sum(trace.stretches.lasts - trace.stretches.firsts) / trace.rate_hz,
        "clipped_s": trace.clipped_s,
        "n_clipped": trace.n_clipped,
    }
    return {"source": [row]}
