"""The rate and the gap-free segments of a sampled series, also where some of its timestamps are wrong."""

from bisect import bisect
from math import ceil, floor
from typing import NamedTuple

import h5py
import numpy as np

from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import span_of
from spikeloom.model.signals import Segment
from spikeloom.nwb import datasets

_BLOCK_ROWS = 2**21
_MOST_SEGMENTS = 100_000
_END_ROWS = 1024
_STRAY_S = 1.0


class Timing(NamedTuple):
    """``retimed`` samples have wrong timestamps but a place between their neighbours; ``dropped`` ones have none."""

    rate_hz: float
    segments: list[Segment]
    retimed: int = 0
    dropped: int = 0


class _Run(NamedTuple):
    """Rows whose times are ``lag_s`` plus their number times the period."""

    first: int
    stop: int
    lag_s: float


def timing_of(series: h5py.Group) -> Timing | None:
    """None if the timestamps follow no steady rate."""
    n_samples = len(series["data"])
    if "timestamps" not in series:
        start = series["starting_time"]
        return Timing(float(start.attrs["rate"]), [Segment(float(start[()]), slice(0, n_samples))])
    timestamps = series["timestamps"]
    with np.errstate(invalid="ignore"):
        steps_s = np.diff(np.asarray(timestamps[:_BLOCK_ROWS], dtype=np.float64))
    if not len(steps_s := steps_s[np.isfinite(steps_s)]) or not (usual_s := np.median(steps_s)) > 0:
        return None
    if not len(steps_s := steps_s[np.abs(steps_s - usual_s) <= usual_s / 2]):
        return None
    period_s = float(np.mean(steps_s))  # the mean undoes the rounding of the timestamps, which the median keeps
    if not (starts := _starts(timestamps, period_s)):
        return None
    stops = [row for _, row in starts[1:]] + [n_samples]
    segments = [Segment(time_s, slice(row, stop)) for (time_s, row), stop in zip(starts, stops, strict=True)]
    return Timing(1 / period_s, segments) if _are_sound(segments, period_s) else _mended(segments, period_s)


def span(series: h5py.Group) -> Intervals:
    """From the first sample to the last. All timestamps are read only if those at an end are in doubt."""
    if datasets.series_fault(series):
        return Intervals()
    if "timestamps" not in series:
        start_s = float(series["starting_time"][()])
        return Intervals(start_s, start_s + len(series["data"]) / float(series["starting_time"].attrs["rate"]))
    ends_s = np.array([series["timestamps"][:_END_ROWS], series["timestamps"][-_END_ROWS:]], dtype=np.float64)
    bounds_s = np.array([ends_s[0, 0], ends_s[1, -1]])
    is_plain = np.isfinite(ends_s).all() and ((steps_s := np.diff(ends_s)) > 0).all() and steps_s.max() < _STRAY_S
    if not (is_plain and ends_s[0, 0] <= ends_s[1, 0]) and (timing := timing_of(series)) and timing.dropped:
        start_s, rows = timing.segments[-1]
        return Intervals(timing.segments[0].start_s, start_s + (rows.stop - rows.start) / timing.rate_hz)
    return span_of([bounds_s[np.isfinite(bounds_s)]], [], None)


def _starts(timestamps: h5py.Dataset, period_s: float) -> list[tuple[float, int]]:
    """The time and row of each sample that is half a period from where the rate puts it; none if there are too many."""
    starts = [(_known(timestamps[0]), 0)]
    for first in range(0, len(timestamps), _BLOCK_ROWS):
        block = np.asarray(timestamps[first : first + _BLOCK_ROWS], dtype=np.float64)
        lags_s = block - (first + np.arange(len(block))) * period_s
        row, reach = 0, 1024
        while row < len(block):
            ahead_s, lag_s = lags_s[row : row + reach], starts[-1][0] - starts[-1][1] * period_s
            is_off = np.isfinite(ahead_s) if np.isnan(lag_s) else ~(np.abs(ahead_s - lag_s) <= period_s / 2)
            if not is_off.any():
                row, reach = row + reach, reach * 2
                continue
            row, reach = row + int(np.argmax(is_off)), 1024
            starts.append((_known(block[row]), first + row))
            if len(starts) > _MOST_SEGMENTS:
                return []
    return starts


def _known(time_s: float) -> float:
    return float(time_s) if np.isfinite(time_s) else np.nan


def _are_sound(segments: list[Segment], period_s: float) -> bool:
    """Drift and jitter make a segment begin a little early, but never as early as the last sample of the one before."""
    starts_s = np.array([start_s for start_s, _ in segments])
    lengths = np.array([rows.stop - rows.start for _, rows in segments])
    gaps_s = np.diff(starts_s) - (lengths[:-1] - 1) * period_s
    has_stray_end = len(segments) > 1 and any(lengths[end] == 1 and gaps_s[end] > _STRAY_S for end in (0, -1))
    return bool(np.isfinite(starts_s).all() and (gaps_s > period_s / 10).all() and not has_stray_end)


def _mended(segments: list[Segment], period_s: float) -> Timing | None:
    runs = _consistent([_Run(rows.start, rows.stop, at_s - rows.start * period_s) for at_s, rows in segments], period_s)
    joined = runs[:1]
    for run in runs[1:]:
        if abs(run.lag_s - joined[-1].lag_s) <= period_s / 2:  # as many samples lie between them as fit there
            joined[-1] = joined[-1]._replace(stop=run.stop)
        else:
            joined.append(run)
    timed, kept = (sum(run.stop - run.first for run in some) for some in (runs, joined))
    mended = [Segment(run.lag_s + run.first * period_s, slice(run.first, run.stop)) for run in joined]
    return Timing(1 / period_s, mended, kept - timed, segments[-1].rows.stop - kept) if mended else None


def _consistent(runs: list[_Run], period_s: float) -> list[_Run]:
    """Longer runs are believed first. Each keeps the rows that fit between the believed ones before and after it."""
    believed: list[_Run] = []
    for first, stop, lag_s in sorted(runs, key=lambda run: run.first - run.stop):
        if stop - first < 2 or np.isnan(lag_s):
            continue
        place = bisect(believed, first, key=lambda run: run.first)
        if place:
            before = believed[place - 1]
            first = max(first, ceil(before.stop + (before.lag_s - lag_s) / period_s - 0.5))
        if place < len(believed):
            after = believed[place]
            stop = min(stop, floor(after.first + (after.lag_s - lag_s) / period_s + 0.5))
        if stop > first:
            believed.insert(place, _Run(first, stop, lag_s))
    return believed
