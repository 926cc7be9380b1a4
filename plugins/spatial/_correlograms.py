"""Spatial autocorrelograms, and their correlation with rotated copies of themselves."""

import numpy as np

from spikeloom import CannotCompute
from spikeloom.plugins.spatial._bins import Flags, Map, ratio

STEP_DEG = 3
# An autocorrelogram is the same after half a turn, so half of each ring says it all.
_HALF_TURN = 180 // STEP_DEG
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
        self._padded = [next_fast_len(2 * reach + 1, real=True) for reach in self.reach]
        self._mask = np.conj(rfft2(visited.astype(np.float64), self._padded))
        overlap = np.rint(self._by_lag(np.abs(self._mask) ** 2))
        self._overlap = np.where(overlap >= min_overlap, overlap, np.nan)
        self.n_rings = int(_WIDEST_RING * min(np.ptp(rows), np.ptp(columns)))

    def __call__(self, maps: Map) -> Map:
        from scipy.fft import rfft2

        known = maps[:, self._visited]
        values = np.zeros(maps.shape)
        # Standardised, so that the sums below lose no precision, and one tolerance fits all.
        spread = known.std(axis=1, keepdims=True)
        varied = spread > 1e-9 * np.abs(known).max(axis=1, keepdims=True)
        values[:, self._visited] = np.nan_to_num(ratio(known - known.mean(axis=1, keepdims=True), spread, varied))
        spectrum = rfft2(values, self._padded)
        products = self._by_lag(spectrum.real**2 + spectrum.imag**2)
        sums = self._by_lag(spectrum * self._mask)
        means = sums / self._overlap
        spreads = self._by_lag(rfft2(values**2, self._padded) * self._mask) - sums * means
        spreads = np.sqrt(np.where(spreads > 1e-7, spreads, np.nan))
        # What the lagged copy contributes at one lag, the map itself contributes at the opposite one.
        return np.asarray((products - sums * means[:, ::-1, ::-1]) / (spreads * spreads[:, ::-1, ::-1]))

    def rings(self, correlograms: Map) -> Map:
        return on_rings(correlograms, self.reach, self.n_rings, _HALF_TURN)

    def _by_lag(self, spectrum: np.ndarray[tuple[int, ...], np.dtype[np.inexact]]) -> Map:
        from scipy.fft import irfft2

        around = np.roll(irfft2(spectrum, self._padded), self.reach, axis=(-2, -1))
        return np.asarray(around[..., : 2 * self.reach[0] + 1, : 2 * self.reach[1] + 1], dtype=np.float64)


def on_rings(images: Map, centre: tuple[float, float], n_rings: int, n_angles: int) -> Map:
    """Bilinear samples (image, radius, angle), NaN outside the image."""
    radii, angles = np.arange(1, n_rings + 1)[:, None], np.radians(STEP_DEG * np.arange(n_angles))
    y, x = centre[0] + radii * np.sin(angles), centre[1] + radii * np.cos(angles)
    height, width = images.shape[1:]
    row, column = np.floor(y).clip(0, height - 2), np.floor(x).clip(0, width - 2)
    up, right = np.where((y >= 0) & (y <= height - 1) & (x >= 0) & (x <= width - 1), y - row, np.nan), x - column
    corner, flat = (row * width + column).astype(np.int64), images.reshape(len(images), -1)
    lower, upper = (flat[:, at] * (1 - right) + flat[:, at + 1] * right for at in (corner, corner + width))
    return np.asarray(lower * (1 - up) + upper * up)


def central_radius(rings: Map) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
    """In bins, where the mean over angles first stops falling or reaches 0; at most half of the widest ring."""
    profile = ring_means(rings)
    ended = ~(profile[:, :-1] > np.maximum(profile[:, 1:], 0))
    ended[:, max(rings.shape[1] // 2 - 1, 0) :] = True
    return np.asarray(ended.argmax(axis=1) + 1)


def ring_means(rings: Map) -> Map:
    return ratio(np.nansum(rings, axis=-1), np.sum(~np.isnan(rings), axis=-1, dtype=np.float64))


def rotated_r(rings: Map, inside: Flags, angle_deg: int) -> Map:
    """(image, outer radius): r with the rotated copy, over the rings up to that radius which are ``inside``."""
    known = (~np.isnan(rings)).astype(np.float64)
    x = np.nan_to_num(rings)
    turned, y = (np.roll(values, angle_deg // STEP_DEG, axis=-1) for values in (known, x))
    areas = inside * np.arange(1, rings.shape[1] + 1)
    n, sx, sy, xx, yy, xy = (
        np.cumsum(np.einsum("ira,ira->ir", first, second) * areas, axis=1)
        for first, second in ((known, turned), (x, turned), (known, y), (x * x, turned), (known, y * y), (x, y))
    )
    x_spread, y_spread = n * xx - sx * sx, n * yy - sy * sy
    varied = (x_spread > 1e-10 * n * xx) & (y_spread > 1e-10 * n * yy)
    return ratio(n * xy - sx * sy, np.sqrt(np.abs(x_spread * y_spread)), varied)


def rotation_curve(rings: Map, inner: float, outer: float) -> Map:
    """For one image's rings, r at each step of rotation, over the annulus between these radii in bins."""
    radii = np.arange(1, len(rings) + 1)
    inside = ((radii >= inner) & (radii <= outer))[None]
    return np.array([rotated_r(rings[None], inside, step * STEP_DEG)[0, -1] for step in range(rings.shape[1])])


def gridness(rings: Map) -> tuple[Map, Map, Map]:
    """For each image the best gridness over annuli around the central peak, and that annulus's two radii in bins."""
    radii, inner = np.arange(1, rings.shape[1] + 1), central_radius(rings)[:, None]
    # By the same symmetry, r at 120° is that at 60°, and r at 150° that at 30°.
    r30, r60, r90 = (rotated_r(rings, radii >= inner, angle) for angle in (30, 60, 90))
    scores = np.where(radii >= 2 * inner, r60 - np.maximum(r30, r90), np.nan)
    best = np.nan_to_num(scores, nan=-np.inf).argmax(axis=1)
    return scores[np.arange(len(scores)), best], inner[:, 0].astype(np.float64), best + 1.0
