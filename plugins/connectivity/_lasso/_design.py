"""A unit's regression on spike trains and trial time. The design is never stored: its columns are filtered trains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.plugins.connectivity._lasso._filter_kernels import fill_columns, pass_over
from spikeloom.plugins.connectivity._lasso._rows import Chunk, Moments, Rows, moments_of, summed
from spikeloom.plugins.connectivity._lasso._timeline import LONGEST_STRETCH, Timeline, repeat_with_offsets
from spikeloom.toolbox import Flags, Floats, Integers

_CONSTANT_RUN = 512  # the intercept is a filter too
_LEVEL_RUN = 64
_ROWS_PER_COLUMN, _WIDEST_STRIDE = 300, 7


@dataclass(frozen=True)
class Term:
    """Some columns. ``shapes``, (lag, column), follow each of the spikes; without spikes, the start of each trial.

    Or, with ``levels``, each row of the design is that row of ``shapes``: see ``of_levels``.
    """

    shapes: Floats
    spikes_s: Floats | None = None
    levels: Integers | None = None

    @classmethod
    def of_levels(cls, values: Floats, indices: NDArray[np.integer[Any]]) -> "Term":
        """One column that takes few values and seldom changes. ``indices`` picks the value of each row."""
        return cls(np.repeat(values, _LEVEL_RUN)[:, None], levels=indices.astype(np.int64) * _LEVEL_RUN)


class Design:
    """The intercept, then the terms' columns. ``fired`` and ``seen`` have a flag per row; unseen rows do not count."""

    def __init__(self, timeline: Timeline, terms: Sequence[Term], fired: Flags, seen: Flags) -> None:
        self.timeline, self.fired, self.seen = timeline, fired & seen, seen
        shapes = [np.ones((_CONSTANT_RUN, 1)), *(term.shapes for term in terms)]
        self._terms = np.cumsum([(0, 0), *(shape.shape[::-1] for shape in shapes)], axis=0)
        self.n_columns = int(self._terms[-1, 0])
        self.peaks: Floats = np.concatenate([np.abs(shape).max(axis=0) for shape in shapes])
        self._shapes = np.zeros((max(shape.shape[1] for shape in shapes), self._terms[-1, 1]))
        for place, shape in zip(self._terms[:, 1], shapes, strict=False):
            self._shapes[: shape.shape[1], place : place + len(shape)] = shape.T

        found = [_constant_runs(timeline), *(_runs(term, timeline) for term in terms)]
        stretch, row, lag, length = np.concatenate(found, axis=1)
        term = np.repeat(np.arange(len(found)), [runs.shape[1] for runs in found])
        order = np.argsort(stretch, kind="stable")
        self._runs = np.column_stack([row, self._terms[term, 1] + lag, length, term])[order]
        first_runs = np.searchsorted(stretch[order], np.arange(len(timeline.lengths) + 1))
        self._stretches = np.column_stack([timeline.row_bounds, first_runs])
        self.stretches_by_block = np.split(
            np.arange(len(timeline.lengths)), np.flatnonzero(np.diff(timeline.blocks)) + 1
        )

    def rows(self, blocks: Integers | None = None, columns: Integers | None = None) -> "DesignRows":
        """The rows of these blocks. Only ``columns`` may have coefficients, and the gradient is right only for them."""
        return DesignRows(self, np.arange(self.timeline.n_blocks) if blocks is None else blocks, self._wanted(columns))

    def scores(self, blocks: Integers, columns: Integers, coefficients: Floats) -> Floats:
        wanted = self._wanted(columns)
        sums = [self.pass_over(self.stretches_by_block[block], wanted, coefficients)[1] for block in blocks]
        return np.asarray(self.block_moments[blocks, 2] - sums)[:, columns]

    def log_odds(self, coefficients: Floats) -> Floats:
        return np.concatenate([chunk.x @ coefficients for chunk in self.rows().chunks()])

    def chunk(self, stretch: int) -> Chunk:
        rows, runs = (slice(*bounds) for bounds in self._stretches[stretch : stretch + 2].T)
        columns = np.zeros((self.n_columns, rows.stop - rows.start))
        fill_columns(self._terms, self._shapes, self._runs[runs], columns)
        return Chunk(columns.T, self.seen[rows].astype(np.float64), self.fired[rows].astype(np.float64))

    def pass_over(self, stretches: Integers, wanted: Flags, coefficients: Floats) -> tuple[float, Floats]:
        """Sums over the rows of log(1 + odds), and of x times the probability."""
        sums, layout = np.zeros(self.n_columns), (self._terms, self._shapes, self._stretches, self._runs, self.seen)
        return pass_over(stretches, wanted, *layout, coefficients, sums, np.empty(LONGEST_STRETCH)), sums

    @cached_property
    def block_moments(self) -> Floats:
        moments = np.zeros((self.timeline.n_blocks, len(Moments._fields), self.n_columns))
        for stretch, block in enumerate(self.timeline.blocks):
            moments[block] += moments_of(self.chunk(stretch))
        return moments

    def _wanted(self, columns: Integers | None) -> Flags:
        wanted = np.full(len(self._terms) - 1, columns is None)
        if columns is not None:
            wanted[np.searchsorted(self._terms[:, 0], columns, side="right") - 1] = True
        return wanted


