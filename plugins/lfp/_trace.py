"""One channel in memory, in unbroken pieces."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spikeloom import CannotCompute, Context, Intervals
from spikeloom.numerics import Integers
from spikeloom.plugins.lfp._choice import Choice
from spikeloom.plugins.lfp._common import Floats, runs_of
from spikeloom.plugins.lfp._stream import Stream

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


@dataclass(frozen=True)
class Pieces:
    """Runs of samples, from ``firsts`` up to ``lasts``, whose first samples lie at ``starts_s``."""

    firsts: Integers
    lasts: Integers
    starts_s: Floats
    rate_hz: float

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def support(self) -> Intervals:
        """From each piece's first sample to its last, or to the next piece if the clock has drifted into that."""
        stops_s = self.starts_s + (self.lasts - 1 - self.firsts) / self.rate_hz
        return Intervals(self.starts_s, np.minimum(stops_s, np.r_[self.starts_s[1:], np.inf][: len(self)]))

    def trimmed(self, before: int, after: int) -> "Pieces":
        kept = self.lasts - self.firsts > before + after + 1
        starts_s = self.starts_s[kept] + before / self.rate_hz
        return replace(self, firsts=self.firsts[kept] + before, lasts=self.lasts[kept] - after, starts_s=starts_s)

    def positions(self, sorted_times_s: Floats) -> Floats:
        """Where each time lies among the samples, as a fractional index; NaN outside the pieces."""
        if not len(self):
            return np.full(len(sorted_times_s), np.nan)
        counts = np.diff(np.searchsorted(sorted_times_s, self.starts_s[1:]), prepend=0, append=len(sorted_times_s))
        elapsed = (sorted_times_s - np.repeat(self.starts_s, counts)) * self.rate_hz
        inside = (elapsed >= 0) & (elapsed < np.repeat(self.lasts - 1 - self.firsts, counts))
        return np.where(inside, elapsed + np.repeat(self.firsts, counts), np.nan)

    def times_s(self, positions: Floats | Integers) -> Floats:
        piece = np.searchsorted(self.firsts, positions, side="right") - 1
        return np.asarray(self.starts_s[piece] + (positions - self.firsts[piece]) / self.rate_hz)


@dataclass(frozen=True)
class Trace:
    """``steps`` are upright, and ``volts_per_step`` is positive or NaN. ``source`` is the row of the source table."""

    steps: Floats
    pieces: Pieces
    volts_per_step: float
    source: dict[str, Any]

    @property
    def rate_hz(self) -> float:
        return self.pieces.rate_hz

    @property
    def name(self) -> str:
        return str(self.source["channel"])

    @property
    def scale(self) -> tuple[float, str]:
        """A factor from steps, and the unit that it gives."""
        return (1.0, "steps") if np.isnan(self.volts_per_step) else (self.volts_per_step, "V")

    @property
    def tables(self) -> dict[str, Any]:
        return {"source": [self.source]}


def load_trace(choice: Choice, highest_hz: float, min_clipped_s: float, context: Context) -> Trace:
    stream = Stream(choice.signal, [choice.column], highest_hz, min_clipped_s)
    if not stream.n_samples:
        raise CannotCompute(f"The channel {choice.name} has no samples in the time analysed")
    context.require_memory(_BYTES_PER_SAMPLE * stream.n_samples, "Analyse a part at a time, with --epoch.")
    # A NaN before each segment parts it from the one before, just as clipping does.
    steps = np.full(stream.n_samples + len(choice.signal.segments), np.nan, np.float32)
    filled, openings = 0, []
    for block in stream:
        if block.opens:
            filled += 1
            openings.append(filled)
        steps[filled : filled + block.steps.shape[1]] = block.steps[0]
        filled += block.steps.shape[1]
    if stream.clipping.flat[0]:
        raise CannotCompute(f"The channel {choice.name} is flat")

    starts_s = np.array([segment.start_s for segment in choice.signal.segments])
    segments = Pieces(np.array(openings), np.r_[np.array(openings[1:], int) - 1, filled], starts_s, stream.rate_hz)
    firsts, lasts = runs_of(~np.isnan(steps))
    clipped_s, channel = float(stream.clipped_s[0]), stream.channels[0]
    if not len(firsts):
        raise CannotCompute(f"The channel {choice.name} is clipped or stuck throughout")
    if clipped_s > _NOTABLE_CLIPPING * stream.n_samples / stream.rate_hz:
        context.warn(
            f"The channel {choice.name} is clipped or stuck for {clipped_s:.1f} s, in {stream.n_clipped[0]:,} "
            "stretches. These were left out."
        )
    source = {
        "channel": choice.name,
        "chosen_by": choice.chosen_by,
        "sampling_rate_hz": choice.signal.rate_hz,
        "working_rate_hz": stream.rate_hz,
        "turned_upright": channel.inverted,
        "usable_s": np.sum(lasts - firsts) / stream.rate_hz,
        "clipped_s": clipped_s,
        "n_clipped": stream.n_clipped[0],
    }
    pieces = Pieces(firsts, lasts, segments.times_s(firsts), stream.rate_hz)
    return Trace(steps, pieces, abs(channel.volts_per_step), source)
