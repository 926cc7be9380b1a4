"""The classic features of a waveform, and distances between two clouds of them."""

import numpy as np

from spikeloom import SpikeGroup
from spikeloom.plugins.sorting._arrays import Reals, Whole

_CHI_SQUARE_BINS = 10


def scales_of(group: SpikeGroup) -> tuple[Reals, str]:
    """What turns each wire's steps into a unit, and that unit: µV, or steps where the files give no scale."""
    scales = np.array([channel.volts_per_step for channel in group.channels]) * 1e6
    return (scales, "µV") if np.isfinite(scales).all() else (np.ones(len(scales)), "steps")


def read(group: SpikeGroup, rows: Whole | slice) -> Reals:
    """Waveforms in the unit of ``scales_of``."""
    assert group.waveforms is not None
    scaled = group.waveforms[rows].astype(np.float32) * scales_of(group)[0][:, None].astype(np.float32)
    return np.asarray(np.nan_to_num(scaled, posinf=0, neginf=0))


def components(waveforms: Reals, count: int) -> Reals:
    """The leading principal components of each wire, (wire, sample, component)."""
    centred = (waveforms - waveforms.mean(axis=0)).transpose(1, 0, 2).astype(np.float64)
    return np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)[1][:, :, ::-1][:, :, :count].astype(np.float32)


def scores(waveforms: Reals, axes: Reals) -> Reals:
    """(spike, wire, component)."""
    return np.asarray((waveforms.transpose(1, 0, 2) @ axes).transpose(1, 0, 2))


def shape_features(waveforms: Reals, axes: Reals) -> Reals:
    """NeuroChaT's: the peak, the trough and two principal components, (spike, wire, feature)."""
    return np.dstack([waveforms.max(axis=2), waveforms.min(axis=2), scores(waveforms, axes[:, :, :2])])


def moments(features: Reals) -> tuple[Reals, Reals]:
    return features.mean(axis=0, dtype=np.float64), np.atleast_2d(np.cov(features, rowvar=False))


def bhattacharyya(first: tuple[Reals, Reals], second: tuple[Reals, Reals]) -> float:
    """The overlap of two Gaussians, each a mean and a covariance: 1 if they are the same, 0 if far apart."""
    difference = first[0] - second[0]
    # A feature can be constant within a cluster, as a clipped peak is.
    scale = np.diag(first[1] + second[1]) + difference**2
    ridge = np.diag(1e-9 * np.where(scale > 0, scale, 1.0))
    one, other = first[1] + ridge, second[1] + ridge
    volumes = [np.linalg.slogdet(covariance)[1] for covariance in ((one + other) / 2, one, other)]
    distance = difference @ np.linalg.solve((one + other) / 2, difference) / 8
    return float(min(1.0, np.exp(-distance - (volumes[0] - (volumes[1] + volumes[2]) / 2) / 2)))


def hellinger(coefficient: float) -> float:
    return float(np.sqrt(1 - coefficient))


def chi_square_similarity(first: Reals, second: Reals) -> float:
    """1 - sum((p - q)² / (p + q)) / 2 for the histograms p and q of each feature, averaged over the features."""
    both = np.concatenate([first, second])
    low, high = np.quantile(both, [0.005, 0.995], axis=0)
    histograms = []
    for features in (first, second):
        places = (features - low) / np.where(high > low, high - low, 1) * _CHI_SQUARE_BINS
        bins = places.clip(0, _CHI_SQUARE_BINS - 1).astype(int) + _CHI_SQUARE_BINS * np.arange(both.shape[1])
        histograms.append(np.bincount(bins.ravel(), minlength=_CHI_SQUARE_BINS * both.shape[1]) / len(features))
    p, q = histograms
    return float(1 - np.sum((p - q) ** 2 / (p + q + 1e-300)) / 2 / both.shape[1])
