"""How accurate jglm's p-values are far into the tail, against importance sampling of the same jitter distribution."""

import numpy as np
from machine import describe_machine
from scipy.special import chdtrc, logsumexp

from spikeloom.plugins.connectivity._common.basis import cosine_basis
from spikeloom.plugins.connectivity._pairs.jitter import Windows
from spikeloom.plugins.connectivity._pairs.moments import score_moments
from spikeloom.plugins.connectivity._pairs.score_test import score_test

WIDTH, N_BINS = 11, 600_000


def reference(values: np.ndarray, rng: np.random.Generator, n_tilts: int = 600, n_each: int = 25):
    """Statistics and their weights, drawn from a mixture of exponential tilts. ``values`` is (spike, bin, score)."""
    tilts = rng.normal(size=(n_tilts, 4))
    tilts *= rng.uniform(1, 7, (n_tilts, 1)) / np.linalg.norm(tilts, axis=1, keepdims=True)
    tilts[: n_tilts // 10] = 0
    sums, normalisers = [], []
    for tilt in tilts:
        cumulative = np.exp(values @ tilt).cumsum(axis=1)
        normalisers.append(np.log(cumulative[:, -1] / WIDTH).sum())
        bins = (rng.random((n_each, len(values), 1)) * cumulative[:, -1:] > cumulative).sum(axis=2)
        sums.append(values[np.arange(len(values)), bins].sum(axis=1))
    sums = np.concatenate(sums)
    return np.sum(sums**2, axis=1), np.exp(-logsumexp(sums @ tilts.T - normalisers, axis=1)) / n_each


def main() -> None:
    print(describe_machine())
    print("rate (Hz)  true p   jglm / true: median (range of 9)   chi-squared / true")
    rng = np.random.default_rng(0)
    for rate_hz in (0.5, 1, 2, 5):
        source = np.flatnonzero(rng.random(N_BINS) < rate_hz / 1000)
        firsts = WIDTH * np.flatnonzero(rng.random(N_BINS // WIDTH) < rate_hz * WIDTH / 1000)
        windows = Windows(firsts, firsts, np.full_like(firsts, WIDTH), np.ones_like(firsts))
        _, covariance, values, layout = score_moments(windows, source, cosine_basis(4, 0.16, 0.001), 1, -1)
        root = np.linalg.cholesky(covariance)
        statistics, weights = reference(np.linalg.solve(root, values.T).T.reshape(-1, WIDTH, 4), rng)
        order = np.argsort(-statistics)
        for true_p in (1e-2, 1e-4, 1e-6, 1e-8):
            statistic = statistics[order[np.searchsorted(weights[order].cumsum(), true_p)]]
            deviation = root[:, 0] * np.sqrt(statistic)
            ratios = [score_test(deviation, covariance, values, layout, 1000, rng)[1] / true_p for _ in range(9)]
            spread = f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            print(f"{rate_hz:9g}  {true_p:6g}   {spread:32}   {chdtrc(4, statistic) / true_p:.2g}", flush=True)


if __name__ == "__main__":
    main()
