"""A recording as counts in bins, within trials or blocks of time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spikeloom import CannotCompute, Context, Intervals, Recording, Unit
from spikeloom.numerics import Floats, Integers
from spikeloom.plugins.connectivity._counts.model import ages
from spikeloom.plugins.connectivity._counts.params import Params

_FEWEST_BLOCKS = 20
# In bins. A time that lies on an edge, give or take rounding, belongs to the later bin.
_SLACK = 1e-6


@dataclass(frozen=True)
class Binned:
    """``counts`` are (unit, bin), and NaN where the unit was not observed throughout the bin.

    ``age`` counts the bins since a trial began or a gap ended. ``trial`` numbers the trials or blocks from 1.
    """

    starts_s: Floats
    age: Integers
    trial: Integers
    counts: Floats

    @classmethod
    def of(cls, recording: Recording, params: Params, context: Context) -> Self:
        trials = recording.trials if params.use_trials else None
        spans = trials.intervals if trials else recording.support
        lengths = np.floor((spans.stops_s - spans.starts_s) / params.bin_s + _SLACK)
        copies = 6 + context.jobs * len(params.predictor_lag_bins) * (params.n_folds + 8)
        context.require_memory(8 * lengths.sum() * (len(recording.units) + 10) * copies, "Raise bin_s, or use --epoch.")
        if not lengths.any():
            raise CannotCompute(f"No {'trial' if trials else 'stretch of time'} is as long as bin_s")
        span = np.repeat(np.arange(len(spans)), lengths.astype(np.int64))
        age = ages(np.diff(span, prepend=-1) > 0)
        starts_s = spans.starts_s[span] + age * params.bin_s
        if trials and len(spans) < len(trials):
            context.warn("Trials that overlap were joined into one, and empty ones left out.")
        trial = span + 1
        if not trials or np.count_nonzero(lengths) <= params.n_folds:
            if trials:
                context.warn(f"{len(spans)} trials are too few for {params.n_folds} folds, so they were cut in blocks.")
            block = max(1, round(min(params.block_s / params.bin_s, len(age) // _FEWEST_BLOCKS)))
            trial = np.arange(len(age)) * (len(age) // block) // len(age) + 1
        counts = np.array([_counted(unit, starts_s, params.bin_s) for unit in recording.units])
        return cls(starts_s, age, trial, counts)


def lagged(values: Floats, age: Integers, lag: int) -> Floats:
    """The values (..., bin) of ``lag`` bins earlier, and NaN where that is before a restart."""
    return np.where(age >= lag, np.roll(values, lag, axis=-1), np.nan)


def _counted(unit: Unit, starts_s: Floats, bin_s: float) -> Floats:
    slack_s = _SLACK * bin_s
    bins = np.searchsorted(starts_s, unit.times_s + slack_s, side="right") - 1
    inside = (bins >= 0) & (unit.times_s + slack_s < starts_s[bins] + bin_s)
    counts = np.bincount(bins[inside], minlength=len(starts_s))
    # Stretches that only touch leave no gap in the observation.
    observed = Intervals(unit.support.starts_s - 2 * slack_s, unit.support.stops_s + 2 * slack_s)
    first = observed.index_of(starts_s)
    return np.where((first >= 0) & (first == observed.index_of(starts_s + bin_s)), counts, np.nan)
