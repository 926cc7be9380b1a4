"""Straight lines of rate against a quantity, such as speed, and their test."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spikeloom import Field, Intervals, Result, drawing
from spikeloom.plugins.spatial._bins import Binned, Indices, Map, ratio
from spikeloom.plugins.spatial._scores import weighted_mean
from spikeloom.plugins.spatial._shuffles import ShuffleParams
from spikeloom.toolbox import ShiftRing, monte_carlo_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLOCK_S = 30.0
CURVES = {"rate_hz": ("Hz", "Rate per bin; NaN if unvisited"), "fitted_hz": ("Hz", "The fitted line at each bin")}
_LEVELS = 64


class TrendParams(ShuffleParams):
    min_occupancy_s: float = Field(1.0, ge=0, description="A bin with less time counts as unvisited")
    min_spikes: int = Field(10, ge=1, description="With fewer spikes in its curve, a unit gets no scores")


class Line(NamedTuple):
    slope: float
    intercept_hz: float
    r: float


def fitted_line(values: Map, rate_hz: Map, occupancy_s: Map) -> Line:
    """Through the bins, weighted by their time. NaN with under three of them."""
    kept = occupancy_s > 0
    if kept.sum() < 3:
        return Line(np.nan, np.nan, np.nan)
    pair = np.array([values[kept], rate_hz[kept]])
    means, spread = np.average(pair, axis=1, weights=occupancy_s[kept]), np.cov(pair, aweights=occupancy_s[kept])
    slope = spread[0, 1] / spread[0, 0]
    varies = np.ptp(pair[1]) > 1e-9 * pair[1].max()
    return Line(slope, means[1] - slope * means[0], slope * np.sqrt(spread[0, 0] / spread[1, 1]) if varies else np.nan)


def by_quantile(frames: Binned, values: Map, count: int) -> Binned:
    """The same frames, in bins of these values that hold about equally many."""
    known = frames.counted & np.isfinite(values)
    edges = np.quantile(values[known], np.arange(1, count) / count) if known.any() else np.empty(0)
    return Binned(frames.tracking, np.where(known, np.searchsorted(edges, values), -1), (count,))


class TrendTest:
    """Whether spikes fall at higher or at lower values than those of shuffled trains do.

    Each value is taken relative to the mean of its block of time. Otherwise an animal that tires and a unit that
    drifts would pass for related, whatever the shuffle.
    """

    def __init__(self, frames: Binned, values: Map, support: Intervals) -> None:
        times_s = frames.tracking.times_s
        interval = support.index_of(times_s)
        part = (times_s - support.starts_s[interval]) // BLOCK_S
        blocks = np.cumsum(np.r_[False, (np.diff(interval) != 0) | (np.diff(part) != 0)])
        by_block = Binned(frames.tracking, np.where(frames.counted, blocks, -1), (int(blocks[-1]) + 1,))
        relative = values - by_block.mean(values)[blocks]
        levels = by_quantile(frames, relative, _LEVELS)
        means = levels.mean(relative)
        self._weights = np.nan_to_num(means - weighted_mean(means, levels.occupancy_s))
        self._ring = ShiftRing(levels)

    def p_value(self, frames: Indices, params: ShuffleParams, rng: np.random.Generator) -> float:
        sums = params.scores(self._ring, frames, lambda counts: np.abs(counts @ self._weights), rng)
        return monte_carlo_p(sums[0], sums[1:])


def rate_curve(binned: Binned, frames: Indices) -> Map:
    return ratio(binned.counts(frames), binned.occupancy_s)


def show_trend(result: Result, unit: str, axes: "Axes", label: str, title: str) -> None:
    rate_hz = drawing.unit_values(result, "rate_hz", unit)
    values: Any = list(result.arrays["rate_hz"].axes.values())[-1]
    axes.plot(values, rate_hz, "o", color=drawing.BLUE, markersize=3)
    axes.plot(values, result.arrays["fitted_hz"].at(unit=unit), color=drawing.GREEN)
    axes.set(xlabel=label, ylabel="Rate (Hz)", ylim=(0, 1.08 * np.nanmax(rate_hz)), title=title)
