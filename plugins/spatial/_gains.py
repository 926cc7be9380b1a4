"""What place, heading and speed each add to the prediction of spikes that the model has not seen.

The rate is a product of one factor per variable (Burgess et al. 2005), so a variable that is only tied to another
through the animal's habits adds nothing.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from spikeloom.plugins.spatial._bins import Binned, Indices, Map
from spikeloom.plugins.spatial._maps import Mapper
from spikeloom.plugins.spatial._trends import by_quantile
from spikeloom.toolbox import Flags, smooth_bins

N_FOLDS = 5
_BLOCK_S = 20.0
_ROUNDS = 5
_PRIOR_SPIKES = 1.0  # pulls a factor that few spikes support towards 1
_PLACE_SD_CM = 4.0
_HEADING_BINS = 36
_SPEED_BINS = 6


class _Variable(NamedTuple):
    labels: Indices
    size: int
    smooth: Callable[[Map], Map]


def folds_of(binned: Binned, n_folds: int, block_s: float) -> Indices:
    """Blocks of the time that counts, dealt out in turn. They shrink until every fold has two."""
    block_s = min(block_s, binned.occupancy_s.sum() / (2 * n_folds)) or 1.0
    return (binned.elapsed_s // block_s % n_folds).astype(np.int64)


class Rivals:
    """The frames of a rate map, with neighbouring frames that share all their bins joined into one row."""

    def __init__(self, mapper: Mapper) -> None:
        self._binned = binned = mapper.binned
        variables = {"place": _place(mapper), "speed": _speed(binned)}
        if binned.tracking.heading_deg is not None:
            variables["heading"] = _heading(binned.tracking.heading_deg)
        codes = [folds_of(binned, N_FOLDS, _BLOCK_S), *(variable.labels for variable in variables.values())]
        counted = np.array(codes)[:, binned.counted]
        opens = np.diff(counted, axis=1, prepend=-1).any(axis=0)
        self._row_of = np.zeros(len(binned.labels), np.int64)
        self._row_of[binned.counted] = np.cumsum(opens) - 1
        self._time_s = np.bincount(self._row_of[binned.counted], binned.tracking.durations_s[binned.counted])
        self._folds, *labels = counted[:, opens]
        self._variables = {
            name: variable._replace(labels=own) for (name, variable), own in zip(variables.items(), labels, strict=True)
        }

    def gains_bits_per_spike(self, frames: Indices) -> dict[str, float]:
        """For each variable, the best model with it minus the best without it, in held-out log-likelihood."""
        spikes = self._row_of[self._binned.among(frames)]
        names = list(self._variables)
        models = [model for size in range(len(names) + 1) for model in combinations(names, size)]
        bits = np.sum([self._held_out_bits(spikes, self._folds == fold, models) for fold in range(N_FOLDS)], axis=0)
        has = {name: np.array([name in model for model in models]) for name in names}
        return {name: float(bits[has[name]].max() - bits[~has[name]].max()) / len(spikes) for name in names}

    def _held_out_bits(self, spikes: Indices, tested: Flags, models: Sequence[tuple[str, ...]]) -> list[float]:
        seen, unseen = spikes[~tested[spikes]], spikes[tested[spikes]]
        if not (len(seen) and len(unseen)):
            return [0.0] * len(models)
        evenly = self._time_s * ~tested * (len(seen) / self._time_s[~tested].sum())
        observed = {
            name: variable.smooth(np.bincount(variable.labels[seen], minlength=variable.size).astype(np.float64))
            for name, variable in self._variables.items()
        }
        tested_s, bits = self._time_s * tested, []
        for model in models:
            factors = {name: np.ones(1) for name in model}
            relative = np.ones(len(evenly))
            for name in model * (_ROUNDS if len(model) > 1 else 1):
                labels, size, smooth = self._variables[name]
                relative /= factors[name]
                expected = smooth(np.asarray(np.bincount(labels, evenly * relative, size), np.float64))
                factors[name] = ((observed[name] + _PRIOR_SPIKES) / (expected + _PRIOR_SPIKES))[labels]
                relative *= factors[name]
            # Given the number of held-out spikes, so that a change of the overall rate costs no model anything.
            bits.append(float(np.log2(relative[unseen] / np.sum(relative * tested_s)).sum()))
        return bits


def _place(mapper: Mapper) -> _Variable:
    sd_bins = _PLACE_SD_CM / mapper.params.bin_cm
    reach = min(int(np.ceil(2.5 * sd_bins)), max(mapper.binned.shape))
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_bins) ** 2)
    shape = mapper.binned.shape
    return _Variable(
        mapper.binned.labels, mapper.binned.size, lambda flat: smooth_bins(flat.reshape(shape), taps, n_axes=2).ravel()
    )


def _speed(frames: Binned) -> _Variable:
    labels = by_quantile(frames, frames.tracking.speed_cm_s, _SPEED_BINS).labels
    return _Variable(labels % (_SPEED_BINS + 1), _SPEED_BINS + 1, lambda counts: counts)  # the last is "unknown"


def _heading(heading_deg: Map) -> _Variable:
    def smooth(counts: Map) -> Map:
        around = counts[:-1]
        return np.append(around + (np.roll(around, 1) + np.roll(around, -1)) / 2, counts[-1])

    steps = np.nan_to_num(heading_deg // (360 / _HEADING_BINS) % _HEADING_BINS, nan=_HEADING_BINS)
    return _Variable(steps.astype(np.int64), _HEADING_BINS + 1, smooth)
