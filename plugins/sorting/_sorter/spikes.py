"""The spikes that the sorter learns from."""

from dataclasses import dataclass

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals

_DRIFT_DEGREE = 3


@dataclass(frozen=True)
class Spikes:
    """``features`` are whitened. ``trends`` are slow functions of time, along which a unit may drift.

    ``features @ slip`` is how a waveform changes with an error of alignment of the usual size.
    """

    features: Reals
    trends: Reals
    slip: Reals


def trends_at(times_s: Reals, span_s: tuple[float, float]) -> Reals:
    start_s, stop_s = span_s
    scaled = 2 * (times_s - start_s) / max(stop_s - start_s, 1e-9) - 1
    return np.polynomial.legendre.legvander(scaled, _DRIFT_DEGREE)[:, 1:].astype(np.float32)


def drift_of(deviations: Reals, trends: Reals) -> Reals:
    """The coefficients, (trend, feature), of centred features on centred trends, shrunk by as much as is chance."""
    inverse = np.linalg.inv(trends.T @ trends + (1 + 0.002 * len(trends)) * np.eye(trends.shape[1], dtype=np.float32))
    drift = inverse @ (trends.T @ deviations)
    by_chance = 2 * np.diag(inverse) * np.square(deviations).sum() / len(deviations)
    return np.asarray(drift * (1 - by_chance / (np.square(drift).sum(axis=1) + 1e-30)).clip(min=0)[:, None])
