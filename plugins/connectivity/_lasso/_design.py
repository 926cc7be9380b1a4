"""A unit's regression on spike trains and trial time. The design is never stored: its columns are filtered trains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from spikeloom.plugins.connectivity._lasso._arrays import Flags, Floats, Integers
from spikeloom.plugins.connectivity._lasso._filter_kernels import add_runs, fill_columns, pass_over
from spikeloom.plugins.connectivity._lasso._rows import Chunk, Moments, Rows, moments_of, summed
from spikeloom.plugins.connectivity._lasso._timeline import LONGEST_STRETCH, Timeline


@dataclass(frozen=True)
class Term:
    """Some columns. ``shapes``, (lag, column), follow each of the spikes; without spikes, the start of each trial."""

    shapes: Floats
    spikes_s: Floats | None = None


class Design:
    """The intercept and then the terms' columns. ``fired`` and ``seen`` have a flag per row; unseen rows do not count."""

    def __init__(self, timeline: Timeline, terms: Sequence[Term], fired: Flags, seen: Flags) -> None:
        self.timeline, self.fired, self.seen = timeline, fired & seen, seen
        shapes = [np.ones((LONGEST_STRETCH, 1)), *(term.shapes for term in terms)]
        places = np.cumsum([0, *map(len, shapes)])
        self._column_bounds = np.cumsum([0, *(shape.shape[1] for shape in shapes)])
        self.n_columns = int(self._column_bounds[-1])
        self.peaks = np.concatenate([np.abs(shape).max(axis=0) for shape in shapes])
        self._to_table = sparse.csr_array(sparse.block_diag(shapes))
        self._to_columns = sparse.csr_array(self._to_table.T)
        self._shapes = np.zeros((np.diff(self._column_bounds).max(), places[-1]))
        for place, shape in zip(places, shapes, strict=False):
            self._shapes[: shape.shape[1], place : place + len(shape)] = shape.T

        every = np.arange(len(timeline.lengths))
        found = [np.stack([every, 0 * every, 0 * every, timeline.lengths]), *(_runs(term, timeline) for term in terms)]
        stretch, row, lag, length = np.concatenate(found, axis=1)
        term = np.repeat(np.arange(len(found)), [runs.shape[1] for runs in found])
        order = np.argsort(stretch, kind="stable")
        self._runs = np.column_stack([row, places[term] + lag, length, term])[order]
        self._run_bounds = np.searchsorted(stretch[order], np.arange(len(every) + 1))
        self._row_bounds = timeline.row_bounds

    def rows(self, blocks: Integers | None = None, columns: Integers | None = None) -> "DesignRows":
        """The rows of these blocks. Only ``columns`` may have coefficients, and the gradient is right only for them."""
        wanted = np.ones(len(self._column_bounds) - 1, bool)
        if columns is not None:
            wanted[:] = False
            wanted[np.searchsorted(self._column_bounds, columns, side="right") - 1] = True
        return DesignRows(self, np.arange(self.timeline.n_blocks) if blocks is None else blocks, wanted)

    def log_odds(self, coefficients: Floats) -> Floats:
        values, table = np.zeros(len(self.seen)), self._to_table @ coefficients
        everything = np.ones(len(self._column_bounds), bool)
        for stretch, first in enumerate(self._row_bounds[:-1]):
            add_runs(self._runs_of(stretch), everything, table, values[first:])
        return values

    def chunk(self, stretch: int) -> Chunk:
        rows = slice(*self._row_bounds[stretch : stretch + 2])
        columns = np.zeros((self.n_columns, rows.stop - rows.start))
        fill_columns(self._runs_of(stretch), self._column_bounds, self._shapes, columns)
        return Chunk(columns.T, self.seen[rows].astype(np.float64), self.fired[rows].astype(np.float64))

    def stretches_of(self, blocks: Integers) -> Integers:
        chosen = np.zeros(self.timeline.n_blocks, bool)
        chosen[blocks] = True
        return np.flatnonzero(chosen[self.timeline.blocks])

    def pass_over(self, stretches: Integers, wanted: Flags, coefficients: Floats) -> tuple[float, Floats]:
        """Sums over the rows of log(1 + odds), and of x times the probability."""
        table = self._to_table @ coefficients
        sums, room = np.zeros(len(table)), np.empty(LONGEST_STRETCH)
        layout = (self._row_bounds, self._run_bounds, self._runs, self.seen)
        return pass_over(stretches, *layout, wanted, table, sums, room), self._to_columns @ sums

    @cached_property
    def block_moments(self) -> Floats:
        """(block, moment, column)"""
        moments = np.zeros((self.timeline.n_blocks, len(Moments._fields), self.n_columns))
        for stretch, block in enumerate(self.timeline.blocks):
            moments[block] += moments_of(self.chunk(stretch))
        return moments

    def _runs_of(self, stretch: int) -> Integers:
        return self._runs[self._run_bounds[stretch] : self._run_bounds[stretch + 1]]


class DesignRows(Rows):
    def __init__(self, design: Design, blocks: Integers, wanted: Flags) -> None:
        self._design, self._blocks, self._wanted = design, blocks, wanted
        self._stretches = design.stretches_of(blocks)

    def chunks(self) -> Iterator[Chunk]:
        return map(self._design.chunk, self._stretches.tolist())

    @cached_property
    def moments(self) -> Moments:
        return summed(self._design.block_moments[self._blocks])

    def evaluate(self, coefficients: Floats) -> tuple[Floats, Floats]:
        totals, sums = zip(
            *(self._design.pass_over(self._stretches, self._wanted, row) for row in coefficients), strict=True
        )
        return np.array(totals) - coefficients @ self.moments.xy, np.array(sums) - self.moments.xy


def _runs(term: Term, timeline: Timeline) -> Integers:
    """The stretch, first row, first lag and length of each run."""
    if term.spikes_s is None:
        every = np.arange(len(timeline.lengths))
        return np.stack([every, 0 * every, timeline.first_bins, timeline.lengths])
    stretch, bins = timeline.locate(term.spikes_s, len(term.shapes))
    rows = np.maximum(bins + 1, 0)
    lengths = np.minimum(bins + 1 + len(term.shapes), timeline.lengths[stretch]) - rows
    return np.stack([stretch, rows, rows - bins - 1, lengths])
