"""Spatial autocorrelograms, and their correlation with rotated copies of themselves."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from spikeloom import CannotCompute
from spikeloom.plugins.spatial._bins import Indices, Map, ratio
from spikeloom.toolbox import Flags, unit_vectors

STEP_DEG = 3
# An autocorrelogram is the same after half a turn, so half of each ring says it all.
_HALF_TURN = 180 // STEP_DEG
_FLAT = 1e-5  # an overlap with a smaller share of the map's variance has no correlation
_WIDEST_RING = 0.9  # of the map's shorter side


class Correlator:
    """Pearson's r of maps (map, y, x) with themselves at every lag, over the visited bins that overlap.

    An autocorrelogram has lag 0 in its middle. ``rings`` resamples it by radius, from 1 bin, and angle.
    """

    def __init__(self, visited: Flags, min_overlap: int) -> None:
        from scipy.fft import next_fast_len, rfft2

        rows, columns = np.nonzero(visited)
        if len(rows) < min_overlap:
            raise CannotCompute(f"Only {len(rows)} bins were visited, and min_overlap_bins is {min_overlap}")
        self._visited = visited
        self.reach = (visited.shape[0] - 1, visited.shape[1] - 1)
        self.n_rings = int(_WIDEST_RING * min(np.ptp(rows), np.ptp(columns)))
        self._padded = [4 * next_fast_len(reach // 2 + 1, real=True) for reach in self.reach]
        middle = np.zeros(self._padded)
        middle[self.reach] = 1
        self._centring = rfft2(middle)  # moves lag 0 from the corner to the middle
        mask = rfft2(visited.astype(np.float64), self._padded)
        self._mask = np.conj(mask) * self._centring
        overlap = np.rint(self._by_lag(mask * self._mask))
        self._per_bin = 1 / np.where(overlap >= min_overlap, overlap, np.nan)
        self._on_rings = ring_sampler(overlap.shape, self.reach, self.n_rings, _HALF_TURN)

    def __call__(self, maps: Map, precision: type[np.float32 | np.float64] = np.float64) -> Map:
        """Single precision is twice as quick, and enough to rank shuffles."""
        known = maps[:, self._visited]
        values = np.zeros(maps.shape, precision)
        # Standardised, so that the sums below lose no precision, and one tolerance fits all.
        spread = known.std(axis=1, keepdims=True)
        varied = spread > 1e-9 * np.abs(known).max(axis=1, keepdims=True)
        values[:, self._visited] = np.nan_to_num(ratio(known - known.mean(axis=1, keepdims=True), spread, varied))
        spectrum = self._spectrum(values)
        mask, centring = (factor.astype(spectrum.dtype) for factor in (self._mask, self._centring))
        products = self._by_lag(spectrum * np.conj(spectrum) * centring)
        sums = self._by_lag(spectrum * mask)
        means = sums * self._per_bin.astype(precision)
        spreads = self._by_lag(self._spectrum(values**2) * mask) - sums * means
        spreads[spreads < _FLAT * known.shape[1]] = np.nan
        spreads = np.sqrt(spreads)
        # What the lagged copy contributes at one lag, the map itself contributes at the opposite one.
        return np.asarray((products - sums * means[:, ::-1, ::-1]) / (spreads * spreads[:, ::-1, ::-1]))

    def rings(self, correlograms: Map) -> Map:
        return self._on_rings(correlograms)

    def _spectrum(self, values: NDArray[np.floating]) -> NDArray[np.complexfloating]:
        """``rfft2``, without transforming the rows of padding."""
        from scipy.fft import fft, rfft

        return np.asarray(fft(rfft(values, self._padded[1]), self._padded[0], axis=-2, overwrite_x=True))

    def _by_lag(self, spectrum: NDArray[np.inexact]) -> Map:
        from scipy.fft import ifft, irfft

        rows = ifft(spectrum, axis=-2, overwrite_x=True)[..., : 2 * self.reach[0] + 1, :]
        return np.asarray(irfft(rows, self._padded[1])[..., : 2 * self.reach[1] + 1])


def ring_sampler(
    shape: tuple[int, ...], centre: tuple[float, float], n_rings: int, n_angles: int
) -> Callable[[Map], Map]:
    """For images of this shape, a function that gives bilinear samples (image, radius, angle), NaN outside."""
    radii, angles = np.arange(1, n_rings + 1)[:, None], np.radians(STEP_DEG * np.arange(n_angles))
    y, x = centre[0] + radii * np.sin(angles), centre[1] + radii * np.cos(angles)
    height, width = shape[-2:]
    row, column = np.floor(y).clip(0, height - 2), np.floor(x).clip(0, width - 2)
    up, right = np.where((y >= 0) & (y <= height - 1) & (x >= 0) & (x <= width - 1), y - row, np.nan), x - column
    corners = (row * width + column).astype(np.int64) + np.array([0, 1, width, width + 1])[:, None, None]
    weights = np.array([(1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right])

    def sample(images: Map) -> Map:
        around = images.reshape(len(images), -1).take(corners, axis=1)
        return np.asarray(np.einsum("icra,cra->ira", around, weights.astype(images.dtype)), np.float64)

    return sample


def central_radius(rings: Map) -> Indices:
    """In bins, where the mean over angles first stops falling or reaches 0; at most half of the widest ring."""
    profile = ring_means(rings)
    ended = ~(profile[:, :-1] > np.maximum(profile[:, 1:], 0))
    ended[:, max(rings.shape[1] // 2 - 1, 0) :] = True
    return np.asarray(ended.argmax(axis=1) + 1)


def ring_means(rings: Map) -> Map:
    known = ~np.isnan(rings)
    return ratio(np.where(known, rings, 0).sum(axis=-1), known.sum(axis=-1).astype(np.float64))


def rotated_r(rings: Map, inside: Flags, angles_deg: Iterable[int]) -> Iterator[Map]:
    """By angle, (image, outer radius): r with the rotated copy, over the rings ``inside`` up to that radius."""
    n_angles, present = rings.shape[-1], ~np.isnan(rings)
    x = np.where(present, rings, 0)
    powers = np.array([present, x, x * x])
    twice, areas = np.concatenate([powers, powers], axis=-1), inside * np.arange(1, rings.shape[1] + 1)
    for angle_deg in angles_deg:
        turned = twice[..., n_angles - angle_deg // STEP_DEG :][..., :n_angles]
        n, sx, sy, xx, yy, xy = (
            np.cumsum(np.einsum("ira,ira->ir", powers[own], turned[other]) * areas, axis=1)
            for own, other in ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))
        )
        x_spread, y_spread = n * xx - sx * sx, n * yy - sy * sy
        varied = (x_spread > 1e-10 * n * xx) & (y_spread > 1e-10 * n * yy)
        yield ratio(n * xy - sx * sy, np.sqrt(np.abs(x_spread * y_spread)), varied)


def rotation_curve(rings: Map, inner: float, outer: float) -> Map:
    """For one image's rings, r at each step of rotation, over the annulus between these radii in bins."""
    radii = np.arange(1, len(rings) + 1)
    inside = ((radii >= inner) & (radii <= outer))[None]
    steps = np.arange(rings.shape[1])
    half = [r[0, -1] for r in rotated_r(rings[None], inside, STEP_DEG * steps[: len(steps) // 2 + 1])]
    return np.asarray(np.array(half)[np.minimum(steps, len(steps) - steps)])  # a turn either way gives the same r


def gridness(rings: Map) -> tuple[Map, Map, Map]:
    """For each image the best gridness over annuli around the central peak, and that annulus's two radii in bins."""
    radii, inner = _annulus(rings)
    radii = radii[: max(5 * inner.max(), 1)]
    # By the same symmetry, r at 120° is that at 60°, and r at 150° that at 30°.
    r30, r60, r90 = rotated_r(rings[:, : len(radii)], radii >= inner, (30, 60, 90))
    scores = np.where((radii >= 2.5 * inner) & (radii <= 5 * inner), r60 - np.maximum(r30, r90), np.nan)
    best = np.nan_to_num(scores, nan=-np.inf).argmax(axis=1)
    return scores[np.arange(len(scores)), best], inner[:, 0].astype(np.float64), best + 1.0


def six_fold_amplitude(rings: Map) -> Map:
    """The largest amplitude of a wave of six crests around one ring, in units of r.

    Gridness is blind to scale, so the faint ripples of noise often reach that of a real grid. They do not reach this.
    """
    radii, inner = _annulus(rings)
    wave = unit_vectors(6 * STEP_DEG * np.arange(_HALF_TURN)) * 2 / _HALF_TURN
    centred = np.where(np.isnan(rings), 0, rings - ring_means(rings)[..., None])
    amplitudes = np.linalg.norm(centred @ wave, axis=-1)
    tried = (radii >= 1.5 * inner) & (radii <= np.minimum(4.5 * inner, 0.8 * len(radii)))
    return np.asarray(np.max(amplitudes * tried, axis=1))


def _annulus(rings: Map) -> tuple[Indices, Indices]:
    """Every radius, and each image's inner one. A grid's first peaks lie about three times as far out as that."""
    return np.arange(1, rings.shape[1] + 1), np.minimum(central_radius(rings), rings.shape[1] // 3)[:, None]
