"""Field potentials with planted theta and ripples, and spikes with a planted phase."""

from dataclasses import dataclass

import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.simulate.trains import poisson_train

_STEP_S = 0.001


@dataclass(frozen=True)
class Theta:
    """A rhythm from time 0 on. Its phase is not wrapped, and is 0 at a peak."""

    times_s: Floats
    phases_rad: Floats

    @classmethod
    def of(cls, frequencies_hz: Floats, step_s: float) -> "Theta":
        cycles = np.r_[0, np.cumsum(frequencies_hz)] * step_s
        return cls(np.arange(len(cycles), dtype=np.float64) * step_s, 2 * np.pi * cycles)

    @classmethod
    def wandering(
        cls, rng: np.random.Generator, duration_s: float, mean_hz: float = 8.0, sd_hz: float = 0.5
    ) -> "Theta":
        """Its frequency is drawn afresh twice a second."""
        return cls.of(rng.normal(mean_hz, sd_hz, int(np.ceil(2 * duration_s))), 0.5)

    def at(self, times_s: Floats) -> Floats:
        return np.interp(times_s, self.times_s, self.phases_rad)

    def wave(self, rate_hz: float) -> Floats:
        """Samples of amplitude 1."""
        return np.cos(self.at(np.arange(round(self.times_s[-1] * rate_hz), dtype=np.float64) / rate_hz))

    def locked_train(self, rng: np.random.Generator, mean_hz: float, phase_deg: float, kappa: float) -> Floats:
        """Poisson spikes whose phases follow a von Mises distribution."""
        middles_s = np.arange(_STEP_S / 2, self.times_s[-1], _STEP_S)
        tuning = np.exp(kappa * np.cos(self.at(middles_s) - np.radians(phase_deg))) / np.i0(kappa)
        return poisson_train(rng, mean_hz * tuning, _STEP_S)


def pink_noise(rng: np.random.Generator, count: int, rate_hz: float) -> Floats:
    """Noise of variance 1, whose density falls as 1 / f above 1 Hz."""
    hertz = np.fft.rfftfreq(count, 1 / rate_hz)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) / np.sqrt(hertz.clip(min=1)), count)
    return np.asarray(noise / noise.std())


def ripple_waves(
    rng: np.random.Generator,
    peaks_s: Floats,
    count: int,
    rate_hz: float,
    frequency_hz: float = 180.0,
    sd_s: float = 0.015,
) -> Floats:
    """Samples with a ripple of amplitude 1, under a Gaussian envelope, at each of the times."""
    samples = np.zeros(count)
    for peak_s in peaks_s:
        near = np.arange(max(0, int((peak_s - 5 * sd_s) * rate_hz)), min(count, int((peak_s + 5 * sd_s) * rate_hz)))
        lags_s = near / rate_hz - peak_s
        carrier = np.cos(2 * np.pi * (frequency_hz * lags_s + rng.random()))
        samples[near] += np.exp(-0.5 * (lags_s / sd_s) ** 2) * carrier
    return samples