class DesignRows(Rows):
    def __init__(self, design: Design, blocks: Integers, wanted: Flags) -> None:
        self._design, self._blocks, self._wanted = design, blocks, wanted
        self._stretches = np.concatenate([design.stretches_by_block[block] for block in np.sort(blocks)])

    def chunks(self) -> Iterator[Chunk]:
        return map(self._design.chunk, self._stretches.tolist())

    @cached_property
    def moments(self) -> Moments:
        return summed(self._design.block_moments[self._blocks])

    def evaluate(self, coefficients: Floats) -> tuple[Floats, Floats]:
        totals, sums = np.empty(len(coefficients)), np.empty(coefficients.shape)
        for fit, own in enumerate(coefficients):
            totals[fit], sums[fit] = self._design.pass_over(self._stretches, self._wanted, own)
        return totals - coefficients @ self.moments.xy, sums - self.moments.xy

    def _thinned(self, x: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """A Hessian only steers the fits, and neighbouring rows are much alike. Only the weightiest are all kept."""
        stride = min(_WIDEST_STRIDE, max(1, len(self._design.seen) // (_ROWS_PER_COLUMN * x.shape[1])))
        weighty = variances > stride * variances.mean()
        kept = weighty | (np.arange(len(variances)) % stride == stride // 2)
        return x.T[:, kept].T, (variances * np.where(weighty, 1, stride))[kept]


def _constant_runs(timeline: Timeline) -> Integers:
    stretch, piece = repeat_with_offsets(-(-timeline.lengths // _CONSTANT_RUN))
    rows = piece * _CONSTANT_RUN
    return np.stack([stretch, rows, 0 * rows, np.minimum(timeline.lengths[stretch] - rows, _CONSTANT_RUN)])


def _runs(term: Term, timeline: Timeline) -> Integers:
    """The stretch, first row, first lag and length of each run."""
    if term.levels is not None:
        bounds = timeline.row_bounds
        changes = np.flatnonzero(np.diff(term.levels)) + 1
        starts = np.unique(np.r_[changes, bounds[:-1], 0 : bounds[-1] : _LEVEL_RUN])
        stretch = np.searchsorted(bounds, starts, side="right") - 1
        return np.stack([stretch, starts - bounds[stretch], term.levels[starts], np.diff(starts, append=bounds[-1])])
    if term.spikes_s is None:
        every = np.arange(len(timeline.lengths))
        return np.stack([every, 0 * every, timeline.first_bins, timeline.lengths])
    stretch, bins = timeline.locate(term.spikes_s, len(term.shapes))
    rows = np.maximum(bins + 1, 0)
    lengths = np.minimum(bins + 1 + len(term.shapes), timeline.lengths[stretch]) - rows
    return np.stack([stretch, rows, rows - bins - 1, lengths])
