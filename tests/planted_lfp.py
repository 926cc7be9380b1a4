"""Recordings with a planted LFP."""

import numpy as np

import spikeloom
from spikeloom import Channel, Recording, Signal
from spikeloom.simulate.lfp import pink_noise

VOLTS_PER_STEP = 1e-7
AMPLITUDE = 2000


def signal(values, rate_hz=250.0, name="lfp", segments=None, kind="lfp", **channel):
    """``values`` of 1 are 200 µV. Further columns get the names lfp2, lfp3 and so on."""
    steps = np.rint(np.reshape(values, (len(values), -1)) * AMPLITUDE).clip(-32768, 32767).astype(np.int16)
    names = [name, *(f"{name}{number + 1}" for number in range(1, steps.shape[1]))]
    channels = [Channel(each, **{"volts_per_step": VOLTS_PER_STEP} | channel) for each in names]
    return Signal(name, steps, rate_hz, channels=channels, segments=segments, kind=kind)


def noisy(wave, rate_hz=250.0, level=0.2, seed=0):
    return wave + level * pink_noise(np.random.default_rng(seed), len(wave), rate_hz)


def run(analysis, *signals, trains=(), events=None, tracking=None, support=None, **params):
    recording = Recording(units=trains, signals=signals, events=events, tracking=tracking, support=support)
    return spikeloom.run(recording, analysis, **{"jobs": 1} | params)


def precessing_train(rng, theta, times_s, rate_hz, phases_deg, kappa=3.0):
    """Spikes at the rate given for each time, with a preferred phase that changes with it."""
    tuning = np.exp(kappa * np.cos(theta.at(times_s) - np.radians(phases_deg))) / np.i0(kappa)
    step_s = times_s[1] - times_s[0]
    spikes_s = np.repeat(times_s, rng.poisson(rate_hz * tuning * step_s))
    return np.sort(spikes_s + rng.uniform(-step_s / 2, step_s / 2, len(spikes_s)))
