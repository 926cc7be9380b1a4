"""How sure it is that each unit belongs to its ensemble."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.ensembles._arrays import by_size
from spikeloom.plugins.ensembles._smoothing import Traces
from spikeloom.toolbox import Floats, Integers

_N_DRAWS = 999
_BLOCK_SD = 5
_FEWEST_BLOCKS, _MOST_BLOCKS = 16, 100


class Membership(NamedTuple):
    """By unit, and NaN for one that is in no ensemble, or alone in it."""

    correlation: Floats
    confidence: Floats
    p_value: Floats


def membership_of(traces: Traces, labels: Integers, rng: np.random.Generator) -> Membership:
    """From each unit's correlation with the sum of each ensemble, itself left out, block of time by block.

    ``confidence`` is the share of resamplings of the blocks in which its own ensemble is the nearest. For ``p_value``,
    the blocks get random signs, and the unit again takes the nearest ensemble.
    """
    n_blocks = int(np.clip(traces.length_sd / _BLOCK_SD, _FEWEST_BLOCKS, _MOST_BLOCKS))
    signs = rng.choice([-1.0, 1.0], (_N_DRAWS, n_blocks))
    repeats = rng.multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), _N_DRAWS).astype(np.float64)
    edges = np.arange(n_blocks) * traces.level.shape[1] // n_blocks
    sums = np.array([traces.level[labels == label].sum(axis=0) for label in range(labels.max() + 1)])
    found = np.full((3, len(labels)), np.nan)
    for unit in np.flatnonzero((labels >= 0) & (np.bincount(labels + 1)[labels + 1] > 1)):
        trace, own, others = traces.level[unit], labels[unit], sums.copy()
        others[own] -= trace
        lengths = np.linalg.norm(others, axis=1).clip(1e-6)
        parts = np.add.reduceat(others * trace, edges, axis=1, dtype=np.float64).T / lengths
        correlation, resampled = parts[:, own].sum(), repeats @ parts
        confidence = np.mean((resampled.argmax(axis=1) == own) & (resampled[:, own] > 0))
        as_near = np.sum((signs @ parts).max(axis=1) >= correlation - 1e-9)
        found[:, unit] = correlation, confidence, (as_near + 1) / (_N_DRAWS + 1)
    return Membership(*found)


def without_strays(labels: Integers, p_values: Floats, alpha: float) -> Integers:
    """-1 for each unit that fails its test, and for a whole group in which no more pass than chance would let."""
    passed = p_values <= alpha
    sizes, n_passed = np.bincount(labels), np.bincount(labels, passed)
    by_chance = alpha * sizes + 4 * np.sqrt(alpha * sizes)
    is_real = n_passed >= np.minimum(sizes / 2, by_chance).clip(2)
    return by_size(np.where(passed & is_real[labels], labels, -1))
