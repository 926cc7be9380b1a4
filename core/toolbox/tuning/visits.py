"""Which bin of one or two variables the animal was in, at any time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats, Integers
from spikeloom.model.intervals import Intervals
from spikeloom.model.series import Series

_MOST_BINS = 4_000_000
_SUFFIXES = {"degrees": "deg", "degrees/s": "deg_s"}


@dataclass(frozen=True)
class Variable:
    """A column of a series, with the edges of its bins."""

    series: Series
    column: int
    edges: Floats

    @property
    def name(self) -> str:
        """Of its axis, such as "x_cm" or "head_direction_deg"."""
        series = self.series
        what = series.columns[self.column] if series.columns else series.description
        words = re.findall(r"[^\W_]+", what.lower())
        unit = re.findall(r"[^\W_]+", "deg" if series.circular else _SUFFIXES.get(series.unit, series.unit.lower()))
        words = words if 1 <= len(words) <= 3 else ["value"]
        return "_".join(words if words[-len(unit) :] == unit else words + unit)

    @property
    def wraps(self) -> bool:
        return self.series.circular and bool(np.isclose(self.edges[-1] - self.edges[0], 360))

    def require_sound_edges(self) -> None:
        edges = self.edges
        if len(edges) < 2 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
            raise UsageError(f"The edges of {self.name} must be two or more finite numbers that rise, not {edges}.")
        span = edges[-1] - edges[0]
        if self.series.circular and ((span > 360 and not self.wraps) or np.isclose(span, 2 * np.pi)):
            raise UsageError(f"The edges of {self.name} are in degrees, and span up to 360. These span {span:g}.")

    def bins(self) -> Integers:
        """The bin of each sample, or -1."""
        values, edges = self.series.values, self.edges
        values = values[:, self.column] if self.series.columns else values
        if self.series.circular:  # whole turns only, which leaves an angle that is already in range as it is
            values = values - 360 * np.floor((values - edges[0]) / 360)
            values = np.clip(values, edges[0], edges[-1] if self.wraps else None)
        bins = np.searchsorted(edges[:-1], values, side="right") - 1
        return np.where(values <= edges[-1], bins, -1)


def variables_of(series: Series | Sequence[Series], edges: ArrayLike | Sequence[ArrayLike]) -> list[Variable]:
    given = series if isinstance(series, tuple | list) else [series]
    columns = []
    for one in given:
        if not isinstance(one, Series):
            raise UsageError(
                f"Expected a Series or a pair of them, not {type(one).__name__}. Make one with "
                "spikeloom.Series(times_s, values), or take one such as recording.tracking.position."
            )
        columns += [(one, column) for column in range(len(one.columns) or 1)]
    if len(columns) not in (1, 2):
        raise UsageError(f"A tuning curve is over one variable or two, not {len(columns)}. Choose with series.column.")
    try:
        arrays = [np.asarray(each, dtype=np.float64) for each in (edges if len(columns) == 2 else [edges])]  # type: ignore[union-attr]
    except (TypeError, ValueError):
        arrays = []
    if [array.ndim for array in arrays] != [1] * len(columns):
        expected = "one array of edges" if len(columns) == 1 else "a pair of arrays of edges, one for each variable"
        raise UsageError(f"Expected {expected}, such as np.linspace(0, 100, 21) for 20 bins.")
    return [Variable(one, column, array) for (one, column), array in zip(columns, arrays, strict=True)]


class Visits:
    """Time, cut wherever the bin changes. It holds no series, so that a cache of these lets a series be freed.

    Piece i ends at ``_cuts_s[i]``. One that does not count has the label ``size``.
    """

    def __init__(self, variables: Sequence[Variable], support: Intervals) -> None:
        for variable in variables:
            variable.require_sound_edges()
        self.shape = tuple(len(variable.edges) - 1 for variable in variables)
        self.size = prod(self.shape)
        if self.size > _MOST_BINS:
            raise UsageError(f"{self.size:,} bins exceed the limit of {_MOST_BINS:,} for a curve. Give fewer edges.")
        steps = [_steps(variable) for variable in variables]
        cuts = [support.starts_s, support.stops_s]
        for series in steps:
            midpoints_s = ((series.times_s[1:] + series.times_s[:-1]) / 2)[np.diff(series.values) != 0]
            cuts += [series.support.starts_s, series.support.stops_s, midpoints_s]
        self._cuts_s = np.unique(np.concatenate(cuts))

        labels, counted = np.zeros(len(self._cuts_s), np.int64), support.contains(self._cuts_s)
        for series, n_bins in zip(steps, self.shape, strict=True):
            here = np.append(series.values, -1)[series.sample_of(self._cuts_s)].astype(np.int64)
            labels, counted = labels * n_bins + here, counted & (here >= 0)
        self._labels = np.r_[self.size, np.where(counted, labels, self.size)]
        self.occupancy_s = self._totals(self._labels[1:-1], np.diff(self._cuts_s))

    def counts(self, sorted_times_s: Floats) -> Floats:
        """How many of the times lie in each bin. The shorter of the two lists is looked up in the longer."""
        if len(sorted_times_s) <= len(self._cuts_s):
            return self._totals(self._labels[self._cuts_s.searchsorted(sorted_times_s, side="right")], None)
        before = sorted_times_s.searchsorted(self._cuts_s)
        return self._totals(self._labels[1:-1], before[1:] - before[:-1])

    def _totals(self, labels: Integers, weights: Floats | Integers | None) -> Floats:
        return np.bincount(labels, weights, self.size + 1)[:-1].astype(np.float64).reshape(self.shape)


def _steps(variable: Variable) -> Series:
    """The bin over time, with only the samples next to a change of bin or to an end of the support."""
    series, bins = variable.series, variable.bins()
    kept, changes = np.zeros(len(bins), bool), bins[1:] != bins[:-1]
    kept[1:] = changes
    kept[:-1] |= changes
    kept[series.times_s.searchsorted(series.support.starts_s)] = True
    kept[series.times_s.searchsorted(series.support.stops_s) - 1] = True
    return Series(series.times_s[kept], bins[kept], support=series.support)
