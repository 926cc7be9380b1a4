"""Puts the frames in order. Sorting alone would interleave two paths where the tracker's clock went back."""

from collections.abc import Callable

import numpy as np

from spikeloom.model.arrays import Flags, Floats, Integers
from spikeloom.model.intervals import Intervals
from spikeloom.model.time_order import SLACK_S, mostly_rising, steps_back
from spikeloom.model.tracking import distinct_frames


def ordered_frames(times_s: Floats, keep: str, warn: Callable[[str], None]) -> Integers:
    """The frames to use, in time order. ``keep`` is the option ``restarted_frames``."""
    kept = np.arange(len(times_s))
    back = steps_back(times_s)
    if back and back.from_s - back.to_s > SLACK_S and mostly_rising([back]):
        if keep != "all":
            kept = kept[~_misdated(times_s)]
            kept = kept[_once(times_s[kept], keep)]
        left_out = f"{len(times_s) - len(kept):,} frames that cover a time again or lie out of turn were left out"
        warn(
            f"The tracking's times go back, as from {back.from_s:.10g} to {back.to_s:.10g} s: its clock restarted, or "
            f"times are wrong. {left_out if len(kept) < len(times_s) else 'The frames were sorted'}. "
            "--set restarted_frames=first, last or all chooses which to keep."
        )
    frames = kept[distinct_frames(times_s[kept])]
    if repeats := len(kept) - len(frames):
        warn(f"{repeats} tracking frames repeat the time of another and were left out.")
    return frames


def _misdated(times_s: Floats) -> Flags:
    """Single frames that lie far out of turn, between neighbours that follow each other."""
    before, own, after = times_s[:-2], times_s[1:-1], times_s[2:]
    apart_s = np.maximum(before - own, own - after)
    return np.asarray(np.r_[False, (before <= after) & (apart_s > np.maximum(after - before, SLACK_S)), False])


def _once(times_s: Floats, keep: str) -> Flags:
    """For each time, the frames of the first or last run of the clock that covers it."""
    runs = np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(times_s) < -SLACK_S) + 1)
    kept, covered = np.zeros(len(times_s), bool), Intervals()
    for run in runs if keep == "first" else runs[::-1]:
        kept[run] = ~covered.contains(times_s[run])
        own_s = np.sort(times_s[run])
        breaks = np.diff(own_s) > 1  # a run does not cover its own pauses
        stops_s = np.nextafter(own_s[np.r_[breaks, True]], np.inf)
        covered = covered.union(Intervals(own_s[np.r_[True, breaks]], stops_s))
    return kept
