"""The p-value of the score statistic under jitter, far into the tail and at any number of spikes.

The statistic is the score's squared length. Spikes that can move the score far are jittered one by one. The many that
cannot are replaced by a Gaussian of their exact covariance, so a surrogate's cost does not grow with the recording. If
no spike can move it far, or the pair is plainly null, the Gaussian's own tail serves. Tails too rare for plain
surrogates are reached by multilevel splitting (Au and Beck 2001).
"""

import numpy as np

from spikeloom.plugins.connectivity._pairs.jitter import SMALLEST_P
from spikeloom.plugins.connectivity._pairs.moments import N_SCORES
from spikeloom.plugins.connectivity._pairs.quadratic_form import gaussian_tail
from spikeloom.toolbox import Floats, Integers, compiled

ENOUGH_BEYOND = 50  # surrogates stop once this many are as extreme as the data (Besag and Clifford 1991)
_FEWEST_BEYOND = 10  # with fewer, splitting is more precise
_FAR = 0.12  # in standard deviations of the whole score
_PLAINLY_NULL = 0.15  # a larger Gaussian p-value is not worth refining
_N_PARTICLES = 300  # the tail can have two lobes, and fewer particles often lose one
_TIE = 1 - 1e-9


def score_p(
    statistic: float,
    mean: Floats,
    covariance: Floats,
    values: Floats,
    layout: Integers,
    n_shuffles: int,
    rng: np.random.Generator,
) -> float:
    """The chance of so large a squared length, for a score with this mean and what else ``score_moments`` gave."""
    statistic *= _TIE
    variances, axes = _principal(covariance)
    gaussian_p = max(gaussian_tail(statistic, mean @ axes, variances), SMALLEST_P)
    if gaussian_p > _PLAINLY_NULL:
        return gaussian_p
    spikes, root = _parted(covariance, values, layout)
    return _sampled_p(values, spikes, mean, root, statistic, n_shuffles, rng) if len(spikes) else gaussian_p


def jittered_statistics(
    mean: Floats, covariance: Floats, values: Floats, layout: Integers, n_surrogates: int, rng: np.random.Generator
) -> Floats:
    """Draws from the distribution whose tail ``score_p`` gives."""
    spikes, root = _parted(covariance, values, layout)
    return _drawn(values, spikes, mean, root, n_surrogates, rng)


def _principal(covariance: Floats) -> tuple[Floats, Floats]:
    variances, axes = np.linalg.eigh(covariance)
    return variances * (variances > 1e-9 * variances[-1]), np.asarray(axes, np.float64)


def _parted(covariance: Floats, values: Floats, layout: Integers) -> tuple[Integers, Floats]:
    """The spikes that can move the score far, and a root of the covariance that the others give it."""
    variances, axes = _principal(covariance)
    varies = variances > 0
    whitener = np.zeros_like(covariance)
    whitener[varies] = (axes[:, varies] / np.sqrt(variances[varies])).T
    rest = covariance.copy()
    spikes = _far_reaching(values, layout, whitener, rest)
    # The symmetric root does not depend on the signs that a library gives to eigenvectors.
    variances, axes = np.linalg.eigh(rest)
    return spikes, axes * np.sqrt(variances.clip(0)) @ axes.T


@compiled
def _drawn(
    values: Floats, spikes: Integers, mean: Floats, rest: Floats, n_surrogates: int, rng: np.random.Generator
) -> Floats:
    rows, sums, noise = np.empty((1, len(spikes)), np.int64), np.empty((1, N_SCORES)), np.empty((1, N_SCORES))
    statistics = np.empty(n_surrogates)
    for surrogate in range(n_surrogates):
        statistics[surrogate] = _draw(values, spikes, mean, rest, rows, sums, noise, 0, rng)
    return statistics


