"""Coupling beside what the two units share, as a Poisson model of the target's spikes at each lag from the source's.

expected count = what the shared terms predict × exp(slow functions of the lag + the fast part of the raised cosines)
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spikeloom import Context, Recording
from spikeloom.plugins.connectivity._common.shared import LOG_GAINS, Levels, SharedTerms
from spikeloom.plugins.connectivity._pairs.coupling import Coupling
from spikeloom.plugins.connectivity._pairs.logistic import Fits
from spikeloom.plugins.connectivity._pairs.pairs import Block, Pairs
from spikeloom.plugins.connectivity._pairs.timeline import Timeline
from spikeloom.toolbox import Floats, Integers, compiled

_SPANS_PER_STRETCH, _MOST_STRETCHES = 10, 400
# A normal prior on the most that a function adds to the log rate keeps the fit finite where the target never fires.
_PRIOR_SD = 5.0
_MOST_STEPS = 60
_PEAK_SDS_BINS = (0.7, 2.0, 4.0)
_LOWEST_TROUGH = 0.2  # as a share of the mean rate
_UNSEEN = -2  # in place of a bin's step
_GAINS = np.exp(LOG_GAINS)


class SharedModel:
    def __init__(self, recording: Recording, pairs: Pairs, coupling: Coupling, context: Context) -> None:
        n_bins = recording.support.duration_s / pairs.bin_s
        context.require_memory(
            n_bins * 60 * context.jobs, "Raise bin_s, shorten the time with --epoch, or lower --jobs."
        )
        self.terms, self._coupling = SharedTerms(recording, pairs.units, context), coupling
        levels = context.map(self.terms.levels, pairs.units)
        self._levels = dict(zip(pairs.names, levels, strict=True))
        self._steps_of = lru_cache(maxsize=2)(self._steps)

    def fit_targets(self, block: Block) -> tuple[Fits, Floats]:
        """The coefficients are the log of the target's usual count in a bin, and those of the fast basis.

        That basis rings, so a sign is read from the second value: how far a peak at each lag stands out, in SD.
        """
        source, n_lags, first = block.timeline.train(block.source), self._coupling.n_lags, max(block.blind, 0)
        steps = self._steps_of(block.timeline).copy()
        steps[(source[:, None] + np.arange(-block.blind, block.blind + 1)).clip(0, len(steps) - 1)] = _UNSEEN
        length = max(_SPANS_PER_STRETCH * n_lags, len(steps) // _MOST_STRETCHES)
        stretches = np.unique(source // length, return_inverse=True)[1]
        fast, slow = self._coupling.fast_basis(block.blind)[first:], self._coupling.slow(block.blind)
        fits, peaks = [], np.zeros((len(block.targets), n_lags))
        for target, own in zip(block.targets, peaks, strict=True):
            counts, exposure = np.zeros((2, stretches.max(initial=0) + 1, n_lags))
            response, levels = self._coupling.response(block, target), self._levels[target.name]
            n_bins = _add_up(source, stretches, response, steps, levels, _GAINS, counts, exposure)
            fits.append(_fit(counts[:, first:], exposure[:, first:], n_bins, fast, slow))
            own[first:] = _peaks(counts.sum(axis=0)[first:], exposure.sum(axis=0)[first:], slow)
        return Fits(*map(np.array, zip(*fits, strict=True))), peaks

    def _steps(self, timeline: Timeline) -> NDArray[np.int32]:
        """The step of the shared terms in which each bin lies. The first bins of an interval serve only as past."""
        n_lags, lengths = self._coupling.n_lags, timeline.grid.lengths
        ages = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
        steps = np.full(timeline.stops.max(initial=0) + n_lags + 1, _UNSEEN, np.int32)
        found = self.terms.step_of(timeline.grid.starts_s + timeline.bin_s / 2)
        steps[np.repeat(timeline.starts, lengths) + ages] = np.where(ages >= n_lags, found, _UNSEEN)
        return steps


@compiled
def _add_up(
    source: Integers,
    stretches: Integers,
    response: Integers,
    steps: NDArray[np.int32],
    levels: Levels,
    gains: Floats,
    counts: Floats,
    exposure: Floats,
) -> int:
    """Sums the target's spikes and its gains by (stretch, lag). Returns the number of bins that were summed."""
    n_lags, first, n_bins = counts.shape[1], 0, 0
    for index in range(len(source)):
        spike, stretch = source[index], stretches[index]
        for lag in range(n_lags):
            step = steps[spike + lag + 1]
            if step != _UNSEEN:
                exposure[stretch, lag] += gains[levels[step]]
                n_bins += 1
        while first < len(response) and response[first] <= spike:
            first += 1
        for other in range(first, len(response)):
            if response[other] > spike + n_lags:
                break
            counts[stretch, response[other] - spike - 1] += 1
    return n_bins


