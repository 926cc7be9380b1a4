"""The baseline of a cross-correlogram: all that is in it apart from the pair's own synapses.

Its log is a weighted sum of terms. The weights of a group of terms share a Gaussian prior.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spikeloom.toolbox import Floats

# The upper end of each band, and the SD of a cosine's weight there if the network says nothing else.
_BANDS = {20: 0.1, 40: 0.015, 70: 0.008, 110: 0.004, 160: 0.003, 220: 0.003}
_PEAK_SDS_S = (0.0004, 0.0008, 0.0016, 0.0032, 0.0064, 0.0128)
_DIP_SD_S = 0.0007
_TROUGH_REACHES_S, _TROUGH_EDGE_S = np.array([0.00175, 0.00225, 0.00275, 0.00325, 0.004]), 0.0002
_TROUGH_PRIOR, _TROUGH_FIRMNESS = 0.15, 2.0
_BUMP_SD_S, _BUMP_CENTRES_S = 0.001, np.linspace(-0.0075, 0.0075, 11, dtype=np.float64)
_BUMP_PRIOR, _MOST_BUMPY = 0.02, 25.0
_FIRMNESS, _BUMP_FIRMNESS, _DIP_FIRMNESS = 4.0, 12.0, 8.0
_LEAST_SHARE = 0.1  # of a default variance, however clean the network


class _Group(NamedTuple):
    """``firmness`` is how hard a pair's variance is held to the network's, in degrees of freedom. It cannot exceed
    ``most`` times that. ``sharp`` terms could stand in for a strong synapse. ``on_shank`` terms apply only to two
    units of one tetrode or shank.
    """

    terms: Floats
    sd: float
    firmness: float
    positive: bool = False
    sharp: bool = False
    most: float = np.inf
    on_shank: bool = False


def _groups(lags_s: Floats) -> Iterator[_Group]:
    def gaussians(centres_s: Floats | float, sd_s: float) -> Floats:
        return np.exp(-(((lags_s[:, None] - centres_s) / sd_s) ** 2) / 2)

    span_s = 2.5 * lags_s[-1]  # wider than the window, whose ends are then free to slope
    frequencies_hz = np.arange(1, 2 * span_s * max(_BANDS) + 1e-6) / (2 * span_s)
    cosines = np.cos(2 * np.pi * frequencies_hz * (lags_s[:, None] + span_s / 2))
    for band, sd in enumerate(_BANDS.values()):  # rhythms
        yield _Group(cosines[:, np.searchsorted(list(_BANDS), frequencies_hz - 1e-6) == band], sd, _FIRMNESS)
    yield _Group(
        gaussians(_BUMP_CENTRES_S, _BUMP_SD_S), _BUMP_PRIOR, _BUMP_FIRMNESS, sharp=True, most=_MOST_BUMPY
    )  # paths through unrecorded cells
    for sd_s in _PEAK_SDS_S:  # common input
        yield _Group(gaussians(0.0, sd_s), 0.05, _FIRMNESS, positive=True, sharp=sd_s < 0.002)
    yield _Group(-gaussians(0.0, _DIP_SD_S), 0.05, _DIP_FIRMNESS, positive=True, sharp=True)  # spikes that sorting lost
    # Overlapping waveforms are lost for as long as they last, whichever came first. These sum to any such trough.
    troughs = (np.tanh((np.abs(lags_s[:, None]) - _TROUGH_REACHES_S) / (2 * _TROUGH_EDGE_S)) - 1) / 2
    yield _Group(troughs, _TROUGH_PRIOR, _TROUGH_FIRMNESS, positive=True, on_shank=True)


class Baseline:
    """``terms`` is (lag, term), and begins with a constant. ``positive`` lists those whose weight cannot be negative.

    ``on_shank`` has a flag for each term. The other arrays have a value for each term after the constant.
    """

    def __init__(self, lags_s: Floats) -> None:
        groups = list(_groups(lags_s))
        self.terms: Floats = np.column_stack([np.ones(len(lags_s)), *(group.terms for group in groups)])
        owners = np.repeat(np.arange(len(groups)), [group.terms.shape[1] for group in groups])
        self.same_group: Floats = (owners[:, None] == owners).astype(np.float64)
        self.positive = 1 + np.flatnonzero([groups[owner].positive for owner in owners])
        self.firmness: Floats = np.array([groups[owner].firmness for owner in owners])
        self._default: Floats = np.array([groups[owner].sd ** 2 for owner in owners])
        self.typical = self._default
        self.most: Floats = np.array([groups[owner].most for owner in owners])
        self.on_shank = np.r_[False, [groups[owner].on_shank for owner in owners]]
        self._sharp = np.array([groups[owner].sharp for owner in owners])

    @property
    def smooth(self) -> Floats:
        """The typical variances, but none for the terms that could stand in for a strong synapse."""
        return np.where(self._sharp, np.minimum(self.typical, self._default), self.typical)

    def adapt(self, squares: Floats, determined: Floats) -> None:
        """One step towards the variances typical of these pairs (MacKay 1992). Both arrays are (pair, term).

        ``squares`` are the weights squared over their variances, and ``determined`` is how far the data fix them. The
        default counts as one more weight, and so prevails where there are few pairs.
        """
        observed = squares.sum(axis=0) @ self.same_group + np.sqrt(self._default / self.typical)
        ratio = observed / (determined.sum(axis=0) @ self.same_group + 1)
        self.typical = np.clip(self.typical * np.clip(ratio, 0.2, 5), _LEAST_SHARE * self._default, 25)
