"""The six peaks around the centre of an autocorrelogram, and maps with the same fields in random places."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.plugins.spatial._bins import Indices, Map
from spikeloom.plugins.spatial._correlograms import ring_means
from spikeloom.toolbox import Flags, curve_correlation, direction_deg

_LEAST_PEAK_R = 0.05
_PEAKS_APART = 1.25  # radii of the central peak; of two that are nearer, the higher counts
SPACING_TOLERANCE, ANGLE_TOLERANCE_DEG = 0.25, 20.0
# A lattice's second ring of peaks lies √3 times as far out as its first, and so beyond this.
_FIRST_RING = 1.4
_MOST_CANDIDATES = 8
_LEAST_FIELD = 0.25  # of the way from the map's floor to its peak
FEWEST_FIELDS, _MOST_FIELDS = 3, 100
_FIELDS_APART_SD = 3.5
_TRIES = 10


def six_peaks(correlogram: Map, inner_bins: int, n_fields: int) -> Map:
    """(x, y) in bins of the inner six, counter-clockwise from +x; empty if there are fewer.

    A weak inner peak can lie beside a higher flank, and noise adds lesser peaks. So they are the highest hexagon among
    the innermost of all peaks. If there is none, or the map has too few fields for one, they are the nearest six that
    stand clear of anything higher.
    """
    points = _peaks(correlogram, inner_bins, reach=1)[:_MOST_CANDIDATES]
    if len(points) < 3:
        return np.empty((0, 2))
    sixes = map(_with_opposites, combinations(points[np.hypot(*points.T) <= _FIRST_RING * np.hypot(*points[2])], 3))
    regular = [six for six in sixes if np.all(np.less_equal(errors(six), (SPACING_TOLERANCE, ANGLE_TOLERANCE_DEG)))]
    if regular and n_fields >= FEWEST_FIELDS:
        return max(regular, key=lambda six: mean_peak_r(correlogram, six))
    clear = _peaks(correlogram, inner_bins, reach=inner_bins)
    return _with_opposites(clear[:3]) if len(clear) >= 3 else np.empty((0, 2))


def _peaks(correlogram: Map, inner_bins: int, reach: int) -> Map:
    """One of each opposite pair, the nearest first. Each is the highest point within ``reach`` bins."""
    peaks = _local_maxima(correlogram, reach, _LEAST_PEAK_R)
    padded, found = np.pad(correlogram, 1, constant_values=np.nan), []
    for row, column in peaks[np.argsort(-correlogram[tuple(peaks.T)])] + 1:
        lines = np.array([padded[row, column - 1 : column + 2], padded[row - 1 : row + 2, column]])
        if (bends := lines @ [1, -2, 1]).max() < 0:  # false next to a NaN, where the true peak may lie further out
            middle = np.array(padded.shape[::-1]) // 2
            found.append([column, row] - middle + lines @ [0.5, 0, -0.5] / bends)
    points = np.reshape(found, (-1, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    points = points[~np.tril(apart <= _PEAKS_APART * inner_bins, -1).any(axis=1)]
    # The slant keeps a pair on the x axis from falling both ways.
    points = points[(points @ [1e-6, 1] > 0) & (np.hypot(*points.T) > inner_bins)]
    return np.asarray(points[np.argsort(np.hypot(*points.T))])


def _with_opposites(three: ArrayLike) -> Map:
    six = np.concatenate([np.asarray(three), -np.asarray(three)])
    return np.asarray(six[np.argsort(direction_deg(six))])


def central_angles_deg(six: Map) -> Map:
    directions_deg = direction_deg(six)
    return np.asarray((np.roll(directions_deg, -1) - directions_deg) % 360)


def errors(six: Map) -> tuple[float, float]:
    """The largest departures from a regular hexagon: of a distance, as a share of the mean, and of an angle."""
    distances = np.hypot(*six.T)
    return float(np.abs(distances / distances.mean() - 1).max()), float(np.abs(central_angles_deg(six) - 60).max())


def mean_peak_r(correlogram: Map, six: Map) -> float:
    columns, rows = np.rint(six).astype(int).T
    return float(correlogram[rows + correlogram.shape[0] // 2, columns + correlogram.shape[1] // 2].mean())


def lattice_score(rate_hz: Map, six: Map) -> float:
    """How well the lattice of these peaks fits the whole map: r, times the root of the number of its nodes there.

    Three strong fields in a triangle give six peaks too, but leave the other nodes empty. Ranks keep such fields from
    outweighing the rest. A chance fit falls with the root of the number of nodes, as does that of a real, warped grid.
    """
    from scipy.stats import rankdata

    # The middle peak should be the sum of its neighbours. Each of the three takes a third of the misfit.
    sides = np.array([[2, 1, -1], [-1, 1, 2]]) @ six[:3] / 3
    if (node_bins := abs(np.linalg.det(sides))) < 1:
        return 0.0  # the peaks lie on a line
    visited = ~np.isnan(rate_hz)
    phases = 2 * np.pi * np.argwhere(visited)[:, ::-1] @ np.linalg.inv(sides) @ [[1, 0, 1], [0, 1, -1]]
    waves, ranks = np.column_stack([np.cos(phases), np.sin(phases), np.ones(len(phases))]), rankdata(rate_hz[visited])
    fitted = waves @ np.linalg.lstsq(waves, ranks, rcond=None)[0]
    return float(curve_correlation(fitted, ranks) * np.sqrt(len(ranks) / node_bins))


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
