"""The six peaks around the centre of an autocorrelogram, and maps with the same fields in random places."""

from collections.abc import Iterator

import numpy as np

from spikeloom.plugins.spatial._bins import Indices, Map
from spikeloom.plugins.spatial._correlograms import ring_means
from spikeloom.toolbox import Flags, direction_deg

_LEAST_PEAK_R = 0.05
_LEAST_FIELD = 0.25  # of the way from the map's floor to its peak
_MOST_FIELDS = 100
_FIELDS_APART_SD = 3.5
_TRIES = 10


def six_peaks(correlogram: Map, inner_bins: int) -> Map:
    """(x, y) in bins of the six nearest to the centre, counter-clockwise from +x; empty if there are fewer."""
    peaks = _local_maxima(correlogram, inner_bins, _LEAST_PEAK_R)
    padded, found = np.pad(correlogram, 1, constant_values=np.nan), []
    for row, column in peaks + 1:
        lines = np.array([padded[row, column - 1 : column + 2], padded[row - 1 : row + 2, column]])
        if (bends := lines @ [1, -2, 1]).max() < 0:  # false next to a NaN, where the true peak may lie further out
            middle = np.array(padded.shape[::-1]) // 2
            found.append([column, row] - middle + lines @ [0.5, 0, -0.5] / bends)
    points = np.reshape(found, (-1, 2))
    # Peaks come in opposite pairs. The slant keeps a pair on the x axis from falling both ways.
    points = points[(points @ [1e-6, 1] > 0) & (np.hypot(*points.T) > inner_bins)]
    if len(points) < 3:
        return np.empty((0, 2))
    nearest = points[np.argsort(np.hypot(*points.T))[:3]]
    six = np.concatenate([nearest, -nearest])
    return np.asarray(six[np.argsort(direction_deg(six))])


class Fields:
    """A map as round fields of one width, each with its own height."""

    def __init__(self, rate_hz: Map, rings: Map) -> None:
        profile = np.minimum.accumulate(np.nan_to_num(np.r_[1, ring_means(rings)]))
        # A Gaussian field's autocorrelation falls to a half at 2 √(ln 2) of its SD.
        self._sd_bins = np.interp(-0.5, -profile, np.arange(len(profile))) / (2 * np.sqrt(np.log(2)))
        above_hz = rate_hz - np.nanpercentile(rate_hz, 10)
        peaks = _local_maxima(above_hz, max(1, round(2 * self._sd_bins)), _LEAST_FIELD * np.nanmax(above_hz))
        self.heights_hz = np.sort(above_hz[tuple(peaks.T)])[::-1][:_MOST_FIELDS]

    def scattered(self, visited: Flags, count: int, block: int, rng: np.random.Generator) -> Iterator[Map]:
        """Blocks of maps with the fields at random visited places, apart from each other where there is room."""
        places = np.argwhere(visited).astype(np.float64)
        for first in range(0, count, block):
            n_maps = min(block, count - first)
            centres = np.empty((n_maps, len(self.heights_hz), 2))
            for index in range(len(self.heights_hz)):
                tried = places[rng.integers(len(places), size=(n_maps, _TRIES))]
                apart = np.sum((tried[:, :, None] - centres[:, None, :index]) ** 2, axis=-1)
                room = apart.min(axis=-1, initial=(_FIELDS_APART_SD * self._sd_bins) ** 2)
                centres[:, index] = tried[np.arange(n_maps), room.argmax(axis=1)]
            along_y, along_x = (
                np.exp(-0.5 * np.minimum(((np.arange(size) - centres[..., axis, None]) / self._sd_bins) ** 2, 100))
                for axis, size in enumerate(visited.shape)
            )
            yield np.swapaxes(along_y * self.heights_hz[:, None], 1, 2) @ along_x


def _local_maxima(image: Map, reach: int, least: float) -> Indices:
    from scipy.ndimage import maximum_filter

    # The ramp leaves one maximum on a plateau.
    known = np.nan_to_num(image, nan=-np.inf) + 1e-13 * np.arange(image.size).reshape(image.shape)
    return np.argwhere((known == maximum_filter(known, 2 * reach + 1, mode="nearest")) & (known > least))
