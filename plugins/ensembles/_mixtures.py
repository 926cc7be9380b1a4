"""Expectation-maximisation for two normal or two gamma components.

Both densities are exp(a + b x + c s), where s is x² or log x. So a narrow bin of values needs only its mean x and s.
"""

from math import lgamma

import numpy as np

from spikeloom.toolbox import Floats, compiled

_MOST_STEPS = 2000
_TOLERANCE = 1e-5
_LEAST_CV = 1e-3


@compiled
def gamma_shape(log_ratio: float) -> float:
    """The shape that solves log(shape) - digamma(shape) = log(mean) - mean(log), the gamma likelihood's peak."""
    shape = (3 - log_ratio + np.sqrt((log_ratio - 3) ** 2 + 24 * log_ratio)) / (12 * log_ratio)
    for _ in range(4):
        # Digamma's recurrence leads up to where its asymptotic series is exact enough.
        value, slope, x = 0.0, 0.0, shape
        while x < 15:
            value, slope, x = value + 1 / x, slope - 1 / x**2, x + 1
        value += np.log(shape / x) + 1 / (2 * x) + 1 / (12 * x**2) - 1 / (120 * x**4) + 1 / (252 * x**6)
        slope += 1 / shape - 1 / x - 1 / (2 * x**2) - 1 / (6 * x**3) + 1 / (30 * x**5)
        shape = 1 / (1 / shape + (value - log_ratio) / (shape**2 * slope))
    return float(shape)


@compiled
def fit_mixture(counts: Floats, x: Floats, s: Floats, shares: Floats, is_gamma: bool, least_sd: float) -> Floats:
    """Each component's weight, mean and SD, starting from the first one's ``shares`` of the bins, which it changes."""
    best, best_score, terms = np.zeros((2, 3)), -np.inf, np.zeros((2, 3))
    for _ in range(_MOST_STEPS):
        found = np.zeros((2, 3))
        for part in range(2):
            n = sum_x = sum_s = 0.0
            for i in range(len(x)):
                count = counts[i] * (1 - shares[i] if part else shares[i])
                n, sum_x, sum_s = n + count, sum_x + count * x[i], sum_s + count * s[i]
            weight, mean, mean_s = n / counts.sum(), sum_x / n, sum_s / n
            if is_gamma:
                sd = mean / np.sqrt(gamma_shape(max(np.log(mean) - mean_s, 1e-12)))
            else:
                sd = np.sqrt(max(mean_s - mean**2, 0.0))
            sd = max(sd, least_sd, _LEAST_CV * mean)
            shape, rate = (mean / sd) ** 2, mean / sd**2
            found[part, 0], found[part, 1], found[part, 2] = weight, mean, sd
            if is_gamma:
                a, b, c = shape * np.log(rate) - lgamma(shape), -rate, shape - 1
            else:
                a, b, c = -shape / 2 - np.log(sd * np.sqrt(2 * np.pi)), rate, -0.5 / sd**2
            terms[part, 0], terms[part, 1], terms[part, 2] = a + np.log(weight), b, c
        score = 0.0
        for i in range(len(x)):
            first = terms[0, 0] + terms[0, 1] * x[i] + terms[0, 2] * s[i]
            second = terms[1, 0] + terms[1, 1] * x[i] + terms[1, 2] * s[i]
            odds = np.exp(-abs(first - second))
            shares[i] = (1.0 if first > second else odds) / (1 + odds)
            score += counts[i] * (max(first, second) + np.log(1 + odds))
        if not score > best_score + _TOLERANCE:
            break
        best, best_score = found, score
    return best