def _fit(
    counts: Floats, exposure: Floats, n_bins: int, fast: Floats, slow: Floats
) -> tuple[Floats, Floats, float, bool]:
    """One row of ``Fits``, by Newton's method."""
    n_kept, x = 1 + fast.shape[1], np.c_[slow[:, :1], fast, slow[:, 1:]]
    failed = np.zeros(n_kept), np.full((n_kept, n_kept), np.nan), np.nan, False
    total, offered = counts.sum(axis=0), exposure.sum(axis=0)
    if not total.any() or n_kept == 1:
        return failed
    level = np.log(offered.sum() / n_bins)
    exposure = exposure * _rhythm(total, offered, slow)
    offered = exposure.sum(axis=0)
    precision = np.r_[0, (np.abs(x[:, 1:]).max(axis=0) / _PRIOR_SD) ** 2]
    weights = np.r_[np.log(total.sum() / offered.sum()), np.zeros(x.shape[1] - 1)]
    for _ in range(_MOST_STEPS):
        factors = np.exp(x @ weights)
        expected = offered * factors
        inverse = np.linalg.inv(x.T * expected @ x + np.diag(precision))
        step = inverse @ (x.T @ (total - expected) - precision * weights)
        if (change := np.abs(x @ step).max()) < 1e-7:
            break
        weights += step / max(1, change)
    else:
        return failed
    influences = (counts - exposure * factors) @ (x @ inverse[:, :n_kept])
    covariance = _widened(inverse[:n_kept, :n_kept], influences.T @ influences)
    log_likelihood = float(total @ np.log(np.maximum(expected, 1e-300)) - expected.sum())
    weights[0] += level
    return weights[:n_kept], covariance, log_likelihood, True


def _rhythm(total: Floats, offered: Floats, slow: Floats) -> Floats:
    """The slow functions fitted to the rate itself, with a mean log of 0. The log of a deep wave has fast harmonics."""
    rates = slow @ np.linalg.lstsq(slow.T * offered @ slow, slow.T @ total)[0]
    logs = np.log(np.maximum(rates, _LOWEST_TROUGH * total.sum() / offered.sum()))
    return np.asarray(np.exp(logs - logs.mean()))


def _peaks(total: Floats, offered: Floats, slow: Floats) -> Floats:
    """The z of the best of some Gaussian peaks or troughs at each lag, beside the slow functions."""
    from scipy.ndimage import convolve1d

    rates = np.divide(total, offered, out=np.zeros_like(total), where=offered > 0)
    residuals = (rates - slow @ (slow.T @ rates) / len(slow)) * offered.mean() / np.sqrt(total.mean() + 1e-9)
    found = []
    for sd in _PEAK_SDS_BINS:
        shape = np.exp(-((np.arange(-16, 17) / sd) ** 2) / 2)
        sums = convolve1d(np.c_[residuals, slow], shape, axis=0, mode="constant")
        left = convolve1d(np.ones(len(slow)), shape**2, mode="constant") - np.sum(sums[:, 1:] ** 2, axis=1) / len(slow)
        found.append(sums[:, 0] / np.sqrt(np.maximum(left, 1e-9)))
    return np.asarray(np.choose(np.abs(found).argmax(axis=0), found))


def _widened(modelled: Floats, between_stretches: Floats) -> Floats:
    """In each direction, the larger of two covariances. Bursts raise the second, and few stretches can lower it."""
    root = np.linalg.cholesky(modelled)
    ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, between_stretches).T))
    return np.asarray((root @ axes) * np.maximum(ratios, 1) @ (root @ axes).T)
