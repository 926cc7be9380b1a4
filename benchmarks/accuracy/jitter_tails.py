"""How accurate jglm's p-values are far into the tail, against importance sampling of the same jitter distribution."""

import numpy as np
from scipy.special import logsumexp

from benchmarks.machine import describe_machine
from spikeloom.plugins.connectivity._pairs.jitter import Windows
from spikeloom.plugins.connectivity._pairs.moments import score_moments
from spikeloom.plugins.connectivity._pairs.quadratic_form import gaussian_tail
from spikeloom.plugins.connectivity._pairs.score_test import score_p
from spikeloom.toolbox import cosine_basis

WIDTH, N_BINS = 11, 600_000
BASIS = cosine_basis(4, 0.16, 0.001).values


def reference(values, mean, root, rng: np.random.Generator, n_tilts: int = 400, n_each: int = 25):
    """Statistics and their weights, drawn from a mixture of exponential tilts.

    ``values`` is (spike, bin, score), whitened by ``root``. Most tilts point to where the statistic grows fast.
    """
    tilts = rng.normal(size=(n_tilts, 40, 4))
    tilts *= rng.uniform(1, 7, (n_tilts, 1, 1)) / np.linalg.norm(tilts, axis=2, keepdims=True)
    lengths = np.sum((mean + tilts @ root.T) ** 2, axis=2) * (np.arange(40) <= rng.integers(40, size=(n_tilts, 1)))
    tilts = tilts[np.arange(n_tilts), lengths.argmax(axis=1)]
    tilts[: n_tilts // 10] = 0
    sums, normalisers = [], []
    for tilt in tilts:
        cumulative = np.exp(values @ tilt).cumsum(axis=1)
        normalisers.append(np.log(cumulative[:, -1] / WIDTH).sum())
        bins = (rng.random((n_each, len(values), 1)) * cumulative[:, -1:] > cumulative).sum(axis=2)
        sums.append(values[np.arange(len(values)), bins].sum(axis=1))
    sums = np.concatenate(sums)
    weights = np.exp(-logsumexp(sums @ tilts.T - normalisers, axis=1)) / n_each
    return np.sum((mean + sums @ root.T) ** 2, axis=1), weights


def main() -> None:
    print(describe_machine())
    print("rate (Hz)  true p   jglm / true: median (range of 9)   Gaussian / true")
    rng = np.random.default_rng(0)
    for rate_hz in (0.5, 1, 2, 5, 8):
        source = np.flatnonzero(rng.random(N_BINS) < rate_hz / 1000)
        firsts = WIDTH * np.flatnonzero(rng.random(N_BINS // WIDTH) < rate_hz * WIDTH / 1000)
        windows = Windows(firsts, firsts, np.full_like(firsts, WIDTH), np.ones_like(firsts))
        mean, covariance, values, layout = score_moments(windows, source, BASIS, 1, -1)
        mean -= len(source) * len(firsts) / N_BINS * BASIS.sum(axis=0)
        variances, axes = np.linalg.eigh(covariance)
        root = axes * np.sqrt(variances)
        statistics, weights = reference(np.linalg.solve(root, values.T).T.reshape(-1, WIDTH, 4), mean, root, rng)
        order = np.argsort(-statistics)
        for true_p in (1e-2, 1e-4, 1e-6, 1e-8):
            statistic = statistics[order[np.searchsorted(weights[order].cumsum(), true_p)]]
            ratios = [score_p(statistic, mean, covariance, values, layout, 1000, rng) / true_p for _ in range(9)]
            spread = f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            gaussian = gaussian_tail(statistic, mean @ axes, variances) / true_p
            print(f"{rate_hz:9g}  {true_p:6g}   {spread:32}   {gaussian:.2g}", flush=True)


if __name__ == "__main__":
    main()
