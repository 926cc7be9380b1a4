"""A recording as counts in bins, within trials or blocks of time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spikeloom import CannotCompute, Context, Recording
from spikeloom.plugins.connectivity._common.relevance import warn_if_set
from spikeloom.plugins.connectivity._counts.model import ages
from spikeloom.plugins.connectivity._counts.params import Params
from spikeloom.toolbox import Floats, Integers, TimeBins, count_spikes, uneven_bins_warning

_FEWEST_BLOCKS = 20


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
        bins = TimeBins(spans, params.bin_s)
        copies = 6 + context.jobs * len(params.predictor_lag_bins) * (params.n_folds + 8)
        context.require_memory(8 * len(bins) * (len(recording.units) + 10) * copies, "Raise bin_s, or use --epoch.")
        if not len(bins):
            raise CannotCompute(f"No {'trial' if trials else 'stretch of time'} is as long as bin_s")
        if message := uneven_bins_warning(recording.units, params.bin_s):
            context.warn(message)
        if not recording.trials:
            warn_if_set(params, context, "there are no trials", "use_trials")
        span = np.repeat(np.arange(len(spans)), bins.lengths)
        age = ages(np.diff(span, prepend=-1) > 0)
        if trials and len(spans) < len(trials):
            context.warn("Trials that overlap were joined into one, and empty ones left out.")
        trial = span + 1
        if not trials or np.count_nonzero(bins.lengths) <= params.n_folds:
            if trials:
                context.warn(f"{len(spans)} trials are too few for {params.n_folds} folds, so they were cut in blocks.")
            block = max(1, round(min(params.block_s / params.bin_s, len(age) // _FEWEST_BLOCKS)))
            trial = np.arange(len(age)) * (len(age) // block) // len(age) + 1
            if min(params.block_s, Params.model_construct().block_s) / params.bin_s >= len(age) // _FEWEST_BLOCKS:
                warn_if_set(params, context, f"blocks are shortened until there are {_FEWEST_BLOCKS}", "block_s")
        else:
            warn_if_set(params, context, "the trials are the blocks", "block_s")
        return cls(bins.starts_s, age, trial, count_spikes(recording.units, params.bin_s, spans).values)


def lagged(values: Floats, age: Integers, lag: int) -> Floats:
    """The values (..., bin) of ``lag`` bins earlier, and NaN where that is before a restart."""
    return np.where(age >= lag, np.roll(values, lag, axis=-1), np.nan)
