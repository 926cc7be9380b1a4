"""One band of one channel: its wave and its phase."""

from math import inf

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats
from spikeloom.model.series import Series
from spikeloom.model.signals import Signal
from spikeloom.toolbox.signals.blocks import MIN_CLIPPED_S, BlockReader, Singles, require_signal
from spikeloom.toolbox.signals.trace import ORDER, Trace, checked_band

_FASTEST_KEPT_HZ, _SLOWEST_GIVEN_HZ, _SAMPLES_PER_CYCLE = 5000, 1000, 10
# Times the top of the band. Decimation down to there leaves the shape of the filter nearly as it is.
_PHASE_HEADROOM = 10 / 3


def band_pass(
    signal: Signal,
    channel: str,
    band_hz: tuple[float, float],
    *,
    order: int = ORDER,
    min_clipped_s: float | None = MIN_CLIPPED_S,
    decimate: bool = True,
) -> Series:
    """One band of a channel, as a series in volts, or in raw steps if the files give no scale.

    A Butterworth filter runs forward and backward, so it adds no delay, and never across a gap or a clipped stretch.
    An inverted channel is turned upright. Samples that are clipped, stuck at one value for 0.1 s or missing are NaN.

    The filter has not settled at the ends of an unbroken stretch, for the longer of 1.5 / bandwidth and one cycle of
    the lowest frequency. Those samples have values, but lie outside the series' support.

    Args:
        signal: The signal, such as ``recording.signals[0]``.
        channel: The name of one of its channels.
        band_hz: The lowest and highest frequency in hertz. At these two, half of the amplitude is left.
        order: The order of the filter in one direction, from 1 to 8.
        min_clipped_s: A stay of this many seconds at the channel's extreme values is clipped. With None, no sample
            counts as clipped or stuck.
        decimate: Whether a signal of over 5 kHz is decimated as it is read, to no less than 1 kHz and ten samples per
            cycle. Slower signals always keep their samples.

    Example:
        >>> times_s = np.arange(10_000) / 1000
        >>> volts = 2e-4 * np.cos(2 * np.pi * 8 * times_s) + 1e-3 * np.cos(2 * np.pi * 50 * times_s)
        >>> theta = band_pass(Signal("lfp", volts, 1000), "lfp", (6, 12))
        >>> theta.at([5.0, 5.0625]).round(5), theta.unit
        (array([ 0.0002, -0.0002]), 'V')
    """
    require_signal(signal)
    low, high = checked_band(band_hz, signal.rate_hz, channel)
    highest_hz = inf
    if decimate and signal.rate_hz > _FASTEST_KEPT_HZ:
        highest_hz = BlockReader.PASSBAND * max(_SLOWEST_GIVEN_HZ, _SAMPLES_PER_CYCLE * high)
    trace = Trace(signal, channel, highest_hz=highest_hz, min_clipped_s=min_clipped_s)
    filtered, (scale, unit) = trace.filtered((low, high), order), trace.scale
    filtered[np.isnan(trace.steps)] = np.nan
    times_s, values = _in_time(trace, filtered)
    values *= scale
    support = trace._settled((low, high)).support
    return Series(times_s, values, unit, support=support, description=f"{channel} at {low:g}-{high:g} Hz")


def phase_at(
    signal: Signal,
    channel: str,
    band_hz: tuple[float, float],
    times_s: ArrayLike,
    *,
    order: int = ORDER,
    min_clipped_s: float | None = MIN_CLIPPED_S,
) -> Floats:
    """The phase of one band of a channel at each time, in degrees from 0 up to 360: 0 is the peak and 180 the trough.

    The channel is filtered as by ``band_pass``, and its analytic signal is interpolated. The phase is NaN in gaps and
    clipped stretches, and next to them where the filter has not settled. Weak cycles have a phase too, however little
    it means. Each call filters the channel, so for many units use ``Trace.analytic`` once.

    Args:
        signal: The signal, such as ``recording.signals[0]``.
        channel: The name of one of its channels.
        band_hz: The lowest and highest frequency in hertz.
        times_s: Times in seconds, in any order and shape, such as ``unit.times_s``.
        order: The order of the filter in one direction, from 1 to 8.
        min_clipped_s: A stay of this many seconds at the channel's extreme values is clipped. With None, no sample
            counts as clipped or stuck.

    Example:
        >>> wave = np.cos(2 * np.pi * 8 * np.arange(10_000) / 1000)
        >>> phase_at(Signal("lfp", wave, 1000), "lfp", (6, 12), [5.03125, 5.0625, 11]).round()
        array([ 90., 180.,  nan])
    """
    require_signal(signal)
    band_hz = checked_band(band_hz, signal.rate_hz, channel)
    try:
        times = np.asarray(times_s, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError(f"times_s must be numbers in seconds, such as unit.times_s: {error}") from error
    trace = Trace(signal, channel, highest_hz=band_hz[1] * _PHASE_HEADROOM, min_clipped_s=min_clipped_s)
    return trace.analytic(band_hz, order).phase_at(times)


def _in_time(trace: Trace, samples: Singles) -> tuple[Floats, Floats]:
    """The times and values of the segments' samples, without those that clock drift puts into the next segment."""
    segments, filled = trace._segments, 0
    times_s, values = np.empty(len(samples)), np.empty(len(samples))
    limits_s = np.r_[segments.starts_s, np.inf][1:]
    for first, last, start_s, limit_s in zip(segments.firsts, segments.lasts, segments.starts_s, limits_s, strict=True):
        own_s = np.divide(np.arange(last - first), trace.rate_hz, out=times_s[filled : filled + last - first])
        own_s += start_s
        count = int(np.searchsorted(own_s, limit_s))
        values[filled : filled + count] = samples[first : first + count]
        filled += count
    return times_s[:filled], values[:filled]
