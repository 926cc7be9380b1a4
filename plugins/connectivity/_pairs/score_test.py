"""The p-value of the score statistic under jitter, far into the tail and at any number of spikes.

The score is whitened, so that the statistic is its squared length. Spikes that can move it far are jittered one by one.
The many that cannot are replaced by a Gaussian of their exact covariance, so a surrogate's cost does not grow with the
recording. If no spike can move it far, or the pair is plainly null, chi-squared serves. Tails too rare for plain
surrogates are reached by multilevel splitting (Au and Beck 2001).
"""

from math import erfc, exp, pi, sqrt

import numpy as np

from spikeloom.numerics import compiled
from spikeloom.plugins.connectivity._pairs.arrays import Floats, Integers
from spikeloom.plugins.connectivity._pairs.jitter import SMALLEST_P
from spikeloom.plugins.connectivity._pairs.moments import N_SCORES

ENOUGH_BEYOND = 50  # surrogates stop once this many are as extreme as the data (Besag and Clifford 1991)
_FEWEST_BEYOND = 10  # with fewer, splitting is more precise
_FAR = 0.12  # in standard deviations of the whole score
_PLAINLY_NULL = 0.15  # a larger chi-squared p-value is not worth refining
_N_PARTICLES = 100
_TIE = 1 - 1e-9


@compiled
def score_test(
    deviation: Floats, covariance: Floats, values: Floats, layout: Integers, n_shuffles: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The statistic and its p-value, from the score less its mean and what ``score_moments`` gave."""
    root = _cholesky(covariance, 1e-9 * covariance.max())
    whitener, rest, rank = np.zeros_like(root), np.zeros_like(root), 0
    for row in range(N_SCORES):
        if root[row, row] > 0:
            rest[row, row], whitener[row, row] = 1.0, 1 / root[row, row]
            rank += 1
            for column in range(row):
                for between in range(column, row):
                    whitener[row, column] -= root[row, between] * whitener[between, column] / root[row, row]
    if rank == 0:
        return np.nan, np.nan
    statistic = _transform(whitener, deviation.copy().reshape(1, N_SCORES), 0)
    gaussian_p = max(_chi_squared_tail(statistic, rank), SMALLEST_P)
    if gaussian_p > _PLAINLY_NULL:
        return statistic, gaussian_p
    values = values.copy()
    spikes = _far_reaching(values, layout, whitener, rest)
    if len(spikes) == 0:
        return statistic, gaussian_p

    rest = _cholesky(rest, 1e-9)
    rows, sums, noise = np.empty((1, len(spikes)), np.int64), np.empty((1, N_SCORES)), np.empty((1, N_SCORES))
    n_beyond = 0
    for shuffle in range(n_shuffles):
        n_beyond += _draw(values, spikes, rest, rows, sums, noise, 0, rng) >= statistic * _TIE
        if n_beyond == ENOUGH_BEYOND:
            return statistic, n_beyond / (shuffle + 1)
    plain = (n_beyond + 1) / (n_shuffles + 1)
    if n_beyond >= _FEWEST_BEYOND:
        return statistic, plain
    return statistic, _split(values, spikes, rest, statistic * _TIE, rng)


@compiled
def _cholesky(matrix: Floats, tolerance: float) -> Floats:
    """A direction without variance gets a column of zeros."""
    root = np.zeros_like(matrix)
    for column in range(N_SCORES):
        for row in range(column, N_SCORES):
            left = matrix[row, column]
            for earlier in range(column):
                left -= root[row, earlier] * root[column, earlier]
            if row == column and left <= tolerance:
                break
            root[row, column] = sqrt(left) if row == column else left / root[column, column]
    return root


@compiled
def _transform(lower: Floats, vectors: Floats, row: int) -> float:
    """Multiplies one row by a triangular matrix, in place, and returns its squared length."""
    a, b, c, d = vectors[row, 0], vectors[row, 1], vectors[row, 2], vectors[row, 3]
    length = 0.0
    for score in range(N_SCORES):
        value = lower[score, 0] * a + lower[score, 1] * b + lower[score, 2] * c + lower[score, 3] * d
        vectors[row, score] = value
        length += value * value
    return length


@compiled
def _far_reaching(values: Floats, layout: Integers, whitener: Floats, rest: Floats) -> Integers:
    """Whitens the values, and takes the covariance of the far-reaching spikes out of ``rest``.

    Each of them gets a row: its window's first row of values and their number, and its first spike and their number.
    """
    spikes, n_found = np.empty((layout[:, 2].sum(), 4), np.int64), 0
    for window in range(len(layout)):
        first, n_free, n_spikes = layout[window, 0], layout[window, 1], layout[window, 2]
        longest = 0.0
        for row in range(first, first + n_free):
            longest = max(longest, _transform(whitener, values, row))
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


@compiled
def _chi_squared_tail(statistic: float, rank: int) -> float:
    if rank % 2 == 0:
        return exp(-statistic / 2) * (1 + statistic / 2 * (rank == 4))
    return erfc(sqrt(statistic / 2)) + sqrt(2 * statistic / pi) * exp(-statistic / 2) * (rank == 3)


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
    a, b, c, d = noise[particle, 0], noise[particle, 1], noise[particle, 2], noise[particle, 3]
    for spike in range(len(spikes)):
        row = spikes[spike, 0] + int(rng.random() * spikes[spike, 1])
        while _taken(rows, particle, spikes[spike, 2], spike, row):
            row = spikes[spike, 0] + int(rng.random() * spikes[spike, 1])
        rows[particle, spike] = row
        a, b, c, d = a + values[row, 0], b + values[row, 1], c + values[row, 2], d + values[row, 3]
    sums[particle, 0], sums[particle, 1], sums[particle, 2], sums[particle, 3] = a, b, c, d
    return float(a * a + b * b + c * c + d * d)


@compiled
def _split(values: Floats, spikes: Integers, rest: Floats, statistic: float, rng: np.random.Generator) -> float:
    """Replaces the lower half of the particles by stirred copies of the upper, until half reach the statistic."""
    rows = np.empty((_N_PARTICLES, len(spikes)), np.int64)
    sums, noise, lengths = (
        np.empty((_N_PARTICLES, N_SCORES)),
        np.empty((_N_PARTICLES, N_SCORES)),
        np.empty(_N_PARTICLES),
    )
    for particle in range(_N_PARTICLES):
        lengths[particle] = _draw(values, spikes, rest, rows, sums, noise, particle, rng)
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
            lengths[particle] = _stir(values, spikes, rest, rows, sums, noise, particle, level, rng)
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
def _stir(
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
