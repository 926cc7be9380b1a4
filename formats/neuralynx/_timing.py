"""The true rate of an .ncs channel, its gaps, and the segments within which that one rate times every sample."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spikeloom.formats.neuralynx._clock import SECOND, Ticks

RECORD_SAMPLES = 512
# Old systems cut the sample period to whole microseconds, which moves the rate by up to 3%.
_NOMINAL_ERROR = 0.05
_JITTER_US = 2.0
_BLOCK = 2**18


@dataclass(frozen=True)
class Timing:
    """``counts`` are the samples to keep of each record. A run has no gap; clock drift may part it into segments."""

    rate_hz: float
    counts: NDArray[np.int16]
    run_starts: Ticks
    run_stops: Ticks
    segment_starts: Ticks
    segment_rows: NDArray[np.int64]  # the first of each, and the end of the last
    retimed: int
    overlapping: int


def timing_of(ticks: Ticks, counts: NDArray[np.int16], nominal_hz: float, tolerance_samples: float) -> Timing:
    """``ticks`` rise, and no count is 0. Both arrays are corrected in place."""
    period_us = _period_us(ticks, counts, SECOND / nominal_hz)
    tolerance_us = max(tolerance_samples * period_us, _JITTER_US)
    breaks = np.concatenate(
        [
            np.flatnonzero(np.abs(steps - held * period_us) > tolerance_us) + at
            for at, steps, held in _steps(ticks, counts)
        ]
    )
    breaks, retimed = _without_displaced(ticks, counts, breaks, period_us, tolerance_us)
    # A record that runs into the next gives up its last samples, so that time never steps back.
    room = np.floor((ticks[breaks + 1] - ticks[breaks]) / period_us + 0.5).clip(1, counts[breaks]).astype(np.int16)
    overlapping = int(np.sum(counts[breaks] - room))
    counts[breaks] = room

    rows = np.zeros(len(counts) + 1, np.int64)
    rows[1:] = counts
    np.cumsum(rows, out=rows)
    firsts, lasts = np.r_[0, breaks + 1], np.r_[breaks, len(ticks) - 1]
    spans_us, spanned = ticks[lasts] - ticks[firsts], rows[lasts] - rows[firsts]
    rate_hz = float(SECOND * spanned.sum() / spans_us.sum()) if spanned.any() else SECOND / period_us
    if nominal_hz.is_integer() and (np.abs(spans_us - spanned * SECOND / nominal_hz) <= _JITTER_US).all():
        rate_hz = nominal_hz if abs(rate_hz / nominal_hz - 1) < _NOMINAL_ERROR else rate_hz
    period_us = SECOND / rate_hz
    starts = _segment_firsts(ticks, rows, firsts, period_us, tolerance_us)
    stops = ticks[lasts] + np.rint(counts[lasts] * period_us).astype(np.int64)
    return Timing(
        rate_hz, counts, ticks[firsts], stops, ticks[starts], np.r_[rows[starts], rows[-1]], retimed, overlapping
    )


def _steps(ticks: Ticks, counts: NDArray[np.int16]) -> Iterator[tuple[int, Ticks, NDArray[np.int16]]]:
    """The time from each record to the next, and its samples. In blocks: a file can have ten million records."""
    for start in range(0, len(ticks), _BLOCK):
        steps = np.diff(ticks[start : start + _BLOCK + 1])
        yield start, steps, counts[start : start + len(steps)]


def _period_us(ticks: Ticks, counts: NDArray[np.int16], nominal_us: float) -> float:
    """From the steps after full records. A loss only lengthens a step, so of two middle ones the shorter counts."""
    full = int(counts[:-1].max(initial=1))
    stride = len(ticks) // _BLOCK + 1
    periods = np.sort((ticks[1::stride] - ticks[:-1:stride])[counts[:-1:stride] == full] / full)
    if np.sum(np.abs(periods - nominal_us) * full <= _JITTER_US) >= len(periods) / 10:
        return nominal_us
    # A gap usually follows a short record, so a step after one proves nothing alone.
    near = periods[(np.abs(periods / nominal_us - 1) <= _NOMINAL_ERROR) & (full == RECORD_SAMPLES)]
    candidates = near if len(near) else periods
    middle = candidates[(len(candidates) - 1) // 2]
    alike = candidates[np.abs(candidates - middle) * full <= _JITTER_US]
    # Timestamps overrule a stated rate by far only if they agree among themselves.
    agreed = len(alike) >= (3 if full == RECORD_SAMPLES else 10) and len(alike) > len(periods) / 2
    return float(alike.mean()) if len(near) or (agreed and 1 <= middle <= 100 * SECOND) else nominal_us


def _without_displaced(
    ticks: Ticks, counts: NDArray[np.int16], breaks: NDArray[np.int64], period_us: float, tolerance_us: float
) -> tuple[NDArray[np.int64], int]:
    """Retimes each record that is out of step while its neighbours agree that no sample is missing between them."""
    before = breaks[:-1][np.diff(breaks) == 1]
    due_us = (counts[before] + counts[before + 1]) * period_us
    before = before[np.abs(ticks[before + 2] - ticks[before] - due_us) <= tolerance_us]
    if len(before):  # in a chain of such records, every other one is the reference
        chain_starts = np.maximum.accumulate(np.where(np.diff(before, prepend=-2) > 1, before, 0))
        before = before[(before - chain_starts) % 2 == 0]
    ticks[before + 1] = ticks[before] + np.rint(counts[before] * period_us).astype(np.int64)
    return np.setdiff1d(breaks, np.r_[before, before + 1]), len(before)


def _segment_firsts(
    ticks: Ticks, rows: NDArray[np.int64], firsts: NDArray[np.int64], period_us: float, tolerance_us: float
) -> NDArray[np.int64]:
    """The first record of each run, and each record at which the drift since the last such exceeds the tolerance."""

    def drift_us(records: NDArray[np.int64], since: NDArray[np.int64] | int) -> NDArray[np.float64]:
        return np.abs(ticks[records] - ticks[since] - (rows[records] - rows[since]) * period_us)

    drifting = np.zeros(len(firsts), bool)
    for start in range(0, len(ticks), _BLOCK):
        records = np.arange(start, min(start + _BLOCK, len(ticks)))
        runs = np.searchsorted(firsts, records, side="right") - 1
        drifting[runs[drift_us(records, firsts[runs]) > tolerance_us]] = True
    further = []
    for since, stop in zip(firsts[drifting].tolist(), np.r_[firsts[1:], len(ticks)][drifting].tolist(), strict=True):
        at, width = since + 1, 64
        while at < stop:
            beyond = drift_us(np.arange(at, min(at + width, stop)), since) > tolerance_us
            if beyond.any():
                further.append(since := at + int(np.argmax(beyond)))
                at, width = since + 1, 64
            else:
                at, width = at + width, min(2 * width, _BLOCK)
    return np.union1d(firsts, np.array(further, np.int64))