@compiled
def _sampled_p(
    values: Floats,
    spikes: Integers,
    mean: Floats,
    rest: Floats,
    statistic: float,
    n_shuffles: int,
    rng: np.random.Generator,
) -> float:
    """``rest`` is a root of the covariance of the Gaussian part."""
    rows, sums, noise = np.empty((1, len(spikes)), np.int64), np.empty((1, N_SCORES)), np.empty((1, N_SCORES))
    n_beyond = 0
    for shuffle in range(n_shuffles):
        n_beyond += _draw(values, spikes, mean, rest, rows, sums, noise, 0, rng) >= statistic
        if n_beyond == ENOUGH_BEYOND:
            return n_beyond / (shuffle + 1)
    if n_beyond >= _FEWEST_BEYOND:
        return (n_beyond + 1) / (n_shuffles + 1)
    return _split(values, spikes, mean, rest, statistic, rng)


@compiled
def _transform(matrix: Floats, vectors: Floats, row: int) -> None:
    """Multiplies one row by the matrix, in place."""
    a, b, c, d = vectors[row, 0], vectors[row, 1], vectors[row, 2], vectors[row, 3]
    for score in range(N_SCORES):
        vectors[row, score] = matrix[score, 0] * a + matrix[score, 1] * b + matrix[score, 2] * c + matrix[score, 3] * d


@compiled
def _far_reaching(values: Floats, layout: Integers, whitener: Floats, rest: Floats) -> Integers:
    """Takes the covariance of the far-reaching spikes out of ``rest``.

    Each of them gets a row: its window's first row of values and their number, and its first spike and their number.
    """
    spikes, n_found = np.empty((layout[:, 2].sum(), 4), np.int64), 0
    for window in range(len(layout)):
        first, n_free, n_spikes = layout[window, 0], layout[window, 1], layout[window, 2]
        longest = 0.0
        for row in range(first, first + n_free):
            length = 0.0
            for axis in range(N_SCORES):
                along = 0.0
                for score in range(N_SCORES):
                    along += whitener[axis, score] * values[row, score]
                length += along * along
            longest = max(longest, length)
        if longest <= _FAR**2:
            continue
        for spike in range(n_found, n_found + n_spikes):
            spikes[spike, 0], spikes[spike, 1], spikes[spike, 2], spikes[spike, 3] = first, n_free, n_found, n_spikes
        n_found += n_spikes
        share = n_spikes * (n_free - n_spikes) / (n_free * (n_free - 1))
        for row in range(first, first + n_free):
            for score in range(N_SCORES):
                for partner in range(N_SCORES):
                    rest[score, partner] -= share * values[row, score] * values[row, partner]
    return spikes[:n_found]


@compiled(inline="always")
def _taken(rows: Integers, particle: int, first: int, stop: int, row: int) -> bool:
    for spike in range(first, stop):  # noqa: SIM110 (numba compiles no generator expressions)
        if rows[particle, spike] == row:
            return True
    return False


@compiled(inline="always")
def _draw(
    values: Floats,
    spikes: Integers,
    mean: Floats,
    rest: Floats,
    rows: Integers,
    sums: Floats,
    noise: Floats,
    particle: int,
    rng: np.random.Generator,
) -> float:
    """Makes a particle a fresh surrogate: the row of each spike, the Gaussian part, and the sum of it all."""
    for score in range(N_SCORES):
        noise[particle, score] = rng.standard_normal()
    _transform(rest, noise, particle)
    a, b = mean[0] + noise[particle, 0], mean[1] + noise[particle, 1]
    c, d = mean[2] + noise[particle, 2], mean[3] + noise[particle, 3]
    for spike in range(len(spikes)):
        row = spikes[spike, 0] + int(rng.random() * spikes[spike, 1])
        while _taken(rows, particle, spikes[spike, 2], spike, row):
            row = spikes[spike, 0] + int(rng.random() * spikes[spike, 1])
        rows[particle, spike] = row
        a, b, c, d = a + values[row, 0], b + values[row, 1], c + values[row, 2], d + values[row, 3]
    sums[particle, 0], sums[particle, 1], sums[particle, 2], sums[particle, 3] = a, b, c, d
    return float(a * a + b * b + c * c + d * d)


