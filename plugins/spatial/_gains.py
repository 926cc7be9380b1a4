"""What place, heading and speed each add to the prediction of spikes that the model has not seen.

The rate is a product of one factor per variable (Burgess et al. 2005), so a variable that is only tied to another
through the animal's habits adds nothing.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from spikeloom.plugins.spatial._bins import Binned, Indices, Map
from spikeloom.plugins.spatial._maps import Mapper, sheet_filter
from spikeloom.plugins.spatial._trends import by_quantile

N_FOLDS = 5
_BLOCK_S = 20.0
_ROUNDS = 5
_PRIOR_SPIKES = 1.0  # pulls a factor that few spikes support towards 1
_PLACE_SD_CM = 4.0
_HEADING_BINS = 36
_SPEED_BINS = 6
_VARIABLES = ("place", "speed", "heading")
# Whether each model has each variable. Those with place come first.
_MODELS = np.array(list(product([True, False], repeat=3)))
_WITH_PLACE = 4


def folds_of(binned: Binned, n_folds: int, block_s: float) -> Indices:
    """Blocks of the time that counts, dealt out in turn. They shrink until every fold has two."""
    block_s = min(block_s, binned.occupancy_s.sum() / (2 * n_folds)) or 1.0
    return (binned.elapsed_s // block_s % n_folds).astype(np.int64)


class Rivals:
    """The time in each fold, place, speed and heading. A step of the fit is one product with that sparse table.

    All folds and models are fitted at once: factors are (fold, bin, model), and 1 where a model lacks the variable.
    """

    def __init__(self, mapper: Mapper) -> None:
        from scipy.sparse import block_diag, coo_array

        self._binned = binned = mapper.binned
        tracking, counted = binned.tracking, binned.counted
        self._names = _VARIABLES if tracking.heading_deg is not None else _VARIABLES[:2]
        self._visited, self._smoothed_sheets = np.flatnonzero(mapper.visited), _place_filter(mapper)
        # The last bin of speed and of heading is "unknown".
        speeds = by_quantile(binned, tracking.speed_cm_s, _SPEED_BINS).labels % (_SPEED_BINS + 1)
        heading_deg = np.full(len(speeds), np.nan) if tracking.heading_deg is None else tracking.heading_deg
        headings = np.nan_to_num(heading_deg // (360 / _HEADING_BINS) % _HEADING_BINS, nan=_HEADING_BINS)
        self._labels = [np.searchsorted(self._visited, binned.labels), speeds, headings.astype(np.int64)]
        self._sizes = (len(self._visited), _SPEED_BINS + 1, _HEADING_BINS + 1)
        self._folds = folds_of(binned, N_FOLDS, _BLOCK_S)
        movements = speeds * self._sizes[2] + self._labels[2]

        def table(in_fold: Callable[[Indices, int], Any]) -> Any:
            shape = (self._sizes[0], self._sizes[1] * self._sizes[2])
            kept = [counted & in_fold(self._folds, fold) for fold in range(N_FOLDS)]
            blocks = [coo_array((tracking.durations_s[at], (self._labels[0][at], movements[at])), shape) for at in kept]
            return block_diag(blocks, format="csr")

        self._seen_s, self._unseen_s = table(np.not_equal), table(np.equal)
        self._seen_by_movement_s = self._seen_s.T
        self._seen_movements_s, self._unseen_movements_s = (
            np.asarray(time_s.sum(axis=0)).reshape(N_FOLDS, *self._sizes[1:], 1)
            for time_s in (self._seen_s, self._unseen_s)
        )

    def gains_bits_per_spike(self, frames: Indices) -> dict[str, float]:
        """For each variable, the best model with it minus the best without it, in held-out log-likelihood."""
        frames = self._binned.among(frames)
        unseen = [
            np.bincount(self._folds[frames] * size + labels[frames], minlength=N_FOLDS * size).reshape(-1, size, 1)
            for labels, size in zip(self._labels, self._sizes, strict=True)
        ]
        n_unseen = unseen[1].sum(axis=(1, 2))
        factors = self._fitted([(counts.sum(axis=0) - counts).astype(np.float64) for counts in unseen])
        bits = sum(np.sum(counts * np.log2(factor), axis=1) for counts, factor in zip(unseen, factors, strict=True))
        by_movement = self._by_movement(self._unseen_s.T, self._unseen_movements_s, factors[0])
        expected = np.einsum("fshm,fsm,fhm->fm", by_movement, *factors[1:])
        judged = (n_unseen > 0) & (n_unseen < len(frames))
        # Given the number of held-out spikes, so that a change of the overall rate costs no model anything.
        total = np.sum(np.asarray(bits)[judged] - n_unseen[judged, None] * np.log2(expected[judged]), axis=0)
        return {
            name: float(total[has].max() - total[~has].max()) / len(frames)
            for name, has in zip(self._names, _MODELS.T, strict=False)
        }

    def _fitted(self, seen: list[Map]) -> list[Map]:
        seen_s = self._seen_movements_s.sum(axis=(1, 2, 3))
        rate_hz = (seen[1].sum(axis=(1, 2)) / np.where(seen_s > 0, seen_s, 1))[:, None, None]
        observed = [self._smoothed_places(seen[0]), seen[1], _smoothed_headings(seen[2])]
        has = _MODELS.T & np.isin(_VARIABLES, self._names)[:, None]

        def factor(variable: int, expected_s: Map) -> Map:
            return np.asarray((observed[variable] + _PRIOR_SPIKES) / (rate_hz * expected_s + _PRIOR_SPIKES))

        place, speed, heading = (np.ones((N_FOLDS, size, len(_MODELS))) for size in self._sizes)
        for _ in range(_ROUNDS):
            movement = (speed[:, :, None] * heading[:, None])[..., :_WITH_PLACE].reshape(-1, _WITH_PLACE)
            by_place = (self._seen_s @ movement).reshape(N_FOLDS, -1, _WITH_PLACE)
            place[..., :_WITH_PLACE] = factor(0, self._smoothed_places(by_place))
            by_movement = self._by_movement(self._seen_by_movement_s, self._seen_movements_s, place)
            speed = np.where(has[1], factor(1, np.sum(by_movement * heading[:, None], axis=2)), 1)
            by_heading = np.sum(by_movement * speed[:, :, None], axis=1)
            heading = np.where(has[2], factor(2, _smoothed_headings(by_heading)), 1)
        return [place, speed, heading]

    def _by_movement(self, table_s: Any, movements_s: Map, place: Map) -> Map:
        """(fold, speed, heading, model): the time there, weighted by the factor of place."""
        weighted_s = np.repeat(movements_s, len(_MODELS), axis=-1)
        with_place = table_s @ place[..., :_WITH_PLACE].reshape(-1, _WITH_PLACE)
        weighted_s[..., :_WITH_PLACE] = with_place.reshape(*movements_s.shape[:-1], -1)
        return weighted_s

    def _smoothed_places(self, values: Map) -> Map:
        maps = np.zeros((N_FOLDS, values.shape[-1], self._binned.size))
        maps[..., self._visited] = np.swapaxes(values, 1, 2)
        smoothed = self._smoothed_sheets(maps.reshape(-1, *self._binned.shape)).reshape(maps.shape)
        return np.swapaxes(smoothed.take(self._visited, axis=-1), 1, 2)


def _place_filter(mapper: Mapper) -> Callable[[Map], Map]:
    sd_bins = _PLACE_SD_CM / mapper.params.bin_cm
    reach = min(int(np.ceil(2.5 * sd_bins)), max(mapper.binned.shape))
    return sheet_filter(np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_bins) ** 2), mapper.binned.shape)


def _smoothed_headings(values: Map) -> Map:
    around = values[:, :-1]
    return np.concatenate([around + (np.roll(around, 1, 1) + np.roll(around, -1, 1)) / 2, values[:, -1:]], axis=1)
