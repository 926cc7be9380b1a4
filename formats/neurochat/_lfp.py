"""A channel of LFP."""

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neurochat._file import Node, Unusable
from spikeloom.formats.neurochat._origin import LONGEST_S, volts_per_step

_GAP_PERIODS = 1.5
_JITTER_PERIODS = 0.25


def read_lfp(lfp: Node, name: str, context: spikeloom.ReadContext) -> spikeloom.Signal:
    where = f"{lfp.path.name}, LFP {name}"
    samples = lfp.at("data").lazy(1, lambda rows: rows[:, None])
    stamps = lfp.at("timestamps").lazy(1, np.asarray)
    if len(stamps) != len(samples) or len(samples) < 2:
        raise Unusable(f"it has {len(samples)} samples and {len(stamps)} timestamps")
    segments = None
    if not ((rate_hz := lfp.number("Sampling rate", 1, 1e6)) and _is_even(stamps, rate_hz)):
        samples, rate_hz, segments = _retimed(lfp, samples, where, context)
    channel = spikeloom.Channel(
        name,
        volts_per_step=volts_per_step(lfp, 1e-3, where, context),
        group="lfp",
        notes="As NeuroChaT stored it; whether the sign was inverted is not known",
    )
    return spikeloom.Signal(name, samples, rate_hz, channels=[channel], segments=segments)


def _is_even(stamps: spikeloom.LazyArray, rate_hz: float) -> bool:
    """Whether they count from 0 at this rate. In blocks, as an hour of .egf has 17 million."""
    done = 0
    for block in stamps.blocks():
        if not (np.abs(block - np.arange(done, done := done + len(block)) / rate_hz) < _JITTER_PERIODS / rate_hz).all():
            return False
    return True


def _retimed(
    lfp: Node, samples: spikeloom.LazyArray, where: str, context: spikeloom.ReadContext
) -> tuple[spikeloom.LazyArray, float, list[spikeloom.Segment]]:
    times_s = lfp.at("timestamps").floats(1)
    if not (np.abs(times_s) < LONGEST_S).all() or ((steps_s := np.diff(times_s)) < 0).any():
        raise Unusable("its timestamps are garbled or run backwards")
    typical_s = float(np.median(steps_s))
    if not 1e-6 < typical_s < 1:
        raise Unusable(f"its timestamps step by {typical_s:g} s")
    stated_hz = lfp.number("Sampling rate", 0.99 / typical_s, 1.01 / typical_s)
    rate_hz = stated_hz or round(1 / typical_s, 6)

    firsts = np.r_[0, np.flatnonzero(steps_s > _GAP_PERIODS / rate_hz) + 1]
    starts_s, counts = times_s[firsts], np.diff(firsts, append=len(times_s))
    if len(firsts) > 1:
        context.warn(f"{where} has {len(firsts) - 1} gaps. The samples after each keep their times.")
    if np.abs(_grid(starts_s, counts, rate_hz) - times_s).max() > _JITTER_PERIODS / rate_hz:
        # NeuroChaT resamples each Neuralynx record by itself, which can leave a short step between two.
        counts = np.floor((times_s[firsts + counts - 1] - starts_s) * rate_hz + 1e-6).astype(np.int64) + 1
        even = np.interp(_grid(starts_s, counts, rate_hz), times_s, samples[:, 0])
        samples = spikeloom.LazyArray.of(even[:, None])
        context.warn(f"{where} is unevenly sampled, and was interpolated linearly to an even {rate_hz:g} Hz.")
    ends = np.cumsum(counts)
    segments = [
        spikeloom.Segment(start_s, slice(end - count, end))
        for start_s, end, count in zip(starts_s.tolist(), ends.tolist(), counts.tolist(), strict=True)
    ]
    return samples, rate_hz, segments


def unpadded_end_s(signal: spikeloom.Signal) -> float:
    """dacqUSB fills the end with zeros, usually for a second."""
    tail = signal.samples[-round(2 * signal.rate_hz) :, 0]
    zeros = int(np.cumprod(tail[::-1] == 0).sum())
    return float(signal.support.stops_s[-1]) - (zeros if zeros >= signal.rate_hz / 2 else 0) / signal.rate_hz


def _grid(starts_s: NDArray[np.float64], counts: NDArray[np.int64], rate_hz: float) -> NDArray[np.float64]:
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.asarray(np.repeat(starts_s, counts) + within / rate_hz)