@compiled
def _split(
    values: Floats, spikes: Integers, mean: Floats, rest: Floats, statistic: float, rng: np.random.Generator
) -> float:
    """Replaces the lower half of the particles by stirred copies of the upper, until half reach the statistic."""
    rows = np.empty((_N_PARTICLES, len(spikes)), np.int64)
    sums, noise, lengths = (
        np.empty((_N_PARTICLES, N_SCORES)),
        np.empty((_N_PARTICLES, N_SCORES)),
        np.empty(_N_PARTICLES),
    )
    for particle in range(_N_PARTICLES):
        lengths[particle] = _draw(values, spikes, mean, rest, rows, sums, noise, particle, rng)
    survivors, chance = np.empty(_N_PARTICLES, np.int64), 1.0
    while chance > SMALLEST_P:
        level = min(_median(lengths) / _TIE, statistic)
        n_survivors = 0
        for particle in range(_N_PARTICLES):
            if lengths[particle] >= level:
                survivors[n_survivors] = particle
                n_survivors += 1
        # One more than were counted, as in any Monte Carlo p-value: the estimate's noise then errs on the safe side.
        chance *= (n_survivors + 1) / (_N_PARTICLES + 1)
        if level == statistic or n_survivors == 0:
            break
        n_copied = 0
        for particle in range(_N_PARTICLES):
            if lengths[particle] < level:
                parent = survivors[n_copied % n_survivors]
                n_copied += 1
                for spike in range(len(spikes)):
                    rows[particle, spike] = rows[parent, spike]
                for score in range(N_SCORES):
                    sums[particle, score], noise[particle, score] = sums[parent, score], noise[parent, score]
        for particle in range(_N_PARTICLES):
            lengths[particle] = _metropolis_moves(values, spikes, rest, rows, sums, noise, particle, level, rng)
    return max(chance, SMALLEST_P)


@compiled
def _median(lengths: Floats) -> float:
    best = np.inf
    for length in lengths:
        n_below = 0
        for other in lengths:
            n_below += other <= length
        if 2 * n_below >= len(lengths):
            best = min(best, length)
    return best


@compiled
def _metropolis_moves(
    values: Floats,
    spikes: Integers,
    rest: Floats,
    rows: Integers,
    sums: Floats,
    noise: Floats,
    particle: int,
    level: float,
    rng: np.random.Generator,
) -> float:
    """Metropolis moves that keep the distribution under jitter, given that the statistic is at least ``level``."""
    a, b, c, d = sums[particle, 0], sums[particle, 1], sums[particle, 2], sums[particle, 3]
    step = np.empty((1, N_SCORES))
    for _ in range(max(1, 100 // len(spikes))):
        for spike in range(len(spikes)):
            old, new = rows[particle, spike], spikes[spike, 0] + int(rng.random() * spikes[spike, 1])
            if _taken(rows, particle, spikes[spike, 2], spikes[spike, 2] + spikes[spike, 3], new):
                continue
            e, f = a + values[new, 0] - values[old, 0], b + values[new, 1] - values[old, 1]
            g, h = c + values[new, 2] - values[old, 2], d + values[new, 3] - values[old, 3]
            if e * e + f * f + g * g + h * h >= level:
                a, b, c, d, rows[particle, spike] = e, f, g, h, new
    for _ in range(8):
        for score in range(N_SCORES):
            step[0, score] = rng.standard_normal()
        _transform(rest, step, 0)
        for score in range(N_SCORES):
            step[0, score] = 0.28 * step[0, score] - 0.04 * noise[particle, score]  # 0.28² + 0.96² = 1
        e, f, g, h = a + step[0, 0], b + step[0, 1], c + step[0, 2], d + step[0, 3]
        if e * e + f * f + g * g + h * h >= level:
            a, b, c, d = e, f, g, h
            for score in range(N_SCORES):
                noise[particle, score] += step[0, score]
    sums[particle, 0], sums[particle, 1], sums[particle, 2], sums[particle, 3] = a, b, c, d
    return float(a * a + b * b + c * c + d * d)
