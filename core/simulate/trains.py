"""Spike trains with planted timing: bursts, drift and rhythm."""

import numpy as np

from spikeloom.model.arrays import Floats

_STEP_S = 0.002


def poisson_train(rng: np.random.Generator, rate_hz: Floats, step_s: float) -> Floats:
    """Poisson spikes from time 0 on, at a rate that holds for ``step_s`` at a time."""
    steps = np.repeat(np.arange(len(rate_hz)), rng.poisson(rate_hz * step_s))
    return np.sort((steps + rng.random(len(steps))) * step_s)


def in_bursts(rng: np.random.Generator, times_s: Floats, mean_spikes: float = 2.0, interval_s: float = 0.004) -> Floats:
    """Each spike becomes the first of a burst of geometric length, whose intervals are within 20% of ``interval_s``."""
    spikes = [times_s]
    while len(spikes[-1]):
        continued = spikes[-1][rng.random(len(spikes[-1])) > 1 / mean_spikes]
        spikes.append(continued + interval_s * rng.uniform(0.8, 1.2, len(continued)))
    return np.sort(np.concatenate(spikes))


def restless_train(rng: np.random.Generator, duration_s: float, mean_hz: float = 4.0) -> Floats:
    """A cell that is tied to nothing, but bursts and drifts in rate over seconds and over minutes."""
    times_s = np.arange(0, duration_s, 0.05)
    drift = np.zeros(len(times_s))
    for scale_s in (2.0, 60.0):
        knots = rng.standard_normal(int(duration_s / scale_s) + 2)
        drift += 0.7 * np.interp(times_s / scale_s, np.arange(len(knots)), knots)
    spikes_s = in_bursts(rng, poisson_train(rng, np.exp(drift) / np.exp(drift).mean() * mean_hz / 2, 0.05))
    return spikes_s[spikes_s < duration_s]


def rhythmic_train(
    rng: np.random.Generator,
    duration_s: float,
    mean_hz: float,
    frequency_hz: float,
    depth: float,
    skipping: float = 0.0,
) -> Floats:
    """The rate is the mean times 1 + depth cos(φ) + skipping cos(φ / 2), which must not fall below 0.

    Its autocorrelogram is the mean times 1 + (depth² cos(φ) + skipping² cos(φ / 2)) / 2.
    """
    phase = 2 * np.pi * frequency_hz * np.arange(0, duration_s, _STEP_S)
    return poisson_train(rng, mean_hz * (1 + depth * np.cos(phase) + skipping * np.cos(phase / 2)), _STEP_S)
