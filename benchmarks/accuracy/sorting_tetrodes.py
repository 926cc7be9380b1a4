"""A second simulated tetrode, made in another way than spikeloom's, so that the sorter is not judged on one alone.

Each wire has a shape of its own, the noise is autoregressive, overlaps are pasted in, and the background is small
copies of made-up cells.
"""

import numpy as np
from scipy.signal import lfilter

from spikeloom import SpikeGroup

RATE_HZ, N_SAMPLES = 32000.0, 32


def _cell(rng: np.random.Generator, height: float) -> np.ndarray:
    """Height, width, rebound and delay on each wire, in units of the noise and in samples."""
    place = rng.normal(0, 1, 2)
    corners = np.array([[0.6, 0.6], [0.6, -0.6], [-0.6, 0.6], [-0.6, -0.6]])
    nearness = 1 / (0.6 + np.square(corners - place).sum(axis=1))
    shape = np.array([rng.uniform(1.3, 2.6), rng.uniform(0.2, 0.6), rng.uniform(5, 11)])[:, None]
    return np.vstack([height * nearness / nearness.max(), shape * rng.uniform(0.9, 1.1, (3, 4))])


def _waves(cells: np.ndarray, lags: np.ndarray) -> np.ndarray:
    height, width, rebound, delay = cells.transpose(1, 0, 2)[..., None]
    t = np.arange(N_SAMPLES) - 8 - lags[:, None, None]
    return -height * (np.exp(-0.5 * (t / width) ** 2) - rebound * np.exp(-0.5 * ((t - delay) / (2 * width)) ** 2))


def other_tetrode(seed: int, duration_s: float = 300.0) -> SpikeGroup:
    rng = np.random.default_rng(seed)
    cells = np.array([_cell(rng, rng.uniform(6, 16)) for _ in range(rng.integers(5, 13))])
    n_far = round(4 * duration_s)
    times_s, owners, scales = [rng.uniform(0, duration_s, n_far)], [np.zeros(n_far, int)], [np.ones(n_far)]
    for number in range(1, len(cells) + 1):
        count = round(duration_s * np.exp(rng.uniform(np.log(0.2), np.log(15))))
        in_burst = rng.random(count) < 0.25
        gaps_s = 0.003 + rng.exponential(np.where(in_burst, 0.003, duration_s / count / 0.75))
        times_s.append(gaps_s.cumsum() * min(1, duration_s / gaps_s.sum()))
        owners.append(np.full(count, number))
        scales.append(np.where(in_burst, rng.uniform(0.65, 0.85, count), 1) * rng.normal(1, 0.05, count))
    owner, scale = np.concatenate(owners), np.concatenate(scales)
    own = cells[owner - 1]
    own[:n_far] = [_cell(rng, rng.uniform(2.5, 4.5)) for _ in range(n_far)]
    waves = scale[:, None, None] * _waves(own, rng.uniform(-1, 1, len(own)))
    hit = np.flatnonzero(rng.random(len(own)) < 0.04)
    waves[hit] += _waves(cells[rng.integers(len(cells), size=len(hit))], rng.uniform(-12, 22, len(hit)))
    noise = lfilter([np.sqrt(1 - 0.6**2)], [1, -0.6], rng.standard_normal((len(own), 5, N_SAMPLES + 10)))[:, :, 10:]
    waves += np.sqrt(0.6) * noise[:, :4] + np.sqrt(0.4) * noise[:, 4:]
    return SpikeGroup("t1", np.concatenate(times_s), clusters=owner, waveforms=waves * 1e-5, rate_hz=RATE_HZ)
