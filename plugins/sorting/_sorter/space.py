"""Features in which the noise is white, so that a distance counts standard deviations of the noise."""

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals, Whole

_MOST_FEATURES = 48
_PER_WIRE = 10
_FLOOR = 0.003  # no direction is taken to be quieter than this share of the mean variance
_QUIETEST = 1e-5  # nor than this share of the signal, as with waveforms that have no noise
_FOR_BASIS = 5000


class Space:
    """A linear map from aligned waveforms, (spike, wire, sample), to features."""

    def __init__(self, aligned: Reals) -> None:
        _, n_wires, n_samples = aligned.shape
        some = aligned[:: max(1, len(aligned) // _FOR_BASIS)]
        some = some / (np.linalg.norm(some, axis=(1, 2), keepdims=True) + 1e-30)
        traces = some.reshape(-1, n_samples)
        per_wire = min(n_samples, _PER_WIRE)
        self._basis = principal_axes(traces.T @ traces)[1][:, :per_wire].astype(np.float32)
        self._whitening: Reals = np.eye(n_wires * per_wire, dtype=np.float32)

    def features(self, aligned: Reals) -> Reals:
        scores = aligned.reshape(-1, aligned.shape[2]) @ self._basis
        return np.asarray(scores.reshape(len(aligned), len(self._whitening)) @ self._whitening, np.float32)

    def whiten(self, features: Reals, residuals: Reals) -> Reals:
        """Makes the covariance of ``residuals`` the identity, and returns ``features`` as they then are."""
        step = _whitening(residuals, _QUIETEST * float(np.square(features[:_FOR_BASIS]).mean()) + 1e-20)
        if step.shape[1] > _MOST_FEATURES:
            white = features[:: max(1, len(features) // _FOR_BASIS)] @ step
            step = step @ principal_axes(white.T @ white)[1][:, :_MOST_FEATURES]
        self._whitening = (self._whitening @ step).astype(np.float32)
        return np.asarray(features @ step, np.float32)


def principal_axes(covariance: Reals) -> tuple[Reals, Reals]:
    """Variances, greatest first, and their axes as columns."""
    variances, axes = np.linalg.eigh(covariance.astype(np.float64))
    return variances[::-1], axes[:, ::-1].astype(covariance.dtype)


def _whitening(residuals: Reals, least_variance: float) -> Reals:
    """The map that gives these residuals unit variance in every direction. Outliers count for little."""
    n_rows, n_features = residuals.shape
    weights = np.ones(n_rows, np.float32)
    for _ in range(4):
        variances, axes = principal_axes((residuals.T * weights) @ residuals / weights.sum())
        floor = max(_FLOOR, n_features / n_rows / 4) * variances.mean() + least_variance
        step = (axes / np.sqrt(variances.clip(min=floor))).astype(np.float32)
        squared = np.square(residuals @ step).sum(axis=1)
        usual = np.median(squared) * (1 + 3 * np.sqrt(2 / n_features)) + 1e-9
        weights = np.square(usual / squared.clip(min=usual))
    return np.asarray(step)


def rough_residuals(features: Reals, rng: np.random.Generator) -> Reals:
    """What is left after k-means with many centres: a first idea of the noise, before any unit is known."""
    some = features[:: max(1, len(features) // 10_000)]
    centres = some[rng.choice(len(some), min(30, 1 + len(some) // 15), replace=False)]
    for _ in range(8):
        labels = nearest(some, centres)
        members = (labels == np.unique(labels)[:, None]).astype(np.float32)
        centres = members @ some / members.sum(axis=1, keepdims=True)
    return np.asarray(some - centres[nearest(some, centres)])


def nearest(points: Reals, centres: Reals) -> Whole:
    return np.asarray(np.argmax(points @ centres.T - np.square(centres).sum(axis=1) / 2, axis=1))
