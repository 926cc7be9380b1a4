"""The baseline of a cross-correlogram: all that is in it apart from the pair's own synapses.

Its log sums cosines, in bands of frequency, and peaks centred on zero. Each band and each peak has a Gaussian prior.
"""

import numpy as np

from spikeloom.plugins.connectivity._pairs.arrays import Floats

# The upper end of each band, and the SD of a cosine's weight there if the network says nothing else.
_BANDS = {20: 0.1, 40: 0.015, 70: 0.008, 110: 0.004, 160: 0.003, 220: 0.003}
_PEAK_SDS_S = np.array([0.0004, 0.0008, 0.0016, 0.0032, 0.0064, 0.0128])
_PEAK_HEIGHT_SD = 0.05
_NARROW_S = 0.001  # a narrower peak may be a dip, as spike sorting leaves one
# How firmly a pair's variances are held to the network's, in degrees of freedom.
_BAND_FIRMNESS, _PEAK_FIRMNESS = 4.0, 2.0
_LEAST_SHARE = 0.1
_UNINFORMED_PAIRS = 10


class Baseline:
    """``terms`` is (lag, term), and begins with a constant. The other arrays have a value for each further term."""

    def __init__(self, lags_s: Floats) -> None:
        span_s = 2.5 * lags_s[-1]  # wider than the window, whose ends are then free to slope
        frequencies_hz = np.arange(1, 2 * span_s * max(_BANDS) + 1e-6) / (2 * span_s)
        cosines = np.cos(2 * np.pi * frequencies_hz * (lags_s[:, None] + span_s / 2))
        peaks = np.exp(-((lags_s[:, None] / _PEAK_SDS_S) ** 2) / 2)
        self.terms: Floats = np.column_stack([np.ones(len(lags_s)), cosines, peaks])
        groups = np.r_[np.searchsorted(list(_BANDS), frequencies_hz - 1e-6), len(_BANDS) + np.arange(len(_PEAK_SDS_S))]
        is_band = groups < len(_BANDS)
        self.same_group: Floats = (groups[:, None] == groups).astype(np.float64)
        self.lowest: Floats = np.r_[np.full(is_band.sum(), -np.inf), np.where(_PEAK_SDS_S > _NARROW_S, 0, -np.inf)]
        self.firmness: Floats = np.where(is_band, _BAND_FIRMNESS, _PEAK_FIRMNESS)
        self._default = np.r_[list(_BANDS.values()), np.full(len(_PEAK_SDS_S), _PEAK_HEIGHT_SD)][groups] ** 2
        self.typical: Floats = self._default

    def adapt(self, squares: Floats, determined: Floats) -> None:
        """One step towards the variances typical of these pairs (MacKay 1992). Both arrays are (pair, term).

        ``squares`` are the weights squared over their variances, and ``determined`` is how far the data fix them.
        """
        pull = _UNINFORMED_PAIRS * 0.1
        observed = squares.sum(axis=0) @ self.same_group + pull * np.sqrt(self._default / self.typical)
        ratio = observed / (determined.sum(axis=0) @ self.same_group + pull)
        self.typical = np.clip(self.typical * np.clip(ratio, 0.2, 5), _LEAST_SHARE * self._default, 25)
