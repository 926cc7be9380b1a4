"""Finds a response to events without a chosen window, and tests it.

Windows of every start and length after the event are scored against the rest of the histogram. A surrogate shifts each
block of events around the histogram by a lag of its own, and is scanned alike. That keeps the train's bursts, drift and
rhythm, and the rhythm of the events.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spikeloom import Unit
from spikeloom.toolbox import Floats, Integers, align_spikes, clock_tick_s, monte_carlo_p, rounding_error_s

_BINS_AFTER = 500  # and as many before the event
_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 100
_BLOCK_VALUES = 2**20
_BASELINE_SPIKES = 30  # in each piece of the baseline, for its median to be steady


class Response(NamedTuple):
    sign: int
    latency_s: float
    duration_s: float
    change_hz: float


def observed_s(unit: Unit, events_s: Floats, edges_s: Floats) -> Floats:
    """(event, bin). What is within rounding of a whole bin or of nothing is exactly that."""
    seconds, widths_s = np.diff(unit.support.elapsed_s(np.add.outer(events_s, edges_s))), np.diff(edges_s)
    rounding_s = rounding_error_s(events_s)
    return np.where(seconds > widths_s - rounding_s, widths_s, np.where(seconds > rounding_s, seconds, 0.0))


def observed_in_blocks(unit: Unit, events_s: Floats, edges_s: Floats) -> Iterator[tuple[slice, Floats]]:
    step = max(1, _BLOCK_VALUES // len(edges_s))
    for events in (slice(first, first + step) for first in range(0, len(events_s), step)):
        whole = observed_s(unit, events_s[events], edges_s[[0, -1]])
        if (whole == np.ptp(edges_s)).all():
            yield events, np.broadcast_to(np.diff(edges_s), (len(whole), len(edges_s) - 1))
        else:
            yield events, observed_s(unit, events_s[events], edges_s)


class ResponseScan:
    """A histogram per block of events, of the spikes and of the time observed, over ``after_s`` on each side."""

    def __init__(
        self, unit: Unit, events_s: Floats, after_s: float, block_s: float, max_gap_s: float, rng: np.random.Generator
    ) -> None:
        self._bin_s = after_s / _BINS_AFTER
        edges_s = np.arange(-_BINS_AFTER, _BINS_AFTER + 1, dtype=np.float64) * self._bin_s
        # Spikes and events on one coarse clock would fill some bins and never others, at the same lags every time.
        tick_s = np.nan_to_num(clock_tick_s(Unit(unit.name, unit.times_s[:2000]), rounding_s=3e-6))
        spread_s = unit.times_s + rng.uniform(0, tick_s, len(unit.times_s))
        unit = Unit(unit.name, spread_s, support=unit.support)
        aligned = align_spikes(unit, events_s, after_s, after_s, max_gap_s=max_gap_s)
        blocks, size = _blocks(events_s, block_s, 2 * after_s), 2 * _BINS_AFTER
        bins = np.searchsorted(edges_s[1:-1], aligned.values, side="right")
        cells = blocks[aligned.axes["event"]] * size + bins
        self._counts = np.bincount(cells, minlength=(blocks[-1] + 1) * size).reshape(-1, size)
        self._seconds = np.zeros(self._counts.shape)
        for events, seconds in observed_in_blocks(unit, events_s, edges_s):
            own, firsts = np.unique(blocks[events], return_index=True)
            self._seconds[own] += np.add.reduceat(seconds, firsts)
        self.has_spikes = len(bins) > 0

    def test(self, n_shuffles: int, alpha: float, rng: np.random.Generator) -> tuple[float, Response | None]:
        """The p-value of the strongest window, and the first response if that is significant."""
        counts, seconds = self._shifted(n_shuffles, rng)
        rate_hz = counts[0, -1] / seconds[0, -1]
        # Bursts widen the scores of rises and of long windows, so each sign and length is judged on its own scale.
        limits, strongest = {}, np.full(n_shuffles + 1, -np.inf)
        for width in np.unique(np.geomspace(1, _BINS_AFTER, 16).round().astype(int)).tolist():
            starts = np.arange(_BINS_AFTER, 2 * _BINS_AFTER - width + 1, max(1, width // 4))
            scores = _scores(counts, seconds, starts, starts + width, rate_hz)
            for sign in (1, -1):
                best = (sign * scores).max(axis=1)
                limits[width, sign] = best.mean(), max(best.std(), 0.25)  # a few spikes give few distinct scores
                strongest = np.maximum(strongest, (best - limits[width, sign][0]) / limits[width, sign][1])
        if (p_value := monte_carlo_p(strongest[0], strongest[1:])) > alpha:
            return p_value, None
        level = min(float(np.quantile(strongest[1:], 1 - alpha)), strongest[0])
        least = {kind: mean + level * sd for kind, (mean, sd) in limits.items()}
        return p_value, self._first_response(counts[0], seconds[0], least)

    def _shifted(self, n_shuffles: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Cumulative spikes and seconds along the lags, of the real histogram and then of each surrogate."""
        n_blocks, size = self._counts.shape
        shifts = rng.integers(0, size, (n_blocks, n_shuffles + 1))
        shifts[:, 0] = 0
        cumulative = []
        for histograms in (self._counts, self._seconds):
            total = np.zeros((n_shuffles + 1, size), np.float32)
            is_flat = np.ptp(histograms, axis=1) <= 1e-6 * histograms.max(axis=1)
            total += histograms[is_flat].sum(axis=0)
            for histogram, own in zip(histograms[~is_flat].astype(np.float32), shifts[~is_flat], strict=True):
                total += np.lib.stride_tricks.sliding_window_view(np.r_[histogram, histogram], size)[own]
            cumulative.append(np.c_[np.zeros(len(total)), np.cumsum(total, axis=1, dtype=np.float64)])
        return cumulative[0], cumulative[1]

    def _first_response(self, counts: Floats, seconds: Floats, least: dict[tuple[int, int], float]) -> Response:
        """The window that departs most from the baseline or, while there is a significant one before it, that one."""
        baseline_hz = _baseline_hz(counts, seconds)
        starts, stops = (_BINS_AFTER + index for index in np.triu_indices(_BINS_AFTER + 1, 1))
        spikes, time_s = counts[stops] - counts[starts], seconds[stops] - seconds[starts]
        scores = np.sign(spikes - baseline_hz * time_s) * np.sqrt(_deviance(spikes, baseline_hz * time_s))
        widths = sorted({width for width, _ in least})
        rise, fall = (np.interp(stops - starts, widths, [least[width, sign] for width in widths]) for sign in (1, -1))
        significant = (scores >= rise) | (-scores >= fall)
        best = int(np.argmax(np.abs(scores) * (significant | ~significant.any())))
        while (earlier := significant & (stops <= starts[best])).any():
            best = int(np.argmax(np.abs(scores) * earlier))
        change_hz = float(spikes[best] / time_s[best] - baseline_hz)
        latency_s, duration_s = (
            self._bin_s * bins for bins in (starts[best] - _BINS_AFTER, stops[best] - starts[best])
        )
        return Response(1 if change_hz > 0 else -1, latency_s, duration_s, change_hz)


