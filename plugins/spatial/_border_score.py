"""The border score of Solstad et al. 2008, for an arena of any shape."""

import numpy as np

from spikeloom.plugins.spatial._arena import Arena
from spikeloom.plugins.spatial._bins import Indices, Map, ratio
from spikeloom.plugins.spatial._layouts import Grid
from spikeloom.toolbox import Flags, connected_bins, wrapped_deg

# A wall counts as at least this many inscribed radii long, or one round field would cover a short wall.
_SHORTEST_WALL = 1.8


class BorderScorer:
    """A point of a wall is covered by the field that holds the visited bin nearest to it."""

    def __init__(self, arena: Arena, grid: Grid, visited: Flags, threshold: float, min_area_cm2: float) -> None:
        from scipy.spatial import KDTree

        self._arena, self._threshold = arena, threshold
        self._min_bins = min_area_cm2 / grid.bin_cm**2
        centres_cm = grid.centres_cm.reshape(2, -1)
        self._distances_cm = arena.distance_cm(*centres_cm)
        bins = np.flatnonzero(visited)
        tree = KDTree(centres_cm.T[bins])
        walls = arena.walls
        self._points_cm = np.concatenate([points for points, _ in walls])
        self._bins = bins[tree.query(self._points_cm)[1]]
        self._outer_bins = bins[tree.query(arena.outlines_cm[0])[1]]
        lengths = [len(points) for points, _ in walls]
        self._walls = np.repeat(np.arange(len(walls)), lengths)
        shares = [step / max(len(points) * step, _SHORTEST_WALL * arena.deepest_cm) for points, step in walls]
        self._shares = np.repeat(shares, lengths)

    def scores(self, rates_hz: Map) -> Map:
        """Of maps (map, sheet, y, x); NaN for one without a field."""
        return self._measured(rates_hz)[0]

    def described(self, rate_hz: Map) -> dict[str, float]:
        score, coverage, distance_cm, fields, covered = (value[0] for value in self._measured(rate_hz[None]))
        row = {"border_score": score, "wall_coverage": coverage, "field_distance_cm": distance_cm, "wall_deg": np.nan}
        if coverage > 0:
            best = np.argmax(covered)
            along = (self._walls == self._walls[best]) & (fields[self._bins] == fields[self._bins[best]])
            row["wall_deg"] = float(self._arena.bearing_deg(self._points_cm[along].mean(axis=0)))
        return row | {"border_extent_deg": self._extent_deg(fields[self._outer_bins] > 0)}

    def _measured(self, rates_hz: Map) -> tuple[Map, Map, Map, Indices, Map]:
        peaks_hz = np.nanmax(rates_hz, axis=(1, 2, 3), keepdims=True)
        fields = connected_bins(rates_hz > self._threshold * peaks_hz, n_axes=2).reshape(len(rates_hz), -1)
        fields[np.bincount(fields.ravel())[fields] < self._min_bins] = 0
        weights = np.where(fields > 0, rates_hz.reshape(fields.shape), 0.0)
        distance_cm = ratio(weights @ self._distances_cm, weights.sum(axis=1))
        touching = fields[:, self._bins]
        pairs = touching * (self._walls[-1] + 1) + self._walls
        covered = np.bincount(pairs.ravel(), (self._shares * (touching > 0)).ravel())[pairs]
        coverage = np.where(np.isnan(distance_cm), np.nan, covered.max(axis=1))
        remoteness = distance_cm / self._arena.deepest_cm
        return ratio(coverage - remoteness, coverage + remoteness), coverage, distance_cm, fields, covered

    def _extent_deg(self, covered: Flags) -> float:
        """The widest angle, seen from the centre, of an unbroken covered stretch of the outer wall."""
        if covered.all():
            return 360.0
        bearings_deg = self._arena.bearing_deg(self._arena.outlines_cm[0])
        steps_deg = wrapped_deg(np.roll(bearings_deg, -1) - bearings_deg) * covered
        first_gap = int(np.argmin(covered))
        stretches = np.cumsum(~np.roll(covered, -first_gap))
        return float(np.abs(np.bincount(stretches, np.roll(steps_deg, -first_gap))).max())