def _blocks(events_s: Floats, block_s: float, window_s: float) -> Integers:
    """The block of each event. Blocks are shorter where there would be too few, but not shorter than a window."""
    length_s = max(block_s, window_s)
    while True:
        blocks = np.unique((events_s - events_s[0]) // length_s, return_inverse=True)[1]
        if blocks[-1] + 1 >= _FEWEST_BLOCKS or length_s <= window_s:
            return np.asarray(blocks * _MOST_BLOCKS // max(blocks[-1] + 1, _MOST_BLOCKS))
        length_s = max(length_s / 2, window_s)


def _scores(counts: Floats, seconds: Floats, starts: Integers, stops: Integers, rate_hz: float) -> Floats:
    """The signed root of the likelihood ratio of one rate within each window and another outside it."""
    spikes, expected = counts[:, stops] - counts[:, starts], rate_hz * (seconds[:, stops] - seconds[:, starts])
    total = counts[0, -1]
    return np.sign(spikes - expected) * np.sqrt(
        _deviance(spikes, expected) + _deviance(total - spikes, total - expected)
    )


def _deviance(spikes: Floats, expected: Floats) -> Floats:
    ratios = np.maximum(spikes, 1e-9) / np.maximum(expected, 1e-9)
    return np.asarray(np.maximum(2 * (spikes * np.log(ratios) - spikes + expected), 0))


def _baseline_hz(counts: Floats, seconds: Floats) -> float:
    """The median rate before the event, which brief responses to earlier events do not move."""
    n_pieces = int(np.clip(counts[_BINS_AFTER] // _BASELINE_SPIKES, 1, _BINS_AFTER // 5))
    edges = np.linspace(0, _BINS_AFTER, n_pieces + 1).round().astype(int)
    spikes, time_s = np.diff(counts[edges]), np.diff(seconds[edges])
    if not (seen := time_s > time_s.max() / 2).any():
        return float(counts[-1] / seconds[-1])
    return float(max(np.median(spikes[seen] / time_s[seen]), 1 / time_s.sum()))
